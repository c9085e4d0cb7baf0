/** One recording: its timeline, events and stretches. */

import { button, el, setAttribute, setShown, setText } from "../common/dom.js";
import { dotted, kindName } from "../common/format.js";
import { subjectLink } from "../common/route.js";
import { addedFiles } from "./added-files.js";
import { download, link } from "./api.js";
import { noticeLine, picker, settingsPickers, slowButton } from "./controls.js";
import { exerciseTest } from "./exercise.js";
import { stretchesPanel } from "./stretches.js";
import { dayTime, offset } from "./time.js";
import { timeline } from "./timeline.js";
import { toolbar } from "./toolbar.js";
/** @import { Session } from "./session.js" */

const PRIORITIES = ["high", "medium", "low", "technical", "info"];

/**
 * @param {Session} session
 * @param {{canControl(): boolean, profiles(): string[],
 *   library(): {id: string, file: string}[]}} page
 */
export function recordingView(session, page) {
  const { live } = session.place;
  const canEdit = () => page.canControl() && !live;
  const [chart, tools] = [timeline(session), toolbar(session, canEdit)];
  const [events, notice] = [eventList(session), noticeLine()];
  const stretches = stretchesPanel(session, () => canEdit() || Boolean(live));
  const [test, files] = [
    exerciseTest(session, canEdit),
    addedFiles(session, canEdit, page.library),
  ];
  const settings = settingsPickers(() => void session.refresh());
  const [title, about, working, progress] = [el("h1"), el("p.muted"), el("span"), el("progress")];
  const busy = el("span.busy.muted", { role: "status" }, progress, working);
  const person = el("input", { "aria-label": "Person", placeholder: "Person", maxlength: "100" });
  person.addEventListener("change", () => {
    const name = person.value;
    void session.change(() => ({ op: "person", name }));
  });
  const report = slowButton("PDF of the whole", () =>
    session.attempt(() => download("report.pdf", session.place, `${session.facts?.name}.pdf`)),
  );
  const back = el("a.button", { href: live ? subjectLink(live) : link() });
  back.append(live ? "← Monitor" : "← Library");
  const [warnings, command] = [el("p.warnings"), el("code")];
  const repeat = el("p.muted.repeat", "The same numbers without the page: ", command);
  const body = el(
    "div.workspace",
    el("section.panel.chart", tools.top, chart.root, tools.bottom),
    events.root,
    stretches.root,
  );
  const header = el("header", back, title, person, busy);
  if (!live) header.append(settings.root, report);

  return {
    root: el(
      "div.recording",
      header,
      about,
      warnings,
      notice.root,
      files.root,
      body,
      test.root,
      repeat,
    ),
    key: tools.key,
    update() {
      session.tick();
      const { facts } = session;
      notice.show(session.notice);
      settings.show(page.profiles());
      setShown(report, facts?.duration_s);
      // A cart's file alone has no beat to look at.
      setShown(body, facts?.duration_s && (facts.has_beats || !facts.is_test));
      for (const part of [files, test]) part.update();
      setShown(busy, facts && facts.progress !== null);
      setShown(person, facts?.can_name && canEdit());
      setShown(repeat, facts?.command);
      setShown(warnings, facts?.warnings.length);
      if (!facts) return;
      setText(title, dotted(!(facts.can_name && canEdit()) && facts.person, facts.name));
      if (document.activeElement !== person) person.value = facts.person;
      person.placeholder = facts.owner || "Person";
      setText(working, facts.duration_s ? "Updating events and trends" : "Analysing");
      setAttribute(progress, "value", String(facts.progress ?? 0));
      setText(
        about,
        dotted(
          facts.start?.slice(0, 16).replace("T", " ") ?? facts.clock?.slice(0, 5),
          facts.duration_s > 0 && `${offset(facts.duration_s)} ${live ? "so far" : "long"}`,
          facts.how_read,
          `${facts.profile} profile, cleaning ${facts.cleaning}`,
          facts.smoothing > 0 && `trend removed with λ ${facts.smoothing}`,
          !live && `${facts.edits} ${facts.edits === 1 ? "edit" : "edits"} saved`,
          session.unsent > 0 && `saving ${session.unsent} more`,
        ),
      );
      setText(warnings, facts.warnings.map((text) => `Warning: ${text}.`).join(" "));
      setText(command, facts.command);
      for (const part of [chart, tools, events, stretches]) part.update();
    },
    frame() {
      chart.frame();
      stretches.frame();
      test.frame();
    },
  };
}

/** @param {Session} session */
function eventList(session) {
  const [list, rest] = [el("ol"), el("p.empty")];
  let [kind, shownKey] = ["", ""];
  const kinds = picker("Kind of event", (chosen) => (kind = chosen));
  return {
    root: el("section.panel.happenings", el("header", el("h2", "Events"), kinds.root), list, rest),
    update() {
      const { events = [], unlisted = 0 } = session.facts ?? {};
      if (shownKey === (shownKey = JSON.stringify([session.facts?.revision, kind]))) return;
      /** @type {Map<string, number>} */
      const counts = new Map();
      const rank = (/** @type {{priority: string}} */ e) => PRIORITIES.indexOf(e.priority);
      for (const event of events.toSorted((one, other) => rank(one) - rank(other)))
        counts.set(event.kind, 1 + (counts.get(event.kind) ?? 0));
      if (!counts.has(kind)) kind = "";
      const options = [...counts].map(([each, count]) => [each, `${kindName(each)} (${count})`]);
      kinds.show([["", `All (${events.length})`], ...options], kind);
      const rows = events
        .filter((event) => !kind || event.kind === kind)
        .map(({ kind, start_s, end_s, detail, priority }) => {
          const row = button(kindName(kind), () => session.goTo(start_s, false));
          const length = end_s > start_s && `for ${offset(end_s - start_s, 1)}`;
          row.append(
            el("small", dotted(offset(start_s), dayTime(session.facts, start_s), length, detail)),
          );
          return el("li", { "data-priority": priority }, row);
        });
      list.replaceChildren(...rows);
      setText(
        rest,
        unlisted ? `${unlisted} more, of lower priority, are not listed.` : "No events",
      );
      setShown(rest, unlisted || !rows.length);
    },
  };
}

/** The squad's day, or one person's history. The review words it, and this only lays it out. */

import { el, setShown, setText, table } from "../common/dom.js";
import { capitalised } from "../common/format.js";
import { ask, download, latestOnly, link } from "./api.js";
import { noticeLine, slowButton } from "./controls.js";

/**
 * @typedef {{title: string, headings: string[], rows: string[][], marked: number[]}} Grid
 * @typedef {{title: string, sentences: string[], grids: Grid[], picture: string}} Section
 */

const POLL_MS = 1000;

/** @param {string} person Empty for the squad. */
export function historyView(person) {
  const [notice, title, status] = [noticeLine(), el("h1", "History"), el("span.muted")];
  const [people, body] = [el("nav.group", { "aria-label": "People" }), el("section.panel.days")];
  const complain = (/** @type {Error} */ error) => notice.show(capitalised(error.message));
  let [askedAtMs, isWaiting] = [-Infinity, true];

  const refresh = latestOnly(async () => {
    askedAtMs = Infinity;
    /** @type {{waiting: number, section?: Section, people: string[], problems: string[]} | void} */
    const answer = await ask("history", { person }).catch(complain);
    askedAtMs = performance.now();
    if (!answer) return;
    notice.show("");
    setText(status, answer.waiting ? `Analysing: ${answer.waiting} to go` : "");
    if (!answer.section) return;
    isWaiting = false;
    const { sentences, picture, grids } = answer.section;
    setText(title, answer.section.title);
    people.replaceChildren(
      ...["", ...answer.people].map((name) =>
        el("a.button", { href: link({ history: name }) }, name || "The squad"),
      ),
    );
    const problems = answer.problems.map((text) => el("li", text));
    body.replaceChildren(
      ...sentences.map((text) => el("p", text)),
      picture ? el("img", { src: picture, alt: `${person} over the days` }) : "",
      ...grids.flatMap((grid) => [el("h2", grid.title), el("div.scrolls", gridTable(grid))]),
      ...(problems.length ? [el("h2", "Left out"), el("ul.muted", ...problems)] : []),
    );
  });
  const save = slowButton("Table as CSV", () =>
    download("history.csv", {}, "history.csv").catch(complain),
  );
  const back = el("a.button", { href: link() }, "← Library");
  return {
    root: el("div.compare", el("header", back, title, status, save), notice.root, people, body),
    update() {
      if (isWaiting && performance.now() - askedAtMs > POLL_MS) void refresh();
      for (const part of [save, body]) setShown(part, !isWaiting);
    },
  };
}

/** @param {Grid} grid */
function gridTable({ headings, rows, marked }) {
  const lines = rows.map((row, place) =>
    el(
      "tr",
      { "data-marked": String(marked.includes(place)) },
      ...row.map((cell) => el("td", cell)),
    ),
  );
  return table(headings, el("tbody", ...lines));
}

/** The recordings in the given folders, by person and date. */

import { button, el, setShown, setText, table } from "../common/dom.js";
import { link } from "./api.js";
import { offset } from "./time.js";
/** @import { Entry, Shelf } from "./protocol.js" */

/** @param {Entry} entry */
export function owner({ person, folder }) {
  return person || `In ${folder}`;
}

/** @param {Entry} entry */
export function dateText({ date, dated_by_file }) {
  return date.slice(0, 16).replace("T", " ") + (dated_by_file ? " (file)" : "");
}

/** @type {(one: Entry, other: Entry) => number} */
const byDate = (one, other) => one.date.localeCompare(other.date);

/** @param {() => Shelf | null} shelfNow */
export function libraryView(shelfNow) {
  /** @type {Set<string>} */
  const ticked = new Set();
  /** @param {Iterable<string>} ids */
  const compare = (ids) => (location.hash = link({ compare: [...ids].join() }));
  const search = el("input", { type: "search", "aria-label": "Search", placeholder: "Search" });
  const compareTicked = button("", () => compare(ticked));
  const squad = button("Squad: each person's latest", () => {
    const named = (shelfNow()?.entries ?? []).filter(({ person }) => person);
    const latest = new Map(named.toSorted(byDate).map(({ person, id }) => [person, id]));
    compare(latest.values());
  });
  const [people, status, refusedTitle] = [el("div.people"), el("p.empty"), el("summary")];
  const refusedList = el("ul");
  const refused = el("details.refused.muted", refusedTitle, refusedList);
  /** @type {[Shelf | null, string]} */
  let shown = [null, ""];

  /** @param {Entry} entry */
  function row(entry) {
    const tick = el("input", { type: "checkbox", "aria-label": `Compare ${entry.name}` });
    tick.checked = ticked.has(entry.id);
    tick.addEventListener("change", () => ticked[tick.checked ? "add" : "delete"](entry.id));
    const cells = [
      tick,
      el("a", { href: link({ id: entry.id }), title: entry.file }, entry.name),
      dateText(entry),
      entry.duration_s ? offset(entry.duration_s) : "",
      entry.format,
      entry.edits ? String(entry.edits) : "",
    ];
    return el("tr", ...cells.map((cell) => el("td", cell)));
  }

  /** @type {(group: [string, Entry[]]) => HTMLElement} */
  function panel([name, entries]) {
    const header = el("header", el("h2", name));
    if (entries.length > 1)
      header.append(
        button(`Compare all ${entries.length}`, () => compare(entries.map((e) => e.id))),
      );
    const headings = ["", "Recording", "Date", "Length", "Format", "Edits"];
    return el("section.panel", header, table(headings, el("tbody", ...entries.map(row))));
  }

  const header = el(
    "header",
    el("h1", "Library"),
    search,
    compareTicked,
    squad,
    el("a.button", { href: link({ compare: "all" }) }, "Coach's table"),
    el("a.button", { href: link({ history: "" }) }, "History"),
  );
  return {
    root: el("div.library", header, people, status, refused),
    update() {
      const shelf = shelfNow();
      const words = search.value.trim().toLowerCase();
      setText(compareTicked, `Compare ticked (${ticked.size})`);
      compareTicked.disabled = !ticked.size;
      if (!shelf || (shelf === shown[0] && words === shown[1])) return;
      shown = [shelf, words];
      /** @type {Map<string, Entry[]>} */
      const groups = new Map();
      for (const entry of shelf.entries.toSorted((one, other) => byDate(other, one)))
        if (`${owner(entry)} ${entry.name} ${entry.date}`.toLowerCase().includes(words))
          groups.set(owner(entry), [...(groups.get(owner(entry)) ?? []), entry]);
      people.replaceChildren(...[...groups].sort(([a], [b]) => a.localeCompare(b)).map(panel));
      setShown(squad, new Set(shelf.entries.map(({ person }) => person).filter(Boolean)).size > 1);
      setText(status, shelf.scanning ? "Looking through the folders…" : "No recording was found.");
      setShown(status, shelf.scanning || !groups.size);
      setShown(refused, shelf.refused.length);
      setText(refusedTitle, `Not read as recordings: ${shelf.refused.length}`);
      refusedList.replaceChildren(...shelf.refused.map((reason) => el("li", reason)));
    },
  };
}

/** Other devices' files of the same session: added from the library, moved and dropped. */

import { button, el, keyedList, setShown, setText } from "../common/dom.js";
import { picker } from "./controls.js";
/** @import { Session } from "./session.js" */

/**
 * @param {Session} session
 * @param {() => boolean} canEdit
 * @param {() => {id: string, file: string}[]} library
 */
export function addedFiles(session, canEdit, library) {
  /** The one that was last chosen, in case it could not be placed. */
  let wanted = "";
  /** @param {number | null} offset_s */
  const add = (offset_s) =>
    session
      .change(() => ({ op: "add_file", id: wanted, offset_s }))
      .then(() => {
        if (!session.notice) wanted = "";
      });
  const chooser = picker("Add another device's file", (id) => {
    wanted = id;
    if (id) void add(null);
  });
  const byHand = offsetField("Offset of the file to add, s", (offset_s) => void add(offset_s));
  const ask = el("label", "Or say where its time 0 lies:", byHand, "s");
  const list = el("span.added");

  const rows = keyedList(list, (/** @type {string} */ file) => {
    const own = () => session.facts?.added.find((each) => each.file === file);
    const move = (/** @type {number | null} */ offset_s) =>
      void session.change(() => ({ op: "edit", edit: { op: "with", file, offset_s } }));
    const [name, how] = [own()?.name ?? "", el("span.muted")];
    const field = offsetField(`Offset of ${name}, s`, move);
    const again = button("Place it anew", () => move(null));
    const drop = button("Drop", () => void session.change(() => ({ op: "forget", file })));
    return {
      root: el("div.group", el("label", el("b", name), "begins at", field, "s"), how, again, drop),
      update() {
        const { offset_s = null, placed_by, how: said, can_drop } = own() ?? {};
        if (document.activeElement !== field) field.value = String(offset_s ?? "");
        field.disabled = !canEdit();
        setText(how, said ? `placed ${said}` : "not placed");
        setShown(again, canEdit() && placed_by === "user");
        setShown(drop, canEdit() && can_drop);
      },
    };
  });

  const root = el("div.toolbar.files", list, el("div.group", chooser.root, ask));
  return {
    root,
    update() {
      const added = session.facts?.added ?? [];
      const others = canEdit() ? library().filter(({ id }) => id !== session.place.id) : [];
      chooser.show([["", "Add a file…"], ...others.map((e) => [e.id, e.file])], wanted);
      setShown(chooser.root, others.length);
      setShown(ask, wanted && !session.unsent);
      setShown(root, session.durationS && (added.length || others.length));
      rows(added.map(({ file }) => file));
    },
  };
}

/**
 * @param {string} label
 * @param {(offsetS: number) => void} changed
 */
function offsetField(label, changed) {
  const field = el("input", { type: "number", step: "any", "aria-label": label });
  field.addEventListener("change", () => {
    if (Number.isFinite(field.valueAsNumber)) changed(field.valueAsNumber);
  });
  return field;
}

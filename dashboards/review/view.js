/** The review: the library, one recording or a comparison, as the address says. */

import { el } from "../common/dom.js";
import { ask, changeSender, latestOnly } from "./api.js";
import { compareView } from "./compare.js";
import { noticeLine } from "./controls.js";
import { historyView } from "./history.js";
import { libraryView } from "./library.js";
import { recordingView } from "./recording.js";
import { Session } from "./session.js";
/** @import { View } from "../common/dom.js" */
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { Shelf } from "./protocol.js" */

/** @typedef {View & {key?(event: KeyboardEvent): void}} Page */

const POLL_MS = 1000;

/** @type {Page | null} */
let page = null;

document.head.append(el("link", { rel: "stylesheet", href: "review/review.css" }));
document.addEventListener("keydown", (event) => page?.root.isConnected && page.key?.(event));

/**
 * @param {Monitor} monitor
 * @returns {View}
 */
export function reviewView(monitor) {
  const [root, notice, send] = [el("div.review"), noticeLine(), changeSender(monitor)];
  /** @type {Shelf | null} */
  let shelf = null;
  /** @type {string | null} */
  let address = null;
  let askedAtMs = 0;
  const profiles = () => shelf?.profiles ?? [];

  const browse = latestOnly(async () => {
    askedAtMs = Infinity;
    try {
      shelf = await ask("library", shelf?.scanning ? {} : { scan: "yes" });
      notice.show("");
    } catch (error) {
      notice.show(`The library cannot be read: ${/** @type {Error} */ (error).message}`);
    }
    askedAtMs = performance.now();
  });

  /** @returns {Page} */
  function open() {
    const { id, live, compare, history } = Object.fromEntries(
      new URLSearchParams(location.hash.slice(1)),
    );
    if (!live && !(shelf && (id || compare))) void browse();
    if (history !== undefined) return historyView(history);
    if (compare) return compareView(compare, profiles);
    if (!id && !live) return libraryView(() => shelf);
    const canControl = () => Boolean(monitor.hello?.can_control);
    const [session, library] = [
      new Session(live ? { live } : { id }, send),
      () => shelf?.entries ?? [],
    ];
    return recordingView(session, { canControl, profiles, library });
  }

  function update() {
    if (address !== location.hash) {
      address = location.hash;
      page = open();
      root.replaceChildren(notice.root, page.root);
    }
    if (shelf?.scanning && performance.now() - askedAtMs > POLL_MS) void browse();
    page?.update();
  }

  // A button answers at once, and not at the next of the five updates a second.
  for (const type of ["pointerup", "click", "change"])
    root.addEventListener(type, () => requestAnimationFrame(update));
  return { root, update, frame: (nowMs) => page?.frame?.(nowMs) };
}

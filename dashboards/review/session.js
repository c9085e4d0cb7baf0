/** One open recording: what is known of it, where the reader is, and the changes they make. */

import { el } from "../common/dom.js";
import { capitalised } from "../common/format.js";
import { clamp } from "../common/numbers.js";
import { showForm } from "../views/forms.js";
import { ask, latestOnly } from "./api.js";
/** @import { Span } from "../charts/axes.js" */
/** @import { Query } from "./api.js" */
/** @import { Facts, SpanSeries, Stretch } from "./protocol.js" */

export const BEAT_SPAN_S = 12;
const SHORTEST_S = 1;
const POLL_MS = 700;
const QUIET_POLL_MS = 2000;
const FIRST_TRENDS = ["rr_rmssd_ms", "rr_dfa_a1_2min", "rr_kld", "hr_bpm"];

export class Session {
  /** @type {Facts | null} */
  facts = null;
  /** @type {SpanSeries | null} */
  series = null;
  /** Counts the sights that have come, so that charts know when to draw. */
  sights = 0;
  /** Whether `series` is that of the present span. */
  isCurrent = false;
  /** @type {Span} */
  span = [0, 0];
  /** @type {Span | null} */
  selection = null;
  /** @type {{timeS: number, isBeat: boolean} | null} */
  cursor = null;
  /** @type {string[]} */
  trends = [];
  lead = 0;
  widthPx = 1000;
  notice = "";
  /** @type {Span[]} Where the reader was before each jump. */
  trail = [];
  /** @type {Stretch[]} A running visit's stretches, which are not saved. */
  unsaved = [];
  /** Changes that wait their turn. The browser asks before it leaves them behind. */
  unsent = 0;
  #warn = (/** @type {Event} */ event) => event.preventDefault();
  #send;
  #polledAtMs = -Infinity;
  #failed = false;
  /** Begins the id of each of this page's requests. */
  #tab = `${crypto.getRandomValues(new Uint32Array(2)).join("-")}.`;
  #requests = 0;
  /** The version that this page opened or last made. */
  #ownVersion = /** @type {string | null} */ (null);
  #isChanging = false;
  #othersHaveChanged = false;
  /** @type {Promise<unknown>} */
  #queue = Promise.resolve();

  /**
   * @param {Query} place `id` for a recording of the library, or `live` for a subject.
   * @param {(change: Record<string, unknown>) => Promise<any>} send
   */
  constructor(place, send) {
    this.place = place;
    this.#send = send;
  }

  get durationS() {
    return this.facts?.duration_s ?? 0;
  }

  get stretches() {
    return this.facts?.is_live ? this.unsaved : (this.facts?.stretches ?? []);
  }

  tick() {
    const { facts } = this;
    const isAnalysing = !this.#failed && (!facts || facts.progress !== null);
    const waitedMs = performance.now() - this.#polledAtMs;
    if (isAnalysing ? waitedMs > POLL_MS : waitedMs > QUIET_POLL_MS && !document.hidden)
      void this.refresh();
  }

  refresh = latestOnly(async () => {
    this.#polledAtMs = Infinity;
    const earlier = this.facts;
    const facts = await this.attempt(() => ask("facts", this.place));
    this.#polledAtMs = performance.now();
    if (facts && this.#failed) this.notice = "";
    this.#failed = !facts;
    if (!facts) return;
    this.facts = facts;
    if (!this.#isChanging) this.#noticeOthers();
    if (facts.revision === earlier?.revision || !facts.duration_s) return;
    const names = facts.indices.map((/** @type {{name: string}} */ index) => index.name);
    if (!this.trends.length || !this.trends.every((name) => names.includes(name)))
      this.trends = [...new Set([...FIRST_TRENDS.filter((n) => names.includes(n)), ...names])];
    this.trends = this.trends.slice(0, 2);
    const showedAll = this.span[0] === 0 && this.span[1] >= (earlier?.duration_s ?? 0);
    this.show(showedAll ? [0, facts.duration_s] : this.span);
  });

  #noticeOthers() {
    const version = this.facts?.version ?? null;
    if (this.#ownVersion !== null && this.#ownVersion !== version) {
      this.#othersHaveChanged = true;
      this.notice ||= "This recording was changed elsewhere. You now see those changes.";
    }
    this.#ownVersion = version;
  }

  look = latestOnly(async () => {
    if (!this.durationS) return;
    const wanted = this.#wanted();
    const series = await this.attempt(() => ask("series", { ...this.place, ...wanted }));
    if (!series) return;
    this.series = series;
    this.sights++;
    this.isCurrent = JSON.stringify(wanted) === JSON.stringify(this.#wanted());
  });

  #wanted() {
    const [start, end, width, lead] = [...this.span, this.widthPx, this.lead].map(String);
    return { start, end, width, lead, indices: this.trends.join() };
  }

  /** @param {Span} span It is moved or cut to lie inside the recording. */
  show([fromS, toS]) {
    const lengthS = Math.min(Math.max(toS - fromS, SHORTEST_S), this.durationS);
    const startS = clamp((fromS + toS - lengthS) / 2, 0, this.durationS - lengthS);
    this.span = [startS, startS + lengthS];
    this.isCurrent = false;
    void this.look();
  }

  /** @param {Span} span */
  jump(span) {
    this.trail = [...this.trail.slice(-50), this.span];
    this.show(span);
  }

  back() {
    this.show(this.trail.pop() ?? [0, this.durationS]);
  }

  /**
   * @param {number} factor Below 1 zooms in.
   * @param {number} aboutS The time that keeps its place.
   */
  zoom(factor, aboutS = this.#focusS()) {
    const [fromS, toS] = this.span;
    factor = Math.max(factor, SHORTEST_S / (toS - fromS));
    this.show([aboutS + (fromS - aboutS) * factor, aboutS + (toS - aboutS) * factor]);
  }

  #focusS() {
    const [[fromS, toS], timeS] = [this.span, this.cursor?.timeS ?? NaN];
    return timeS >= fromS && timeS <= toS ? timeS : (fromS + toS) / 2;
  }

  /** @param {number} share Of the span. */
  pan(share) {
    const [fromS, toS] = this.span;
    this.show([fromS + share * (toS - fromS), toS + share * (toS - fromS)]);
  }

  /**
   * Shows single beats around a time, and puts the cursor there.
   * @param {number} timeS
   * @param {boolean} isBeat
   */
  goTo(timeS, isBeat) {
    const [fromS, toS] = this.span;
    const lengthS = toS - fromS;
    this.cursor = { timeS, isBeat };
    if (lengthS > 2.5 * BEAT_SPAN_S) this.jump([timeS - BEAT_SPAN_S / 2, timeS + BEAT_SPAN_S / 2]);
    else if (timeS < fromS + lengthS / 10 || timeS > toS - lengthS / 10)
      this.show([timeS - lengthS / 2, timeS + lengthS / 2]);
  }

  /**
   * To the next or the previous beat, or doubtful beat.
   * @param {"beat" | "doubtful"} kind
   * @param {1 | -1} direction
   */
  step(kind, direction) {
    return this.inTurn(async () => {
      const from = String(this.cursor?.timeS ?? this.span[direction > 0 ? 0 : 1]);
      const query = { ...this.place, kind, from, direction: String(direction) };
      const { time_s } = await ask("next", query);
      const what = kind === "beat" ? "beat" : "doubtful beat";
      if (time_s === null) this.notice = `No ${what} ${direction > 0 ? "after" : "before"} this.`;
      else this.goTo(time_s, true);
    });
  }

  /**
   * Sends a change, and shows its effect.
   * @param {() => Record<string, unknown>} change Asked once the keys before it have acted.
   */
  change(change) {
    this.unsent++;
    addEventListener("beforeunload", this.#warn);
    return this.inTurn(() => this.#save(change(), this.facts?.version)).finally(() => {
      if (!--this.unsent) removeEventListener("beforeunload", this.#warn);
    });
  }

  /** It asks first where the change may be another tab's, which this reader has not looked at. */
  undo() {
    return this.inTurn(async () => {
      const { undo = "", undo_request = "", version } = this.facts ?? {};
      if (!undo || !this.#othersHaveChanged || undo_request.startsWith(this.#tab))
        return this.#save({ op: "undo" }, version);
      const text = `The last change was made elsewhere: ${undo}.`;
      this.#ask("Undo that change?", text, "Undo it", { op: "undo" });
    });
  }

  /** @param {Record<string, unknown>} change One that takes the place of the chosen stretches. */
  divide(change) {
    return this.inTurn(async () => {
      const count = this.stretches.length;
      if (!count) return this.#save(change, this.facts?.version);
      const text = `The new ones take the place of the ${count} chosen so far. You can undo this.`;
      this.#ask("Replace the chosen stretches?", text, "Replace", change);
    });
  }

  /**
   * The answer holds for the recording as it was when the question was put.
   * @param {string} title
   * @param {string} text
   * @param {string} action
   * @param {Record<string, unknown>} change
   */
  #ask(title, text, action, change) {
    const version = this.facts?.version;
    showForm(title, [el("p", text)], action, async () => {
      await this.inTurn(() => this.#save(change, version));
      return "";
    });
  }

  /**
   * @param {Record<string, unknown>} change
   * @param {string | undefined} version What the reader saw. Any other has the change refused.
   */
  async #save(change, version) {
    const request_id = this.#tab + ++this.#requests;
    this.#isChanging = true;
    try {
      const reply = await this.#send({ id: this.place.id, change, version, request_id });
      const { cursor } = reply;
      if (cursor) this.cursor = { timeS: cursor.time_s, isBeat: cursor.is_beat };
      this.#ownVersion = reply.version;
    } finally {
      await this.refresh();
      this.#isChanging = false;
      this.#noticeOthers();
    }
  }

  /**
   * Quick keys act in the order in which they were pressed.
   * @param {() => Promise<unknown>} work
   */
  inTurn(work) {
    this.#queue = this.#queue.then(() => {
      this.notice = "";
      return this.attempt(work);
    });
    return this.#queue;
  }

  /**
   * Gives null, and tells the reader why, where the work fails.
   * @param {() => Promise<any>} work
   */
  async attempt(work) {
    try {
      return await work();
    } catch (error) {
      const lost = error instanceof TypeError && /fetch|load failed/i.test(error.message);
      const { message } = /** @type {Error} */ (error);
      this.notice = lost ? "streamhrv does not answer. Is it still running?" : capitalised(message);
      return null;
    }
  }

  /**
   * @param {Stretch[]} stretches
   * @param {boolean} replace Whether they take the place of those chosen so far.
   */
  addStretches(stretches, replace = false) {
    if (!this.facts?.is_live) return this.change(() => ({ op: "choose", stretches, replace }));
    this.unsaved = [...(replace ? [] : this.unsaved), ...stretches];
  }

  /** @param {Stretch} stretch */
  dropStretch(stretch) {
    if (!this.facts?.is_live) return this.change(() => ({ op: "drop", stretch }));
    this.unsaved = this.unsaved.filter((each) => each !== stretch);
  }
}

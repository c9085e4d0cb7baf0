/** What the page knows about the monitor, and what it may ask of it. */

import { alarmKinds } from "../common/format.js";
import { Connection } from "./connection.js";
import { Subject } from "./subject.js";
import { TrendTable } from "./trend-table.js";
/** @import { Hello, Message, MonitorReply, Replay } from "./protocol.js" */

/** @typedef {{refusal: string} & Record<string, any>} Reply `refusal` is "" if it was taken. */

const ASK_AGAIN_AFTER_MS = 15000;
const NOTICE_LASTS_MS = 8000;
const NOT_SENT = "Not sent: there is no connection.";
const UNANSWERED =
  "The monitor did not answer, so this may not have been saved. It is safe to try again.";

export class Monitor {
  /** @type {Hello | null} */
  hello = null;
  /** @type {Map<string, Subject>} */
  subjects = new Map();
  /** @type {Subject | null} The subject on screen; only its trends are kept. */
  opened = null;
  /** @type {Replay | null} */
  replay = null;
  /** @type {number | null} How far a first start is; null once the analysis runs. */
  compiledShare = null;
  /** @type {string[]} */
  warnings = [];
  /** @type {string[]} What the operator should know of how the monitor was started. */
  notices = [];
  /** @type {string[]} Devices that were removed while they were sending. */
  ignored = [];
  /** @type {(message: Message) => void} */
  onReview = () => {};
  /** @type {Map<string, (reply: Reply) => void>} By request id. */
  #awaited = new Map();
  /** @type {Map<string, string>} The ids of requests that got no answer, by their content. */
  #unanswered = new Map();
  connection = new Connection((message) => this.#receive(message));
  #notice = { text: "", untilMs: 0 };

  get canControl() {
    return this.connection.alive && Boolean(this.hello?.can_control);
  }

  get isWard() {
    return [...this.subjects.values()].some(({ facts }) => facts?.ward);
  }

  /** Stream seconds per second; Infinity when a replay runs flat out. */
  get speed() {
    const speed = this.replay?.speed ?? 1;
    return speed === "max" ? Infinity : speed;
  }

  /** Something that went wrong a moment ago, or "". */
  get notice() {
    return performance.now() < this.#notice.untilMs ? this.#notice.text : "";
  }

  set notice(text) {
    this.#notice = { text, untilMs: performance.now() + NOTICE_LASTS_MS };
  }

  tick() {
    this.connection.tick();
    if (!this.connection.alive) this.#giveUp();
    this.#askNextHistory();
  }

  /** @param {Subject | null} subject */
  open(subject) {
    if (this.opened) this.opened.trends = null;
    this.opened = subject;
    if (!subject) return;
    subject.trends = new TrendTable([...subject.catalogue.keys()]);
    subject.needsHistory = true;
  }

  /**
   * Asks a question again if its last answer is older than `maxAgeMs`.
   * @param {Subject} subject
   * @param {"history" | "alternans" | "exercise" | "regions" | "strip" | "log" | "visits"
   *   | "averaged_beat" | "visibility" | "alpha_crossings"} type
   * @param {number} maxAgeMs
   * @param {{id?: number, visit?: number}} about
   */
  refresh(subject, type, maxAgeMs, about = {}) {
    const nowMs = performance.now();
    const key = subject.questionKey(type, about.visit);
    const last = subject.questions.get(key);
    if (last && nowMs - last.atMs < (last.answered ? maxAgeMs : ASK_AGAIN_AFTER_MS)) return;
    if (this.connection.send({ type, subject: subject.name, ...about })) {
      subject.questions.set(key, { atMs: nowMs, answered: false });
    }
  }

  /**
   * Changes something on the monitor, and asks for the result.
   * @param {{type: string} & Record<string, unknown>} message
   */
  command(message) {
    if (!this.connection.send(message)) this.notice = NOT_SENT;
    this.connection.probeNow();
  }

  /**
   * A request about a visit, by default the one on screen. Sent again after a lost answer, it
   * keeps its id, so that the monitor does not carry it out twice.
   * @param {Subject} subject
   * @param {string} type
   * @param {Record<string, unknown>} fields
   * @returns {Promise<Reply>}
   */
  async request(subject, type, fields = {}) {
    const message = { type, subject: subject.name, visit: subject.visit.number, ...fields };
    const content = JSON.stringify(message);
    const request_id =
      this.#unanswered.get(content) ?? crypto.getRandomValues(new Uint32Array(3)).join("-");
    if (!this.connection.send({ ...message, request_id })) return { refusal: NOT_SENT };
    this.connection.probeNow();
    /** @type {Reply} */
    const reply = await new Promise((settle) => this.#awaited.set(request_id, settle));
    this.#awaited.delete(request_id);
    if (reply.refusal === UNANSWERED) this.#unanswered.set(content, request_id);
    else this.#unanswered.delete(content);
    if (reply.type === "done")
      this.subjects.get(subject.name)?.askAgain("log", "exercise", "visits");
    return reply;
  }

  /**
   * @param {Subject} subject
   * @param {string} type
   * @param {Record<string, unknown>} fields
   * @returns {Promise<string>} Why it was refused, or "".
   */
  async change(subject, type, fields = {}) {
    return (await this.request(subject, type, fields)).refusal;
  }

  #giveUp() {
    for (const settle of this.#awaited.values()) settle({ refusal: UNANSWERED });
  }

  /** @param {Message & {request_id?: string}} message */
  #receive(message) {
    if (message.type === "review") this.onReview(message);
    else if (message.request_id) {
      const refusal = message.type === "error" ? message.detail : "";
      this.#awaited.get(message.request_id)?.({ ...message, refusal });
    } else if (message.type === "hello") this.#startAfresh(message);
    else if (message.type === "monitor") this.#takeFacts(message);
    else if (message.type === "error") this.notice = message.detail;
    else if (message.type === "removed") this.subjects.delete(message.subject);
    else if (message.type === "visit") {
      this.subjects.set(message.subject, this.#subject(message.subject).successor(message.number));
      this.connection.probeNow();
    } else if (message.subject) this.#subject(message.subject).take(message);
    if (message.type === "hello" || message.type === "history") this.#askNextHistory();
  }

  /** Histories are large, so they are fetched one at a time. */
  #askNextHistory() {
    const next = [this.opened, ...this.subjects.values()].find((subject) => subject?.needsHistory);
    if (next) this.refresh(next, "history", 0);
  }

  /**
   * The monitor may have been restarted, so nothing older may be kept.
   * @param {Hello} hello
   */
  #startAfresh(hello) {
    this.#giveUp();
    this.hello = hello;
    for (const alarm of hello.alarms) alarmKinds.set(alarm.kind, alarm);
    this.subjects = new Map(hello.subjects.map((name) => [name, new Subject(name, hello)]));
  }

  /** @param {MonitorReply} reply */
  #takeFacts(reply) {
    const resumed = this.replay?.paused && !reply.replay?.paused;
    this.replay = reply.replay;
    this.compiledShare = reply.compiled_share;
    [this.warnings, this.notices, this.ignored] = [reply.warnings, reply.notices, reply.ignored];
    for (const facts of reply.subjects) {
      const subject = this.#subject(facts.name);
      subject.takeFacts(facts);
      if (resumed) subject.heardAtMs = performance.now();
    }
  }

  /** @param {string} name */
  #subject(name) {
    const subject = this.subjects.get(name) ?? new Subject(name, /** @type {Hello} */ (this.hello));
    this.subjects.set(name, subject);
    return subject;
  }
}

/** The recent past of one subject. Everything in here has a fixed limit. */

import { elapsed, timeOfDay } from "../common/format.js";
import { Trace } from "./trace.js";
/** @import * as Feed from "./protocol.js" */
/** @import { TrendTable } from "./trend-table.js" */

const BEATS_KEPT = 600;
const EVENTS_KEPT = 500;
const ROWS_KEPT = 200;
const ENTRIES_AFTER_END_S = 2 * 3600;
/** @type {Feed.Priority[]} */
const BY_URGENCY = ["high", "medium", "low", "technical", "info"];

export class Subject {
  /** @type {Map<string, Feed.Index>} Those of the monitor's indices that this subject has. */
  catalogue = new Map();
  ecg = new Trace();
  /** @type {Map<string, Trace[]>} The other sampled signals, with a trace for each axis. */
  beside = new Map();
  /** @type {Set<string>} The indices that have had a value in this visit. */
  everGiven = new Set();
  /** @type {Feed.Beat[]} */
  beats = [];
  /** @type {Map<number, Feed.MonitorEvent>} */
  events = new Map();
  /** @type {Set<number>} */
  acknowledged = new Set();
  /** @type {Feed.Indices | null} */
  indices = null;
  /** @type {TrendTable | null} */
  trends = null;
  /** @type {Feed.Status | null} */
  status = null;
  /** @type {Feed.SubjectFacts | null} */
  facts = null;
  /** @type {Feed.Replies} */
  replies = {};
  /** @type {Map<string, {atMs: number, answered: boolean}>} */
  questions = new Map();
  needsHistory = true;
  /** Whether `facts` are about this visit yet. */
  isKnown = false;
  /** The newest stream time. */
  timeS = 0;
  /** When heart data last arrived, by the page's clock. */
  heardAtMs = performance.now();
  indicesAtMs = performance.now();
  /** Rises whenever events or replies change, so that charts know when to redraw. */
  revision = 0;

  #hello;
  /** @type {number | null} */
  #chosenVisit = null;
  /** @type {Feed.Indices[]} The latest, which a history that is under way may lack. */
  #rows = [];
  /** @type {Feed.Stage[]} Of the visit on screen. */
  stages = [];

  /**
   * @param {string} name
   * @param {Feed.Hello} hello
   */
  constructor(name, hello) {
    this.name = name;
    this.#hello = hello;
  }

  /** Whether its profile and indices are known, which its views are built from. */
  get ready() {
    return this.facts !== null && (this.catalogue.size > 0 || !this.needsHistory);
  }

  get profile() {
    return this.facts?.profile ?? this.#hello.profile;
  }

  get hasEcg() {
    return this.ecg.length > 0 || (this.facts?.signal ?? "ecg") === "ecg";
  }

  get title() {
    return this.facts?.label || this.name;
  }

  /** @returns {Feed.Visit} The one on screen. */
  get visit() {
    return this.facts?.visit ?? { number: 0, person: null, zero_unix_s: null };
  }

  get person() {
    return this.visit.person;
  }

  /** Unlike `timeS`, it goes on while a device is silent. */
  get nowS() {
    return Math.max(this.timeS, this.facts?.now_s ?? 0);
  }

  /** The visits whose log and files can be had, the one on screen last. */
  get visits() {
    const all = [...(this.replies.visits?.visits ?? []), ...(this.facts?.past ?? [])];
    const past = new Map(all.map((visit) => [visit.number, visit]));
    past.delete(this.visit.number);
    return [...past.values(), this.visit];
  }

  /** The open visit. Once that has ended, people mean that one. */
  get latestVisit() {
    const byEnd = (this.facts?.past ?? []).toSorted(
      (a, b) => (a.ended_unix_s ?? 0) - (b.ended_unix_s ?? 0),
    );
    return this.visit.number ? this.visit : (byEnd.at(-1) ?? this.visit);
  }

  /** Those that a value entered now can be for. */
  get recentVisits() {
    const sinceS = Date.now() / 1000 - ENTRIES_AFTER_END_S;
    return this.visits.filter(({ ended_unix_s }) => (ended_unix_s ?? Infinity) > sinceS);
  }

  /** Whose log and test the tabs show. */
  get chosenVisit() {
    return this.#chosenVisit ?? this.latestVisit.number;
  }

  /** @param {number} number */
  chooseVisit(number) {
    this.#chosenVisit = number;
    this.askAgain("log", "exercise");
  }

  /** @param {number} number */
  visitNumbered(number) {
    return this.visits.find((visit) => visit.number === number);
  }

  /**
   * @param {string} type
   * @param {number} [visit]
   */
  questionKey(type, visit) {
    return ["log", "exercise"].includes(type) ? `${type} ${visit}` : type;
  }

  /** @param {...string} types */
  askAgain(...types) {
    for (const key of this.questions.keys())
      if (types.includes(key.split(" ")[0])) this.questions.delete(key);
  }

  /**
   * The time of day on a ward, and elsewhere the time since the start.
   * @param {number} timeS
   * @param {number} visit
   */
  when(timeS, visit = this.visit.number) {
    const zeroS = this.facts?.ward ? this.visitNumbered(visit)?.zero_unix_s : null;
    return zeroS == null ? elapsed(timeS) : timeOfDay(zeroS + timeS);
  }

  /**
   * The same strap or bed on a new time axis, with nothing of the last person.
   * @param {number} number
   */
  successor(number) {
    const next = new Subject(this.name, this.#hello);
    const visit = { number, person: null, zero_unix_s: null };
    const blank = { visit, time_s: 0, now_s: 0, protocol: null, away_s: null };
    [next.catalogue, next.status] = [this.catalogue, this.status];
    next.acknowledged = this.acknowledged;
    next.facts = this.facts && { ...this.facts, ...blank };
    return next;
  }

  /** @param {Feed.SubjectFacts} facts */
  takeFacts(facts) {
    [this.facts, this.isKnown] = [facts, true];
    this.acknowledged = new Set(facts.acknowledged);
    this.timeS = Math.max(this.timeS, facts.time_s);
  }

  /** @param {Feed.SubjectMessage} message */
  take(message) {
    switch (message.type) {
      case "samples":
        this.#addSamples(message);
        if (message.signal === (this.facts?.signal ?? "ecg"))
          this.#heard(message.time_s + (message.values.length - 1) / message.fs);
        break;
      case "reading":
        if (!this.facts?.signal) this.#heard(message.time_s);
        break;
      case "r_peak":
        this.#heard(message.time_s);
        break;
      case "beat":
        this.#addBeat(message);
        break;
      case "indices":
        this.indices = message;
        this.indicesAtMs = performance.now();
        this.#learnCatalogue(message.values);
        for (const name in message.values)
          if (message.values[name] !== null) this.everGiven.add(name);
        this.trends?.append(message.time_s, (name) => message.values[name]);
        if (this.#rows.push(message) > ROWS_KEPT) this.#rows.shift();
        this.#heard(message.time_s);
        break;
      case "event":
        this.#addEvent(message);
        break;
      case "status":
        this.status = message;
        break;
      case "history":
        if (message.visit === this.visit.number || !this.facts) this.#takeHistory(message);
        this.#answered(message.type);
        break;
      case "deleted":
        this.events.delete(message.id);
        this.askAgain("log", "exercise");
        this.revision++;
        break;
      case "log":
      case "exercise":
        if (message.type === "exercise" && message.visit === this.visit.number)
          this.stages = message.stages;
        if (message.visit === this.chosenVisit)
          Object.assign(this.replies, { [message.type]: message });
        this.#answered(this.questionKey(message.type, message.visit));
        break;
      case "visibility":
      case "alpha_crossings":
        if (message.visit === this.visit.number)
          Object.assign(this.replies, { [message.type]: message });
        this.#answered(message.type);
        break;
      case "visits":
      case "alternans":
      case "averaged_beat":
      case "regions":
      case "strip":
        Object.assign(this.replies, { [message.type]: message });
        this.#answered(message.type);
    }
  }

  /** The events that are still going on, the most urgent first. */
  ongoing() {
    return [...this.events.values()].filter((event) => event.end_s === null).sort(mostUrgentFirst);
  }

  /** Those of earlier visits that nobody has acknowledged. */
  earlierAlarms() {
    return (this.facts?.earlier_alarms ?? []).map(({ event, visit }) => ({ ...event, visit }));
  }

  /** @param {Feed.MonitorEvent} event */
  awaitsAcknowledgement(event) {
    return event.priority !== "info" && !this.acknowledged.has(event.id);
  }

  /**
   * What nobody has acknowledged: events of high or medium priority, even if they are over, and on
   * a ward a signal that is too poor to raise them.
   */
  alarms() {
    /** @param {Feed.MonitorEvent} event */
    const blinds = ({ priority, end_s }) =>
      this.facts?.ward && priority === "technical" && end_s === null;
    return [...this.events.values(), ...this.earlierAlarms()]
      .filter(
        (event) => (urgency(event) <= 1 || blinds(event)) && this.awaitsAcknowledgement(event),
      )
      .sort(mostUrgentFirst);
  }

  /** @param {number} timeS */
  #heard(timeS) {
    this.timeS = Math.max(this.timeS, timeS);
    this.heardAtMs = performance.now();
  }

  /** @param {Record<string, unknown>} values */
  #learnCatalogue(values) {
    if (this.catalogue.size) return;
    const own = this.#hello.catalogue.filter((index) => index.name in values);
    this.catalogue = new Map(own.map((index) => [index.name, index]));
  }

  /** @param {string} type */
  #answered(type) {
    this.questions.set(type, { atMs: performance.now(), answered: true });
    this.revision++;
  }

  /** @param {Feed.Samples} samples */
  #addSamples(samples) {
    const { signal, values } = samples;
    const axes = Array.isArray(values[0]) ? values[0].length : 1;
    if (signal !== "ecg" && !this.beside.has(signal))
      this.beside.set(
        signal,
        Array.from({ length: axes }, () => new Trace()),
      );
    (this.beside.get(signal) ?? [this.ecg]).forEach((trace, axis) => {
      const own = values.map((value) => (Array.isArray(value) ? value[axis] : value));
      trace.append({ ...samples, values: own });
    });
  }

  /** @param {Feed.Beat} beat */
  #addBeat(beat) {
    if (beat.time_s <= (this.beats.at(-1)?.time_s ?? -Infinity)) return;
    if (this.beats.push(beat) > BEATS_KEPT) this.beats.shift();
  }

  /** @param {Feed.MonitorEvent} event */
  #addEvent(event) {
    if (this.events.get(event.id)?.end_s != null) return;
    this.events.set(event.id, event);
    this.revision++;
    if (event.kind === "marker") this.askAgain("log", "exercise");
    if (this.events.size <= EVENTS_KEPT) return;
    const closed = [...this.events.values()].filter((kept) => kept.end_s !== null);
    this.events.delete(Math.min(...closed.map((kept) => kept.id)));
  }

  /**
   * It replaces what has come so far, but for what came while it was being read.
   * @param {Feed.History} history
   */
  #takeHistory(history) {
    this.needsHistory = false;
    this.#learnCatalogue(history.values);
    this.indices ??= history.indices;
    const newer = this.beats;
    this.beats = history.beats;
    for (const beat of newer) this.#addBeat(beat);
    for (const event of history.events) if (!this.events.has(event.id)) this.#addEvent(event);
    for (const trace of [this.ecg, ...this.beside.values()].flat()) trace.clear();
    for (const samples of history.samples) this.#addSamples(samples);
    for (const [name, values] of Object.entries(history.values))
      if (values.some((value) => value !== null)) this.everGiven.add(name);
    this.trends?.clear();
    history.time_s.forEach((timeS, row) => {
      this.trends?.append(timeS, (name) => history.values[name]?.[row]);
    });
    for (const row of this.#rows) this.trends?.append(row.time_s, (name) => row.values[name]);
  }
}

/** @param {Feed.MonitorEvent} event */
function urgency(event) {
  return BY_URGENCY.indexOf(event.priority);
}

/**
 * The gravest first, even if it is over.
 * @param {Feed.MonitorEvent} a
 * @param {Feed.MonitorEvent} b
 */
export function mostUrgentFirst(a, b) {
  const isOver = (/** @type {Feed.MonitorEvent} */ event) => Number(event.end_s !== null);
  return urgency(a) - urgency(b) || isOver(a) - isOver(b) || b.id - a.id;
}

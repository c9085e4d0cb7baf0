/** The websocket: it reconnects by itself, and notices a monitor that has gone quiet. */

import { monitorUrl } from "../common/route.js";
/** @import { Message } from "./protocol.js" */

const PROBE_EVERY_MS = 700;
const QUIET_AFTER_MS = 1500;
const GIVE_UP_AFTER_MS = 15000;
const RETRY_AFTER_MS = 1000;

export class Connection {
  /** Attempts in a row that a running monitor turned down. */
  refusals = 0;
  /** @type {WebSocket | null} */
  #socket = null;
  #greeted = false;
  #probedAtMs = 0;
  #isProbeDue = false;
  /** Silence counts from the first unanswered question, since a paused replay sends nothing. */
  #awaitedSinceMs = Infinity;
  /** @type {number[]} When each unanswered probe was sent. */
  #probesMs = [];
  #receive;

  /** @param {(message: Message) => void} receive */
  constructor(receive) {
    this.#receive = receive;
    this.#connect();
  }

  get alive() {
    return this.#greeted && performance.now() - this.#awaitedSinceMs < QUIET_AFTER_MS;
  }

  /** Answers queue behind the data, so their delay is how old the data is when it gets here. */
  get behindMs() {
    return this.#probesMs.length ? performance.now() - this.#probesMs[0] : 0;
  }

  /**
   * @param {{type: string} & Record<string, unknown>} message
   * @returns {boolean} Whether it went out.
   */
  send(message) {
    if (this.#socket?.readyState !== WebSocket.OPEN) return false;
    this.#socket.send(JSON.stringify(message));
    return true;
  }

  tick() {
    const nowMs = performance.now();
    if (nowMs - this.#awaitedSinceMs > GIVE_UP_AFTER_MS) this.#retry();
    else if (nowMs - this.#probedAtMs >= PROBE_EVERY_MS) this.#probe();
  }

  /** Asks for the monitor's state, once for all that is sent in this turn. */
  probeNow() {
    if (this.#isProbeDue) return;
    this.#isProbeDue = true;
    queueMicrotask(() => {
      this.#isProbeDue = false;
      this.#probe();
    });
  }

  #probe() {
    if (!this.send({ type: "monitor" })) return;
    this.#probedAtMs = performance.now();
    this.#probesMs.push(this.#probedAtMs);
    this.#awaitedSinceMs = Math.min(this.#awaitedSinceMs, this.#probedAtMs);
  }

  #connect() {
    const socket = new WebSocket(monitorUrl("ws").href.replace(/^http/, "ws"));
    this.#socket = socket;
    this.#awaitedSinceMs = performance.now();
    socket.onopen = () => this.#probe();
    socket.onmessage = ({ data }) => {
      this.#greeted = true;
      this.refusals = 0;
      this.#awaitedSinceMs = Infinity;
      const message = JSON.parse(data);
      if (message.type === "monitor") this.#probesMs.shift();
      this.#receive(message);
    };
    socket.onclose = () => {
      if (!this.#greeted) void this.#countRefusal();
      this.#retry();
    };
  }

  #retry() {
    if (!this.#socket) return;
    this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
    this.#socket = null;
    this.#greeted = false;
    this.#probesMs = [];
    this.#awaitedSinceMs = Infinity;
    setTimeout(() => this.#connect(), RETRY_AFTER_MS);
  }

  /** Browsers hide why a handshake failed, so ask whether the monitor is there at all. */
  async #countRefusal() {
    const running = await fetch("healthz", { cache: "no-store" }).then(
      (response) => response.ok,
      () => false,
    );
    this.refusals = running && !this.#greeted ? this.refusals + 1 : 0;
  }
}

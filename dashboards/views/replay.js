/** Pause, speed and progress of a replay. */

import { button, el, keyedList, setShown, setText } from "../common/dom.js";
import { elapsed } from "../common/format.js";
/** @import { Monitor } from "../feed/monitor.js" */

const SPEEDS = [0.5, 1, 2, 5, 20, 100];

/** @param {Monitor} monitor */
export function replayControls(monitor) {
  const pause = button("", () =>
    monitor.command({ type: "replay", paused: !monitor.replay?.paused }),
  );
  const speed = el("select", { "aria-label": "Replay speed" });
  const progress = el("input.seek", { type: "range", step: "1", "aria-label": "Replay position" });
  progress.addEventListener("change", () => {
    const subject = monitor.opened?.name;
    monitor.command({ type: "replay", seek_s: progress.valueAsNumber, subject });
  });
  const position = el("span.muted");
  const root = el(
    "div.replay",
    { role: "group", "aria-label": "Replay" },
    pause,
    speed,
    progress,
    position,
  );
  const showSpeeds = keyedList(speed, (/** @type {string} */ value) => ({
    root: el("option", { value }, value === "max" ? "Max" : `${value}×`),
  }));
  let shownSpeed = "";
  speed.addEventListener("change", () => {
    monitor.command({ type: "replay", speed: Number(speed.value) || "max" });
  });

  function update() {
    const { replay } = monitor;
    setShown(root, replay);
    if (!replay) return;
    setText(pause, replay.paused ? "Resume" : "Pause");
    pause.disabled = speed.disabled = progress.disabled = !monitor.canControl;
    if (shownSpeed !== String(replay.speed)) {
      const numbers = new Set([...SPEEDS, monitor.speed].filter(Number.isFinite));
      showSpeeds([...[...numbers].sort((a, b) => a - b).map(String), "max"]);
      speed.value = shownSpeed = String(replay.speed);
    }
    const subjects = monitor.opened ? [monitor.opened] : [...monitor.subjects.values()];
    const timeS = Math.max(
      0,
      ...subjects.map((subject) =>
        subject.person || subject.facts?.past.length
          ? (subject.facts?.source_s ?? 0)
          : subject.timeS,
      ),
    );
    const totalS = Math.max(0, ...subjects.map((subject) => subject.facts?.duration_s ?? Infinity));
    const known = totalS > 0 && Number.isFinite(totalS);
    setShown(progress, known);
    if (known && !progress.matches(":active")) {
      progress.max = String(Math.floor(totalS));
      progress.value = String(timeS);
    }
    setText(
      position,
      known ? `${elapsed(Math.min(timeS + 0.05, totalS))} / ${elapsed(totalS)}` : "",
    );
  }
  return { root, update };
}

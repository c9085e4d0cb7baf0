/** Pictures of how the headline indices come about. */

import { drawEvenAndOdd, drawSpectrum } from "../charts/alternans.js";
import { drawPoincare } from "../charts/poincare.js";
import { Surface } from "../charts/surface.js";
import { drawDegrees, drawVisibilityGraph } from "../charts/visibility.js";
import { el, setAttribute } from "../common/dom.js";
import { conditionOf, readingOf } from "../feed/readings.js";
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { Subject } from "../feed/subject.js" */

const ALTERNANS_EVERY_MS = 2000;
const GRAPH_EVERY_MS = 500;
const FEWEST_BEATS = 10;

/**
 * @param {string} title
 * @param {string} explanation
 * @param {Record<string, string>} key Style to label.
 */
function picture(title, explanation, key = {}) {
  const surface = new Surface(title);
  const entries = Object.entries(key).map(([style, label]) => el(`span.${style}`, label));
  const header = el("header", el("h3", title), el("span.key", ...entries));
  return { surface, root: el("figure", header, surface.root, el("figcaption", explanation)) };
}

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 */
export function methodsPanel(monitor, subject) {
  const graph = picture(
    "Visibility graph",
    "Each bar is an interval, before any detrending. An arrow joins two that can see each other over the bars between them.",
  );
  const degrees = picture(
    "Degrees",
    "A series that looks the same played backwards has equal pairs. KLD measures the difference.",
    { first: "In", second: "Out" },
  );
  const poincare = picture(
    "Poincaré plot",
    "Spread across the diagonal is beat-to-beat change; spread along it is slower change.",
    { ring: "SD1 × SD2" },
  );
  const beats = picture(
    "Even and odd beats",
    "The mean ST-T segments. Alternans pulls them apart.",
    {
      first: "Even",
      dashed: "Odd",
    },
  );
  const spectrum = picture("Alternans spectrum", "Alternans is a peak at 0.5 cycles per beat.");
  const root = el(
    "div.methods",
    ...[graph, degrees, poincare, beats, spectrum].map((each) => each.root),
  );

  function update() {
    const condition = conditionOf(monitor, subject);
    setAttribute(root, "data-state", condition.state);
    monitor.refresh(subject, "visibility", GRAPH_EVERY_MS);
    const { visibility } = subject.replies;
    const few = (visibility?.rr_ms.length ?? 0) < FEWEST_BEATS && "Waiting for beats";
    paint(
      graph.surface,
      subject.revision,
      few,
      (on) => visibility && drawVisibilityGraph(on, visibility),
    );
    paint(
      degrees.surface,
      subject.revision,
      few,
      (on) => visibility && drawDegrees(on, visibility),
    );
    const newest = subject.beats.at(-1)?.time_s;
    paint(poincare.surface, newest, few, (surface) => drawPoincare(surface, subject.beats));

    monitor.refresh(subject, "alternans", ALTERNANS_EVERY_MS);
    const { alternans } = subject.replies;
    const { value, remark } = readingOf(subject, condition, subject.catalogue.get("twa_uv"));
    const none = !alternans?.even_uv.length && (value === null ? remark : "No picture yet");
    paint(
      beats.surface,
      alternans?.time_s,
      none,
      (surface) => alternans && drawEvenAndOdd(surface, alternans),
    );
    paint(
      spectrum.surface,
      alternans?.time_s,
      none,
      (surface) => alternans && drawSpectrum(surface, alternans),
    );
  }
  return { root, update };
}

/**
 * @param {Surface} surface
 * @param {number | undefined} version What changes whenever the picture does.
 * @param {string | false} excuse Why there is no picture.
 * @param {(surface: Surface) => void} draw
 */
function paint(surface, version, excuse, draw) {
  if (!surface.begin(version, excuse)) return;
  if (excuse === false) draw(surface);
  else surface.explain(excuse);
}

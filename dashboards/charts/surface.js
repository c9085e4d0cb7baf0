/** A canvas that follows its box, the screen's density and the theme, with drawing shorthands. */

import { el } from "../common/dom.js";
import { extent } from "../common/numbers.js";
import { theme, token } from "../common/theme.js";

/** @typedef {{colour: string, width?: number, dash?: number[], alpha?: number}} Pen */

export class Surface {
  width = 0;
  height = 0;
  #onScreen = false;
  #drawn = "";
  #theme = theme();

  /** @param {string} description What a screen reader says in place of the picture. */
  constructor(description) {
    this.canvas = el("canvas", { role: "img", "aria-label": description });
    this.root = el("div.surface", this.canvas);
    this.context = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext("2d"));
    new ResizeObserver(([{ contentRect }]) => {
      this.width = Math.floor(contentRect.width);
      this.height = Math.floor(contentRect.height);
    }).observe(this.root);
    new IntersectionObserver(
      (entries) => (this.#onScreen = entries[entries.length - 1].isIntersecting),
      { rootMargin: "600px" },
    ).observe(this.root);
  }

  get visible() {
    return this.#onScreen && this.width > 0 && this.height > 0;
  }

  /**
   * Wipes the canvas and returns true, unless it already shows these `inputs` or is out of sight.
   * @param {...unknown} inputs Everything that the picture depends on.
   */
  begin(...inputs) {
    const { canvas, context, width, height } = this;
    const wanted = [width, height, devicePixelRatio, theme(), ...inputs].join();
    // A page that is printed or captured whole shows what is out of sight too.
    const isOldTheme = this.#drawn && this.#theme !== theme() && width > 0 && height > 0;
    if (!(this.visible || isOldTheme) || wanted === this.#drawn) return false;
    [this.#drawn, this.#theme] = [wanted, theme()];
    const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== across || canvas.height !== down) {
      Object.assign(canvas, { width: across, height: down });
      Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
    }
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.clearRect(0, 0, width, height);
    context.lineJoin = "round";
    context.textBaseline = "middle";
    return true;
  }

  /**
   * Strokes the path that `trace` lays.
   * @param {Pen} pen
   * @param {(context: CanvasRenderingContext2D) => void} trace
   */
  stroke({ colour, width = 1, dash = [], alpha = 1 }, trace) {
    const { context } = this;
    context.beginPath();
    trace(context);
    context.strokeStyle = token(colour);
    context.lineWidth = width;
    context.globalAlpha = alpha;
    context.setLineDash(dash);
    context.stroke();
  }

  /**
   * @param {Pen} pen
   * @param {(context: CanvasRenderingContext2D) => void} trace
   */
  fill({ colour, alpha = 1 }, trace) {
    const { context } = this;
    context.beginPath();
    trace(context);
    context.fillStyle = token(colour);
    context.globalAlpha = alpha;
    context.fill();
  }

  /**
   * A straight line, moved onto the pixel grid to stay crisp.
   * @param {Pen} pen
   * @param {[number, number, number, number]} ends x and y of one end, then of the other.
   */
  line(pen, ...ends) {
    const [x0, y0, x1, y1] = ends.map((value) => Math.floor(value) + 0.5);
    this.stroke(pen, (path) => {
      path.moveTo(x0, y0);
      path.lineTo(x1, y1);
    });
  }

  /**
   * @param {Pen} pen
   * @param {[number, number, number, number]} box Left, top, width and height.
   */
  box(pen, ...box) {
    this.fill(pen, (path) => path.rect(...box));
  }

  /**
   * @param {Pen} pen
   * @param {number} x
   * @param {number} y
   * @param {number} radius
   */
  dot(pen, x, y, radius) {
    this.fill(pen, (path) => path.arc(x, y, radius, 0, 2 * Math.PI));
  }

  /**
   * Joins points, and lifts the pen where y is NaN.
   * @param {Pen} pen
   * @param {number} count
   * @param {(i: number) => number} xOf
   * @param {(i: number) => number} yOf
   */
  curve(pen, count, xOf, yOf) {
    if (count > 2 * this.width) return this.#envelope(pen, count, xOf, yOf);
    this.stroke(pen, (path) => {
      let down = false;
      for (let i = 0; i < count; i++) {
        const y = yOf(i);
        if (down) path.lineTo(xOf(i), y);
        else path.moveTo(xOf(i) - 0.5, y);
        down = !Number.isNaN(y);
      }
    });
  }

  /**
   * A dense curve as one bar per column of pixels, which looks the same and is far cheaper.
   * @param {Pen} pen
   * @param {number} count
   * @param {(i: number) => number} xOf
   * @param {(i: number) => number} yOf
   */
  #envelope({ colour, width = 1 }, count, xOf, yOf) {
    const { context } = this;
    context.fillStyle = token(colour);
    context.globalAlpha = 1;
    for (let i = 0; i < count - 1;) {
      const left = Math.floor(xOf(i));
      const ys = [yOf(i)];
      while (i < count - 1 && Math.floor(xOf(i)) === left) ys.push(yOf(++i));
      const [top, bottom] = extent(ys) ?? [NaN, NaN];
      const across = Math.max(1, Math.floor(xOf(i)) - left);
      context.fillRect(left, top - width / 2, across, bottom - top + width);
    }
  }

  /**
   * @param {string} text
   * @param {number} x
   * @param {number} y
   * @param {{colour?: string, align?: CanvasTextAlign, size?: number, bold?: boolean,
   *   within?: number}} style Text wider than `within` is left out.
   * @returns {boolean} Whether it was drawn.
   */
  text(text, x, y, { colour = "muted", align = "left", size = 12, bold = false, within } = {}) {
    const { context } = this;
    context.font = `${bold ? 700 : 400} ${size}px ${token("font")}`;
    if (within !== undefined && context.measureText(text).width > within) return false;
    context.textAlign = align;
    context.fillStyle = token(colour);
    context.globalAlpha = 1;
    context.fillText(text, x, y);
    return true;
  }

  /**
   * Says why there is no picture.
   * @param {string} text
   */
  explain(text) {
    this.text(text, this.width / 2, this.height / 2, { align: "center", size: 14 });
  }

  /**
   * @param {[number, number, number, number]} box Left, top, width and height.
   * @param {() => void} draw
   */
  clipped(box, draw) {
    const { context } = this;
    context.save();
    context.beginPath();
    context.rect(...box);
    context.clip();
    draw();
    context.restore();
  }
}

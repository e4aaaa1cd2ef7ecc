// A surface on which rectangles and polygons are drawn, moved and reshaped, by pointer or by keys.

import { clamp } from "../close-up/orientation.js";
import { h, list, set, svg } from "../dom.js";
import { hasArea, moved, rectangle, withCorner } from "./shapes.js";

/** @typedef {import("./shapes.js").Shape} Shape */
/** @typedef {import("./shapes.js").Point} Point */

/** The share of the picture by which an arrow key moves things. */
const KEY_STEP = 0.01;
/** A press within so many pixels of a polygon's first or last corner finishes it. */
const SNAP_PIXELS = 10;
/** @type {Record<string, Point | undefined>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export class Drawing {
  /** @type {Shape[]} */
  shapes;
  /** The index of the chosen shape, or -1. */
  selected = -1;
  /** @type {Point[]} The corners so far of the polygon that is being drawn. */
  draft = [];
  tool = "rectangle";

  #outlines = svg("g", {});
  #draftLine = svg("polyline", { class: "draft" });
  #corners = h("div");
  element = h(
    "div",
    { id: "drawing", tabindex: 0, role: "group", "aria-label": "Masks. Enter adds one." },
    svg("svg", { viewBox: "0 0 1 1", preserveAspectRatio: "none" }, this.#outlines, this.#draftLine),
    this.#corners,
  );
  #onChange;
  /** @type {((point: Point) => void) | null} What a move of the pressed pointer does. */
  #drag = null;
  /** @type {Shape | null} The chosen shape as it was when the drag began; null for a new one. */
  #beforeDrag = null;

  #showShapes = list(
    this.#outlines,
    (/** @type {[number, Shape]} */ [index]) => `${index}`,
    ([index]) => {
      const focus = () => this.#select(index);
      const element = svg("polygon", {
        tabindex: 0,
        "data-shape": index,
        "aria-label": `Mask ${index + 1}`,
        focus,
      });
      return {
        element,
        update: ([, { points }]) =>
          set(element, { points: points.join(" "), "data-selected": index === this.selected }),
      };
    },
  );
  #showCorners = list(
    this.#corners,
    (/** @type {[number, Point]} */ [index]) => `${index}`,
    ([index]) => {
      const element = h("button", {
        type: "button",
        class: "corner",
        "data-corner": index,
        "aria-label": `Corner ${index + 1}`,
      });
      return {
        element,
        update: ([, [x, y]]) => Object.assign(element.style, { left: `${x * 100}%`, top: `${y * 100}%` }),
      };
    },
  );

  /**
   * @param {Shape[]} shapes
   * @param {HTMLElement} area Presses anywhere in it count, so that a mask can begin at the picture's very edge.
   * @param {() => void} onChange
   */
  constructor(shapes, area, onChange) {
    this.shapes = shapes;
    this.#onChange = onChange;
    area.addEventListener("pointerdown", (event) => {
      if (event.button !== 0 || !event.isPrimary) return;
      area.setPointerCapture(event.pointerId);
      this.#press(event);
    });
    area.addEventListener("pointermove", (event) => {
      if (!event.isPrimary) return;
      const point = this.#pointOf(event);
      this.#drag?.(point);
      if (this.#drag || this.draft.length) this.draw(point);
    });
    area.addEventListener("lostpointercapture", () => this.#release());
    this.element.addEventListener("keydown", (event) => this.#takeKey(event) && event.preventDefault());
  }

  /** @param {Point} [pointer] Where the draft's next corner would go. */
  draw(pointer) {
    this.#showShapes([...this.shapes.entries()]);
    this.#showCorners([...(this.shapes[this.selected]?.points ?? this.draft).entries()]);
    set(this.#draftLine, {
      points: [...this.draft, ...(pointer && this.draft.length ? [pointer] : [])].join(" "),
    });
    this.#onChange();
  }

  /** Makes the draft a polygon, or drops it if it covers nothing. */
  finishDraft() {
    const shape = { isRectangle: false, points: this.draft };
    this.draft = [];
    if (hasArea(shape)) this.selected = this.shapes.push(shape) - 1;
    this.draw();
  }

  /** Removes the draft, or else the chosen shape. */
  remove() {
    if (this.selected >= 0) this.shapes.splice(this.selected, 1);
    this.draft = [];
    this.#select(-1);
    this.element.focus();
  }

  /** @param {number} index */
  #select(index) {
    if (this.draft.length) return;
    this.selected = index;
    this.draw();
  }

  /** @type {(event: PointerEvent) => Point} */
  #pointOf({ clientX, clientY }) {
    const { left, top, width, height } = this.element.getBoundingClientRect();
    return [clamp((clientX - left) / width, 0, 1), clamp((clientY - top) / height, 0, 1)];
  }

  /** @param {PointerEvent} event */
  #press(event) {
    const start = this.#pointOf(event);
    const { shape, corner } = /** @type {HTMLElement} */ (event.target).dataset;
    const isOnShape = shape !== undefined || corner !== undefined;
    if (this.draft.length || (this.tool === "polygon" && !isOnShape)) return this.#addCorner(start);
    if (corner === undefined)
      this.selected = isOnShape ? Number(shape) : this.shapes.push(rectangle(start, start)) - 1;
    const index = this.selected;
    const before = this.shapes[index];
    this.#beforeDrag = isOnShape ? before : null;
    this.#drag = (point) => {
      if (shape !== undefined) this.shapes[index] = moved(before, [point[0] - start[0], point[1] - start[1]]);
      else this.shapes[index] = withCorner(before, Number(corner ?? 2), point);
    };
    this.draw();
  }

  #release() {
    if (!this.#drag) return;
    this.#drag = null;
    if (hasArea(this.shapes[this.selected])) return;
    if (!this.#beforeDrag) return this.remove();
    this.shapes[this.selected] = this.#beforeDrag;
    this.draw();
  }

  /** @param {Point} point */
  #addCorner(point) {
    const { clientWidth, clientHeight } = this.element;
    const isAt = (/** @type {Point} */ [x, y]) =>
      Math.hypot((x - point[0]) * clientWidth, (y - point[1]) * clientHeight) < SNAP_PIXELS;
    const isAtAnEnd = [...this.draft.slice(0, 1), ...this.draft.slice(-1)].some(isAt);
    if (isAtAnEnd && this.draft.length >= 3) return this.finishDraft();
    if (!isAtAnEnd) this.draft.push(point);
    this.selected = -1;
    this.draw();
  }

  /**
   * Acts on a key if it is one of the drawing's, and says whether it is.
   * @param {KeyboardEvent} event
   */
  #takeKey({ key, target }) {
    const arrow = ARROWS[key];
    const shape = this.shapes[this.selected];
    if (this.#drag) return key === "Escape";
    if (arrow && shape) {
      const { corner } = /** @type {HTMLElement} */ (target).dataset;
      const [across, down] = arrow.map((part) => part * KEY_STEP);
      const [x, y] = shape.points[Number(corner)] ?? [];
      const changed = corner
        ? withCorner(shape, Number(corner), [x + across, y + down])
        : moved(shape, [across, down]);
      if (hasArea(changed)) this.shapes[this.selected] = changed;
      this.draw();
    } else if (key === "Enter" && this.draft.length) {
      this.finishDraft();
    } else if (key === "Enter" && target === this.element) {
      const middle = rectangle([0.4, 0.4], [0.6, 0.6]);
      this.#select(this.shapes.push({ ...middle, isRectangle: this.tool === "rectangle" }) - 1);
    } else if (["Delete", "Backspace"].includes(key) || (key === "Escape" && this.draft.length)) {
      this.remove();
    } else {
      return false;
    }
    return true;
  }
}

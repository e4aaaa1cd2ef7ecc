// Digital zoom and pan of a scene, by wheel, drag and pinch.

import { set } from "../dom.js";
import { clamp } from "./orientation.js";

/** @typedef {{clientX: number, clientY: number}} Position */

export const MAX_ZOOM = 16;
const DOUBLE_CLICK_ZOOM = 3;
/** Pixels that a finger must travel sideways for a swipe. */
const SWIPE_PIXELS = 60;

export class Zoom {
  scale = 1;
  /** How far the scene's centre is from the viewport's, in shares of the unzoomed scene. */
  #x = 0;
  #y = 0;
  #viewport;
  #scene;
  #onChange;

  /**
   * @param {HTMLElement} viewport
   * @param {HTMLElement} scene
   * @param {() => void} onChange Told of each change of scale.
   * @param {(step: number) => void} onSwipe Told of a swipe on the unzoomed picture: 1 leftwards, -1 rightwards.
   */
  constructor(viewport, scene, onChange, onSwipe) {
    this.#viewport = viewport;
    this.#scene = scene;
    this.#onChange = onChange;
    const resizes = new ResizeObserver(() => this.pan(0, 0));
    resizes.observe(viewport);
    resizes.observe(scene);
    viewport.addEventListener("wheel", (event) => this.#turnWheel(event), { passive: false });
    viewport.addEventListener("dblclick", (event) => this.by(this.scale > 1 ? 0 : DOUBLE_CLICK_ZOOM, event));
    this.#followPointers(onSwipe);
  }

  /**
   * Multiplies the scale; 0 shows the whole picture.
   * @param {number} factor
   * @param {Position} [about] The place on screen that stays still; by default, the centre.
   */
  by(factor, about) {
    const box = this.#viewport.getBoundingClientRect();
    const wanted = clamp(this.scale * factor, 1, MAX_ZOOM);
    // Steps in and out again must come back to exactly 1.
    const scale = wanted < 1.001 ? 1 : wanted;
    const growth = scale / this.scale;
    this.scale = scale;
    this.#x *= growth;
    this.#y *= growth;
    const right = about ? about.clientX - box.left - box.width / 2 : 0;
    const down = about ? about.clientY - box.top - box.height / 2 : 0;
    this.pan(right * (1 - growth), down * (1 - growth));
    if (growth !== 1) this.#onChange();
  }

  /**
   * Moves the picture by so many pixels, as far as its edges allow.
   * @param {number} right
   * @param {number} down
   */
  pan(right, down) {
    /** @type {(offset: number, pixels: number, scene: number, viewport: number) => number} */
    const moved = (offset, pixels, scene, viewport) => {
      if (!scene || this.scale === 1) return 0;
      const slack = Math.max(this.scale - viewport / scene, 0) / 2;
      return clamp(offset + pixels / scene, -slack, slack);
    };
    this.#x = moved(this.#x, right, this.#scene.offsetWidth, this.#viewport.clientWidth);
    this.#y = moved(this.#y, down, this.#scene.offsetHeight, this.#viewport.clientHeight);
    this.#scene.style.transform = `translate(${this.#x * 100}%, ${this.#y * 100}%) scale(${this.scale})`;
    set(this.#viewport, { "data-zoomed": this.scale > 1 });
  }

  /** @param {WheelEvent} event */
  #turnWheel(event) {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 32);
    // A pinch on a touchpad comes as small turns of the wheel with Ctrl.
    this.by(2 ** clamp(-pixels / (event.ctrlKey ? 70 : 300), -1, 1), event);
  }

  /** @param {(step: number) => void} onSwipe */
  #followPointers(onSwipe) {
    const viewport = this.#viewport;
    /** @type {Map<number, Position>} */
    const pointers = new Map();
    /** @type {Position | null} Where a lone finger came down on the unzoomed picture. */
    let swipeStart = null;

    viewport.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      viewport.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, event);
      swipeStart = event.pointerType === "touch" && pointers.size === 1 && this.scale === 1 ? event : null;
    });
    viewport.addEventListener("pointermove", (event) => {
      if (!pointers.has(event.pointerId)) return;
      const before = spanOf([...pointers.values()]);
      const after = spanOf([...pointers.set(event.pointerId, event).values()]);
      if (before.length && after.length) this.by(after.length / before.length, before);
      this.pan(after.clientX - before.clientX, after.clientY - before.clientY);
    });
    viewport.addEventListener("pointerup", ({ clientX, clientY }) => {
      if (!swipeStart) return;
      const left = swipeStart.clientX - clientX;
      const isSideways = Math.abs(left) > Math.max(SWIPE_PIXELS, 2 * Math.abs(clientY - swipeStart.clientY));
      swipeStart = null;
      if (isSideways) onSwipe(Math.sign(left));
    });
    viewport.addEventListener("lostpointercapture", ({ pointerId }) => pointers.delete(pointerId));
  }
}

/**
 * The middle of the first two pointers, and the distance between them.
 * @param {Position[]} pointers
 */
function spanOf([first, second = first]) {
  return {
    clientX: (first.clientX + second.clientX) / 2,
    clientY: (first.clientY + second.clientY) / 2,
    length: Math.hypot(first.clientX - second.clientX, first.clientY - second.clientY),
  };
}

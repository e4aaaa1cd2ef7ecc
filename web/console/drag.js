// Dragging onto a tile. It is built on pointer events, since HTML's own dragging ignores most touch screens.

import { h } from "../dom.js";
import { place } from "./actions.js";
import { nameOf } from "./format.js";
import { canOperate, mosaic, update } from "./store.js";

/** Pixels that a press may move and still be a click. */
const DRAG_THRESHOLD = 8;

/**
 * Lets an element be dragged onto a tile.
 * @param {HTMLElement} element
 * @param {() => import("./store.js").PickedSource | null} sourceOf The source that a drag would move now.
 */
export function draggable(element, sourceOf) {
  element.addEventListener("pointerdown", (press) => {
    const picked = sourceOf();
    if (picked && press.button === 0 && press.isPrimary && canOperate()) follow(press, picked);
  });
}

/**
 * @param {PointerEvent} press
 * @param {import("./store.js").PickedSource} picked
 */
function follow(press, picked) {
  const listeners = new AbortController();
  const ghost = h("div", { class: "ghost" }, nameOf(picked.source));
  /** @type {HTMLElement | null} */
  let target = null;
  let hasMoved = false;

  /** @param {PointerEvent} event */
  function move({ clientX: x, clientY: y }) {
    if (!hasMoved) {
      if (Math.hypot(x - press.clientX, y - press.clientY) < DRAG_THRESHOLD) return;
      hasMoved = true;
      update({ picked: null });
      (document.fullscreenElement ?? document.body).append(ghost);
      document.body.classList.add("dragging");
    }
    if (!ghost.isConnected) return;
    ghost.style.translate = `${x}px ${y}px`;
    highlight(document.elementFromPoint(x, y)?.closest(".tile") ?? null);
  }
  /** @param {HTMLElement | null} tile */
  function highlight(tile) {
    target?.classList.remove("target");
    target = tile;
    target?.classList.add("target");
  }
  function hideDrag() {
    highlight(null);
    ghost.remove();
    document.body.classList.remove("dragging");
  }
  /** @param {PointerEvent} event */
  function end({ type }) {
    const rectangle = target && mosaic()?.rectangles[Number(target.dataset.index)];
    if (rectangle && type === "pointerup") place(picked, rectangle.tile);
    hideDrag();
    // The click that follows a drag comes before this timer.
    setTimeout(() => listeners.abort());
  }

  const options = { signal: listeners.signal, capture: true };
  /** @param {(event: PointerEvent) => void} handle */
  const ours = (handle) => (/** @type {PointerEvent} */ event) =>
    event.pointerId === press.pointerId && handle(event);
  /** @param {KeyboardEvent} event */
  const cancel = (event) => {
    if (event.key !== "Escape") return;
    event.stopPropagation();
    hideDrag();
  };
  window.addEventListener("pointermove", ours(move), options);
  window.addEventListener("pointerup", ours(end), options);
  window.addEventListener("pointercancel", ours(end), options);
  window.addEventListener("click", (event) => hasMoved && event.stopPropagation(), options);
  window.addEventListener("keydown", cancel, options);
}

// Dragging onto a tile. It is built on pointer events, since HTML's own dragging ignores most touch screens.

import { h } from "../dom.js";
import { place } from "./actions.js";
import { canOperate, mosaic, update } from "./store.js";
import { nameOf } from "./words.js";

/** Pixels that a press may wander and still be a click. */
const SLACK = 8;

/**
 * Lets an element be dragged onto a tile.
 * @param {HTMLElement} element
 * @param {() => import("./store.js").Cargo | null} cargoOf What it would carry now.
 */
export function draggable(element, cargoOf) {
  element.addEventListener("pointerdown", (press) => {
    const cargo = cargoOf();
    if (cargo && press.button === 0 && press.isPrimary && canOperate()) follow(press, cargo);
  });
}

/**
 * @param {PointerEvent} press
 * @param {import("./store.js").Cargo} cargo
 */
function follow(press, cargo) {
  const over = new AbortController();
  const ghost = h("div", { class: "ghost" }, nameOf(cargo.source));
  /** @type {HTMLElement | null} */
  let target = null;
  let hasMoved = false;

  /** @param {PointerEvent} event */
  function move({ clientX: x, clientY: y }) {
    if (!hasMoved) {
      if (Math.hypot(x - press.clientX, y - press.clientY) < SLACK) return;
      hasMoved = true;
      update({ cargo: null });
      (document.fullscreenElement ?? document.body).append(ghost);
      document.body.classList.add("dragging");
    }
    if (!ghost.isConnected) return;
    ghost.style.translate = `${x}px ${y}px`;
    aim(document.elementFromPoint(x, y)?.closest(".tile") ?? null);
  }
  /** @param {HTMLElement | null} tile */
  function aim(tile) {
    target?.classList.remove("target");
    target = tile;
    target?.classList.add("target");
  }
  function letGo() {
    aim(null);
    ghost.remove();
    document.body.classList.remove("dragging");
  }
  /** @param {PointerEvent} event */
  function end({ type }) {
    const rectangle = target && mosaic()?.rectangles[Number(target.dataset.index)];
    if (rectangle && type === "pointerup") place(cargo, rectangle.tile);
    letGo();
    // The click that follows a drag comes before this timer.
    setTimeout(() => over.abort());
  }

  const options = { signal: over.signal, capture: true };
  /** @param {(event: PointerEvent) => void} handle */
  const ours = (handle) => (/** @type {PointerEvent} */ event) =>
    event.pointerId === press.pointerId && handle(event);
  /** @param {KeyboardEvent} event */
  const cancel = (event) => {
    if (event.key !== "Escape") return;
    event.stopPropagation();
    letGo();
  };
  window.addEventListener("pointermove", ours(move), options);
  window.addEventListener("pointerup", ours(end), options);
  window.addEventListener("pointercancel", ours(end), options);
  window.addEventListener("click", (event) => hasMoved && event.stopPropagation(), options);
  window.addEventListener("keydown", cancel, options);
}

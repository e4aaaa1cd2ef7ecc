// The controls of a camera that can pan, tilt or zoom: a pad, keys and the camera's presets.

import { call, explain } from "../api.js";
import { report } from "../console/toast.js";
import { iconButton } from "../console/widgets.js";
import { h, set, write } from "../dom.js";
import { Mover, STILL } from "./mover.js";
import { clamp, orientationOf, toOwn } from "./orientation.js";

/** @typedef {import("../types.js").Camera} Camera */
/** @typedef {[right: number, down: number, zoom: number]} Push A direction as it is seen on screen. */

/** The speed of a move by key. On the pad, speed grows with the distance from the centre. */
const KEY_SPEED = 0.5;
/** The share of the pad's radius in which nothing moves. */
const DEAD_ZONE = 0.2;
const RETRY_MS = 5000;

/** @type {Record<string, Push | undefined>} */
const KEYS = {
  arrowup: [0, -1, 0],
  arrowleft: [-1, 0, 0],
  arrowright: [1, 0, 0],
  arrowdown: [0, 1, 0],
  i: [0, 0, 1],
  o: [0, 0, -1],
};

/** @param {Camera} first */
export function ptzControls(first) {
  const { id } = first;
  let camera = first;
  /** @type {import("../types.js").Ptz | null} */
  let abilities = null;
  const mover = new Mover(id, report);
  const closed = new AbortController();
  /** @type {Map<string, Push>} What is held down: keys by their names, and pointers by their ids. */
  const held = new Map();

  const knob = h("i", { class: "knob" });
  const arrows = /** @type {const} */ ([
    ["up", "Tilt up"],
    ["left", "Pan left"],
    ["right", "Pan right"],
    ["down", "Tilt down"],
  ]).map(([way, label]) => holdButton(way, `${label} (Shift and arrow)`, `arrow${way}`));
  const pad = h("div", { class: "pad" }, ...arrows, knob);
  const zoomIn = holdButton("plus", "Zoom the lens in (I)", "i");
  const zoomOut = holdButton("minus", "Zoom the lens out (O)", "o");
  const lens = h("div", { class: "lens" }, zoomIn, h("small", {}, "Zoom"), zoomOut);
  const presets = h("div", { class: "presets", role: "group", "aria-label": "Presets" });
  const controls = h("fieldset", { hidden: true }, pad, lens, presets);
  const note = h("p", { class: "note" }, "Asking the camera…");
  const element = h("section", { id: "ptz", "aria-label": "Pan, tilt and zoom" }, controls, note);

  followPointer(pad, (event) => pushOnPad(pad, event));
  followPointer(zoomIn, () => [0, 0, KEY_SPEED]);
  followPointer(zoomOut, () => [0, 0, -KEY_SPEED]);
  const options = { signal: closed.signal };
  window.addEventListener("keyup", ({ key }) => hold(key.toLowerCase(), null), options);
  // The release of a key goes elsewhere once the page has lost the focus.
  window.addEventListener("blur", releaseAll, options);
  document.addEventListener("visibilitychange", releaseAll, options);
  load();

  async function load() {
    if (closed.signal.aborted) return;
    try {
      abilities = await call("GET", `cameras/${id}/ptz`);
      const recall = (/** @type {string} */ name) =>
        h(
          "button",
          { type: "button", class: "button", title: name, click: () => mover.recall(name) },
          h("bdi", {}, name),
        );
      presets.replaceChildren(...(abilities?.presets ?? []).map(recall));
      draw();
    } catch (error) {
      write(note, explain(error));
      setTimeout(load, RETRY_MS);
    }
  }

  function draw() {
    if (!abilities) return;
    const isMasked = camera.masks.length > 0;
    set(controls, { hidden: isMasked });
    pad.hidden = !abilities.pan_tilt;
    lens.hidden = !abilities.zoom;
    write(note, isMasked ? "This camera has privacy masks, which would slip if it moved." : "");
    if (isMasked) releaseAll();
  }

  /**
   * A button that moves the camera while Space or Enter is held on it.
   * @param {import("../icons.js").IconName} name
   * @param {string} label
   * @param {string} key The key that does the same.
   */
  function holdButton(name, label, key) {
    return iconButton(name, label, {
      "data-move": name,
      keydown: (event) => [" ", "Enter"].includes(event.key) && holdKey(event.key.toLowerCase(), key),
      blur: () => [" ", "enter"].map((name) => hold(name, null)),
    });
  }

  /** @type {(name: string, key: string) => void} */
  function holdKey(name, key) {
    const [right, down, zoom] = (KEYS[key] ?? []).map((part) => part * KEY_SPEED);
    hold(name, [right, down, zoom]);
  }

  /** @type {(target: HTMLElement, pushOf: (event: PointerEvent) => Push) => void} */
  function followPointer(target, pushOf) {
    target.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      target.setPointerCapture(event.pointerId);
      hold(`${event.pointerId}`, pushOf(event));
    });
    target.addEventListener("pointermove", (event) => {
      if (held.has(`${event.pointerId}`)) hold(`${event.pointerId}`, pushOf(event));
    });
    target.addEventListener("lostpointercapture", ({ pointerId }) => hold(`${pointerId}`, null));
    // A long press would open a menu.
    target.addEventListener("contextmenu", (event) => event.preventDefault());
  }

  /** @type {(name: string, push: Push | null) => void} */
  function hold(name, push) {
    if (push) held.set(name, push);
    else held.delete(name);
    const sum = (/** @type {number} */ axis) => [...held.values()].reduce((sum, push) => sum + push[axis], 0);
    const [right, down, zoom] = [0, 1, 2].map((axis) => clamp(sum(axis), -1, 1));
    knob.style.translate = `${right * 90}% ${down * 90}%`;
    set(pad, { "data-active": right !== 0 || down !== 0 });
    // The view goes the way that was pushed, however the picture is turned or flipped.
    const [x, y] = toOwn([0.5 + right, 0.5 + down], orientationOf(camera));
    const [pan, tilt] = [x - 0.5, 0.5 - y].map((speed) => Math.round(speed * 10) / 10);
    mover.move({ ...STILL, ...(abilities?.pan_tilt && { pan, tilt }), ...(abilities?.zoom && { zoom }) });
  }

  function releaseAll() {
    for (const name of held.keys()) hold(name, null);
  }

  return {
    id,
    element,
    /** @param {Camera} newer */
    update(newer) {
      camera = newer;
      draw();
    },
    /**
     * Starts a move if the key is one of ours, and says whether it is.
     * @param {KeyboardEvent} event
     */
    takeKey({ key, shiftKey, repeat, target }) {
      const name = key.toLowerCase();
      const isOnPad = target instanceof Node && pad.contains(target);
      const isOurs = name in KEYS && (shiftKey || isOnPad || held.has(name) || !name.startsWith("arrow"));
      if (isOurs && !repeat && !controls.hidden) holdKey(name, name);
      return isOurs;
    },
    close() {
      releaseAll();
      closed.abort();
      element.remove();
    },
  };
}

/**
 * @param {HTMLElement} pad
 * @param {PointerEvent} event
 * @returns {Push}
 */
function pushOnPad(pad, { clientX, clientY }) {
  const { left, top, width, height } = pad.getBoundingClientRect();
  const right = ((clientX - left) / width) * 2 - 1;
  const down = ((clientY - top) / height) * 2 - 1;
  const reach = clamp((Math.hypot(right, down) - DEAD_ZONE) / (1 - DEAD_ZONE), 0, 1);
  // Eight directions, so that a finger that is slightly off an arrow still pans level.
  const eighth = Math.PI / 4;
  const angle = Math.round(Math.atan2(down, right) / eighth) * eighth;
  return [reach * Math.cos(angle), reach * Math.sin(angle), 0];
}

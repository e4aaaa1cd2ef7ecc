// A button over each tile of the picture: to open its close-up, to move it, or to put something on it.

import { byId, h, list, set, write } from "../dom.js";
import { addCamera } from "../setup/add.js";
import { goBack, place, toggleFade, toggleSolo } from "./actions.js";
import { draggable } from "./drag.js";
import { nameOf } from "./format.js";
import { openCloseUp } from "./location.js";
import { camera, canManageCameras, canOperate, mosaic, state, update, watch } from "./store.js";

/** @typedef {import("../types.js").Rectangle & {index: number}} TileArea */

/** @type {Record<string, [number, number] | undefined>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const layer = h("div", { id: "tiles", role: "group", "aria-label": "Tiles" });
/** The tile that Tab stops at. Arrow keys reach the rest. */
let current = 0;
/** The tile that a solo was entered from, to which the focus goes back. */
let soloedFrom = 0;
/** @type {Element | null} What had the focus when something was picked up. */
let origin = null;

export function startTiles() {
  const prompt = h("span");
  const action = h("button", { type: "button", click: () => hintNow()?.act?.() });
  const hint = h("div", { id: "hint", role: "status", hidden: true }, prompt, action);
  byId("picture").append(layer, hint);
  const show = list(layer, (/** @type {TileArea} */ { index }) => `${index}`, createTile);

  watch(() => {
    const shown = mosaic();
    const areas = (shown?.rectangles ?? []).map((one, index) => ({ ...one, index }));
    const hadFocus = layer.contains(document.activeElement);
    if (layer.children.length === 1 && areas.length > 1) current = soloedFrom;
    current = Math.max(0, Math.min(current, areas.length - 1));
    show(areas);
    if (hadFocus) focusTile(current);
    set(layer, { "data-placing": state.picked !== null });

    const { text = "", verb = "", isCentral = false } = hintNow() ?? {};
    set(hint, { hidden: !text, "data-central": isCentral });
    write(prompt, text);
    write(action, verb);
    action.hidden = !verb || !canOperate();
  });
}

/** @returns {{text: string, verb?: string, act?: () => unknown, isCentral?: boolean} | undefined} */
function hintNow() {
  const shown = mosaic();
  if (state.picked)
    return { text: `Choose a tile for ${nameOf(state.picked.source)}`, verb: "Cancel", act: putDown };
  // The top bar, which says so otherwise, is out of sight.
  if (shown?.call_up && document.fullscreenElement) {
    return { text: `Called up: ${nameOf(shown.call_up)}`, verb: "Dismiss", act: goBack };
  }
  // A blank picture with no explanation looks like a fault.
  if (shown?.fade.level === 1) {
    return { text: `Faded to ${shown.fade.to}`, verb: "Fade in", act: toggleFade, isCentral: true };
  }
  if (shown?.rectangles.every(({ source, card }) => source === "empty" && !card)) {
    const text = state.cameras.length ? "Every tile is empty" : "No cameras yet";
    if (!state.cameras.length && canManageCameras())
      return { text, verb: "Add a camera", act: addCamera, isCentral: true };
    return { text, verb: "Show a test pattern", act: () => toggleSolo("pattern"), isCentral: true };
  }
}

/**
 * Picks something up, to be put on the tile that is chosen next.
 * @param {import("./store.js").PickedSource} picked
 */
export function pickUp(picked) {
  origin = document.activeElement;
  update({ picked });
  focusTile(current);
}

/** Ends what `pickUp` began. */
export function putDown() {
  update({ picked: null });
  if (origin instanceof HTMLElement && !layer.contains(origin)) origin.focus();
}

/** @param {number} index */
function focusTile(index) {
  const tile = layer.children[index];
  if (tile instanceof HTMLElement) tile.focus({ preventScroll: true });
}

/** @param {TileArea} first */
function createTile(first) {
  let here = first;
  const isSolo = () => Boolean(mosaic()?.solo || mosaic()?.call_up);
  const picked = () =>
    here.tile === null || !canOperate() ? null : { source: here.source, tile: here.tile };
  const label = h("span");
  const element = h("button", { type: "button", class: "tile", "data-index": here.index }, label);
  draggable(element, picked);

  element.addEventListener("click", () => {
    if (state.picked) {
      place(state.picked, here.tile);
      putDown();
    } else if (camera(here.source)) {
      openCloseUp(here.source);
    } else if (!canOperate()) {
      return;
    } else if (isSolo()) {
      goBack();
    } else if (here.source !== "empty") {
      soloedFrom = here.index;
      toggleSolo(here.source);
    }
  });
  element.addEventListener("focus", () => {
    current = here.index;
    for (const tile of layer.children) set(tile, { tabindex: tile === element ? 0 : -1 });
  });
  element.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const arrow = ARROWS[event.key];
    const own = picked();
    if (arrow) focusTile(neighbour(here, arrow));
    else if (own && event.key.toLowerCase() === "m") pickUp(own);
    else if (own && ["Delete", "Backspace"].includes(event.key))
      place({ source: "empty", tile: null }, own.tile);
    else return;
    event.preventDefault();
  });

  return {
    element,
    /** @param {TileArea} area */
    update(area) {
      here = area;
      const { width = 1, height = 1 } = mosaic() ?? {};
      Object.assign(element.style, {
        left: `${(area.x / width) * 100}%`,
        top: `${(area.y / height) * 100}%`,
        width: `${(area.width / width) * 100}%`,
        height: `${(area.height / height) * 100}%`,
      });
      const isCamera = Boolean(camera(area.source));
      const otherAction = isSolo()
        ? "Back to the mosaic"
        : area.source !== "empty"
          ? "Solo"
          : area.card
            ? ""
            : "Empty";
      write(label, state.picked ? "Put here" : isCamera ? "Close-up" : canOperate() ? otherAction : "");
      set(element, {
        tabindex: area.index === current ? 0 : -1,
        "data-source": area.source,
        "aria-label": `${area.tile === null ? "" : `Tile ${area.tile + 1}: `}${area.card?.text ?? area.card?.image ?? nameOf(area.source)}`,
        "aria-pressed": isCamera ? null : isSolo(),
        "aria-disabled": !isCamera && !canOperate(),
      });
    },
  };
}

/**
 * The index of the nearest tile in a direction, or of `from` itself at an edge.
 * @param {TileArea} from
 * @param {[number, number]} direction
 */
function neighbour(from, [right, down]) {
  const rectangles = mosaic()?.rectangles ?? [];
  const costs = rectangles.map(({ x, y, width, height }) => {
    const across = x + width / 2 - (from.x + from.width / 2);
    const below = y + height / 2 - (from.y + from.height / 2);
    const ahead = across * right + below * down;
    const aside = Math.abs(across * down + below * right);
    const isInLine = aside < (right ? height + from.height : width + from.width) / 2;
    return ahead > 2 && isInLine ? ahead + 2 * aside : Number.POSITIVE_INFINITY;
  });
  const least = Math.min(...costs);
  return Number.isFinite(least) ? costs.indexOf(least) : from.index;
}

// What an operator can do, whether by pointer or by key.

import { address } from "../api.js";
import { byId } from "../dom.js";
import { mosaicHasSound } from "../player/plan.js";
import { displayName } from "./format.js";
import { keepInAddress, leaveCloseUp } from "./location.js";
import { canOperate, canSetPattern, command, mosaic, state, update } from "./store.js";
import { report, toast } from "./toast.js";

/** @typedef {import("../types.js").Mosaic} Mosaic */
/** @typedef {"red" | "green" | "blue" | "burst"} Switch */

let queue = Promise.resolve();

/**
 * Runs commands one at a time, so that two quick presses of a toggle each see the state that they change.
 * @param {() => Promise<void>} send
 */
function operate(send) {
  if (!canOperate()) return Promise.resolve(toast("Only an operator can change that."));
  queue = queue.then(send).catch((error) => {
    report(error);
    update();
  });
  return queue;
}

/** @param {(mosaic: Mosaic) => object} patchFor */
export function arrange(patchFor) {
  const id = mosaic()?.id;
  return operate(async () => {
    const current = state.mosaics.find((mosaic) => mosaic.id === id);
    if (current) await command("mosaic", "PATCH", `mosaics/${id}`, patchFor(current));
  });
}

/**
 * @param {string} id
 * @param {object} patch
 */
export function adjustCamera(id, patch) {
  return operate(() => command("camera", "PATCH", `cameras/${id}`, patch));
}

/** @param {object} patch */
export function adjustGenerator(patch) {
  return operate(() => command("pattern", "PATCH", "pattern", patch));
}

/**
 * Chooses a pattern by its key, and says so if that changes nothing in the picture.
 * @param {string} pattern
 */
export async function choosePattern(pattern) {
  await adjustGenerator({ pattern });
  const isOnScreen = mosaic()?.rectangles.some(({ source }) => source === "pattern");
  if (!isOnScreen && state.generator?.pattern === pattern && canSetPattern()) {
    toast(`${displayName(pattern)} chosen. P puts it on screen.`);
  }
}

/** @param {Switch} name */
export function toggleSwitch(name) {
  return operate(() => command("pattern", "PATCH", "pattern", { [name]: !state.generator?.[name] }));
}

/** @param {string} source */
export function toggleSolo(source) {
  return arrange(({ solo }) => ({ solo: solo === source ? null : source }));
}

/** Ends a call-up, or else a solo. */
export function goBack() {
  const { id, call_up, solo } = mosaic() ?? {};
  if (call_up) operate(() => command("mosaic", "DELETE", `mosaics/${id}/call-up`));
  else if (solo) arrange(() => ({ solo: null }));
}

export function toggleTour() {
  // A solo would hide the tour that was just asked for.
  return arrange(({ tour }) => (tour.running ? { tour: false } : { tour: true, solo: null }));
}

export function toggleActive() {
  return arrange(({ show }) => (show === "active" ? { show: "all" } : { show: "active", solo: null }));
}

export function toggleFade() {
  return arrange(({ fade }) => ({ fade: { ...fade, level: fade.level > 0 ? 0 : 1 } }));
}

/**
 * Puts a source on a tile, or swaps two tiles. A picture that is no tile, such as a solo, becomes a solo.
 * @param {import("./store.js").PickedSource} picked
 * @param {number | null} to
 */
export function place({ source, tile: from }, to) {
  if (to === null) return arrange(() => ({ solo: source }));
  if (to === from) return;
  return arrange((mosaic) => {
    const length = Math.max(mosaic.tiles.length, to + 1, (from ?? 0) + 1);
    const tiles = Array.from({ length }, (_, at) => mosaic.tiles[at] ?? "empty");
    if (from === null) tiles[to] = source;
    else [tiles[from], tiles[to]] = [tiles[to], tiles[from]];
    return { tiles };
  });
}

/** @param {string} id */
export function showMosaic(id) {
  keepInAddress("mosaic", id);
  leaveCloseUp();
  update({ mosaicId: id, picked: null });
}

export function toggleSound() {
  const shown = mosaic();
  if (shown && mosaicHasSound(shown)) update({ isSoundOn: !state.isSoundOn });
  else
    toast(`This mosaic has no sound.${canOperate() ? " Choose some from the list beside the button." : ""}`);
}

export function togglePanels() {
  update({ showsPanels: !state.showsPanels });
}

export function toggleFullScreen() {
  if (document.fullscreenElement) document.exitFullscreen();
  else if (document.fullscreenEnabled) byId("main").requestFullscreen();
  // An iPhone lets only a bare video fill its screen, and no warning could cover that.
  else location.assign(address(state.closeUpId ? `wall/camera/${state.closeUpId}` : `wall/${mosaic()?.id}`));
}

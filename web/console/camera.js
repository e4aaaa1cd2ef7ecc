// One camera: its actions, scopes, picture controls and statistics.

import { request } from "../api.js";
import { h, set, write } from "../dom.js";
import { saveStill } from "../save.js";
import { editCamera } from "../setup/edit.js";
import { editMasks } from "../setup/masks.js";
import { adjustCamera, toggleSolo } from "./actions.js";
import { badges, badgesOf } from "./badges.js";
import { pictureControls } from "./controls.js";
import { causesOf, displayName, statsOf } from "./format.js";
import { openCloseUp } from "./location.js";
import { scopes } from "./scopes.js";
import { camera, canManageCameras, canOperate, mosaic, state, update, watch } from "./store.js";
import { report } from "./toast.js";
import { button, iconButton, section } from "./widgets.js";

/** @typedef {import("../types.js").Camera} Camera */

/** @type {[string, (camera: Camera) => unknown][]} */
const DETAILS = [
  ["Id", ({ id }) => id],
  ["Stream", ({ sub_stream }) => (sub_stream ? "Sub-stream" : "Main")],
  ["Transport", ({ transport }) => transport?.toUpperCase()],
  ["Keyframe every", ({ keyframe_seconds }) => keyframe_seconds && `${keyframe_seconds} s`],
  ["Delay for jitter", ({ delay_seconds }) => `${Math.round(delay_seconds * 1000)} ms`],
  ["Decoding", ({ decoding }) => displayName(decoding)],
  ["Sound", ({ audio }) => (audio ? "On" : "Off")],
  ["Privacy masks", ({ masks }) => masks?.length],
  ["Packets lost", ({ packets_lost }) => packets_lost],
  ["Frames dropped", ({ frames_dropped }) => frames_dropped],
  ["Reconnections", ({ reconnects }) => reconnects],
];

/** Holds the page of whichever camera is open. */
export function cameraPanel() {
  const element = h("div", { id: "camera" });
  /** @type {ReturnType<typeof createPage> | null} */
  let page = null;
  watch(() => {
    const open = camera(state.cameraId);
    if (open?.id !== page?.id) {
      const closed = page?.id;
      page = open ? createPage(open.id) : null;
      element.replaceChildren(...(page?.parts ?? []));
      element.parentElement?.scrollTo(0, 0);
      const focus = page?.back ?? document.querySelector(`[data-camera="${closed}"] .open`);
      if (focus instanceof HTMLElement) focus.focus();
    }
    if (open) page?.update(open);
  });
  return element;
}

/** @param {string} id */
function createPage(id) {
  const back = iconButton("left", "All cameras", { click: () => update({ cameraId: "" }) });
  const lamp = h("i", { class: "lamp" });
  const name = h("bdi", { class: "name" });
  const marks = h("span", { class: "badges" });
  const stats = h("span", { class: "stats" });
  const cause = h("span", { class: "cause" });
  const summary = h("div", {}, h("h2", { class: "title" }, lamp, name, marks), stats, cause);
  const solo = button("solo", "Solo", { click: () => toggleSolo(id) });
  const hold = button("hold", "Hold", {
    id: "hold",
    click: () => adjustCamera(id, { hold: !camera(id)?.hold }),
  });
  const snapshot = button("download", "Snapshot", { id: "snapshot", click: () => download(id) });
  const closeUp = iconButton("zoomIn", "Close-up", {
    "data-action": "close-up",
    click: () => openCloseUp(id),
  });
  const edit = button("edit", "Edit", { id: "edit-camera", click: () => editCamera(id) });
  const masks = button("mask", "Privacy masks", { id: "edit-masks", click: () => editMasks(id) });
  const manage = h("div", { class: "chips" }, edit, masks);
  const readOnly = h(
    "p",
    { id: "read-only", class: "note" },
    "This camera’s address and masks are set in the config file.",
  );
  const values = DETAILS.map(() => h("dd"));
  const facts = h(
    "dl",
    { class: "facts" },
    ...DETAILS.flatMap(([label], at) => [h("dt", {}, label), values[at]]),
  );
  const controls = pictureControls(id);
  const showBadges = badges(marks);

  return {
    id,
    back,
    parts: [
      h("header", {}, back, summary, closeUp),
      h("div", { class: "chips" }, solo, hold, snapshot),
      manage,
      readOnly,
      scopes(id),
      controls.element,
      section("Statistics", null, facts),
    ],
    /** @param {Camera} camera */
    update(camera) {
      write(name, camera.name);
      write(stats, statsOf(camera));
      write(cause, causesOf(camera));
      showBadges(badgesOf(camera));
      set(lamp, { "data-state": camera.state });
      set(solo, { hidden: !canOperate(), "aria-pressed": mosaic()?.solo === id });
      set(hold, { hidden: !canOperate(), "aria-pressed": camera.hold });
      manage.hidden = !canManageCameras() || !camera.editable;
      readOnly.hidden = !canManageCameras() || camera.editable || camera.simulated;
      controls.show(camera.picture);
      for (const [at, [, read]] of DETAILS.entries()) write(values[at], `${read(camera) ?? "–"}`);
    },
  };
}

/**
 * Saves a still. It is fetched first, so that an error is shown and not saved.
 * @param {string} id
 */
async function download(id) {
  try {
    const still = await (await request(`api/v1/cameras/${id}/snapshot.jpg?square=true`)).blob();
    saveStill(id, still);
  } catch (error) {
    report(error);
  }
}

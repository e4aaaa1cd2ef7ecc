// One camera: its actions, scopes, picture controls and statistics.

import { explain, request } from "../api.js";
import { h, set, write } from "../dom.js";
import { adjustCamera, toggleSolo } from "./actions.js";
import { badges } from "./cameras.js";
import { pictureControls } from "./controls.js";
import { causesOf, displayName, statsOf } from "./format.js";
import { scopes } from "./scopes.js";
import { camera, canOperate, mosaic, state, update, watch } from "./store.js";
import { toast } from "./toast.js";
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
  const back = iconButton("back", "All cameras", { click: () => update({ cameraId: "" }) });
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
      h("header", {}, back, summary),
      h("div", { class: "chips" }, solo, hold, snapshot),
      scopes(id),
      controls.element,
      section("Statistics", null, facts),
    ],
    /** @param {Camera} camera */
    update(camera) {
      write(name, camera.name);
      write(stats, statsOf(camera));
      write(cause, causesOf(camera));
      showBadges(camera);
      set(lamp, { "data-state": camera.state });
      set(solo, { hidden: !canOperate(), "aria-pressed": mosaic()?.solo === id });
      set(hold, { hidden: !canOperate(), "aria-pressed": camera.hold });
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
    const local = new Date(Date.now() - new Date().getTimezoneOffset() * 60_000);
    const time = local.toISOString().slice(0, 19).replace("T", "_").replaceAll(":", "-");
    const href = URL.createObjectURL(still);
    h("a", { href, download: `${id}_${time}.jpg` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    toast(explain(error), "error");
  }
}

// The list of cameras and other sources.

import { h, list, set, write } from "../dom.js";
import { icon } from "../icons.js";
import { toggleSolo } from "./actions.js";
import { draggable } from "./drag.js";
import { causesOf, displayName, statsOf } from "./format.js";
import { canOperate, mosaic, state, update, watch } from "./store.js";
import { pickUp } from "./tiles.js";
import { copyButton, iconButton, section } from "./widgets.js";

/** @typedef {import("../types.js").Camera} Camera */

const FIRST_CAMERA = `cameras:
  - id: gate
    name: Front gate
    url: rtsp://gate.example/main
    username: viewer
    password: your-password
`;

export function cameraList() {
  const rows = h("ul", { class: "rows" });
  const show = list(rows, (/** @type {Camera} */ { id }) => id, createRow);
  const liveCount = h("span", { class: "quiet" });
  const cameras = section("Cameras", liveCount, rows);
  const chips = h("div", { class: "chips" }, ...["pattern", "clock", "empty"].map(createChip));
  const advice = h(
    "p",
    { class: "note" },
    "Drag a source onto a tile, or press its handle and choose a tile.",
  );
  const others = section("Other sources", null, chips, advice);
  const welcome = createWelcome();
  const none = h("p", { class: "note" }, "There is no camera that this account may see.");
  const element = h("div", { id: "camera-list" }, welcome, none, cameras, others);

  watch(() => {
    const total = state.cameras.length;
    show(state.cameras);
    write(liveCount, `${state.cameras.filter((camera) => camera.state === "live").length} of ${total} live`);
    cameras.hidden = total === 0;
    const isLimited = Boolean(state.session?.mosaics);
    welcome.hidden = !state.loaded || total > 0 || isLimited;
    none.hidden = total > 0 || !isLimited;
    others.hidden = !canOperate();
    element.hidden = state.cameras.some(({ id }) => id === state.cameraId);
  });
  return element;
}

function createWelcome() {
  const yaml = h("pre", {}, FIRST_CAMERA);
  return h(
    "section",
    { id: "welcome" },
    h("h2", {}, "No cameras yet"),
    h("p", {}, "Add one to the config file. It appears here as soon as you save."),
    h("div", { class: "snippet" }, yaml, copyButton("Copy the YAML", yaml)),
    h(
      "p",
      { class: "note" },
      h("code", {}, "genlock probe URL"),
      " says what a camera sends, or what is wrong.",
    ),
  );
}

/** @param {string} source */
function createChip(source) {
  const picked = { source, tile: null };
  const attributes = { type: "button", class: "button grip", "data-source": source };
  const chip = h("button", { ...attributes, click: () => pickUp(picked) }, icon("grip"), displayName(source));
  draggable(chip, () => picked);
  return chip;
}

/**
 * The badges for what is out of the ordinary about a camera.
 * @param {HTMLElement} parent
 * @returns {(camera: Camera) => void}
 */
export function badges(parent) {
  const show = list(
    parent,
    (/** @type {string} */ word) => word,
    (word) => ({ element: h("span", { class: "badge", "data-kind": word }, displayName(word)) }),
  );
  return ({ state, alarms, hold, decoding, main_stream, sub_stream_cause }) =>
    show([
      ...(state === "live" ? [] : [state]),
      ...(state === "live" && main_stream?.cause ? ["main_stream_down"] : []),
      ...(state === "live" && sub_stream_cause ? ["sub_stream_down"] : []),
      ...alarms,
      ...(hold ? ["held"] : []),
      ...(decoding === "full" ? [] : ["overload"]),
    ]);
}

/** @param {Camera} first */
function createRow({ id }) {
  const picked = { source: id, tile: null };
  const grip = iconButton("grip", "Put on a tile", {
    class: "button plain grip",
    click: () => pickUp(picked),
  });
  const solo = iconButton("solo", "Solo", { "data-action": "solo", click: () => toggleSolo(id) });
  const lamp = h("i", { class: "lamp" });
  const name = h("bdi", { class: "name" });
  const marks = h("span", { class: "badges" });
  const stats = h("span", { class: "stats" });
  const cause = h("span", { class: "cause" });
  const title = h("span", { class: "title" }, lamp, name, marks);
  const click = () => update({ cameraId: id });
  const open = h("button", { type: "button", class: "open", click }, title, stats, cause);
  const element = h("li", { "data-camera": id }, grip, open, solo);
  const showBadges = badges(marks);
  draggable(element, () => picked);

  return {
    element,
    /** @param {Camera} camera */
    update(camera) {
      write(name, camera.name);
      write(stats, statsOf(camera));
      write(cause, causesOf(camera));
      showBadges(camera);
      set(lamp, { "data-state": camera.state });
      set(open, { title: `${camera.name}: controls, scopes and statistics` });
      set(grip, { hidden: !canOperate(), "aria-label": `Put ${camera.name} on a tile` });
      set(solo, {
        hidden: !canOperate(),
        "aria-label": `Solo ${camera.name}`,
        "aria-pressed": mosaic()?.solo === id,
      });
    },
  };
}

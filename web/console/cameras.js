// The list of cameras and other sources.

import { h, list, set, write } from "../dom.js";
import { icon } from "../icons.js";
import { toggleSolo } from "./actions.js";
import { draggable } from "./drag.js";
import { canOperate, mosaic, state, update, watch } from "./store.js";
import { pickUp } from "./tiles.js";
import { copyButton, iconButton, section } from "./widgets.js";
import { figuresOf, spoken } from "./words.js";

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
  const tally = h("span", { class: "quiet" });
  const cameras = section("Cameras", tally, rows);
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
    write(tally, `${state.cameras.filter((camera) => camera.state === "live").length} of ${total} live`);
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
  const cargo = { source, tile: null };
  const attributes = { type: "button", class: "button grip", "data-source": source };
  const chip = h("button", { ...attributes, click: () => pickUp(cargo) }, icon("grip"), spoken(source));
  draggable(chip, () => cargo);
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
    (word) => ({ element: h("span", { class: "badge", "data-kind": word }, spoken(word)) }),
  );
  return ({ state, alarms, hold, decoding }) =>
    show([
      ...(state === "live" ? [] : [state]),
      ...alarms,
      ...(hold ? ["held"] : []),
      ...(decoding === "full" ? [] : ["overload"]),
    ]);
}

/** @param {Camera} first */
function createRow({ id }) {
  const cargo = { source: id, tile: null };
  const grip = iconButton("grip", "Put on a tile", {
    class: "button plain grip",
    click: () => pickUp(cargo),
  });
  const solo = iconButton("solo", "Solo", { "data-action": "solo", click: () => toggleSolo(id) });
  const [lamp, name, marks] = [
    h("i", { class: "lamp" }),
    h("bdi", { class: "name" }),
    h("span", { class: "badges" }),
  ];
  const [figures, cause] = [h("span", { class: "figures" }), h("span", { class: "cause" })];
  const title = h("span", { class: "title" }, lamp, name, marks);
  const click = () => update({ cameraId: id });
  const open = h("button", { type: "button", class: "open", click }, title, figures, cause);
  const element = h("li", { "data-camera": id }, grip, open, solo);
  const showBadges = badges(marks);
  draggable(element, () => cargo);

  return {
    element,
    /** @param {Camera} camera */
    update(camera) {
      write(name, camera.name);
      write(figures, figuresOf(camera));
      write(cause, camera.cause ?? "");
      showBadges(camera);
      set(lamp, { "data-state": camera.state });
      set(open, { title: `${camera.name}: controls, scopes and figures` });
      set(grip, { hidden: !canOperate(), "aria-label": `Put ${camera.name} on a tile` });
      set(solo, {
        hidden: !canOperate(),
        "aria-label": `Solo ${camera.name}`,
        "aria-pressed": mosaic()?.solo === id,
      });
    },
  };
}

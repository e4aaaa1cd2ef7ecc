// The list of cameras and other sources.

import { h, list, set, write } from "../dom.js";
import { icon } from "../icons.js";
import { addCamera } from "../setup/add.js";
import { exportCameras } from "../setup/export.js";
import { toggleSolo } from "./actions.js";
import { badges, badgesOf } from "./badges.js";
import { draggable } from "./drag.js";
import { causesOf, displayName, statsOf } from "./format.js";
import { openCloseUp } from "./location.js";
import { canManageCameras, canOperate, mosaic, state, update, watch } from "./store.js";
import { pickUp } from "./tiles.js";
import { button, copyButton, iconButton, section } from "./widgets.js";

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
  const add = button("plus", "Add a camera", { id: "add-camera", click: addCamera });
  const exportAll = button("download", "Export YAML", { id: "export", click: exportCameras });
  const manage = h("div", { class: "chips" }, add, exportAll);
  const cameras = section("Cameras", liveCount, rows, manage);
  const demo = h(
    "section",
    { id: "demo", class: "offer" },
    h("p", {}, "These cameras are simulated. They go once you add a real one."),
    addButton(),
  );
  const chips = h("div", { class: "chips" }, ...["pattern", "clock", "empty"].map(createChip));
  const advice = h(
    "p",
    { class: "note" },
    "Drag a source onto a tile, or press its handle and choose a tile.",
  );
  const others = section("Other sources", null, chips, advice);
  const welcome = createWelcome();
  const none = h("p", { class: "note" }, "There is no camera that this account may see.");
  const element = h("div", { id: "camera-list" }, welcome, none, demo, cameras, others);

  watch(() => {
    const total = state.cameras.length;
    show(state.cameras);
    write(liveCount, `${state.cameras.filter((camera) => camera.state === "live").length} of ${total} live`);
    cameras.hidden = total === 0;
    const isLimited = Boolean(state.session?.mosaics);
    welcome.hidden = !state.loaded || total > 0 || isLimited;
    none.hidden = total > 0 || !isLimited;
    demo.hidden = !canManageCameras() || !state.cameras.some(({ simulated }) => simulated);
    manage.hidden = !canManageCameras() || !demo.hidden;
    exportAll.hidden = !state.cameras.some(({ editable }) => editable);
    others.hidden = !canOperate();
    element.hidden = state.cameras.some(({ id }) => id === state.cameraId);
  });
  return element;
}

function addButton() {
  return button("plus", "Add a camera", { class: "button primary", click: addCamera });
}

function createWelcome() {
  const yaml = h("pre", {}, FIRST_CAMERA);
  const offer = h(
    "div",
    { class: "offer" },
    h("p", {}, "All that you need is a camera’s address and its login."),
    addButton(),
  );
  const byFile = h("p");
  watch(() => {
    offer.hidden = !canManageCameras();
    set(byFile, { class: offer.hidden ? null : "note" });
    write(
      byFile,
      offer.hidden
        ? "Add one to the config file. It appears here as soon as you save."
        : "Or list your cameras in a config file:",
    );
  });
  return h(
    "section",
    { id: "welcome" },
    h("h2", {}, "No cameras yet"),
    offer,
    byFile,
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

/** @param {Camera} first */
function createRow({ id }) {
  const picked = { source: id, tile: null };
  const grip = iconButton("grip", "Put on a tile", {
    class: "button plain grip",
    click: () => pickUp(picked),
  });
  const closeUp = iconButton("zoomIn", "Close-up", {
    "data-action": "close-up",
    click: () => openCloseUp(id),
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
  const element = h("li", { "data-camera": id }, grip, open, closeUp, solo);
  const showBadges = badges(marks);
  draggable(element, () => picked);

  return {
    element,
    /** @param {Camera} camera */
    update(camera) {
      write(name, camera.name);
      write(stats, statsOf(camera));
      write(cause, causesOf(camera));
      showBadges(badgesOf(camera));
      set(lamp, { "data-state": camera.state });
      set(open, { title: `${camera.name}: controls, scopes and statistics` });
      set(grip, { hidden: !canOperate(), "aria-label": `Put ${camera.name} on a tile` });
      set(closeUp, { "aria-label": `Close-up of ${camera.name}`, "aria-pressed": state.closeUpId === id });
      set(solo, {
        hidden: !canOperate(),
        "aria-label": `Solo ${camera.name}`,
        "aria-pressed": mosaic()?.solo === id,
      });
    },
  };
}

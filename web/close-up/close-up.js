// One camera at its full resolution, for this viewer alone. The console and the camera's wall both use it.

import { badges } from "../console/badges.js";
import { displayName } from "../console/format.js";
import { report } from "../console/toast.js";
import { button, iconButton, soundButton } from "../console/widgets.js";
import { h, set, write } from "../dom.js";
import { TRANSPORTS } from "../player/player.js";
import { saveStill } from "../save.js";
import { orientationOf } from "./orientation.js";
import { tilePreview } from "./preview.js";
import { ptzControls } from "./ptz.js";
import { Scene } from "./scene.js";
import { MAX_ZOOM, Zoom } from "./zoom.js";

/** @typedef {import("../types.js").Camera} Camera */

/**
 * What the page does for the close-up. A button is left out if the page lacks its function.
 * @typedef {object} Page
 * @property {(id: string) => void} open Goes to another camera.
 * @property {() => void} toggleFullScreen
 * @property {() => void} [close]
 * @property {(id: string) => void} [toggleSolo]
 * @property {(id: string) => import("./preview.js").TileSource | null} [tileOf]
 * @property {() => void} [onChange] Told of each change in the player.
 */

/**
 * @typedef {object} View
 * @property {string} id The camera to show, or "" for none.
 * @property {Camera[]} cameras
 * @property {boolean} canOperate
 * @property {boolean} [isSoloed]
 */

const ZOOM_STEP = Math.SQRT2;
/** The share of the viewport by which an arrow key pans. */
const PAN_STEP = 0.1;

/** @param {Page} page */
export function createCloseUp(page) {
  /** @type {View} */
  let view = { id: "", cameras: [], canOperate: false };
  /** @type {ReturnType<typeof ptzControls> | null} */
  let ptz = null;
  let showsPtz = true;

  const scene = new Scene(() => {
    draw();
    page.onChange?.();
  });
  const { player, viewport } = scene;
  const zoom = new Zoom(viewport, scene.element, draw, step);
  const preview = tilePreview(() => (player.phase === "connecting" && page.tileOf?.(view.id)) || null);
  const marks = h("span", { class: "badges" });
  const showBadges = badges(marks);
  scene.element.append(preview.element);
  viewport.append(h("p", { class: "opening" }, "Opening the camera’s own stream…"), marks);

  const lamp = h("i", { class: "lamp" });
  const name = h("bdi", { class: "name" });
  const stats = h("span", { class: "stats" });
  const place = h("span", { class: "figure" });
  const stepper = h(
    "div",
    { class: "group" },
    iconButton("left", "Previous camera (Page Up)", { id: "previous", click: () => step(-1) }),
    place,
    iconButton("right", "Next camera (Page Down)", { id: "next", click: () => step(1) }),
  );
  const header = h(
    "header",
    {},
    page.close &&
      iconButton("return", "Back to the mosaic (Esc)", { id: "leave-close-up", click: page.close }),
    h("div", { class: "summary" }, h("h2", { class: "title" }, lamp, name), stats),
    stepper,
  );

  const zoomOut = iconButton("zoomOut", "Zoom out (−)", {
    id: "zoom-out",
    click: () => zoom.by(1 / ZOOM_STEP),
  });
  const zoomIn = iconButton("zoomIn", "Zoom in (+)", { id: "zoom-in", click: () => zoom.by(ZOOM_STEP) });
  const whole = { type: "button", id: "zoom", class: "button plain", title: "Show the whole picture (0)" };
  const scale = h("button", { ...whole, click: () => zoom.by(0) });
  const sound = soundButton("close-up-sound", toggleSound);
  const still = button("download", "Snapshot", { id: "still", title: "Save a snapshot (D)", click: save });
  const move = button("move", "PTZ", {
    id: "show-ptz",
    title: "Show or hide the PTZ controls",
    click: togglePtz,
  });
  const solo = button("solo", "Show on the wall", {
    id: "show-on-wall",
    title: "Show this camera to everyone who watches the mosaic (W)",
    click: toggleSolo,
  });
  const fill = button("expand", "Full screen", { title: "Full screen (F)", click: page.toggleFullScreen });
  const footer = h(
    "footer",
    {},
    h("div", { class: "group" }, zoomOut, scale, zoomIn),
    h("div", { class: "actions" }, sound.element, move, still, fill),
    solo,
  );
  const attributes = { id: "close-up", tabindex: -1, hidden: true, "aria-label": "Close-up" };
  const element = h("section", attributes, header, viewport, footer);

  function camera() {
    return view.cameras.find(({ id }) => id === view.id);
  }

  /** @param {number} by */
  function step(by) {
    const { cameras } = view;
    const next = cameras.at((cameras.findIndex(({ id }) => id === view.id) + by) % cameras.length);
    if (next) page.open(next.id);
  }

  function toggleSound() {
    if (player.hasSound) player.video.muted = !player.video.muted;
  }

  function togglePtz() {
    showsPtz = !showsPtz;
    draw();
  }

  function toggleSolo() {
    page.toggleSolo?.(view.id);
  }

  function save() {
    const { id } = view;
    if (player.phase === "live") scene.still().then((jpeg) => saveStill(id, jpeg), report);
  }

  /** @type {(right: number, down: number) => void} */
  function look(right, down) {
    zoom.pan(-right * PAN_STEP * viewport.clientWidth, -down * PAN_STEP * viewport.clientHeight);
  }

  /** @type {Record<string, (() => void) | undefined>} The keys that repeat while they are held. */
  const zoomKeys = {
    "+": () => zoom.by(ZOOM_STEP),
    "=": () => zoom.by(ZOOM_STEP),
    "-": () => zoom.by(1 / ZOOM_STEP),
    0: () => zoom.by(0),
    arrowup: () => look(0, -1),
    arrowdown: () => look(0, 1),
    arrowleft: () => look(-1, 0),
    arrowright: () => look(1, 0),
  };
  /** @type {Record<string, (() => void) | undefined>} */
  const commandKeys = {
    pageup: () => step(-1),
    pagedown: () => step(1),
    a: toggleSound,
    d: save,
    f: page.toggleFullScreen,
    w: page.toggleSolo && toggleSolo,
    escape: page.close,
  };

  /**
   * Acts on a key if it is one of the close-up's, and says whether it is.
   * @param {KeyboardEvent} event
   */
  function takeKey(event) {
    if (ptz?.takeKey(event)) return true;
    const key = event.key.toLowerCase();
    // With nothing to pan, the arrows go from camera to camera.
    const meant =
      (zoom.scale === 1 && !event.shiftKey && { arrowleft: "pageup", arrowright: "pagedown" }[key]) || key;
    zoomKeys[meant]?.();
    if (!event.repeat) commandKeys[meant]?.();
    return Boolean(zoomKeys[meant] ?? commandKeys[meant]);
  }

  function drawPtz() {
    const movable = view.canOperate && camera()?.ptz ? camera() : undefined;
    if (ptz?.id !== movable?.id) {
      ptz?.close();
      ptz = movable ? ptzControls(movable) : null;
      if (ptz) viewport.after(ptz.element);
    }
    if (movable) ptz?.update(movable);
    if (ptz) ptz.element.hidden = !showsPtz;
    set(move, { hidden: !ptz, "aria-pressed": showsPtz });
  }

  function draw() {
    const shown = camera();
    if (shown) scene.arrange(shown, orientationOf(shown));
    preview.draw();
    drawPtz();
    showBadges(shown?.alarms ?? []);
    set(lamp, { "data-state": player.phase });
    write(name, shown?.name ?? view.id);
    write(stats, shown && player.phase === "live" ? describe(player, shown) : "");
    write(place, shown ? `${view.cameras.indexOf(shown) + 1} of ${view.cameras.length}` : "");
    stepper.hidden = view.cameras.length < 2;
    write(scale, `${zoom.scale.toFixed(1)}×`);
    set(zoomOut, { "aria-disabled": zoom.scale === 1 });
    set(zoomIn, { "aria-disabled": zoom.scale === MAX_ZOOM });
    set(still, { "aria-disabled": player.phase !== "live" });
    sound.show(!player.video.muted);
    sound.element.hidden = !shown?.audio;
    set(solo, { hidden: !page.toggleSolo || !view.canOperate, "aria-pressed": Boolean(view.isSoloed) });
  }

  return {
    element,
    player,
    takeKey,
    /** @param {View} newer */
    show(newer) {
      const isAnother = newer.id !== view.id;
      view = newer;
      element.hidden = !view.id;
      set(element, { "data-id": view.id });
      if (isAnother) zoom.by(0);
      player.play(view.id && `cameras/${view.id}`);
      const shown = camera();
      if (shown) player.follow(shown);
      draw();
    },
  };
}

/**
 * What is playing, such as "1920×1080 · H.265 as H.264 · WebRTC".
 * @param {import("../player/player.js").Player} player
 * @param {Camera} camera
 */
function describe({ video, transport, isConverted, usesSubStream }, camera) {
  const { codec, width, height } = (!usesSubStream && camera.main_stream) || camera;
  // Until the main stream is in the report, the figures there are the sub-stream's.
  const isKnown = !camera.sub_stream || usesSubStream || camera.main_stream?.width;
  const isEncoded = codec !== "h264" && (isConverted || codec !== "h265" || camera.masks.length > 0);
  const parts = [
    usesSubStream && "Sub-stream, since the main stream is down",
    isKnown && width ? `${width}×${height}` : `${video.videoWidth}×${video.videoHeight}`,
    isKnown && codec && `${displayName(codec)}${isEncoded ? " as H.264" : ""}`,
    TRANSPORTS[transport].label,
  ];
  return parts.filter(Boolean).join(" · ");
}

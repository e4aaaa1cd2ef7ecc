// The addresses of the mosaic and of each camera, ready to copy, and the choice of this page's own transport.

import { address, plainAddress } from "../api.js";
import { h, list, write } from "../dom.js";
import { icon } from "../icons.js";
import { forcedTransport, TRANSPORTS } from "../player/player.js";
import { keepInAddress } from "./location.js";
import { camera, mosaic, state, update, watch } from "./store.js";
import { choice, copyButton, menu, section } from "./widgets.js";

/** @typedef {[name: string, use: string, url: string]} Stream */

/** @type {Stream[]} */
const FILES = [
  ["HLS", "televisions and iPhones", "hls/index.m3u8"],
  ["WebRTC", "WHEP players", "whep"],
  ["MP4", "browsers", "stream.mp4"],
  ["MPEG-TS", "VLC and set-top boxes", "stream.ts"],
  ["MJPEG", "dashboards", "stream.mjpeg"],
  ["Snapshot", "one still", "snapshot.jpg"],
];

/** @param {import("../player/player.js").Player[]} players The mosaic's comes first. */
export function streamPanel(players) {
  const [player] = players;
  let cameraId = "";
  const subject = menu("subject", "Whose addresses to list", (id) => {
    cameraId = id;
    update();
  });
  const options = h(
    "p",
    { class: "note" },
    "These carry the camera’s own picture, with its privacy masks. Over HTTP, add ",
    h("code", {}, "?stream=sub"),
    " for its sub-stream, or ",
    h("code", {}, "?codec=h264"),
    " for a player that lacks its codec.",
  );
  const rows = h("ul", { id: "addresses" });
  const show = list(rows, (/** @type {Stream} */ [, , url]) => url, createRow);
  const format = h("span", { class: "quiet" });
  const login = h(
    "p",
    { class: "note" },
    "Logins are on: give a player a username and password, or add ",
    h("code", {}, "?token=…"),
  );
  const closed = h(
    "p",
    { id: "rtsp-closed", class: "note" },
    "RTSP listens only on the server’s own loopback. To use it from here, start Genlock with ",
    h("code", {}, "--rtsp 0.0.0.0:8554"),
  );
  /** @type {[string, string][]} */
  const names = Object.entries(TRANSPORTS).map(([name, { label }]) => [name, label]);
  const picker = choice("Transport", [["", "Auto"], ...names], (name) => {
    keepInAddress("transport", name);
    for (const each of players) each.restart();
  });
  const failures = h("p", { id: "failures", class: "note" });
  const wall = h("a", { class: "button" }, icon("solo"), "Open the wall");
  const docs = h("a", { class: "button", href: address("docs") }, icon("book"), "API docs");
  const version = h("p", { class: "note" });

  watch(() => {
    const shown = mosaic();
    const chosen = camera(cameraId);
    /** @type {[string, string][]} */
    const cameras = state.cameras.map(({ id, name }) => [id, `Camera: ${name}`]);
    subject.show([["", `Mosaic: ${shown?.id ?? "none"}`], ...cameras], chosen?.id ?? "");
    show(chosen ? cameraStreams(chosen) : shown ? mosaicStreams(shown.id) : []);
    options.hidden = !chosen;
    write(
      format,
      shown && !chosen ? `${shown.width}×${shown.height} · ${Number(shown.frame_rate.toFixed(2))} fps` : "",
    );
    closed.hidden = rtspHost() !== "";
    login.hidden = !state.session?.login;
    picker.show(forcedTransport());
    const skipped = [...player.failures].filter(([name]) => name !== player.transport);
    write(failures, skipped.map(([name, why]) => `${TRANSPORTS[name].label}: ${why}`).join("\n"));
    wall.href = address(chosen ? `wall/camera/${chosen.id}` : `wall/${shown?.id}`);
    write(version, state.server ? `Genlock ${state.server.version}` : "");
  });
  return h(
    "div",
    {},
    section("Addresses", format, subject.element, rows, options, closed, login),
    section("This page plays by", null, picker.element, failures),
    h("section", {}, h("div", { class: "chips" }, wall, docs), version),
  );
}

/**
 * @param {string} id
 * @returns {Stream[]}
 */
function mosaicStreams(id) {
  return [
    ["Wall", "kiosks", plainAddress(`wall/${id}`).href],
    ...byRtsp("RTSP", "recorders, mpv and ffplay", id),
    ...byHttp(`mosaics/${id}`, FILES),
  ];
}

/**
 * @param {import("../types.js").Camera} camera
 * @returns {Stream[]}
 */
function cameraStreams({ id, sub_stream, sub_stream_cause }) {
  const hasSubStream = sub_stream || sub_stream_cause;
  return [
    ["Close-up", "kiosks", plainAddress(`wall/camera/${id}`).href],
    ...byRtsp("RTSP", "recorders, mpv and ffplay", `cameras/${id}`),
    ...(hasSubStream ? byRtsp("RTSP", "the sub-stream", `cameras/${id}/sub`) : []),
    ...byHttp(
      `cameras/${id}`,
      FILES.filter(([name]) => name !== "MJPEG"),
    ),
  ];
}

/** @param {string} host */
const isLoopback = (host) => /^(127\.[\d.]+|\[?::1\]?|(.+\.)?localhost)$/.test(host);

/** The host by which this viewer can reach the RTSP server, or "" if it cannot. */
function rtspHost() {
  const own = state.server?.rtsp_host;
  if (!own) return location.hostname;
  if (isLoopback(own) && !isLoopback(location.hostname)) return "";
  return own.includes(":") ? `[${own}]` : own;
}

/** @type {(name: string, use: string, path: string) => Stream[]} It is empty while RTSP is out of reach. */
function byRtsp(name, use, path) {
  const port = state.server?.rtsp_port;
  return port && rtspHost() ? [[name, use, `rtsp://${rtspHost()}:${port}/${path}`]] : [];
}

/** @type {(route: string, files: Stream[]) => Stream[]} */
function byHttp(route, files) {
  return files.map(([name, use, file]) => [name, use, plainAddress(`api/v1/${route}/${file}`).href]);
}

/** @param {Stream} stream */
function createRow([name, use, url]) {
  const text = h("code", {}, ...url.split(/(?=\/)/).flatMap((part) => [part, h("wbr")]));
  const title = h("span", {}, name, h("small", { class: "quiet" }, use));
  return { element: h("li", {}, title, text, copyButton(`Copy the ${name} address`, text)) };
}

// The mosaic's addresses, ready to copy, and the choice of this page's own transport.

import { address, plainAddress } from "../api.js";
import { h, list, write } from "../dom.js";
import { icon } from "../icons.js";
import { forcedTransport, TRANSPORTS } from "../player/player.js";
import { keepInAddress } from "./actions.js";
import { mosaic, state, watch } from "./store.js";
import { choice, copyButton, section } from "./widgets.js";

/** @typedef {[name: string, use: string, url: string]} Stream */

/** @param {import("../player/player.js").Player} player */
export function streamPanel(player) {
  const rows = h("ul", { id: "addresses" });
  const show = list(rows, (/** @type {Stream} */ [, , url]) => url, createRow);
  const format = h("span", { class: "quiet" });
  const login = h(
    "p",
    { class: "note" },
    "Logins are on: give a player a username and password, or add ",
    h("code", {}, "?token=…"),
  );
  /** @type {[string, string][]} */
  const names = [...TRANSPORTS].map(([name, { label }]) => [name, label]);
  const picker = choice("Transport", [["", "Auto"], ...names], (name) => {
    keepInAddress("transport", name);
    player.restart();
  });
  const failures = h("p", { id: "failures", class: "note" });
  const wall = h("a", { class: "button" }, icon("solo"), "Open the wall");
  const docs = h("a", { class: "button", href: address("docs") }, icon("book"), "API docs");
  const version = h("p", { class: "note" });

  watch(() => {
    const shown = mosaic();
    show(shown ? streamsOf(shown.id) : []);
    write(format, shown ? `${shown.width}×${shown.height} · ${Number(shown.frame_rate.toFixed(2))} fps` : "");
    login.hidden = !state.session?.login;
    picker.show(forcedTransport());
    const skipped = [...player.failures].filter(([name]) => name !== player.transport);
    write(failures, skipped.map(([name, why]) => `${TRANSPORTS.get(name)?.label}: ${why}`).join("\n"));
    wall.href = address(`wall/${shown?.id}`);
    write(version, state.server ? `Genlock ${state.server.version}` : "");
  });
  return h(
    "div",
    {},
    section("Addresses", format, rows, login),
    section("This page plays by", null, picker.element, failures),
    h("section", {}, h("div", { class: "chips" }, wall, docs), version),
  );
}

/**
 * @param {string} id
 * @returns {Stream[]}
 */
function streamsOf(id) {
  /** @param {string} file */
  const http = (file) => plainAddress(`api/v1/mosaics/${id}/${file}`).href;
  const port = state.server?.rtsp_port;
  /** @type {Stream[]} */
  const rtsp = port ? [["RTSP", "VLC and recorders", `rtsp://${location.hostname}:${port}/${id}`]] : [];
  return [
    ["Wall", "kiosks", plainAddress(`wall/${id}`).href],
    ...rtsp,
    ["HLS", "televisions and iPhones", http("hls/index.m3u8")],
    ["WebRTC", "WHEP players", http("whep")],
    ["MP4", "browsers", http("stream.mp4")],
    ["MPEG-TS", "set-top boxes", http("stream.ts")],
    ["MJPEG", "dashboards", http("stream.mjpeg")],
    ["Snapshot", "one still", http("snapshot.jpg")],
  ];
}

/** @param {Stream} stream */
function createRow([name, use, url]) {
  const text = h("code", {}, ...url.split(/(?=\/)/).flatMap((part) => [part, h("wbr")]));
  const title = h("span", {}, name, h("small", { class: "quiet" }, use));
  return { element: h("li", {}, title, text, copyButton(`Copy the ${name} address`, text)) };
}

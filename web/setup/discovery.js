// The search for cameras on the server's networks. It runs only when its button is pressed.

import { call, explain } from "../api.js";
import { state } from "../console/store.js";
import { button } from "../console/widgets.js";
import { h, set, write } from "../dom.js";
import { icon } from "../icons.js";
import { hostOf, readEntry } from "./dialog.js";

/** @typedef {import("../types.js").FoundCamera} FoundCamera */

const SEARCH_TIMEOUT_MS = 20_000;
const NONE_FOUND =
  "No camera answered. Type its address below. A search finds only cameras with ONVIF switched on, on the server’s own network; in Docker it needs host networking.";

/** @type {FoundCamera[]} The last search's results, kept for whoever adds several cameras in a row. */
let found = [];

/** @param {(camera: FoundCamera) => void} pick */
export function discovery(pick) {
  const search = button("search", "Search the network", { id: "search", click: run });
  const rows = h("ul", { id: "found" });
  const note = h("p", { class: "note", role: "status" });
  let picked = "";
  showFound();

  async function run() {
    if (search.ariaBusy === "true") return;
    set(search, { "aria-busy": true });
    write(note, "Searching…");
    try {
      found = await call("POST", "discovery", undefined, AbortSignal.timeout(SEARCH_TIMEOUT_MS));
      write(note, found.length ? "" : NONE_FOUND);
      await showFound();
    } catch (error) {
      write(note, explain(error));
    }
    set(search, { "aria-busy": null });
  }

  async function showFound() {
    const added = found.length ? await addedHosts() : [];
    rows.replaceChildren(...found.map((camera) => createRow(camera, added.includes(hostOf(camera.url)))));
    mark(picked);
  }

  /** @type {(camera: FoundCamera, isAdded: boolean) => HTMLElement} */
  function createRow(camera, isAdded) {
    const { url, name, model } = camera;
    const title = name || model || "Camera";
    const details = [model !== title && model, url.replace(/^onvif:\/\/|\/$/g, "")]
      .filter(Boolean)
      .join(" · ");
    const words = h("span", {}, h("bdi", { class: "name" }, title), h("span", { class: "stats" }, details));
    const badge = isAdded && h("span", { class: "badge", "data-kind": "cleared" }, "Added");
    return h(
      "li",
      {},
      h("button", { type: "button", value: url, click: () => pick(camera) }, icon("camera"), words, badge),
    );
  }

  /** @param {string} address The one that is now chosen. */
  function mark(address) {
    picked = address;
    for (const row of rows.querySelectorAll("button")) set(row, { "aria-pressed": row.value === address });
  }
  return { element: h("section", {}, search, rows, note), mark };
}

async function addedHosts() {
  const entries = await Promise.allSettled(
    state.cameras.filter(({ editable }) => editable).map(({ id }) => readEntry(id)),
  );
  return entries.flatMap((result) => (result.status === "fulfilled" ? hostOf(result.value.entry.url) : []));
}

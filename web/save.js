// Hands files to the browser's downloads.

import { h } from "./dom.js";

/**
 * @param {string} name
 * @param {Blob} contents
 */
export function saveFile(name, contents) {
  const href = URL.createObjectURL(contents);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * Saves a camera's still under its id and the local time.
 * @param {string} id
 * @param {Blob} jpeg
 */
export function saveStill(id, jpeg) {
  const local = new Date(Date.now() - new Date().getTimezoneOffset() * 60_000);
  const time = local.toISOString().slice(0, 19).replace("T", "_").replaceAll(":", "-");
  saveFile(`${id}_${time}.jpg`, jpeg);
}

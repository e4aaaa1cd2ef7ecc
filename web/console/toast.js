// A passing message at the foot of the picture.

import { byId, set, write } from "../dom.js";

let timer = 0;

/**
 * @param {string} text
 * @param {"note" | "error"} tone
 */
export function toast(text, tone = "note") {
  const element = byId("toast");
  write(element, text);
  set(element, { "data-tone": tone });
  clearTimeout(timer);
  timer = setTimeout(() => write(element, ""), tone === "error" ? 7000 : 2500);
}

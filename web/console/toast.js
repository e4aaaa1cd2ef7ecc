// A passing message at the foot of the picture.

import { explain, logInIfAsked } from "../api.js";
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
  timer = setTimeout(() => write(element, ""), tone === "error" ? 7000 : 3500);
}

/**
 * Says why a request failed, or goes to the login page if that is why.
 * @param {unknown} error
 */
export function report(error) {
  logInIfAsked(error);
  toast(explain(error), "error");
}

// Badges for what is out of the ordinary about a camera.

import { h, list } from "../dom.js";
import { displayName } from "./format.js";

/**
 * Makes a function that shows a badge for each word.
 * @param {HTMLElement} parent
 * @returns {(words: string[]) => void}
 */
export function badges(parent) {
  return list(
    parent,
    (word) => word,
    (word) => ({ element: h("span", { class: "badge", "data-kind": word }, displayName(word)) }),
  );
}

/** @param {import("../types.js").Camera} camera */
export function badgesOf({ state, alarms, hold, decoding, main_stream, sub_stream_cause }) {
  return [
    ...(state === "live" ? [] : [state]),
    ...(state === "live" && main_stream?.cause ? ["main_stream_down"] : []),
    ...(state === "live" && sub_stream_cause ? ["sub_stream_down"] : []),
    ...alarms,
    ...(hold ? ["held"] : []),
    ...(decoding === "full" ? [] : ["overload"]),
  ];
}

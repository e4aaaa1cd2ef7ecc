// The keyboard, and the list of its keys.

import { h } from "../dom.js";
import * as act from "./actions.js";
import { mosaic, state } from "./store.js";
import { putDown } from "./tiles.js";
import { iconButton } from "./widgets.js";

/** The generator's basic patterns come first in its list. */
export const KEYED_PATTERNS = 8;

/**
 * A line of the list: its keys, what they do, and the action, unless a focused tile handles the key.
 * @typedef {[keys: string[], meaning: string, act?: () => unknown]} Binding
 * @type {Record<string, Binding[]>}
 */
const BINDINGS = {
  Mosaic: [
    [["F"], "Full screen", act.toggleFullScreen],
    [["T"], "Start or stop the tour", act.toggleTour],
    [["X"], "Fade out or in", act.toggleFade],
    [["N"], "Next mosaic", nextMosaic],
    [["A"], "Sound on or off", act.toggleSound],
    [["Esc"], "Cancel, or leave a solo", () => (state.picked ? putDown() : act.goBack())],
  ],
  "Pattern generator": [
    [["1–8"], "The eight basic patterns"],
    [["R"], "Red on or off", () => act.toggleSwitch("red")],
    [["G"], "Green on or off", () => act.toggleSwitch("green")],
    [["B"], "Blue on or off", () => act.toggleSwitch("blue")],
    [["C"], "Colour burst on or off", () => act.toggleSwitch("burst")],
    [["P"], "Put on screen, or take off", () => act.toggleSolo("pattern")],
  ],
  "On a tile": [
    [["←", "↑", "↓", "→"], "Go to a neighbour"],
    [["Enter"], "Close-up, or put here"],
    [["M"], "Pick up, to swap"],
    [["Del"], "Empty the tile"],
  ],
  "In a close-up": [
    [["+", "−", "0"], "Zoom in, out, or show all"],
    [["←", "↑", "↓", "→"], "Look around, when zoomed"],
    [["PgUp", "PgDn"], "Previous or next camera"],
    [["D"], "Save a snapshot"],
    [["W"], "Show on the wall"],
    [["Shift", "arrows"], "Pan and tilt the camera"],
    [["I", "O"], "Zoom its lens in or out"],
  ],
  Console: [
    [["Tab"], "Next control"],
    [["S"], "Show or hide the panels", act.togglePanels],
    [["?"], "This list", showKeys],
  ],
};

const dialog = h("dialog", { id: "keys", "aria-label": "Keys" });

export function showKeys() {
  if (dialog.open) dialog.close();
  else dialog.showModal();
}

/** @param {(event: KeyboardEvent) => boolean} takeCloseUpKey */
export function startKeys(takeCloseUpKey) {
  const groups = Object.entries(BINDINGS).map(([title, bindings]) => {
    const lines = bindings.flatMap(([keys, meaning]) => [
      h("dt", {}, meaning),
      h("dd", {}, ...keys.map((key) => h("kbd", {}, key))),
    ]);
    return h("section", {}, h("h2", {}, title), h("dl", {}, ...lines));
  });
  const close = iconButton("close", "Close", { click: showKeys });
  dialog.append(h("div", {}, h("header", {}, h("strong", {}, "Keys"), close), ...groups));
  dialog.addEventListener("click", ({ target }) => target === dialog && dialog.close());
  document.body.append(dialog);

  document.addEventListener("keydown", (event) => {
    const isTyping = event.target instanceof Element && event.target.matches("input[type=text], select");
    const isTaken = event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey;
    const isInDialog = dialog.open ? event.key !== "?" : document.querySelector("dialog[open]");
    if (isTyping || isTaken || isInDialog) return;
    // Sliders and tabs have their own use for arrows.
    const isPanelKey =
      event.target instanceof Element &&
      event.target.matches("input[type=range], [role=tab]") &&
      /^(Arrow|Page)/.test(event.key);
    if (state.closeUpId && !isPanelKey && takeCloseUpKey(event)) return event.preventDefault();
    const action = !event.repeat && actionOf(event.key === "Escape" ? "Esc" : event.key.toUpperCase());
    if (!action) return;
    event.preventDefault();
    action();
  });
}

/** @param {string} key */
function actionOf(key) {
  // A close-up hides the mosaic, so no key may change that unseen.
  if (state.closeUpId) return BINDINGS.Console.find(([keys]) => keys.includes(key))?.[2];
  const pattern = state.patterns.slice(0, KEYED_PATTERNS).find((_, at) => key === `${at + 1}`);
  if (pattern) return () => act.choosePattern(pattern);
  const bindings = Object.values(BINDINGS).flat();
  return bindings.find(([keys]) => keys.includes(key))?.[2];
}

function nextMosaic() {
  const ids = state.mosaics.map(({ id }) => id);
  const next = ids[(ids.indexOf(mosaic()?.id ?? "") + 1) % ids.length];
  if (next) act.showMosaic(next);
}

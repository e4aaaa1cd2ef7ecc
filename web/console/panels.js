// The tabs beside the picture.

import { byId, h, set, write } from "../dom.js";
import { icon } from "../icons.js";
import { activeAlarms, alarmPanel } from "./alarms.js";
import { cameraPanel } from "./camera.js";
import { cameraList } from "./cameras.js";
import { displayName } from "./format.js";
import { patternPanel } from "./patterns.js";
import { state, update, watch } from "./store.js";
import { streamPanel } from "./streams.js";

/** @param {import("../player/player.js").Player[]} players The mosaic's, then the close-up's. */
export function startPanels(...players) {
  const count = h("b", { id: "alarm-count", hidden: true });
  const tabs = [
    createTab("cameras", [icon("camera")], cameraList(), cameraPanel()),
    createTab("patterns", [icon("pattern")], patternPanel()),
    createTab("alarms", [icon("bell"), count], alarmPanel()),
    createTab("streams", [icon("stream")], streamPanel(players)),
  ];
  const strip = h("div", { role: "tablist", "aria-label": "Panels" }, ...tabs.map(({ tab }) => tab));
  strip.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step) return;
    const next = tabs.at((tabs.findIndex(({ name }) => name === state.panel) + step) % tabs.length);
    next?.tab.click();
    next?.tab.focus();
  });
  byId("side").append(strip, ...tabs.map(({ panel }) => panel));

  watch(() => {
    for (const { name, tab, panel } of tabs) {
      const isChosen = name === state.panel;
      set(tab, { "aria-selected": isChosen, tabindex: isChosen ? 0 : -1 });
      panel.hidden = !isChosen;
    }
    const alarms = activeAlarms().length;
    write(count, `${alarms}`);
    count.hidden = alarms === 0;
    document.title = `${alarms ? `(${alarms}) ` : ""}Genlock`;
  });
}

/**
 * @param {string} name
 * @param {Element[]} marks
 * @param {HTMLElement[]} contents
 */
function createTab(name, marks, ...contents) {
  const click = () => update(name === state.panel ? { cameraId: "" } : { panel: name });
  const attributes = { type: "button", role: "tab", id: `${name}-tab`, "aria-controls": name, click };
  const tab = h("button", attributes, ...marks, h("span", {}, displayName(name)));
  const panel = h("div", { id: name, role: "tabpanel", "aria-labelledby": tab.id }, ...contents);
  return { name, tab, panel };
}

// The pattern generator's front panel.

import { address } from "../api.js";
import { h, list, set, write } from "../dom.js";
import { adjustGenerator, toggleSolo, toggleSwitch } from "./actions.js";
import { displayName } from "./format.js";
import { KEYED_PATTERNS } from "./keys.js";
import { canOperate, canSetPattern, mosaic, state, watch } from "./store.js";
import { button, section, slider } from "./widgets.js";

/** @type {[import("./actions.js").Switch, string][]} Each switch, and its key. */
const SWITCHES = [
  ["red", "R"],
  ["green", "G"],
  ["blue", "B"],
  ["burst", "C"],
];

export function patternPanel() {
  const basic = h("div", { class: "patterns" });
  const measuring = h("div", { class: "patterns" });
  const showBasic = list(basic, String, createPattern);
  const showMeasuring = list(measuring, String, createPattern);
  const switches = SWITCHES.map(([name, key]) => {
    const attributes = {
      type: "button",
      class: "button",
      "data-switch": name,
      title: `${displayName(name)} (${key})`,
    };
    return h(
      "button",
      { ...attributes, click: () => toggleSwitch(name) },
      h("i", { class: "lamp" }),
      displayName(name),
    );
  });
  const put = button("solo", "", {
    id: "put-on-screen",
    class: "button primary",
    click: () => toggleSolo("pattern"),
  });
  const scale = { name: "level", label: "White field", min: 0, max: 1, neutral: 1 };
  const level = slider(scale, (level) => adjustGenerator({ level }));
  const ident = h("input", { type: "text", name: "ident", maxlength: 32, spellcheck: "false" });
  ident.addEventListener("change", () => adjustGenerator({ ident: ident.value }));

  const settings = h(
    "fieldset",
    {},
    h("section", {}, h("div", { class: "chips" }, ...switches)),
    section("Basic", null, basic),
    section("Measuring", null, measuring),
    section("Settings", null, level.element, h("label", { class: "field" }, "Card ident", ident)),
  );
  const top = h("section", {}, put);
  watch(() => {
    const { generator, patterns } = state;
    if (!generator) return;
    top.hidden = !canOperate();
    settings.disabled = !canSetPattern();
    showBasic(patterns.slice(0, KEYED_PATTERNS));
    showMeasuring(patterns.slice(KEYED_PATTERNS));
    for (const [at, [name]] of SWITCHES.entries()) set(switches[at], { "aria-pressed": generator[name] });
    write(put.children[1], mosaic()?.solo === "pattern" ? "Take off screen" : "Put on screen");
    level.show(generator.level);
    if (document.activeElement !== ident) ident.value = generator.ident;
  });
  return h("div", {}, top, settings);
}

/** @param {string} name */
function createPattern(name) {
  const key = state.patterns.indexOf(name) + 1;
  const element = h(
    "button",
    { type: "button", "data-pattern": name, click: () => adjustGenerator({ pattern: name }) },
    h("img", { loading: "lazy", alt: "", src: address(`api/v1/patterns/${name}/preview.png`) }),
    displayName(name),
    h("span", { class: "marks" }, h("i", { class: "lamp" }), key <= KEYED_PATTERNS && h("kbd", {}, `${key}`)),
  );
  return { element, update: () => set(element, { "aria-pressed": state.generator?.pattern === name }) };
}

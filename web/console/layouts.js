// The layout picker, drawn as icons.

import { h, list, set, svg } from "../dom.js";
import { arrange } from "./actions.js";
import { mosaic, watch } from "./store.js";

/** @typedef {import("../types.js").Region} Region */
/** @typedef {string | Region[]} Layout */

const OFFERED = ["auto", "1x1", "2x2", "3x2", "4x2", "3x3", "4x4", "1+5", "1+7", "2+8", "1+12", "pip"];
const TITLES = new Map(Object.entries({ auto: "Automatic", pip: "Picture in picture" }));
/** The cells along each side, the cells along a large tile's side, and the number of large tiles. */
const SPLITS = new Map(
  Object.entries({ "1+5": [3, 2, 1], "1+7": [4, 3, 1], "2+8": [4, 2, 2], "1+12": [4, 2, 1] }),
);

export function layoutPicker() {
  const element = h("div", { id: "layouts", role: "group", "aria-label": "Layout" });
  /** @type {Map<string, Layout>} Each mosaic's last layout that is not on offer, so that there is a way back. */
  const unusual = new Map();
  const show = list(element, (/** @type {Layout} */ layout) => JSON.stringify(layout), createButton);
  watch(() => {
    const { id = "", layout = "auto" } = mosaic() ?? {};
    if (!OFFERED.some((offered) => offered === layout)) unusual.set(id, layout);
    const own = unusual.get(id);
    show(own ? [...OFFERED, own] : OFFERED);
  });
  return element;
}

/** @param {Layout} layout */
function createButton(layout) {
  const name = typeof layout === "string" ? layout : "custom";
  const title = `${TITLES.get(name) ?? name.replace("x", "×").replace("custom", "Custom")} layout`;
  const click = () => arrange(() => ({ layout, solo: null }));
  const attributes = { type: "button", class: "button plain", title, "aria-label": title, click };
  const element = h(
    "button",
    { ...attributes, "data-layout": name },
    name === "auto" ? "Auto" : drawn(layout),
  );
  const update = () =>
    set(element, { "aria-pressed": JSON.stringify(mosaic()?.layout) === JSON.stringify(layout) });
  return { element, update };
}

/** @param {Layout} layout */
function drawn(layout) {
  const across = 36;
  const down = 24;
  const cells = regionsOf(layout).map(({ x, y, width, height }) =>
    svg("rect", { x: x * across, y: y * down, width: width * across, height: height * down, rx: 1.5 }),
  );
  return svg("svg", { class: "layout", viewBox: `0 0 ${across} ${down}`, "aria-hidden": true }, ...cells);
}

/**
 * @param {Layout} layout
 * @returns {Region[]}
 */
function regionsOf(layout) {
  if (typeof layout !== "string") return layout;
  if (layout === "pip") return [...grid(1, 1), { x: 0.52, y: 0.46, width: 0.38, height: 0.4 }];
  const split = SPLITS.get(layout);
  if (!split) {
    const [columns, rows] = layout.split("x").map(Number);
    return grid(columns, rows);
  }
  const [across, span, count] = split;
  const side = span / across;
  const large = Array.from({ length: count }, (_, at) => ({ x: at * side, y: 0, width: side, height: side }));
  return [...large, ...grid(across, across).filter(({ x, y }) => x > count * side - 0.01 || y > side - 0.01)];
}

/**
 * @param {number} columns
 * @param {number} rows
 */
function grid(columns, rows) {
  return Array.from({ length: columns * rows }, (_, at) => ({
    x: (at % columns) / columns,
    y: Math.floor(at / columns) / rows,
    width: 1 / columns,
    height: 1 / rows,
  }));
}

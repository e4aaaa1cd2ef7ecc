// Line icons on a grid of 20.

import { svg } from "./dom.js";

const PATHS = {
  activity: "M2 10.5h3.5L8 4l4 12 2.5-5.5H18",
  bell: "M3.5 14.5h13L15 12V8A5 5 0 0 0 5 8v4zM8.5 17.5h3",
  book: "M7 6l-4 4 4 4M13 6l4 4-4 4",
  camera: "M2.5 5.5h10.5v9H2.5zM13 9l4.5-2.5v7L13 11",
  close: "M5 5l10 10M15 5 5 15",
  copy: "M7.5 7.5h9v9h-9zM4.5 12.5h-1v-9h9v1",
  down: "M4.5 7.5 10 13l5.5-5.5",
  download: "M10 3v9.5M6 9l4 4 4-4M4 16.5h12",
  edit: "M3.5 16.5l.8-3.6 9.4-9.4 2.8 2.8-9.4 9.4zM11.7 5.5l2.8 2.8",
  expand: "M3 7.5V3h4.5M12.5 3H17v4.5M17 12.5V17h-4.5M7.5 17H3v-4.5",
  fade: "M10 3a7 7 0 0 0 0 14 7 7 0 0 0 0-14v14M12.3 3.8v12.4M14.6 5v10",
  grip: "M7 5h1M12 5h1M7 10h1M12 10h1M7 15h1M12 15h1",
  hold: "M7 4.5v11M13 4.5v11",
  keys: "M2 5h16v10H2zM5.5 8.3h.1M8.5 8.3h.1M11.5 8.3h.1M14.5 8.3h.1M6.5 12h7",
  leave: "M8 3.5H3.5v13H8M8.5 10H17M13.5 6.5 17 10l-3.5 3.5",
  left: "M12.5 4.5 7 10l5.5 5.5",
  mask: "M2.5 4h15v12h-15zM10 4v6.5h7.5M10 8l4-4M12 10.5 17.5 5",
  minus: "M4.5 10h11",
  move: "M10 2.5v15M2.5 10h15M7.8 4.7 10 2.5l2.2 2.2M7.8 15.3l2.2 2.2 2.2-2.2M4.7 7.8 2.5 10l2.2 2.2M15.3 7.8l2.2 2.2-2.2 2.2",
  muted: "M2.5 7.5h3l4-3.5v12l-4-3.5h-3zM13 7.8l4.4 4.4M17.4 7.8 13 12.2",
  panel: "M2.5 4h15v12h-15zM12.5 4v12",
  pattern: "M2.5 4h15v12h-15zM6.25 4v8M10 4v8M13.75 4v8M2.5 12h15",
  plus: "M10 4.5v11M4.5 10h11",
  polygon: "M8 3l9 3.5-2.5 10-8-1.5L3 9z",
  preset: "M5 3h10v14l-5-4-5 4z",
  rectangle: "M3 5h14v10H3z",
  return: "M16.5 10h-13M9 4.5 3.5 10 9 15.5",
  right: "M7.5 4.5 13 10l-5.5 5.5",
  search: "M9 3.5a5.5 5.5 0 0 0 0 11 5.5 5.5 0 0 0 0-11M13 13l4 4",
  solo: "M2.5 4h15v9.5h-15zM7 16.5h6",
  sound: "M2.5 7.5h3l4-3.5v12l-4-3.5h-3zM12.5 7.5a3.5 3.5 0 0 1 0 5M15 5a7 7 0 0 1 0 10",
  stream:
    "M10 10h.1M7 7a4.2 4.2 0 0 0 0 6M13 7a4.2 4.2 0 0 1 0 6M4.5 4.5a7.8 7.8 0 0 0 0 11M15.5 4.5a7.8 7.8 0 0 1 0 11",
  tick: "M4 10.5l4 4 8-9",
  tour: "M3.5 9.5V6h12M13 3l3 3-3 3M16.5 10.5V14h-12M7 11l-3 3 3 3",
  trash: "M3.5 5.5h13M8 5.5V3h4v2.5M5 5.5l.8 11.5h8.4L15 5.5M8.5 9v4.5M11.5 9v4.5",
  up: "M4.5 12.5 10 7l5.5 5.5",
  warning: "M10 3 2 16.5h16zM10 8v4M10 14.2v.1",
  zoomIn: "M9 3.5a5.5 5.5 0 0 0 0 11 5.5 5.5 0 0 0 0-11M13 13l4 4M6.8 9h4.4M9 6.8v4.4",
  zoomOut: "M9 3.5a5.5 5.5 0 0 0 0 11 5.5 5.5 0 0 0 0-11M13 13l4 4M6.8 9h4.4",
};

/** @typedef {keyof typeof PATHS} IconName */

/** @param {IconName} name */
export function icon(name) {
  const attributes = { class: "icon", viewBox: "0 0 20 20", "aria-hidden": true };
  return svg("svg", attributes, svg("path", { d: PATHS[name] }));
}

// A camera's tile, enlarged from the mosaic, for the moment until the camera's own stream has a picture.

import { h } from "../dom.js";

/**
 * Where a camera is in a live mosaic.
 * @typedef {object} TileSource
 * @property {HTMLVideoElement | HTMLCanvasElement} surface
 * @property {import("../types.js").Mosaic} mosaic
 * @property {import("../types.js").Rectangle} rectangle
 */

/** @type {Record<string, string>} The `object-fit` that undoes each of a mosaic's fits. */
const UNDO_FIT = { contain: "cover", cover: "contain", stretch: "fill" };
const REDRAW_MS = 40;

/**
 * Makes a canvas that copies the tile for as long as there is one, and is hidden otherwise.
 * @param {() => TileSource | null} tileNow
 */
export function tilePreview(tileNow) {
  const element = h("canvas", { class: "preview", hidden: true });
  let timer = 0;

  function draw() {
    clearTimeout(timer);
    const tile = tileNow();
    element.hidden = !tile;
    if (!tile) return;
    const { surface, mosaic, rectangle } = tile;
    const [across, down] = mosaic.aspect.split(":").map(Number);
    const pixelAspect = across / down / (mosaic.width / mosaic.height);
    const width = Math.round(rectangle.width * pixelAspect);
    if (element.width !== width) element.width = width;
    if (element.height !== rectangle.height) element.height = rectangle.height;
    element.style.objectFit = UNDO_FIT[mosaic.fit];
    const [left, top] = [-rectangle.x * pixelAspect, -rectangle.y];
    element.getContext("2d")?.drawImage(surface, left, top, mosaic.width * pixelAspect, mosaic.height);
    timer = setTimeout(draw, REDRAW_MS);
  }
  return { element, draw };
}

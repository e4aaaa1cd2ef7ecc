// The geometry of a camera's crop, rotation and flip. Points are shares of a picture, from its top left.

/** @typedef {[x: number, y: number]} Point */
/** @typedef {import("../types.js").Region} Region */
/** @typedef {{crop: Region, rotate: number, flip: string}} Orientation They act in this order. */

export const WHOLE = { x: 0, y: 0, width: 1, height: 1 };

/**
 * @param {import("../types.js").Camera} camera
 * @returns {Orientation}
 */
export function orientationOf({ picture }) {
  const { crop, rotate = 0, flip = "none" } = /** @type {Partial<Orientation>} */ (picture);
  return { crop: crop ?? WHOLE, rotate, flip };
}

/**
 * The factors by which the flip scales across and down.
 * @param {Orientation} orientation
 */
export function mirrorOf({ flip }) {
  return [["horizontal", "both"].includes(flip) ? -1 : 1, ["vertical", "both"].includes(flip) ? -1 : 1];
}

/**
 * Width over height of what is shown.
 * @param {number} aspect Width over height of the camera's own picture.
 * @param {Orientation} orientation
 */
export function shownAspect(aspect, { crop, rotate }) {
  const cropped = (aspect * crop.width) / crop.height;
  return rotate % 180 ? 1 / cropped : cropped;
}

/**
 * Where a point of the camera's own picture is once that is turned and flipped.
 * @param {Point} point
 * @param {Orientation} orientation
 */
export function toShown(point, orientation) {
  return flipped(turned(point, orientation.rotate), orientation);
}

/**
 * The reverse of `toShown`.
 * @param {Point} point
 * @param {Orientation} orientation
 */
export function toOwn(point, orientation) {
  return turned(flipped(point, orientation), 360 - orientation.rotate);
}

/** @type {(point: Point, degrees: number) => Point} Clockwise. */
const turned = ([x, y], degrees) => (degrees % 360 ? turned([1 - y, x], degrees - 90) : [x, y]);

/** @type {(point: Point, orientation: Orientation) => Point} */
function flipped([x, y], orientation) {
  const [across, down] = mirrorOf(orientation);
  return [across < 0 ? 1 - x : x, down < 0 ? 1 - y : y];
}

/** @type {(value: number, least: number, most: number) => number} */
export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

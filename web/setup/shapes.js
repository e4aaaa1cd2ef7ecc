// The geometry of the masks that are being drawn. Points are shares of the picture as it is on screen.

import { clamp, toOwn, toShown } from "../close-up/orientation.js";

/** @typedef {import("../close-up/orientation.js").Point} Point */
/** @typedef {import("../close-up/orientation.js").Orientation} Orientation */
/** @typedef {import("../types.js").Mask} Mask */
/** @typedef {{isRectangle: boolean, points: Point[]}} Shape A rectangle's points are its corners, in turn. */

/** Masks are saved in ten-thousandths of the picture, which is under a pixel at 8K. */
const STEPS = 10_000;
/** A shape that is narrower or lower than this was a slip of the hand. */
const MIN_SIDE = 0.005;

/** @type {(one: Point, opposite: Point) => Shape} */
export function rectangle([x1, y1], [x2, y2]) {
  return {
    isRectangle: true,
    points: [
      [x1, y1],
      [x2, y1],
      [x2, y2],
      [x1, y2],
    ],
  };
}

/** @type {(mask: Mask, orientation: Orientation) => Shape} */
export function shapeOf(mask, orientation) {
  const shown = (/** @type {Point} */ point) => toShown(point, orientation);
  if ("points" in mask) return { isRectangle: false, points: mask.points.map(shown) };
  return rectangle(shown([mask.x, mask.y]), shown([mask.x + mask.width, mask.y + mask.height]));
}

/** @type {(shape: Shape, orientation: Orientation) => Mask} */
export function maskOf({ isRectangle, points }, orientation) {
  const rounded = (/** @type {number} */ share) => Math.round(clamp(share, 0, 1) * STEPS) / STEPS;
  /** @type {Point[]} */
  const own = points.map((point) => toOwn(point, orientation)).map(([x, y]) => [rounded(x), rounded(y)]);
  if (!isRectangle) return { points: own };
  const { left, top, right, bottom } = boundsOf(own);
  return { x: left, y: top, width: rounded(right - left), height: rounded(bottom - top) };
}

/** @param {Point[]} points */
export function boundsOf(points) {
  const xs = points.map(([x]) => x);
  const ys = points.map(([, y]) => y);
  return { left: Math.min(...xs), top: Math.min(...ys), right: Math.max(...xs), bottom: Math.max(...ys) };
}

/** @param {Shape} shape */
export function hasArea({ points }) {
  const { left, top, right, bottom } = boundsOf(points);
  return points.length >= 3 && right - left >= MIN_SIDE && bottom - top >= MIN_SIDE;
}

/** @type {(shape: Shape, by: Point) => Shape} It stops at the picture's edges. */
export function moved(shape, [across, down]) {
  const { left, top, right, bottom } = boundsOf(shape.points);
  const dx = clamp(across, -left, 1 - right);
  const dy = clamp(down, -top, 1 - bottom);
  return { ...shape, points: shape.points.map(([x, y]) => [x + dx, y + dy]) };
}

/** @type {(shape: Shape, index: number, to: Point) => Shape} A rectangle stays one. */
export function withCorner(shape, index, [x, y]) {
  /** @type {Point} */
  const to = [clamp(x, 0, 1), clamp(y, 0, 1)];
  if (!shape.isRectangle)
    return { ...shape, points: shape.points.map((point, at) => (at === index ? to : point)) };
  // Corners 0 and 3 share an x, as do 1 and 2; corners 0 and 1 share a y, as do 2 and 3.
  const follow = (/** @type {Point} */ [oldX, oldY], /** @type {number} */ at) =>
    /** @type {Point} */ ([
      at === index || at === 3 - index ? to[0] : oldX,
      at >> 1 === index >> 1 ? to[1] : oldY,
    ]);
  return { ...shape, points: shape.points.map(follow) };
}

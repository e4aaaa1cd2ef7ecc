// A camera's own stream, shown at its true shape and cropped, turned and flipped as its tiles are.

import { h } from "../dom.js";
import { Player } from "../player/player.js";
import { mirrorOf, shownAspect, WHOLE } from "./orientation.js";

/** @typedef {import("./orientation.js").Orientation} Orientation */

const JPEG_QUALITY = 0.95;

export class Scene {
  #turned = h("div", { class: "turned" });
  /** The picture as it is shown. */
  element = h("div", { class: "scene" }, this.#turned);
  /** The space in which the picture is centred. */
  viewport = h("div", { class: "viewport" }, this.element);
  player;
  #aspect = 16 / 9;
  /** @type {Orientation} */
  #orientation = { crop: WHOLE, rotate: 0, flip: "none" };

  /** @param {() => void} onChange Told of each change in the player. */
  constructor(onChange) {
    this.player = new Player(this.viewport, onChange, this.#turned);
  }

  /**
   * @param {import("../types.js").Camera} camera
   * @param {Orientation} orientation
   */
  arrange(camera, orientation) {
    const { video } = this.player;
    this.#aspect = camera.aspect || video.videoWidth / video.videoHeight || 16 / 9;
    this.#orientation = orientation;
    const { crop, rotate } = orientation;
    const shape = shownAspect(this.#aspect, orientation);
    const percent = (/** @type {number} */ share) => `${share * 100}%`;
    this.viewport.style.setProperty("--aspect", `${shape}`);
    Object.assign(this.#turned.style, {
      width: percent(rotate % 180 ? 1 / shape : 1),
      height: percent(rotate % 180 ? shape : 1),
      transform: `translate(-50%, -50%) scale(${mirrorOf(orientation)}) rotate(${rotate}deg)`,
    });
    Object.assign(video.style, {
      left: percent(-crop.x / crop.width),
      top: percent(-crop.y / crop.height),
      width: percent(1 / crop.width),
      height: percent(1 / crop.height),
    });
  }

  /**
   * The frame that is on screen, unzoomed, as a JPEG with square pixels and none of the camera's lost.
   * @returns {Promise<Blob>}
   */
  still() {
    const { video } = this.player;
    const { crop, rotate } = this.#orientation;
    const fullHeight = Math.max(video.videoHeight, video.videoWidth / this.#aspect);
    const fullWidth = fullHeight * this.#aspect;
    const across = Math.round(fullWidth * crop.width);
    const down = Math.round(fullHeight * crop.height);
    const [width, height] = rotate % 180 ? [down, across] : [across, down];
    const canvas = h("canvas", { width, height });
    const context = canvas.getContext("2d");
    const [mirrorX, mirrorY] = mirrorOf(this.#orientation);
    context?.setTransform(mirrorX, 0, 0, mirrorY, width / 2, height / 2);
    context?.rotate((rotate * Math.PI) / 180);
    context?.translate(-across / 2 - crop.x * fullWidth, -down / 2 - crop.y * fullHeight);
    context?.drawImage(video, 0, 0, fullWidth, fullHeight);
    return new Promise((resolve, reject) => {
      const refuse = () => reject(new Error("the browser cannot make a still of this picture"));
      canvas.toBlob((jpeg) => (jpeg ? resolve(jpeg) : refuse()), "image/jpeg", JPEG_QUALITY);
    });
  }
}

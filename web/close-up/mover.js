// Moves a PTZ camera. Each move is short, and is sent again while it is wanted, so the camera stops by itself
// if the page or the network goes.

import { call } from "../api.js";

/** @typedef {{pan: number, tilt: number, zoom: number}} Speeds Each is from -1 to 1. */

export const STILL = { pan: 0, tilt: 0, zoom: 0 };
const MOVE_SECONDS = 1;
const REPEAT_MS = 400;

/** @type {(one: Speeds, other: Speeds) => boolean} */
const isSame = (one, other) => one.pan === other.pan && one.tilt === other.tilt && one.zoom === other.zoom;

export class Mover {
  #route;
  #onError;
  #wanted = STILL;
  #isSending = false;
  #timer = 0;

  /**
   * @param {string} id The camera's.
   * @param {(error: unknown) => void} onError
   */
  constructor(id, onError) {
    this.#route = `cameras/${id}/ptz`;
    this.#onError = onError;
  }

  /** @param {Speeds} speeds They hold until the next call. */
  move(speeds) {
    if (isSame(speeds, this.#wanted)) return;
    this.#wanted = speeds;
    this.#send();
  }

  /** @param {string} preset */
  recall(preset) {
    return call("POST", this.#route, { preset }).catch(this.#onError);
  }

  /** One request is under way at a time, so that a stop never overtakes the move that it ends. */
  async #send() {
    if (this.#isSending) return;
    clearTimeout(this.#timer);
    const speeds = this.#wanted;
    const began = performance.now();
    this.#isSending = true;
    const isTaken = await call("POST", this.#route, { ...speeds, seconds: MOVE_SECONDS }).then(
      () => true,
      (error) => this.#onError(error),
    );
    this.#isSending = false;
    if (!isSame(speeds, this.#wanted)) this.#send();
    else if (isTaken && !isSame(speeds, STILL)) {
      this.#timer = setTimeout(() => this.#send(), began + REPEAT_MS - performance.now());
    }
  }
}

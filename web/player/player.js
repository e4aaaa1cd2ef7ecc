// Plays a mosaic by the best transport that works, and covers the picture whenever it is not live.

import { call, explain, logInIfAsked, sleep } from "../api.js";
import { h, set, write } from "../dom.js";
import { icon } from "../icons.js";
import { hls } from "./hls.js";
import { mjpeg } from "./mjpeg.js";
import { mse } from "./mse.js";
import { webrtc } from "./webrtc.js";

/** @typedef {import("../types.js").Mosaic} Mosaic */
/** @typedef {"connecting" | "live" | "stalled"} Phase */

/** The transports, best first. */
export const TRANSPORTS = new Map(Object.entries({ webrtc, mse, hls, mjpeg }));

/** Seconds without a frame until the warning, and until the stream is given up. */
const WARN_SECONDS = 1.5;
const GIVE_UP_SECONDS = 4;
/** A transport that twice breaks down sooner than this gives way to the next. */
const STEADY_SECONDS = 20;
const RETRY_MS = 1000;

/** The transport that the page's address insists on, or "". */
export function forcedTransport() {
  return new URLSearchParams(location.search).get("transport")?.toLowerCase() ?? "";
}

export class Player {
  /** @type {Phase} */
  phase = "connecting";
  /** The transport in use, or being tried. */
  transport = "";
  /**
   * Why the better transports are not in use.
   * @type {Map<string, string>}
   */
  failures = new Map();

  #frame;
  #onChange;
  #id = "";
  #run = new AbortController();
  #video = h("video", { playsinline: true, disablepictureinpicture: true, disableremoteplayback: true });
  #canvas = h("canvas", { hidden: true });
  #title = h("strong");
  #detail = h("span");
  #cover = h("div", { class: "cover", role: "alert" }, icon("warning"), this.#title, this.#detail);

  /**
   * @param {HTMLElement} frame The element that is to hold the picture.
   * @param {() => void} [onChange] Told of each change of phase or transport.
   */
  constructor(frame, onChange) {
    this.#frame = frame;
    this.#video.muted = true;
    frame.prepend(this.#video, this.#canvas, this.#cover);
    this.#setPhase("connecting");
    this.#onChange = onChange;
    // A hidden page is shown no frames. It gives up its stream, so the server need not encode for it.
    document.addEventListener("visibilitychange", () => this.restart());
    window.addEventListener("pagehide", () => this.#run.abort());
  }

  /** @param {string} id The mosaic to play from now on. */
  play(id) {
    if (id === this.#id) return;
    this.#id = id;
    this.restart();
  }

  /** Starts again from the best transport. */
  restart() {
    this.#run.abort();
    this.#run = new AbortController();
    this.failures.clear();
    this.#setPhase("connecting");
    if (this.#id && !document.hidden) this.#keepPlaying(this.#run.signal);
  }

  /**
   * Gives the picture a mosaic's shape. The stream's own is no guide: WebRTC and MJPEG lose the pixel aspect.
   * @param {Mosaic} mosaic
   */
  shape({ aspect }) {
    const [across, down] = aspect.split(":").map(Number);
    this.#frame.style.setProperty("--aspect", `${across / down}`);
  }

  /** @param {AbortSignal} stop */
  async #keepPlaying(stop) {
    const forced = forcedTransport();
    const choices = [...TRANSPORTS].filter(
      ([name, transport]) => (!forced || name === forced) && transport.isSupported(this.#video),
    );
    if (!choices.length) {
      const names = [...TRANSPORTS.keys()].join(", ");
      const cause = TRANSPORTS.has(forced) ? "This browser cannot play" : `Use one of ${names}, not`;
      return this.#setPhase("stalled", `${cause} “${forced}”.`, "No picture");
    }
    let rank = 0;
    let breakdowns = 0;
    while (!stop.aborted) {
      // While the server is away every transport fails, and none of them is to blame.
      const mosaic = await call("GET", `mosaics/${this.#id}`).catch((error) => {
        logInIfAsked(error);
        if (!stop.aborted) this.#setPhase("stalled", `${explain(error)} Trying again…`);
      });
      if (stop.aborted) return;
      if (!mosaic) {
        rank = 0;
        breakdowns = 0;
        await sleep(RETRY_MS);
        continue;
      }
      if (rank === 0) this.failures.clear();
      this.shape(mosaic);
      const [name, transport] = choices[rank];
      this.transport = name;
      this.#canvas.hidden = name !== "mjpeg";
      const { played, error } = await this.#attempt(transport, mosaic, stop);
      if (stop.aborted) return;

      this.failures.set(name, explain(error));
      if (played > STEADY_SECONDS) {
        rank = 0;
        breakdowns = 0;
      } else if (played > 0 && breakdowns === 0) {
        breakdowns = 1;
      } else {
        rank = (rank + 1) % choices.length;
        breakdowns = 0;
      }
      if (played > 0 || rank === 0) this.#setPhase("stalled", `${explain(error)} Reconnecting…`);
      if (played === 0 && rank === 0) await sleep(RETRY_MS);
    }
  }

  /**
   * Plays by one transport until that fails.
   * @param {import("./video.js").Transport} transport
   * @param {Mosaic} mosaic
   * @param {AbortSignal} stop
   * @returns {Promise<{played: number, error: unknown}>} The seconds played, and why that ended.
   */
  #attempt(transport, mosaic, stop) {
    const now = () => performance.now() / 1000;
    const began = now();
    const period = 1 / mosaic.frame_rate;
    const over = new AbortController();
    let frames = 0;
    let first = 0;
    let last = 0;
    return new Promise((resolve) => {
      /** @param {unknown} error */
      const fail = (error) => {
        clearInterval(watchdog);
        over.abort();
        resolve({ played: last - first, error });
      };
      const onFrame = () => {
        // A player shows its first frame as a still while it fills its buffer.
        if (++frames < 2) return;
        last = now();
        first ||= last - period;
        if (this.phase !== "live") this.#setPhase("live");
      };
      const watchdog = setInterval(() => {
        const silence = now() - (last || began) - period;
        if (silence > (last ? GIVE_UP_SECONDS : transport.startSeconds)) {
          fail(new Error("no frames are arriving"));
        } else if (silence > WARN_SECONDS && this.phase === "live") {
          this.#setPhase("stalled", "No frames are arriving. Reconnecting…");
        }
      }, 200);
      stop.addEventListener("abort", fail, { signal: over.signal });
      const surfaces = { video: this.#video, canvas: this.#canvas };
      const route = `api/v1/mosaics/${mosaic.id}`;
      transport.start({ route, period, ...surfaces, signal: over.signal, onFrame, fail }).catch(fail);
    });
  }

  /**
   * @param {Phase} phase
   * @param {string} detail
   * @param {string} title
   */
  #setPhase(phase, detail = "", title = phase === "stalled" ? "No live picture" : "Connecting…") {
    this.phase = phase;
    set(this.#frame, { "data-phase": phase, "data-transport": phase === "live" ? this.transport : null });
    this.#cover.hidden = phase === "live";
    write(this.#title, title);
    write(this.#detail, detail);
    this.#onChange?.();
  }
}

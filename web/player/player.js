// Plays a mosaic or a camera by the best transport that works, and covers the picture whenever it is not live.

import { ApiError, call, explain, logInIfAsked, sleep } from "../api.js";
import { h, set, write } from "../dom.js";
import { icon } from "../icons.js";
import { hls } from "./hls.js";
import { mjpeg } from "./mjpeg.js";
import { mse } from "./mse.js";
import { planFor, queryFor } from "./plan.js";
import { isUdpBlocked, webrtc } from "./webrtc.js";

/** @typedef {import("../types.js").Mosaic | import("../types.js").Camera} Report */
/** @typedef {import("./plan.js").Choice} Choice */
/** @typedef {import("./plan.js").Plan} Plan */
/** @typedef {"connecting" | "live" | "stalled"} Phase */

/** @type {Record<string, import("./video.js").Transport>} The transports, best first. */
export const TRANSPORTS = { webrtc, mse, hls, mjpeg };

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
  /** Whether the server is asked for H.264 in place of the camera's own codec. */
  isConverted = false;
  /**
   * Why the better transports are not in use.
   * @type {Map<string, string>}
   */
  failures = new Map();
  video = h("video", { playsinline: true, disablepictureinpicture: true, disableremoteplayback: true });

  #frame;
  #onChange;
  #route = "";
  /** @type {Plan | null} */
  #plan = null;
  #run = new AbortController();
  #closed = new AbortController();
  #canvas = h("canvas", { hidden: true });
  #title = h("strong");
  #detail = h("span");
  #cover = h("div", { class: "cover", role: "alert" }, icon("warning"), this.#title, this.#detail);

  /**
   * @param {HTMLElement} frame The element that the warning is to cover.
   * @param {() => void} [onChange] Told of each change of phase, transport, size or muting.
   * @param {HTMLElement} holder The element that is to hold the picture.
   */
  constructor(frame, onChange, holder = frame) {
    this.#frame = frame;
    this.video.muted = true;
    frame.prepend(this.#cover);
    holder.prepend(this.video, this.#canvas);
    this.#setPhase("connecting");
    this.#onChange = onChange;
    for (const event of ["resize", "volumechange"]) this.video.addEventListener(event, () => onChange?.());
    // A hidden page is shown no frames. It gives up its stream, so the server need not encode for it.
    const untilClosed = { signal: this.#closed.signal };
    document.addEventListener("visibilitychange", () => this.restart(), untilClosed);
    window.addEventListener("pagehide", () => this.#run.abort(), untilClosed);
  }

  /** Stops for good. */
  close() {
    this.play("");
    this.#closed.abort();
  }

  /** The element that has the picture. */
  get surface() {
    return this.#canvas.hidden ? this.video : this.#canvas;
  }

  /** Whether the stream has sound, muted or not. */
  get hasSound() {
    return Boolean(this.#plan?.hasSound) && this.#canvas.hidden;
  }

  get usesSubStream() {
    return Boolean(this.#plan?.usesSubStream);
  }

  /** @param {string} route What to play from now on, such as `mosaics/main` or `cameras/gate`; "" stops. */
  play(route) {
    if (route === this.#route) return;
    this.#route = route;
    this.restart();
  }

  /** Starts again from the best transport. */
  restart() {
    this.#run.abort();
    this.#run = new AbortController();
    this.#plan = null;
    this.failures.clear();
    if (this.#route && !document.hidden) this.#keepPlaying(this.#run.signal);
    this.#setPhase("connecting");
  }

  /**
   * Takes a newer report of what is playing, and opens the stream again if that has changed.
   * @param {Report} report
   */
  follow(report) {
    const before = this.#plan;
    if (!before) return this.#shape(report);
    if (this.#adopt(report).format !== before.format) this.restart();
  }

  /** @param {Report} report */
  #adopt(report) {
    this.#shape(report);
    this.#plan = planFor(report);
    return this.#plan;
  }

  /**
   * Gives the frame a mosaic's shape. The stream's own is no guide: WebRTC and MJPEG lose the pixel aspect.
   * @param {Report} report
   */
  #shape(report) {
    if (!("rectangles" in report)) return;
    const [across, down] = report.aspect.split(":").map(Number);
    this.#frame.style.setProperty("--aspect", `${across / down}`);
  }

  /** @param {AbortSignal} stop */
  async #keepPlaying(stop) {
    let rank = 0;
    let breakdowns = 0;
    while (!stop.aborted) {
      // While the server or the camera is away every transport fails, and none of them is to blame.
      const plan = await this.#readPlan(stop);
      if (stop.aborted) return;
      if (!plan) {
        rank = 0;
        breakdowns = 0;
        await sleep(RETRY_MS);
        continue;
      }
      const choices = this.#playable(plan);
      if (!choices.length) return this.#setPhase("stalled", whyUnplayable(plan), "No picture");
      if (rank === 0) this.failures.clear();
      const choice = choices[rank];
      const isCamera = this.#route.startsWith("cameras/");
      // A mosaic is opened once, but each close-up would wait to find out again.
      if (
        isCamera &&
        choice.transport === "webrtc" &&
        isUdpBlocked() &&
        choices[rank + 1] &&
        !forcedTransport()
      ) {
        rank += 1;
        continue;
      }
      const { played, error } = await this.#attempt(plan, choice, stop);
      if (stop.aborted) return;

      this.failures.set(choice.transport, explain(error));
      // The server has no picture or no encoder to spare. A later transport would only hide its reason.
      const isUnavailable =
        isCamera && choice.transport === "mse" && error instanceof ApiError && error.status === 503;
      if (played > STEADY_SECONDS || isUnavailable) {
        rank = 0;
        breakdowns = 0;
      } else if (played > 0 && breakdowns === 0) {
        breakdowns = 1;
      } else {
        rank = (rank + 1) % choices.length;
        breakdowns = 0;
      }
      // A browser's own HLS player never says why it failed.
      const cause =
        (choice.transport === "hls" && played === 0 && this.failures.get("mse")) || explain(error);
      if (played > 0 || rank === 0) this.#setPhase("stalled", `${cause} Reconnecting…`);
      if (played === 0 && rank === 0) await sleep(RETRY_MS);
    }
  }

  /**
   * The plan as it is now. If no picture is to be had, the cover says why, and this gives null.
   * @param {AbortSignal} stop
   */
  async #readPlan(stop) {
    try {
      const report = await call("GET", this.#route);
      if (stop.aborted) return null;
      const plan = this.#adopt(report);
      if (!plan.fault) return plan;
      this.#setPhase("stalled", explain(plan.fault));
    } catch (error) {
      logInIfAsked(error);
      if (!stop.aborted) this.#setPhase("stalled", `${explain(error)} Trying again…`);
    }
    return null;
  }

  /** @param {Plan} plan */
  #playable({ choices }) {
    const forced = forcedTransport();
    return choices.filter(
      ({ transport }) => (!forced || transport === forced) && TRANSPORTS[transport].isSupported(this.video),
    );
  }

  /**
   * Plays by one transport until that fails.
   * @param {Plan} plan
   * @param {Choice} choice
   * @param {AbortSignal} stop
   * @returns {Promise<{played: number, error: unknown}>} The seconds played, and why that ended.
   */
  #attempt(plan, choice, stop) {
    this.transport = choice.transport;
    this.isConverted = choice.isConverted;
    this.#canvas.hidden = choice.transport !== "mjpeg";
    const transport = TRANSPORTS[choice.transport];
    const now = () => performance.now() / 1000;
    const began = now();
    const period = () => (this.#plan ?? plan).period;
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
        first ||= last - Math.min(period(), 1);
        if (this.phase !== "live") this.#setPhase("live");
      };
      const watchdog = setInterval(() => {
        const silence = now() - (last || began) - period();
        if (this.#plan?.fault) {
          fail(new Error(this.#plan.fault));
        } else if (silence > (last ? GIVE_UP_SECONDS : transport.startSeconds + 2 * period())) {
          fail(new Error("no frames are arriving"));
        } else if (silence > WARN_SECONDS && this.phase === "live") {
          this.#setPhase("stalled", "No frames are arriving. Reconnecting…");
        }
      }, 200);
      stop.addEventListener("abort", fail, { signal: over.signal });
      const route = this.#route;
      const pathOf = (/** @type {string} */ file) => `api/v1/${route}/${file}${queryFor(plan, choice)}`;
      const stream = { pathOf, period, hasSound: plan.hasSound };
      const surfaces = { video: this.video, canvas: this.#canvas };
      transport.start({ ...stream, ...surfaces, signal: over.signal, onFrame, fail }).catch(fail);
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

/** @param {Plan} plan One that has no choice for this page. */
function whyUnplayable({ choices }) {
  const forced = forcedTransport();
  const names = [...new Set(choices.map(({ transport }) => transport))];
  if (!forced) return "This browser cannot play video by WebRTC, MSE or HLS.";
  return `${names.includes(forced) ? "This browser cannot play" : `Use one of ${names.join(", ")}, not`} “${forced}”.`;
}

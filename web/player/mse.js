// Fragmented MP4 through Media Source Extensions, held at the live edge.

import { request } from "../api.js";
import { find, joined, playVideo, readForever } from "./video.js";

/** Seconds of video kept buffered against jitter: at first, and at most after running dry. */
const MIN_MARGIN = 0.06;
const MAX_MARGIN = 0.4;
/** With this many seconds more than the margin buffered, playing faster would take too long. */
const JUMP_SECONDS = 0.7;
/** Seconds kept behind the playhead. It exceeds the longest keyframe interval, whose frames go together. */
const HISTORY_SECONDS = 15;
/** An initialisation segment is under a kilobyte. */
const MAX_HEADER_BYTES = 1 << 16;

/** @type {import("./video.js").Transport} */
export const mse = {
  label: "MSE",
  startSeconds: 10,
  isSupported: () =>
    "MediaSource" in window && MediaSource.isTypeSupported('video/mp4; codecs="avc1.42e01e"'),

  async start(attempt) {
    const { route, video, signal } = attempt;
    const source = new MediaSource();
    const url = URL.createObjectURL(source);
    signal.addEventListener("abort", () => URL.revokeObjectURL(url));
    video.src = url;
    playVideo(attempt);
    await next(source, "sourceopen", signal);

    const followLiveEdge = liveEdgeFollower(attempt);
    let header = new Uint8Array();
    /** @type {SourceBuffer | undefined} */
    let buffer;
    await readForever(await request(`${route}/stream.mp4`, { signal }), async (bytes) => {
      if (buffer) {
        buffer.appendBuffer(bytes);
      } else {
        header = joined(header, bytes);
        const codec = codecOf(header);
        if (!codec) return;
        buffer = source.addSourceBuffer(`video/mp4; codecs="${codec}"`);
        // Frames that the server skipped, or a new encoder's timestamps, then leave no hole to stick at.
        buffer.mode = "sequence";
        buffer.appendBuffer(header);
      }
      await next(buffer, "updateend", signal);
      if (!buffer.buffered.length) return;
      followLiveEdge(buffer.buffered.end(buffer.buffered.length - 1));
      if (video.currentTime - buffer.buffered.start(0) > 2 * HISTORY_SECONDS) {
        buffer.remove(0, video.currentTime - HISTORY_SECONDS);
        await next(buffer, "updateend", signal);
      }
    });
  },
};

/**
 * The RFC 6381 name of the codec, once its configuration record has come.
 * @param {Uint8Array} header
 */
function codecOf(header) {
  const at = find(header, "avcC");
  if (at < 0 && header.length > MAX_HEADER_BYTES) throw new Error("the stream is not H.264");
  if (at < 0 || header.length < at + 8) return null;
  const profileAndLevel = [...header.subarray(at + 5, at + 8)];
  return `avc1.${profileAndLevel.map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

/**
 * Makes a function that is told where the video ends, and steers the playhead to a margin behind that.
 * @param {import("./video.js").Attempt} attempt
 * @returns {(end: number) => void}
 */
function liveEdgeFollower({ video, period, signal }) {
  let margin = MIN_MARGIN;
  let least = Number.POSITIVE_INFINITY;
  let since = performance.now();
  const widen = () => {
    if (!video.seeking && video.played.length) margin = Math.min(margin + 0.04, MAX_MARGIN);
  };
  video.addEventListener("waiting", widen, { signal });

  return (end) => {
    if (video.seeking) return;
    const wanted = margin + 2 * period;
    const excess = end - video.currentTime - wanted;
    if (excess > JUMP_SECONDS) {
      video.currentTime = end - wanted;
      return;
    }
    // Frames come in bunches, so only the smallest excess over a while can be skipped.
    least = Math.min(least, excess);
    if (performance.now() - since < 500) return;
    // Steering from both sides settles at the same delay after a good start as after a stall.
    const rate = least > 0.2 ? 1.25 : least > 0.02 ? 1.05 : least < -0.02 ? 0.95 : 1;
    if (video.playbackRate !== rate) video.playbackRate = rate;
    margin = Math.max(margin - 0.004, MIN_MARGIN);
    least = Number.POSITIVE_INFINITY;
    since = performance.now();
  };
}

/**
 * Waits for an event. It never comes once `signal` is aborted.
 * @param {EventTarget} target
 * @param {string} name
 * @param {AbortSignal} signal
 * @returns {Promise<void>}
 */
function next(target, name, signal) {
  // Passing the signal to the listener would leave a little on it for every frame.
  return new Promise((resolve) => {
    target.addEventListener(name, () => signal.aborted || resolve(), { once: true });
  });
}

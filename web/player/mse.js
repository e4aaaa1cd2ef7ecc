// Fragmented MP4 through Media Source Extensions, held at the live edge.

import { request } from "../api.js";
import { codecsOf } from "./codecs.js";
import { joined, playVideo, readForever } from "./video.js";

/** Seconds of video kept buffered against jitter: at first, and at most after running dry. */
const MIN_MARGIN = 0.06;
const MAX_MARGIN = 0.4;
/** With this many seconds more than the margin buffered, playing faster would take too long. */
const JUMP_SECONDS = 0.7;
/** Seconds kept behind the playhead. It exceeds the longest keyframe interval, whose frames go together. */
const HISTORY_SECONDS = 15;

/** @type {typeof MediaSource} An iPhone has only the managed kind, which needs `disableRemotePlayback`. */
const Source = window.MediaSource ?? Reflect.get(window, "ManagedMediaSource");

/** @type {import("./video.js").Transport} */
export const mse = {
  label: "MSE",
  startSeconds: 10,
  isSupported: () => Source?.isTypeSupported('video/mp4; codecs="avc1.42e01e"') ?? false,

  async start(attempt) {
    const { pathOf, video, signal } = attempt;
    const source = new Source();
    const url = URL.createObjectURL(source);
    signal.addEventListener("abort", () => URL.revokeObjectURL(url));
    video.src = url;
    playVideo(attempt);
    await next(source, "sourceopen", signal);

    const followLiveEdge = liveEdgeFollower(attempt);
    let header = new Uint8Array();
    /** @type {SourceBuffer | undefined} */
    let buffer;
    await readForever(await request(pathOf("stream.mp4"), { signal }), async (bytes) => {
      if (buffer) {
        buffer.appendBuffer(bytes);
      } else {
        header = joined(header, bytes);
        const codecs = codecsOf(header);
        if (!codecs) return;
        const type = `video/mp4; codecs="${codecs.join(", ")}"`;
        if (!Source.isTypeSupported(type))
          throw new Error(`the browser cannot play ${codecs.join(" with ")}`);
        buffer = source.addSourceBuffer(type);
        // Frames that the server skipped, or a new encoder's timestamps, then leave no hole to stick at.
        // With sound, that would move one track against the other, so the playhead jumps the holes.
        if (codecs.length === 1) buffer.mode = "sequence";
        buffer.appendBuffer(header);
      }
      await next(buffer, "updateend", signal);
      if (!buffer.buffered.length) return;
      const newest = buffer.buffered.length - 1;
      followLiveEdge(buffer.buffered.start(newest), buffer.buffered.end(newest));
      if (video.currentTime - buffer.buffered.start(0) > 2 * HISTORY_SECONDS) {
        buffer.remove(0, video.currentTime - HISTORY_SECONDS);
        await next(buffer, "updateend", signal);
      }
    });
  },
};

/**
 * Makes a function that is told where the newest unbroken video starts and ends, and steers the playhead to a
 * margin behind its end.
 * @param {import("./video.js").Attempt} attempt
 * @returns {(start: number, end: number) => void}
 */
function liveEdgeFollower({ video, period, signal }) {
  let margin = MIN_MARGIN;
  let least = Number.POSITIVE_INFINITY;
  let since = performance.now();
  const widen = () => {
    if (!video.seeking && video.played.length) margin = Math.min(margin + 0.04, MAX_MARGIN);
  };
  video.addEventListener("waiting", widen, { signal });

  return (start, end) => {
    if (video.seeking) return;
    const wanted = margin + 2 * Math.min(period(), 1);
    const excess = end - video.currentTime - wanted;
    const isBeforeHole = video.currentTime < start && end - wanted > start;
    if (excess > JUMP_SECONDS || isBeforeHole) {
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

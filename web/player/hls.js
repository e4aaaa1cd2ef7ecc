// HLS, where the browser plays it by itself.

import { address } from "../api.js";
import { playVideo } from "./video.js";

/** A player carries on from where it stuck, so pauses add up. Past this many seconds it starts afresh. */
const MAX_LAG_SECONDS = 4;

/** @type {import("./video.js").Transport} */
export const hls = {
  label: "HLS",
  startSeconds: 20,
  isSupported: (video) => video.canPlayType("application/vnd.apple.mpegurl") !== "",

  async start(attempt) {
    const { pathOf, video, signal, fail } = attempt;
    let leastLag = Number.POSITIVE_INFINITY;
    const checkLag = () => {
      if (!video.played.length) return;
      const lag = performance.now() / 1000 - video.currentTime;
      leastLag = Math.min(leastLag, lag);
      if (lag - leastLag > MAX_LAG_SECONDS) fail(new Error("the picture fell behind"));
    };
    video.addEventListener("timeupdate", checkLag, { signal });
    video.src = address(pathOf("hls/index.m3u8"));
    playVideo(attempt);
  },
};

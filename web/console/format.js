// The API's names and numbers, as people read them.

import { camera } from "./store.js";

const WORDS = new Map(
  Object.entries({
    h264: "H.264",
    h265: "H.265",
    mjpeg: "MJPEG",
    mpeg4: "MPEG-4",
    "ebu-bars": "EBU bars",
    "smpte-bars": "SMPTE bars",
    pluge: "PLUGE",
    main_stream_down: "Main stream down",
    sub_stream_down: "Sub-stream down",
  }),
);

/** @param {string} word Such as `no_signal` or `colour-bars`. */
export function displayName(word) {
  return WORDS.get(word) ?? word.charAt(0).toUpperCase() + word.slice(1).replace(/[-_]/g, " ");
}

/** @param {string} source */
export function nameOf(source) {
  return camera(source)?.name ?? displayName(source);
}

/** @param {number} bits In a second. */
export function bitRate(bits) {
  return bits >= 999_500 ? `${(bits / 1e6).toFixed(1)} Mbit/s` : `${Math.round(bits / 1e3)} kbit/s`;
}

/**
 * A camera's codec, size, rate and bit rate, as far as they are known.
 * @param {import("../types.js").Camera} camera
 */
export function statsOf({ codec, width, height, interlaced, frame_rate, bit_rate }) {
  const stats = [
    codec && displayName(codec),
    width && `${width}×${height}${interlaced ? "i" : ""}`,
    frame_rate && `${frame_rate} fps`,
    bit_rate && bitRate(bit_rate),
  ];
  return stats.filter(Boolean).join(" · ");
}

/**
 * Why a camera or one of its streams has no picture, a line for each. A line names the config key of the
 * address that fails, if the camera has two.
 * @param {import("../types.js").Camera} camera
 */
export function causesOf({ cause, main_stream, sub_stream_cause }) {
  const byStream = [
    main_stream?.cause && `Main stream (url): ${main_stream.cause}`,
    sub_stream_cause && `Sub-stream (sub_url): ${sub_stream_cause}`,
  ];
  const isRepeated = cause === main_stream?.cause || cause === sub_stream_cause;
  return [!isRepeated && cause, ...byStream].filter(Boolean).join("\n");
}

/**
 * A camera's active alarms, the loss of its signal included.
 * @param {import("../types.js").Camera} camera
 */
export function alarmsOf({ state, alarms }) {
  return state === "no_signal" ? [state, ...alarms] : alarms;
}

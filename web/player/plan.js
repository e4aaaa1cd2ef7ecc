// How a mosaic or a camera is to be played, as worked out from its report.

/** @typedef {import("../types.js").Camera} Camera */
/** @typedef {import("../types.js").Mosaic} Mosaic */

/**
 * One way to get a picture.
 * @typedef {object} Choice
 * @property {string} transport
 * @property {boolean} isConverted Whether the server is asked to encode the camera's picture as H.264.
 */

/**
 * @typedef {object} Plan
 * @property {Choice[]} choices Best first.
 * @property {number} period Seconds from frame to frame.
 * @property {boolean} hasSound
 * @property {boolean} usesSubStream
 * @property {string | null} fault Why no transport can give a picture now.
 * @property {string} format It changes when the stream has to be opened again.
 */

/** A report rounds a camera's rate to 0 when its frames are at least this many seconds apart. */
const SLOWEST_PERIOD = 20;

/** @type {(isConverted: boolean, ...transports: string[]) => Choice[]} */
const by = (isConverted, ...transports) => transports.map((transport) => ({ transport, isConverted }));

const MOSAIC_CHOICES = by(false, "webrtc", "mse", "hls", "mjpeg");
/** An encode costs the server far more than passing packets on, but HLS runs seconds behind. */
const CAMERA_CHOICES = [
  ...by(false, "webrtc", "mse"),
  ...by(true, "webrtc", "mse"),
  ...by(false, "hls"),
  ...by(true, "hls"),
];

/** @param {Mosaic} mosaic */
export function mosaicHasSound({ audio }) {
  return Boolean(audio) && audio !== "none";
}

/**
 * @param {Mosaic | Camera} report
 * @returns {Plan}
 */
export function planFor(report) {
  if ("rectangles" in report) {
    const hasSound = mosaicHasSound(report);
    const period = 1 / report.frame_rate;
    return {
      choices: MOSAIC_CHOICES,
      period,
      hasSound,
      usesSubStream: false,
      fault: null,
      format: `${hasSound}`,
    };
  }
  const usesSubStream = report.sub_stream && Boolean(report.main_stream?.cause);
  const rate = report.main_stream?.frame_rate || report.frame_rate;
  return {
    choices: CAMERA_CHOICES,
    period: rate ? 1 / rate : report.state === "live" ? SLOWEST_PERIOD : 1,
    hasSound: report.audio,
    usesSubStream,
    fault: report.state === "no_signal" ? (report.cause ?? "the camera has no signal") : null,
    format: JSON.stringify([report.audio, report.masks, usesSubStream]),
  };
}

/**
 * The query of a stream's address, with its question mark, or "".
 * @param {Plan} plan
 * @param {Choice} choice
 */
export function queryFor({ usesSubStream }, { isConverted }) {
  const parameters = [usesSubStream && "stream=sub", isConverted && "codec=h264"].filter(Boolean);
  return parameters.length ? `?${parameters.join("&")}` : "";
}

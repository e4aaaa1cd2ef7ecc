// What the transports share.

/**
 * One try at playing a mosaic or a camera.
 * @typedef {object} Attempt
 * @property {(file: string) => string} pathOf The path and query of a route such as `stream.mp4`.
 * @property {() => number} period Seconds from frame to frame.
 * @property {boolean} hasSound
 * @property {HTMLVideoElement} video
 * @property {HTMLCanvasElement} canvas
 * @property {AbortSignal} signal Aborted when the attempt is over, for whatever reason.
 * @property {() => void} onFrame To be called for each frame that is shown.
 * @property {(error: unknown) => void} fail Ends the attempt.
 */

/**
 * @typedef {object} Transport
 * @property {string} label
 * @property {number} startSeconds The longest wait for the first frame.
 * @property {(video: HTMLVideoElement) => boolean} isSupported
 * @property {(attempt: Attempt) => Promise<void>} start
 */

/**
 * Plays the source that the video has just been given, reports its frames, and lets go of it at the end.
 * @param {Attempt} attempt
 */
export function playVideo({ video, signal, onFrame, fail }) {
  if (video.requestVideoFrameCallback) {
    const count = () => {
      if (signal.aborted) return;
      onFrame();
      video.requestVideoFrameCallback(count);
    };
    video.requestVideoFrameCallback(count);
  } else {
    video.addEventListener("timeupdate", onFrame, { signal });
  }
  const play = () =>
    video.play().catch((error) => {
      if (error.name === "AbortError" || signal.aborted) return;
      if (error.name !== "NotAllowedError" || video.muted) return fail(error);
      // A browser may refuse sound until the page is clicked. The picture matters more.
      video.muted = true;
      play();
    });
  video.addEventListener("pause", play, { signal });
  video.addEventListener("error", () => fail(new Error("the browser cannot play the stream")), { signal });
  signal.addEventListener("abort", () => {
    video.srcObject = null;
    video.removeAttribute("src");
    video.load();
  });
  play();
}

/**
 * Hands each piece of an endless reply to `take`, and throws if it ends after all.
 * @param {Response} reply
 * @param {(bytes: Uint8Array<ArrayBuffer>) => unknown} take
 */
export async function readForever(reply, take) {
  const reader = reply.body?.getReader();
  for (;;) {
    const bytes = (await reader?.read())?.value;
    if (!bytes) throw new Error("the server ended the stream");
    await take(bytes);
  }
}

/**
 * @param {Uint8Array} first
 * @param {Uint8Array} second
 */
export function joined(first, second) {
  const both = new Uint8Array(first.length + second.length);
  both.set(first);
  both.set(second, first.length);
  return both;
}

/**
 * Where some ASCII text first occurs in `bytes`, or -1.
 * @param {Uint8Array} bytes
 * @param {string} text
 */
export function find(bytes, text) {
  const codes = new TextEncoder().encode(text);
  return bytes.findIndex((_, at) => codes.every((code, offset) => bytes[at + offset] === code));
}

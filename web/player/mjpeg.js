// MJPEG, the last resort. An <img> could show it, but would never say that its frames had stopped.

import { request } from "../api.js";
import { find, joined, readForever } from "./video.js";

const MAX_HEADER_BYTES = 1024;

/** @type {import("./video.js").Transport} */
export const mjpeg = {
  label: "MJPEG",
  startSeconds: 10,
  isSupported: () => true,

  async start({ pathOf, canvas, signal, onFrame }) {
    let unread = new Uint8Array();
    await readForever(await request(`${pathOf("stream.mjpeg")}?raw`, { signal }), async (bytes) => {
      unread = joined(unread, bytes);
      let newest;
      for (let part = firstPart(unread); part; part = firstPart(unread)) {
        newest = unread.subarray(part.start, part.end);
        unread = unread.subarray(part.end);
      }
      if (!newest) return;
      const picture = await createImageBitmap(new Blob([newest], { type: "image/jpeg" }));
      if (signal.aborted) return picture.close();
      if (canvas.width !== picture.width) canvas.width = picture.width;
      if (canvas.height !== picture.height) canvas.height = picture.height;
      canvas.getContext("2d")?.drawImage(picture, 0, 0);
      picture.close();
      onFrame();
    });
  },
};

/**
 * Where the body of the first part of a multipart stream lies, once all of it has come.
 * @param {Uint8Array} bytes
 */
function firstPart(bytes) {
  const blank = find(bytes.subarray(0, MAX_HEADER_BYTES), "\r\n\r\n");
  if (blank < 0 && bytes.length < MAX_HEADER_BYTES) return null;
  const head = new TextDecoder().decode(bytes.subarray(0, Math.max(blank, 0)));
  const length = /content-length: *(\d+)/i.exec(head)?.[1];
  if (!length) throw new Error("the stream is not MJPEG");
  const start = blank + 4;
  const end = blank + 4 + Number(length);
  return end <= bytes.length ? { start, end } : null;
}

// Reads the codecs from the start of a fragmented MP4 stream.

import { find } from "./video.js";

/** An initialisation segment is a kilobyte or two. */
const MAX_HEADER_BYTES = 1 << 16;

/**
 * The RFC 6381 names of the stream's codecs, video first, or null until its `moov` box has come.
 * @param {Uint8Array} bytes
 */
export function codecsOf(bytes) {
  const movie = movieBox(bytes);
  if (!movie) return null;
  const video = h264Name(movie) ?? h265Name(movie);
  if (!video) throw new Error("the stream is neither H.264 nor H.265");
  return find(movie, "mp4a") < 0 ? [video] : [video, "mp4a.40.2"];
}

/** @param {Uint8Array} bytes */
function movieBox(bytes) {
  const numbers = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let start = 0; start + 8 <= bytes.length; ) {
    const end = start + numbers.getUint32(start);
    if (end < start + 8 || end > MAX_HEADER_BYTES) throw new Error("the stream is not MP4");
    if (end > bytes.length) break;
    if (find(bytes.subarray(start + 4, start + 8), "moov") === 0) return bytes.subarray(start, end);
    start = end;
  }
  return null;
}

/**
 * What follows the type of a box, or null if there is no such box.
 * @param {Uint8Array} movie
 * @param {string} type
 */
function contentsOf(movie, type) {
  const at = find(movie, type);
  return at < 0 ? null : movie.subarray(at + type.length);
}

/** @param {number} byte */
const hex = (byte) => byte.toString(16).padStart(2, "0");

/** @param {Uint8Array} movie */
function h264Name(movie) {
  const record = contentsOf(movie, "avcC");
  return record && `avc1.${[...record.subarray(1, 4)].map(hex).join("")}`;
}

/**
 * As in ISO/IEC 14496-15, annex E.3.
 * @param {Uint8Array} movie
 */
function h265Name(movie) {
  const record = contentsOf(movie, "hvcC");
  if (!record) return null;
  const entry = find(movie, "hvc1") < 0 ? "hev1" : "hvc1";
  const profile = `${["", "A", "B", "C"][record[1] >> 6]}${record[1] & 0x1f}`;
  const bits = [...record.subarray(2, 6)].flatMap((byte) => [...byte.toString(2).padStart(8, "0")]);
  const compatibility = Number.parseInt(bits.reverse().join(""), 2).toString(16);
  const level = `${record[1] & 0x20 ? "H" : "L"}${record[12]}`;
  const constraints = [...record.subarray(6, 12)];
  while (constraints.at(-1) === 0) constraints.pop();
  return [entry, profile, compatibility, level, ...constraints.map(hex)].join(".");
}

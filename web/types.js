// The shapes of what the API sends. `api/v1/openapi.json` has them in full.

/**
 * @typedef {object} Camera
 * @property {string} id
 * @property {string} name
 * @property {"connecting" | "live" | "no_signal"} state
 * @property {string | null} cause
 * @property {string[]} alarms
 * @property {boolean} hold
 * @property {Record<string, unknown>} picture
 * @property {"full" | "reduced" | "keyframes"} decoding
 * @property {boolean} sub_stream
 * @property {MainStream | null} main_stream
 * @property {string | null} sub_stream_cause
 * @property {string | null} codec
 * @property {number | null} width
 * @property {number | null} height
 * @property {boolean} interlaced
 * @property {number} frame_rate
 * @property {number} bit_rate
 * @property {number | null} keyframe_seconds
 * @property {number} delay_seconds
 * @property {string | null} transport
 * @property {number} packets_lost
 * @property {number} frames_dropped
 * @property {number} reconnects
 * @property {number | null} aspect
 * @property {Mask[]} masks
 * @property {boolean} audio
 * @property {boolean} ptz
 * @property {boolean} editable
 * @property {boolean} simulated
 */

/**
 * @typedef {object} MainStream
 * @property {string | null} cause
 * @property {string | null} codec
 * @property {number | null} width
 * @property {number | null} height
 * @property {number} frame_rate
 */

/** @typedef {Region | {points: [number, number][]}} Mask */
/** @typedef {{pan_tilt: boolean, zoom: boolean, presets: string[], masked: boolean}} Ptz */

/** @typedef {{url: string} & Record<string, any>} Entry A camera's settings, as in the config file. */
/** @typedef {{url: string, name: string | null, model: string | null}} FoundCamera */
/** @typedef {{name: string | null, entry: Entry}} Channel */
/** @typedef {Channel & {channels: Channel[], still: string | null}} Probe */

/** @typedef {{x: number, y: number, width: number, height: number}} Region */
/** @typedef {Region & {source: string, tile: number | null, card?: {text?: string, image?: string}}} Rectangle */

/**
 * @typedef {object} Mosaic
 * @property {string} id
 * @property {string} raster
 * @property {number} width
 * @property {number} height
 * @property {number} frame_rate
 * @property {string} aspect
 * @property {string | Region[]} layout
 * @property {(string | object)[]} tiles
 * @property {string | null} solo
 * @property {string} fit
 * @property {string} audio
 * @property {"all" | "active"} show
 * @property {string | null} preset
 * @property {boolean} changed
 * @property {{name: string, editable: boolean, number: number}[]} presets
 * @property {{to: string, level: number, seconds: number}} fade
 * @property {{running: boolean}} tour
 * @property {string | null} call_up
 * @property {Rectangle[]} rectangles
 */

/**
 * @typedef {object} Generator
 * @property {string} pattern
 * @property {boolean} red
 * @property {boolean} green
 * @property {boolean} blue
 * @property {boolean} burst
 * @property {number} level
 * @property {string} ident
 */

/** @typedef {{time: string, camera: string, name: string, alarm: string, active: boolean}} Alarm */
/** @typedef {{config_error: string | null, state_error: string | null}} Status */

/**
 * @typedef {object} Session
 * @property {string | null} name
 * @property {string} role
 * @property {string[] | null} mosaics
 * @property {boolean} login
 * @property {boolean} manage_cameras
 */

export {};

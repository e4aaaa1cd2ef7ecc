// What the console knows, kept in step with the server by its event stream.

import { address, call, explain, logInIfAsked } from "../api.js";

/** @typedef {import("../types.js").Camera} Camera */
/** @typedef {import("../types.js").Mosaic} Mosaic */
/** @typedef {import("../types.js").Alarm} Alarm */
/** @typedef {{source: string, tile: number | null}} PickedSource A source, and the tile that it comes from. */

const RETRY_MS = 1000;
/** No event tells of bit rates and the like, or of a camera that enters a confined account's scope. */
const STATS_MS = 2000;
const MAX_HISTORY = 100;

export const state = {
  /** Whether the server has ever been read. */
  loaded: false,
  /** Why what follows may be out of date, or "". */
  outage: "",
  session: /** @type {import("../types.js").Session | null} */ (null),
  server: /** @type {{version: string, rtsp_port: number | null, rtsp_host: string | null} | null} */ (null),
  status: /** @type {import("../types.js").Status | null} */ (null),
  cameras: /** @type {Camera[]} */ ([]),
  mosaics: /** @type {Mosaic[]} */ ([]),
  patterns: /** @type {string[]} */ ([]),
  generator: /** @type {import("../types.js").Generator | null} */ (null),
  /** Alarms raised and cleared since the page was opened, newest first. */
  history: /** @type {(Alarm & {serial: number})[]} */ ([]),

  // The rest is this page's own.
  mosaicId: new URLSearchParams(location.search).get("mosaic") ?? "",
  panel: "cameras",
  showsPanels: true,
  /** The camera whose controls are open. */
  cameraId: "",
  /** The camera whose close-up is open. */
  closeUpId: new URLSearchParams(location.search).get("camera") ?? "",
  /** Whether this page plays the mosaic's sound. */
  isSoundOn: false,
  /** The source that has been picked up, to be put on a tile. */
  picked: /** @type {PickedSource | null} */ (null),
};

/** @type {(() => void)[]} */
const views = [];
/** Counts events. */
let serial = 0;
/**
 * The serial of the last event about each thing. A reply to an earlier request may be out of date.
 * @type {Map<string, number>}
 */
const lastEvent = new Map();

/** @param {() => void} view Called after every change. */
export function watch(view) {
  views.push(view);
}

/** @param {Partial<typeof state>} changes */
export function update(changes = {}) {
  Object.assign(state, changes);
  for (const view of views) view();
}

/** @returns {Mosaic | undefined} The mosaic that is on this page. */
export function mosaic() {
  return state.mosaics.find(({ id }) => id === state.mosaicId) ?? state.mosaics[0];
}

/** @param {string} id */
export function camera(id) {
  return state.cameras.find((camera) => camera.id === id);
}

export function canOperate() {
  return state.session?.role === "operator";
}

export function canManageCameras() {
  return Boolean(state.session?.manage_cameras);
}

/** Every mosaic shares the pattern generator, so an account that is confined to some may not change it. */
export function canSetPattern() {
  return canOperate() && !state.session?.mosaics;
}

/**
 * Sends a command, and applies its reply.
 * @param {"camera" | "mosaic" | "pattern"} kind What the reply describes.
 * @param {Parameters<typeof call>} request
 */
export async function command(kind, ...request) {
  const serialAtRequest = serial;
  const report = await call(...request);
  if (!isOutdated(kind, report, serialAtRequest)) applyReport(kind, report);
}

/**
 * @param {string} kind
 * @param {{id?: string}} report
 * @param {number} serialAtRequest
 */
function isOutdated(kind, report, serialAtRequest) {
  return (lastEvent.get(`${kind}/${report.id}`) ?? 0) > serialAtRequest;
}

/**
 * @param {string} kind
 * @param {any} report
 */
function applyReport(kind, report) {
  /** @type {<Item extends {id: string}>(items: Item[]) => Item[]} */
  const replaced = (items) => items.map((item) => (item.id === report.id ? report : item));
  if (kind === "camera") update({ cameras: replaced(state.cameras) });
  if (kind === "mosaic") update({ mosaics: replaced(state.mosaics) });
  if (kind === "pattern") update({ generator: report });
  if (kind === "alarm") {
    update({ history: [{ ...report, serial }, ...state.history].slice(0, MAX_HISTORY) });
  }
}

async function readEverything() {
  const routes = ["session", "server", "status", "cameras", "mosaics", "patterns", "pattern"];
  const [session, server, status, cameras, mosaics, patterns, generator] = await Promise.all(
    routes.map((route) => call("GET", route)),
  );
  return { session, server, status, cameras, mosaics, patterns, generator };
}

/** Follows the server for as long as the page is open. */
export function connect() {
  const events = new EventSource(address("api/v1/events"));
  let isOver = false;
  /** @type {Promise<unknown>} Events wait for a full read that is under way, which would overwrite them. */
  let queue = Promise.resolve();
  /** @param {() => unknown} step */
  const enqueue = (step) => {
    queue = queue.then(() => isOver || step()).catch(disconnect);
  };
  const load = async () => {
    const everything = await readEverything();
    if (!isOver) update({ ...everything, loaded: true, outage: "" });
  };

  /** @param {unknown} error */
  function disconnect(error) {
    if (isOver) return;
    isOver = true;
    events.close();
    clearInterval(statsTimer);
    logInIfAsked(error);
    update({ outage: explain(error), picked: null });
    setTimeout(connect, RETRY_MS);
  }

  // This also detects a connection that has died silently.
  const statsTimer = setInterval(() => document.hidden || readCameras().catch(disconnect), STATS_MS);
  events.addEventListener("open", () => enqueue(load));
  events.addEventListener("status", () => enqueue(load));
  events.addEventListener("error", () => {
    // An event source does not say why it failed, and a plain request does.
    events.close();
    call("GET", "mosaics").then(() => disconnect(new Error("the event stream was cut off")), disconnect);
  });
  for (const kind of ["camera", "mosaic", "pattern", "alarm"]) {
    events.addEventListener(kind, ({ data }) =>
      enqueue(() => {
        const report = JSON.parse(data);
        lastEvent.set(`${kind}/${report.id}`, ++serial);
        applyReport(kind, report);
      }),
    );
  }
}

export async function readCameras() {
  const serialAtRequest = serial;
  /** @type {Camera[]} */
  const reports = await call("GET", "cameras");
  const newest = (/** @type {Camera} */ report) =>
    (isOutdated("camera", report, serialAtRequest) && camera(report.id)) || report;
  update({ cameras: reports.map(newest) });
}

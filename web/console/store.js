// What the console knows, kept in step with the server by its event stream.

import { address, call, explain, logInIfAsked } from "../api.js";

/** @typedef {import("../types.js").Camera} Camera */
/** @typedef {import("../types.js").Mosaic} Mosaic */
/** @typedef {import("../types.js").Alarm} Alarm */
/** @typedef {{source: string, tile: number | null}} Cargo A source, and the tile that it comes from. */

const RETRY_MS = 1000;
/** No event tells of bit rates and the like, or of a camera that comes within a confined account's reach. */
const FIGURES_MS = 2000;
const LONGEST_HISTORY = 100;

export const state = {
  /** Whether the server has ever been read. */
  loaded: false,
  /** Why what follows may be out of date, or "". */
  outage: "",
  session: /** @type {import("../types.js").Session | null} */ (null),
  server: /** @type {{version: string, rtsp_port: number | null} | null} */ (null),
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
  /** What has been picked up, and waits for a tile. */
  cargo: /** @type {Cargo | null} */ (null),
};

/** @type {(() => void)[]} */
const views = [];
/** Counts events. */
let serial = 0;
/**
 * The serial of the last event about each thing. A reply that was asked for before it may be the older.
 * @type {Map<string, number>}
 */
const heard = new Map();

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

/** Every mosaic shares the pattern generator, so an account that is confined to some may not change it. */
export function canSetPattern() {
  return canOperate() && !state.session?.mosaics;
}

/**
 * Sends a command, and takes in its reply.
 * @param {"camera" | "mosaic" | "pattern"} kind What the reply describes.
 * @param {Parameters<typeof call>} request
 */
export async function command(kind, ...request) {
  const asked = serial;
  const report = await call(...request);
  if (!isOvertaken(kind, report, asked)) take(kind, report);
}

/**
 * @param {string} kind
 * @param {{id?: string}} report
 * @param {number} asked
 */
function isOvertaken(kind, report, asked) {
  return (heard.get(`${kind}/${report.id}`) ?? 0) > asked;
}

/**
 * @param {string} kind
 * @param {any} report
 */
function take(kind, report) {
  /** @type {<Item extends {id: string}>(items: Item[]) => Item[]} */
  const replaced = (items) => items.map((item) => (item.id === report.id ? report : item));
  if (kind === "camera") update({ cameras: replaced(state.cameras) });
  if (kind === "mosaic") update({ mosaics: replaced(state.mosaics) });
  if (kind === "pattern") update({ generator: report });
  if (kind === "alarm") {
    update({ history: [{ ...report, serial }, ...state.history].slice(0, LONGEST_HISTORY) });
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
  /** @type {Promise<unknown>} Events wait their turn behind a reading, so none is lost beneath it. */
  let turn = Promise.resolve();
  /** @param {() => unknown} step */
  const inTurn = (step) => {
    turn = turn.then(() => isOver || step()).catch(lose);
  };
  const load = async () => {
    const everything = await readEverything();
    if (!isOver) update({ ...everything, loaded: true, outage: "" });
  };

  /** @param {unknown} error */
  function lose(error) {
    if (isOver) return;
    isOver = true;
    events.close();
    clearInterval(figures);
    logInIfAsked(error);
    update({ outage: explain(error), cargo: null });
    setTimeout(connect, RETRY_MS);
  }

  // This also finds out a connection that has died without a word.
  const figures = setInterval(() => document.hidden || readFigures().catch(lose), FIGURES_MS);
  events.addEventListener("open", () => inTurn(load));
  events.addEventListener("status", () => inTurn(load));
  events.addEventListener("error", () => {
    // An event source does not say why it failed, and a plain request does.
    events.close();
    call("GET", "mosaics").then(() => lose(new Error("the event stream was cut off")), lose);
  });
  for (const kind of ["camera", "mosaic", "pattern", "alarm"]) {
    events.addEventListener(kind, ({ data }) =>
      inTurn(() => {
        const report = JSON.parse(data);
        heard.set(`${kind}/${report.id}`, ++serial);
        take(kind, report);
      }),
    );
  }
}

async function readFigures() {
  const asked = serial;
  /** @type {Camera[]} */
  const reports = await call("GET", "cameras");
  const newest = (/** @type {Camera} */ report) =>
    (isOvertaken("camera", report, asked) && camera(report.id)) || report;
  update({ cameras: reports.map(newest) });
}

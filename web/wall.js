// The picture alone, for a screen that nobody attends.

import { call } from "./api.js";
import { byId } from "./dom.js";
import { Player } from "./player/player.js";

/** A reload of the config may change the mosaic's shape. Asking now and then ties up no connection. */
const SHAPE_MS = 10_000;

const id = location.pathname.split("/").at(-1) ?? "";
const player = new Player(byId("picture"));
player.play(id);
document.title = `${id} · Genlock`;

setInterval(async () => {
  // The player itself reports a server that cannot be reached.
  const mosaic = await call("GET", `mosaics/${id}`).catch(() => null);
  if (mosaic) player.shape(mosaic);
}, SHAPE_MS);

/** Browsers grant this only to a visible page on HTTPS or localhost. */
const keepAwake = () => navigator.wakeLock?.request("screen").catch(() => {});
document.addEventListener("visibilitychange", keepAwake);
keepAwake();

document.addEventListener("dblclick", () => {
  if (document.fullscreenElement) document.exitFullscreen();
  else document.documentElement.requestFullscreen?.();
});

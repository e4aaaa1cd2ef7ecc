// The picture alone, for a screen that nobody attends.

import { call } from "./api.js";
import { byId } from "./dom.js";
import { startKiosk, toggleFullScreen } from "./kiosk.js";
import { Player } from "./player/player.js";

/** The mosaic's shape or sound may change. Asking now and then ties up no connection. */
const REPORT_MS = 10_000;

const id = location.pathname.split("/").at(-1) ?? "";
const player = new Player(byId("picture"));
startKiosk(player);
player.play(`mosaics/${id}`);
document.title = `${id} · Genlock`;

setInterval(async () => {
  // The player itself reports a server that cannot be reached.
  const mosaic = await call("GET", `mosaics/${id}`).catch(() => null);
  if (mosaic) player.follow(mosaic);
}, REPORT_MS);

document.addEventListener("dblclick", toggleFullScreen);

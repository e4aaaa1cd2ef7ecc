// The console.

import { byId } from "../dom.js";
import { Player } from "../player/player.js";
import { startCloseUp } from "./close-up.js";
import { startHeader } from "./header.js";
import { startKeys } from "./keys.js";
import { startPanels } from "./panels.js";
import { connect, mosaic, update, watch } from "./store.js";
import { startTiles } from "./tiles.js";
import { startToolbar } from "./toolbar.js";

const player = new Player(byId("picture"), update);
const closeUp = startCloseUp(player);
startHeader(player, closeUp.player);
startTiles();
startToolbar(player);
startPanels(player, closeUp.player);
startKeys(closeUp.takeKey);
watch(() => {
  const shown = mosaic();
  player.play(shown ? `mosaics/${shown.id}` : "");
  if (shown) player.follow(shown);
});
document.addEventListener("fullscreenchange", () => update());
update();
connect();

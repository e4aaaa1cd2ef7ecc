// The console.

import { byId } from "../dom.js";
import { Player } from "../player/player.js";
import { startHeader } from "./header.js";
import { startKeys } from "./keys.js";
import { startPanels } from "./panels.js";
import { connect, mosaic, update, watch } from "./store.js";
import { startTiles } from "./tiles.js";
import { startToolbar } from "./toolbar.js";

const player = new Player(byId("picture"), update);
startHeader(player);
startTiles();
startToolbar();
startPanels(player);
startKeys();
watch(() => {
  const shown = mosaic();
  if (shown) player.shape(shown);
  player.play(shown?.id ?? "");
});
update();
connect();

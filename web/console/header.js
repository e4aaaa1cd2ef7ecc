// The bar across the top, and the notice beneath it.

import { address, call, explain, plainAddress } from "../api.js";
import { byId, h, list, set, write } from "../dom.js";
import { icon } from "../icons.js";
import { TRANSPORTS } from "../player/player.js";
import { showMosaic, togglePanels } from "./actions.js";
import { showKeys } from "./keys.js";
import { overrideNotice } from "./override.js";
import { mosaic, state, watch } from "./store.js";
import { toast } from "./toast.js";
import { iconButton } from "./widgets.js";

/** @typedef {import("../types.js").Mosaic} Mosaic */
/** @typedef {import("../player/player.js").Player} Player */

/**
 * @param {Player} mosaicPlayer
 * @param {Player} closeUpPlayer
 */
export function startHeader(mosaicPlayer, closeUpPlayer) {
  const switcher = h("nav", { id: "mosaics", class: "choice", "aria-label": "Mosaics" });
  const showMosaics = list(switcher, (/** @type {Mosaic} */ { id }) => id, createSwitch);
  const phase = h("span");
  const transport = h("span", { id: "transport", class: "quiet" });
  const lamp = h("i", { class: "lamp" });
  const docs = h("a", { class: "button plain wide-only", href: address("docs") }, icon("book"), "API");
  const keys = iconButton("keys", "Keys (?)", { id: "show-keys", click: showKeys });
  const panels = iconButton("panel", "Show or hide the panels (S)", {
    id: "show-panels",
    click: togglePanels,
  });
  const user = h("span", { id: "user", class: "quiet wide-only" });
  const leave = iconButton("leave", "Log out", { id: "log-out", hidden: true, click: logOut });
  const signal = h("p", { id: "signal", class: "push" }, lamp, phase, transport);
  byId("header").append(switcher, overrideNotice(), signal, docs, keys, panels, user, leave);

  watch(() => {
    showMosaics(state.mosaics);
    const player = state.closeUpId ? closeUpPlayer : mosaicPlayer;
    const isLive = player.phase === "live";
    set(lamp, { "data-state": player.phase });
    write(phase, { live: "Live", connecting: "Connecting", stalled: "Not live" }[player.phase]);
    write(transport, (isLive && TRANSPORTS[player.transport].label) || "");
    set(panels, { "aria-expanded": state.showsPanels });
    const { login = false, name = "", role = "" } = state.session ?? {};
    write(user, login ? `${name ?? ""}${role === "viewer" ? " (view only)" : ""}` : "");
    leave.hidden = !login || new URLSearchParams(location.search).has("token");

    const notice = noticeNow();
    write(byId("notice"), notice);
    byId("notice").hidden = !notice;
    set(document.body, { "data-stale": state.outage !== "", "data-bare": !state.showsPanels });
  });
}

function noticeNow() {
  const { config_error, state_error } = state.status ?? {};
  if (state.outage) return `${state.outage} Reconnecting…`;
  if (config_error) return `The config file has an error, so the last good one is in use.\n${config_error}`;
  if (state_error) return `Settings are not being saved: ${state_error}`;
  return state.loaded && !state.mosaics.length ? "There is no mosaic that this account may watch." : "";
}

/** @param {Mosaic} first */
function createSwitch({ id }) {
  const raster = h("small", { class: "wide-only" });
  const element = h("button", { type: "button", "data-value": id, click: () => showMosaic(id) }, id, raster);
  /** @param {Mosaic} report */
  const update = (report) => {
    write(raster, report.raster);
    set(element, { "aria-pressed": id === mosaic()?.id });
  };
  return { element, update };
}

function logOut() {
  call("DELETE", "session").then(
    () => location.assign(plainAddress("login")),
    (error) => toast(explain(error), "error"),
  );
}

// The close-up's place in the console: over the mosaic, which plays on beneath it.

import { createCloseUp } from "../close-up/close-up.js";
import { byId, set } from "../dom.js";
import { toggleFullScreen, toggleSolo } from "./actions.js";
import { leaveCloseUp, openCloseUp } from "./location.js";
import { camera, canOperate, mosaic, state, update, watch } from "./store.js";

/** @param {import("../player/player.js").Player} player The mosaic's. */
export function startCloseUp(player) {
  const closeUp = createCloseUp({
    open: openCloseUp,
    close: leaveCloseUp,
    toggleSolo,
    toggleFullScreen,
    onChange: () => queueMicrotask(update),
    tileOf(id) {
      const shown = mosaic();
      const tiles = shown?.rectangles.filter(({ source }) => source === id) ?? [];
      const [rectangle] = tiles.sort((one, other) => other.width - one.width);
      return shown && rectangle && player.phase === "live"
        ? { surface: player.surface, mosaic: shown, rectangle }
        : null;
    },
  });
  byId("main").append(closeUp.element);
  let wasOpen = false;
  /** @type {Element | null} What had the focus when the close-up opened. */
  let origin = null;

  watch(() => {
    // The camera has been removed, or the address names one that does not exist.
    if (state.closeUpId && state.loaded && !camera(state.closeUpId)) return leaveCloseUp();
    const id = state.loaded ? state.closeUpId : "";
    const isOpen = id !== "";
    const hasChanged = isOpen !== wasOpen;
    wasOpen = isOpen;
    if (hasChanged && isOpen) {
      origin = document.activeElement;
      closeUp.player.video.muted = !state.isSoundOn;
    }
    set(document.body, { "data-close-up": isOpen });
    for (const covered of ["stage", "toolbar"]) byId(covered).inert = isOpen;
    closeUp.show({ id, cameras: state.cameras, canOperate: canOperate(), isSoloed: mosaic()?.solo === id });
    const focus = isOpen ? closeUp.element : origin;
    if (hasChanged && focus instanceof HTMLElement) focus.focus({ preventScroll: true });
  });
  return closeUp;
}

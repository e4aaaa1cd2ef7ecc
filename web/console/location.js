// The choices that are kept in the page's address, so that they survive a reload and can be bookmarked.

import { state, update } from "./store.js";

let current = new URL(location.href);

/**
 * @param {string} name
 * @param {string} value
 */
export function keepInAddress(name, value) {
  if (value) current.searchParams.set(name, value);
  else current.searchParams.delete(name);
  history.replaceState(history.state, "", current);
}

/**
 * Opens a camera's close-up as a step in the browser's history, so that Back leaves it.
 * @param {string} id
 */
export function openCloseUp(id) {
  if (!state.closeUpId) history.pushState({ isCloseUp: true }, "");
  keepInAddress("camera", id);
  update({ closeUpId: id, picked: null });
}

export function leaveCloseUp() {
  if (!state.closeUpId) return;
  if (history.state?.isCloseUp) history.back();
  else keepInAddress("camera", "");
  update({ closeUpId: "" });
}

// Back and Forward change the close-up alone: the other choices stay as they are now.
window.addEventListener("popstate", () => {
  const reached = new URL(location.href);
  const closeUpId = reached.searchParams.get("camera") ?? "";
  current = new URL(`${current.search}${reached.hash}`, reached);
  keepInAddress("camera", closeUpId);
  update({ closeUpId });
});

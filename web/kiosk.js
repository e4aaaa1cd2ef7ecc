// What the pages for an unattended screen share.

/** @param {import("./player/player.js").Player} player */
export function startKiosk(player) {
  if (new URLSearchParams(location.search).get("sound") === "on") player.video.muted = false;
  // Browsers grant this only to a visible page on HTTPS or localhost.
  const keepAwake = () => navigator.wakeLock?.request("screen").catch(() => {});
  document.addEventListener("visibilitychange", keepAwake);
  keepAwake();
}

export function toggleFullScreen() {
  if (document.fullscreenElement) document.exitFullscreen();
  else document.documentElement.requestFullscreen?.();
}

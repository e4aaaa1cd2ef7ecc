// The mosaic's sound: whether this page plays it, and for an operator, what it is.

import { h, set, write } from "../dom.js";
import { icon } from "../icons.js";
import { mosaicHasSound } from "../player/plan.js";
import { arrange, toggleSound } from "./actions.js";
import { nameOf } from "./format.js";
import { canOperate, mosaic, state, watch } from "./store.js";
import { menu, soundButton } from "./widgets.js";

/** @type {Record<string, string | undefined>} */
const LABELS = { none: "No sound", follow: "Follow the solo", pattern: "Line-up tone" };

/** @param {import("../player/player.js").Player} player */
export function soundControls(player) {
  const listen = soundButton("sound", toggleSound);
  const source = menu("audio", "The mosaic’s sound, for every viewer", (audio) => arrange(() => ({ audio })));
  const label = h("span", { class: "name" });
  const picker = h("label", { class: "button picker" }, label, icon("down"), source.element);
  const element = h("div", { class: "split" }, listen.element, picker);

  watch(() => {
    const shown = mosaic();
    const audio = shown?.audio ?? "none";
    const hasSound = Boolean(shown && mosaicHasSound(shown));
    const cameras = state.cameras.filter((camera) => camera.audio).map(({ id }) => id);
    const labelOf = (/** @type {string} */ value) => LABELS[value] ?? nameOf(value);
    const values = new Set(["none", "follow", ...cameras, "pattern", audio]);
    source.show(
      [...values].map((value) => [value, labelOf(value)]),
      audio,
    );
    write(label, labelOf(audio));
    picker.hidden = !canOperate();
    element.hidden = !hasSound && !canOperate();

    const isCarried = player.transport !== "mjpeg";
    listen.show(state.isSoundOn && hasSound && isCarried);
    set(listen.element, { "aria-disabled": !hasSound || !isCarried });
    if (!hasSound) listen.element.title = "This mosaic has no sound";
    else if (!isCarried) listen.element.title = "MJPEG carries no sound";
    // A close-up has its own camera's sound.
    player.video.muted = !state.isSoundOn || state.closeUpId !== "";
  });
  return element;
}

// The controls under the picture.

import { byId, h, set } from "../dom.js";
import { toggleActive, toggleFade, toggleFullScreen, toggleTour } from "./actions.js";
import { layoutPicker } from "./layouts.js";
import { openPresets, presetButtons } from "./presets.js";
import { soundControls } from "./sound.js";
import { canOperate, mosaic, watch } from "./store.js";
import { button, iconButton } from "./widgets.js";

/** @param {import("../player/player.js").Player} player */
export function startToolbar(player) {
  const layouts = layoutPicker();
  const tour = button("tour", "Tour", { id: "tour", title: "Start or stop the tour (T)", click: toggleTour });
  const fade = button("fade", "Fade", { id: "fade", title: "Fade out or in (X)", click: toggleFade });
  const active = iconButton("activity", "Show only the active cameras", {
    id: "active",
    class: "button square",
    click: toggleActive,
  });
  const presets = iconButton("preset", "Presets", {
    id: "open-presets",
    class: "button square",
    click: openPresets,
  });
  const fill = button("expand", "Full screen", {
    id: "fill",
    title: "Full screen (F)",
    click: toggleFullScreen,
  });
  byId("toolbar").append(
    layouts,
    h("div", { class: "actions" }, soundControls(player), presets, active, tour, fade, fill),
  );
  byId("toolbar").after(presetButtons());

  watch(() => {
    for (const control of [layouts, presets, active, tour, fade]) control.hidden = !canOperate();
    set(tour, { "aria-pressed": mosaic()?.tour.running ?? false });
    set(active, { "aria-pressed": mosaic()?.show === "active" });
    set(fade, { "aria-pressed": (mosaic()?.fade.level ?? 0) > 0 });
  });
}

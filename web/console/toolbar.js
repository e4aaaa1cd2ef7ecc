// The controls under the picture.

import { byId, h, set } from "../dom.js";
import { toggleFade, toggleFullScreen, toggleTour } from "./actions.js";
import { layoutPicker } from "./layouts.js";
import { soundControls } from "./sound.js";
import { canOperate, mosaic, watch } from "./store.js";
import { button } from "./widgets.js";

/** @param {import("../player/player.js").Player} player */
export function startToolbar(player) {
  const layouts = layoutPicker();
  const tour = button("tour", "Tour", { id: "tour", title: "Start or stop the tour (T)", click: toggleTour });
  const fade = button("fade", "Fade", { id: "fade", title: "Fade out or in (X)", click: toggleFade });
  const fill = button("expand", "Full screen", {
    id: "fill",
    title: "Full screen (F)",
    click: toggleFullScreen,
  });
  byId("toolbar").append(layouts, h("div", { class: "actions" }, soundControls(player), tour, fade, fill));

  watch(() => {
    for (const control of [layouts, tour, fade]) control.hidden = !canOperate();
    set(tour, { "aria-pressed": mosaic()?.tour.running ?? false });
    set(fade, { "aria-pressed": (mosaic()?.fade.level ?? 0) > 0 });
  });
}

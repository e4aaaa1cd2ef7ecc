// The notice that a call-up, a solo, activity or a tour has taken the layout's place, with the button that ends it.

import { h, write } from "../dom.js";
import { goBack, toggleActive, toggleTour } from "./actions.js";
import { nameOf } from "./format.js";
import { canOperate, mosaic, watch } from "./store.js";

/** Whichever is on top. */
function overrideNow() {
  const { call_up, solo, show, tour } = mosaic() ?? {};
  if (call_up) return { text: `Called up: ${nameOf(call_up)}`, verb: "Dismiss", end: goBack };
  if (solo) return { text: `Solo: ${nameOf(solo)}`, verb: "End solo", end: goBack };
  if (show === "active") return { text: "Following activity", verb: "Show all", end: toggleActive };
  if (tour?.running) return { text: "A tour is running", verb: "Stop tour", end: toggleTour };
}

export function overrideNotice() {
  const text = h("span", { class: "name" });
  const end = h("button", { type: "button", click: () => overrideNow()?.end() });
  const element = h("div", { id: "override", role: "status", hidden: true }, text, end);
  watch(() => {
    const override = overrideNow();
    element.hidden = !override;
    write(text, override?.text ?? "");
    write(end, override?.verb ?? "");
    end.hidden = !canOperate();
  });
  return element;
}

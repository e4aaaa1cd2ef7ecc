// A camera's waveform monitor and vectorscope.

import { explain, request, sleep } from "../api.js";
import { h, set, write } from "../dom.js";
import { choice, iconButton } from "./widgets.js";

/** The pause between one trace and the next. The server draws each from a whole frame. */
const REFRESH_PAUSE_MS = 500;

/** The scope that was last chosen, for any camera. */
let chosen = "waveform";

/** @param {string} id The camera's. */
export function scopes(id) {
  const trace = h("img", { alt: "", hidden: true });
  const message = h("figcaption");
  const grow = iconButton("expand", "Enlarge the scope", {
    "aria-pressed": false,
    click: () => set(grow, { "aria-pressed": screen.classList.toggle("large") }),
  });
  const screen = h("figure", { id: "scope" }, trace, message, grow);
  const picker = choice(
    "Scope",
    [
      ["waveform", "Waveform"],
      ["vectorscope", "Vectorscope"],
    ],
    (scope) => {
      chosen = scope;
      picker.show(chosen);
    },
  );
  picker.show(chosen);
  const element = h("section", {}, picker.element, screen);

  async function draw() {
    const scope = chosen;
    const old = trace.src;
    try {
      const png = await (await request(`api/v1/cameras/${id}/${scope}.png`)).blob();
      set(trace, { src: URL.createObjectURL(png), alt: `The camera's ${scope}`, hidden: false });
      URL.revokeObjectURL(old);
      write(message, "");
    } catch (error) {
      // An old trace would pass for a live one.
      trace.hidden = true;
      write(message, explain(error));
    }
  }
  queueMicrotask(async () => {
    while (element.isConnected) {
      if (element.offsetParent && !document.hidden) await draw();
      else trace.hidden = true;
      await sleep(REFRESH_PAUSE_MS);
    }
    URL.revokeObjectURL(trace.src);
  });
  return element;
}

// A mosaic's presets: a button for each, and a dialog in which they are saved and deleted.

import { h, list, set } from "../dom.js";
import { createForm, openDialog, textButton, textField } from "../setup/dialog.js";
import { arrange } from "./actions.js";
import { canOperate, command, mosaic, watch } from "./store.js";
import { iconButton } from "./widgets.js";

/** @param {string | null} preset Null stands for the config's own settings. */
const recall = (preset) => arrange(() => ({ preset }));

/** The row of buttons, which takes no room while the mosaic has no preset. */
export function presetButtons() {
  const element = h("div", { id: "presets", role: "group", "aria-label": "Presets" });
  const show = list(element, (/** @type {string | null} */ name) => name ?? "", createButton);
  watch(() => {
    const names = mosaic()?.presets.map(({ name }) => name) ?? [];
    element.hidden = !canOperate() || names.length === 0;
    show([null, ...names]);
  });
  return element;
}

/** @param {string | null} name */
function createButton(name) {
  const title = name === null ? "Go back to the config’s own settings" : `Recall ${name}`;
  const element = textButton(name ?? "As configured", {
    title,
    "data-preset": name ?? "",
    click: () => recall(name),
  });
  const update = () => set(element, { "aria-pressed": mosaic()?.preset === name && !mosaic()?.changed });
  return { element, update };
}

export function openPresets() {
  const shown = mosaic();
  if (!shown) return;
  const dialog = openDialog("preset-dialog", `Presets of ${shown.id}`);
  /** @type {(method: string, name: string) => Promise<void>} */
  const send = (method, name) =>
    command("mosaic", method, `mosaics/${shown.id}/presets/${encodeURIComponent(name)}`);
  const name = textField(
    "name",
    "Save what is shown now as",
    { autofocus: true, required: true, maxlength: 64, pattern: "[A-Za-z0-9_\\-]+", placeholder: "night" },
    "Letters, digits, - and _. A preset keeps the layout, tiles, fit, tour, sound and whether it follows activity.",
  );
  const saved = shown.presets
    .filter(({ editable }) => editable)
    .map(({ name }) => {
      /** @type {() => Promise<void>} */
      const click = () => send("DELETE", name).then(() => row.remove(), form.fail);
      const row = h(
        "li",
        {},
        h("span", { class: "name" }, name),
        iconButton("trash", `Delete ${name}`, { click }),
      );
      return row;
    });
  const reset = textButton("Back to the config", {
    id: "reset",
    click: () => recall(null).then(dialog.close),
  });
  const form = createForm(
    { verb: "Save", busy: "Saving…", submit: () => send("PUT", name.input.value).then(dialog.close) },
    [name.element, h("ul", { class: "saved", "aria-label": "Saved presets" }, ...saved)],
    [reset],
  );
  dialog.show(form.element);
}

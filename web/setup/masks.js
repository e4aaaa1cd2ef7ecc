// Drawing a camera's privacy masks on its live picture.

import { call } from "../api.js";
import { orientationOf, WHOLE } from "../close-up/orientation.js";
import { Scene } from "../close-up/scene.js";
import { camera, readCameras } from "../console/store.js";
import { toast } from "../console/toast.js";
import { button } from "../console/widgets.js";
import { h, set, write } from "../dom.js";
import { createForm, openDialog, readEntry, textButton } from "./dialog.js";
import { Drawing } from "./drawing.js";
import { maskOf, shapeOf } from "./shapes.js";

/** @type {Record<string, string>} */
const ADVICE = {
  rectangle: "Drag across what must be hidden. Drag a mask to move it, or a corner to reshape it.",
  polygon: "Press at each corner of what must be hidden, and then at the first one again.",
};

/** @param {string} id */
export function editMasks(id) {
  const edited = camera(id);
  if (!edited) return;
  const dialog = openDialog("masks", `Privacy masks of ${edited.name}`);
  // A mask may lie outside the crop, which the camera's own stream does not have.
  const orientation = { ...orientationOf(edited), crop: WHOLE };
  const scene = new Scene(() => scene.arrange(camera(id) ?? edited, orientation));
  const drawing = new Drawing(
    edited.masks.map((mask) => shapeOf(mask, orientation)),
    scene.viewport,
    update,
  );
  const masksNow = () => drawing.shapes.map((shape) => maskOf(shape, orientation));
  const untouched = JSON.stringify(masksNow());

  const tools = /** @type {const} */ ([
    ["rectangle", "Rectangle"],
    ["polygon", "Polygon"],
  ]).map(([tool, label]) =>
    button(tool, label, {
      value: tool,
      click() {
        drawing.tool = tool;
        drawing.finishDraft();
      },
    }),
  );
  const remove = button("trash", "Delete", {
    id: "delete-mask",
    class: "button push",
    click: () => drawing.remove(),
  });
  const advice = h("p", { class: "note" });
  const count = h("span", { id: "mask-count", class: "quiet apart" });

  function update() {
    for (const tool of tools) set(tool, { "aria-pressed": tool.value === drawing.tool });
    remove.disabled = drawing.selected < 0 && !drawing.draft.length;
    write(advice, ADVICE[drawing.tool]);
    const { length } = drawing.shapes;
    write(count, `${length || "No"} ${length === 1 ? "mask" : "masks"}`);
  }

  async function save() {
    drawing.finishDraft();
    const { entry } = await readEntry(id);
    await call("PUT", `cameras/${id}`, { ...entry, masks: masksNow() });
    await readCameras().catch(() => {});
    dialog.close();
    toast("The masks are saved, and apply to every viewer.");
  }

  const warning =
    edited.ptz &&
    h("p", { class: "note" }, "This camera will refuse to pan, tilt or zoom while it has a mask.");
  const form = createForm(
    { verb: "Save", busy: "Saving…", submit: save },
    [h("div", { class: "tools" }, ...tools, remove), scene.viewport, h("div", {}, advice, warning)],
    [count, textButton("Cancel", { click: dialog.close })],
  );
  dialog.element.addEventListener("cancel", (event) => {
    if (JSON.stringify(masksNow()) === untouched) return;
    event.preventDefault();
    form.fail(new Error("the masks are not saved yet; press Save, or Cancel to drop the changes"));
  });
  dialog.signal.addEventListener("abort", () => scene.player.close());
  scene.element.append(drawing.element);
  scene.player.play(`cameras/${id}`);
  drawing.draw();
  dialog.show(form.element);
}

// Changing or removing a camera that was added in the console.

import { call } from "../api.js";
import { nameOf } from "../console/format.js";
import { readCameras } from "../console/store.js";
import { report, toast } from "../console/toast.js";
import { button, toggle } from "../console/widgets.js";
import { h } from "../dom.js";
import {
  createForm,
  hostOf,
  loginFields,
  MAX_NAME_CHARS,
  openDialog,
  readEntry,
  textButton,
  textField,
} from "./dialog.js";

/** @param {string} id */
export async function editCamera(id) {
  const saved = await readEntry(id).catch(report);
  if (!saved) return;
  const { entry, hasPassword } = saved;
  const dialog = openDialog("edit", `Edit ${nameOf(id)}`);
  const name = textField("name", "Name", {
    value: nameOf(id),
    required: true,
    autofocus: true,
    maxlength: MAX_NAME_CHARS,
  });
  const url = textField("url", "Address", { value: entry.url, required: true, inputmode: "url" });
  const subUrl = textField(
    "sub_url",
    "Sub-stream",
    { value: entry.sub_url, inputmode: "url", placeholder: "Optional" },
    "A small stream for small tiles saves CPU. An onvif:// camera gives its own.",
  );
  const login = loginFields();
  login.username.value = entry.username ?? "";
  let audio = Boolean(entry.audio);
  const sound = toggle("audio", "Take its sound", (on) => {
    audio = on;
  });
  sound.show(audio);

  /** The server sends a saved password to no other host than it was given for. */
  function askForPassword() {
    const known = [entry.url, entry.sub_url ?? entry.url].map(hostOf);
    const isMoved = [url, subUrl].some(
      ({ input }) => input.value.trim() && !known.includes(hostOf(input.value)),
    );
    const isInUse = hasPassword && login.username.value.trim() !== "";
    login.password.required = isInUse && isMoved;
    login.password.placeholder = !isInUse ? "" : isMoved ? "Type it again" : "Unchanged";
  }

  async function save() {
    await call("PUT", `cameras/${id}`, {
      ...entry,
      name: name.input.value.trim(),
      url: url.input.value.trim(),
      sub_url: subUrl.input.value.trim() || undefined,
      username: login.username.value.trim() || undefined,
      password: login.password.value || undefined,
      audio: audio || undefined,
    });
    await finish(`Saved ${name.input.value.trim()}.`);
  }

  async function remove() {
    const removed = nameOf(id);
    await call("DELETE", `cameras/${id}`);
    await finish(`Removed ${removed}.`);
  }

  /** @param {string} message */
  async function finish(message) {
    await readCameras().catch(() => {});
    dialog.close();
    toast(message);
  }

  const law = h("p", { class: "note" }, "Listening to people is unlawful in many places, unless they agree.");
  const form = createForm(
    { verb: "Save", busy: "Saving…", submit: save },
    [name.element, url.element, subUrl.element, login.element, h("div", {}, sound.element, law)],
    [
      button("trash", "Remove", {
        id: "remove",
        class: "button plain apart",
        click: () => dialog.show(question.element),
      }),
      textButton("Cancel", { click: dialog.close }),
    ],
  );
  const question = createForm(
    { verb: "Remove", busy: "Removing…", submit: remove, isDestructive: true },
    [h("p", {}, "Remove this camera from every mosaic? Its address, login and privacy masks are forgotten.")],
    [textButton("Keep it", { autofocus: true, click: () => dialog.show(form.element) })],
  );
  form.element.addEventListener("input", askForPassword);
  askForPassword();
  dialog.show(form.element);
}

// Adding a camera: its address and login, then a still to show that they work, and a name.

import { ApiError, call } from "../api.js";
import { readCameras } from "../console/store.js";
import { toast } from "../console/toast.js";
import { h, write } from "../dom.js";
import { icon } from "../icons.js";
import {
  createForm,
  hostOf,
  loginFields,
  MAX_NAME_CHARS,
  openDialog,
  textButton,
  textField,
} from "./dialog.js";
import { discovery } from "./discovery.js";

/** @typedef {import("./dialog.js").Dialog} Dialog */
/** @typedef {import("../types.js").Probe} Probe */
/** @typedef {{username?: string, password?: string}} Login */

/** The server tries several ports and paths, and then waits for a keyframe. */
const PROBE_TIMEOUT_MS = 90_000;
const URL_WITH_LOGIN = /^([a-z]+:\/\/)?([^:/]*?)(?::(.*))?@([^@]*)$/i;

export function addCamera() {
  const dialog = openDialog("add", "Add a camera");
  const address = textField(
    "address",
    "Address",
    { required: true, autofocus: true, inputmode: "url", placeholder: "gate.example" },
    "Its IP address or host name is enough. An rtsp:// or http:// URL works too.",
  );
  const login = loginFields();
  let found = { url: "", name: "" };
  const finder = discovery(({ url, name }) => {
    found = { url, name: name ?? "" };
    address.input.value = url;
    finder.mark(url);
    login.username.focus();
  });
  const typed = () => address.input.value.trim();
  const untried = textButton("Add it anyway", {
    id: "add-untried",
    hidden: true,
    click: () => confirm({ name: null, entry: { url: typed() }, channels: [], still: null }),
  });
  address.input.addEventListener("input", () => {
    finder.mark(typed());
    untried.hidden = true;
  });

  async function connect() {
    untried.hidden = true;
    moveLoginOutOfAddress();
    const limit = AbortSignal.any([dialog.signal, AbortSignal.timeout(PROBE_TIMEOUT_MS)]);
    try {
      confirm(await call("POST", "probe", { address: typed(), ...loginNow() }, limit));
    } catch (error) {
      // A camera that is switched off can be set up ahead, if its whole URL is known.
      untried.hidden = !typed().includes("://") || !(error instanceof ApiError) || error.field !== "";
      throw error;
    }
  }

  /** A probe gives no login back, so one that was pasted within a URL must be kept here. */
  function moveLoginOutOfAddress() {
    const [, scheme = "", username, password = "", rest] = typed().match(URL_WITH_LOGIN) ?? [];
    if (!username) return;
    address.input.value = scheme + rest;
    login.username.value = unescaped(username);
    login.password.value = unescaped(password);
  }

  /** @returns {Login} */
  function loginNow() {
    const username = login.username.value.trim();
    const password = login.password.value;
    return { ...(username && { username }), ...(password && { password }) };
  }

  /** @param {Probe} probe */
  function confirm(probe) {
    const name = (found.url === typed() && found.name) || probe.name || hostOf(typed());
    dialog.show(namingPage(dialog, { ...probe, name }, loginNow(), () => dialog.show(form.element)));
  }

  const form = createForm(
    { verb: "Connect", busy: "Connecting…", submit: connect },
    [finder.element, h("p", { class: "or" }, "or type it in"), address.element, login.element],
    [untried],
  );
  dialog.show(form.element);
}

/**
 * @param {Dialog} dialog
 * @param {Probe} probe
 * @param {Login} login
 * @param {() => void} goBack
 */
function namingPage(dialog, probe, login, goBack) {
  const hasChannels = probe.channels.length > 1;
  const rows = (hasChannels ? probe.channels : [probe]).map(({ name, entry }, at) => {
    const label = hasChannels ? `Channel ${at + 1}` : "Name";
    const value = (name || label).slice(0, MAX_NAME_CHARS);
    const attributes = {
      value,
      required: true,
      maxlength: MAX_NAME_CHARS,
      autofocus: at === 0,
      autocapitalize: "sentences",
    };
    const field = textField(
      "name",
      label,
      attributes,
      hasChannels ? "" : "It is the caption on the camera’s tile.",
    );
    const wanted = h("input", {
      type: "checkbox",
      role: "switch",
      checked: true,
      "aria-label": `Add channel ${at + 1}`,
    });
    wanted.addEventListener("change", () => {
      field.input.disabled = !wanted.checked;
    });
    const element = hasChannels ? h("div", { class: "channel" }, field.element, wanted) : field.element;
    return { element, entry, wanted, input: field.input, note: field.note };
  });
  /** @type {string[]} */
  const added = [];

  async function add() {
    const chosen = rows.filter(({ wanted }) => wanted.checked && !wanted.disabled);
    if (!chosen.length && !added.length) throw new Error("choose at least one channel");
    for (const { entry, input, note, wanted } of chosen) {
      const name = input.value.trim();
      await call("POST", "cameras", { ...entry, ...login, name });
      added.push(name);
      // If a later channel fails, the next try must not add this one again.
      input.disabled = true;
      wanted.disabled = true;
      write(note, "Added");
    }
    await readCameras().catch(() => {});
    dialog.close();
    toast(`Added ${added.length > 1 ? `${added.length} cameras` : added[0]}.`);
  }

  const still = probe.still
    ? h("img", { class: "still", src: blobUrlOf(probe.still, dialog.signal), alt: "What the camera sees" })
    : h(
        "p",
        { class: "still" },
        icon("warning"),
        "No picture yet. Genlock keeps trying once the camera is added.",
      );
  const count = hasChannels && h("p", {}, `This device has ${rows.length} channels. Each becomes a camera.`);
  const form = createForm(
    { verb: hasChannels ? "Add cameras" : "Add camera", busy: "Adding…", submit: add },
    [still, count, ...rows.map(({ element }) => element)],
    [textButton("Back", { click: goBack })],
  );
  rows[0].input.select();
  return form.element;
}

/**
 * The pages' security policy lets an image come from a blob, and not from a data: URL.
 * @param {string} dataUrl
 * @param {AbortSignal} over Aborted when the image is no longer needed.
 */
function blobUrlOf(dataUrl, over) {
  const bytes = Uint8Array.from(atob(dataUrl.slice(dataUrl.indexOf(",") + 1)), (char) => char.charCodeAt(0));
  const url = URL.createObjectURL(new Blob([bytes], { type: "image/jpeg" }));
  over.addEventListener("abort", () => URL.revokeObjectURL(url));
  return url;
}

/** @param {string} part Of a URL, in which a password may or may not have been percent-encoded. */
function unescaped(part) {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

// What the set-up's dialogs share: the frame, the fields, and a form that waits for the server.

import { ApiError, call, explain, logInIfAsked } from "../api.js";
import { iconButton } from "../console/widgets.js";
import { h, set, write } from "../dom.js";

/** @typedef {import("../dom.js").Attributes} Attributes */
/** @typedef {import("../dom.js").Child} Child */

export const MAX_NAME_CHARS = 120;

/**
 * Opens a modal dialog, which leaves the page once it is closed, and takes what was typed with it.
 * @param {string} id
 * @param {string} title
 */
export function openDialog(id, title) {
  const closed = new AbortController();
  const heading = h("bdi", { class: "name" }, title);
  /** @type {() => void} */
  const close = () => element.close();
  const header = h(
    "header",
    {},
    h("h2", { id: `${id}-title` }, heading),
    iconButton("close", "Close", { click: close }),
  );
  const element = h("dialog", { id, class: "setup", "aria-labelledby": `${id}-title` }, header);
  element.addEventListener("close", () => {
    closed.abort();
    element.remove();
  });
  document.body.append(element);
  element.showModal();
  return {
    element,
    close,
    /** Aborted once the dialog is closed. */
    signal: closed.signal,
    /** @param {HTMLElement} page It takes the place of the one before. */
    show(page) {
      element.replaceChildren(header, page);
      const first = page.querySelector("[autofocus]");
      if (first instanceof HTMLElement) first.focus();
    },
  };
}

/** @typedef {ReturnType<typeof openDialog>} Dialog */

/**
 * A labelled text box.
 * @param {string} name
 * @param {string} label
 * @param {Attributes} attributes
 * @param {string} advice
 */
export function textField(name, label, attributes = {}, advice = "") {
  const plain = { type: "text", autocomplete: "off", autocapitalize: "off", spellcheck: "false" };
  const input = h("input", { ...plain, name, ...attributes });
  const note = h("small", {}, advice);
  return { input, note, element: h("label", { class: "entry" }, h("span", {}, label), input, note) };
}

/** The boxes for a camera's login. The browser must not fill them with the console's own. */
export function loginFields() {
  const username = textField("username", "Username");
  const password = textField("password", "Password", { type: "password", autocomplete: "new-password" });
  const element = h("div", { class: "pair" }, username.element, password.element);
  return { element, username: username.input, password: password.input };
}

/**
 * A button with words alone.
 * @param {string} label
 * @param {Attributes} attributes
 */
export function textButton(label, attributes) {
  return h("button", { type: "button", class: "button", ...attributes }, label);
}

/**
 * A form with a footer. While `submit` runs its button waits, and if that throws, the form says why.
 * @param {{verb: string, busy: string, submit: () => Promise<unknown>, isDestructive?: boolean}} action
 * @param {Child[]} contents
 * @param {Child[]} otherButtons
 */
export function createForm({ verb, busy, submit, isDestructive }, contents, otherButtons) {
  const failure = h("p", { class: "failure", role: "alert" });
  const button = h(
    "button",
    { type: "submit", class: `button ${isDestructive ? "danger" : "primary"}` },
    verb,
  );
  const body = h("div", { class: "body" }, ...contents, failure);
  const element = h("form", {}, body, h("footer", {}, ...otherButtons, button));

  /** @param {unknown} error */
  function fail(error) {
    logInIfAsked(error);
    write(failure, explain(error));
    failure.scrollIntoView({ block: "nearest" });
    const input = error instanceof ApiError && element.elements.namedItem(error.field);
    if (!(input instanceof HTMLInputElement)) return;
    set(input, { "aria-invalid": true });
    input.focus();
  }
  /** @param {() => Promise<unknown>} work */
  async function run(work) {
    if (button.ariaBusy === "true") return;
    write(failure, "");
    for (const input of element.elements) set(input, { "aria-invalid": null });
    write(button, busy);
    set(button, { "aria-busy": true });
    await work().catch(fail);
    write(button, verb);
    set(button, { "aria-busy": null });
  }
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    run(submit);
  });
  return { element, button, fail };
}

/**
 * The entry of a camera that was added by request, fit to be sent back, and whether it has a saved password.
 * @param {string} id
 */
export async function readEntry(id) {
  /** @type {import("../types.js").Entry} */
  const { has_password, ...entry } = await call("GET", `cameras/${id}/entry`);
  return { entry, hasPassword: Boolean(has_password) };
}

/** @param {string} address A URL, or a host with or without a port. */
export function hostOf(address) {
  return /^(?:\w+:\/\/)?(?:[^/]*@)?(\[.*?\]|[^:/?]*)/.exec(address.trim())?.[1].toLowerCase() ?? "";
}

// Controls that several panels use.

import { h, list, set, write } from "../dom.js";
import { icon } from "../icons.js";

/** @typedef {import("../icons.js").IconName} IconName */
/** @typedef {import("../dom.js").Attributes} Attributes */

/**
 * A button with an icon and a label.
 * @param {IconName} name
 * @param {string} label
 * @param {Attributes} attributes
 */
export function button(name, label, attributes) {
  return h("button", { type: "button", class: "button", ...attributes }, icon(name), h("span", {}, label));
}

/**
 * A button that is an icon alone.
 * @param {IconName} name
 * @param {string} label
 * @param {Attributes} attributes
 */
export function iconButton(name, label, attributes) {
  const usual = { type: "button", class: "button plain square", title: label, "aria-label": label };
  return h("button", { ...usual, ...attributes }, icon(name));
}

/**
 * A titled part of a panel.
 * @param {string} title
 * @param {Node | null} action What stands at the right of the title.
 * @param {import("../dom.js").Child[]} children
 */
export function section(title, action, ...children) {
  return h("section", {}, h("header", {}, h("h2", {}, title), action), ...children);
}

/**
 * A row of buttons of which one is pressed.
 * @template Value
 * @param {string} label
 * @param {[Value, string][]} options
 * @param {(value: Value) => unknown} choose
 */
export function choice(label, options, choose) {
  const buttons = options.map(([value, text]) =>
    h("button", { type: "button", "data-value": `${value}`, click: () => choose(value) }, text),
  );
  return {
    element: h("div", { class: "choice", role: "group", "aria-label": label }, ...buttons),
    /** @param {unknown} chosen */
    show(chosen) {
      for (const [at, [value]] of options.entries()) set(buttons[at], { "aria-pressed": value === chosen });
    },
  };
}

/**
 * A drop-down list whose options may change.
 * @param {string} name
 * @param {string} label
 * @param {(value: string) => unknown} choose
 */
export function menu(name, label, choose) {
  const element = h("select", {
    name,
    title: label,
    "aria-label": label,
  });
  element.addEventListener("change", () => choose(element.value));
  const showOptions = list(
    element,
    (/** @type {[string, string]} */ [value]) => value,
    ([value]) => {
      const option = h("option", { value });
      return { element: option, update: ([, text]) => write(option, text) };
    },
  );
  return {
    element,
    /** @type {(options: [value: string, text: string][], chosen: string) => void} */
    show(options, chosen) {
      showOptions(options);
      if (element.value !== chosen) element.value = chosen;
    },
  };
}

/**
 * The button that mutes and unmutes a player.
 * @param {string} id
 * @param {() => void} click
 */
export function soundButton(id, click) {
  const element = iconButton("muted", "Sound", { id, class: "button square", "aria-pressed": false, click });
  return {
    element,
    /** @param {boolean} isOn */
    show(isOn) {
      if (element.ariaPressed !== `${isOn}`) element.replaceChildren(icon(isOn ? "sound" : "muted"));
      set(element, { "aria-pressed": isOn, title: isOn ? "Mute (A)" : "Play the sound (A)" });
    },
  };
}

/**
 * An on-off switch.
 * @param {string} name
 * @param {string} label
 * @param {(on: boolean) => unknown} change
 */
export function toggle(name, label, change) {
  const input = h("input", { type: "checkbox", role: "switch", name });
  input.addEventListener("change", () => change(input.checked));
  return {
    element: h("label", { class: "field" }, h("span", {}, label), input),
    /** @param {unknown} on */
    show(on) {
      input.checked = Boolean(on);
    },
  };
}

/** @typedef {{name: string, label: string, min: number, max: number, neutral: number, unit?: string}} Scale */

/**
 * A slider. While it moves, one request is under way at a time, and the last position is always sent.
 * @param {Scale} scale
 * @param {(value: number) => Promise<unknown>} send
 */
export function slider({ name, label, min, max, neutral, unit }, send) {
  const step = max - min > 10 ? 1 : 0.01;
  const input = h("input", { type: "range", name, min, max, step, "aria-label": label });
  const figure = h("span", { class: "figure" });
  let isSending = false;
  let known = neutral;

  function draw() {
    const value = input.valueAsNumber;
    write(figure, `${value.toFixed(step < 1 ? 2 : 0).replace("-", "−")}${unit ?? ""}`);
    set(figure, { "data-changed": value !== neutral });
    const from = Math.min(value, neutral);
    const to = Math.max(value, neutral);
    input.style.setProperty("--from", `${((from - min) / (max - min)) * 100}%`);
    input.style.setProperty("--to", `${((to - min) / (max - min)) * 100}%`);
  }
  /** @param {unknown} value */
  function show(value) {
    known = Number(value);
    if (isSending) return;
    input.valueAsNumber = known;
    draw();
  }
  async function move() {
    draw();
    if (isSending) return;
    isSending = true;
    for (let sent = Number.NaN; sent !== input.valueAsNumber; ) {
      sent = input.valueAsNumber;
      await send(sent);
    }
    isSending = false;
    show(known);
  }
  input.addEventListener("input", move);
  input.addEventListener("dblclick", () => {
    input.valueAsNumber = neutral;
    move();
  });
  return { element: h("label", { class: "field slider" }, h("span", {}, label), input, figure), show };
}

/**
 * A button that copies an element's text.
 * @param {string} label
 * @param {HTMLElement} source
 */
export function copyButton(label, source) {
  const element = iconButton("copy", label, {
    async click() {
      // The clipboard API is for HTTPS alone, and most consoles are on plain HTTP.
      getSelection()?.selectAllChildren(source);
      const isCopied = await Promise.resolve()
        .then(() => navigator.clipboard.writeText(source.textContent ?? ""))
        .then(
          () => true,
          () => document.execCommand("copy"),
        );
      if (!isCopied) return;
      getSelection()?.removeAllRanges();
      element.replaceChildren(icon("tick"));
      setTimeout(() => element.replaceChildren(icon("copy")), 1500);
    },
  });
  return element;
}

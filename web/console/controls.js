// A camera's picture controls and enhancer.

import { h } from "../dom.js";
import { adjustCamera } from "./actions.js";
import { canOperate } from "./store.js";
import { choice, section, slider, toggle } from "./widgets.js";

/**
 * @typedef {object} Control
 * @property {string} name
 * @property {unknown} neutral
 * @property {HTMLElement} element
 * @property {(value: unknown) => void} show
 */

/** @param {string} id The camera's. */
export function pictureControls(id) {
  /** @param {string} name */
  const send = (name) => (/** @type {unknown} */ value) => adjustCamera(id, { picture: { [name]: value } });

  /** @type {(name: string, label: string, min: number, max: number, neutral: number, unit?: string) => Control} */
  const range = (name, label, min, max, neutral, unit) => ({
    name,
    neutral,
    ...slider({ name, label, min, max, neutral, unit }, send(name)),
  });
  /** @type {(name: string, label: string) => Control} */
  const flag = (name, label) => ({ name, neutral: false, ...toggle(name, label, send(name)) });
  /** @type {(name: string, label: string, options: [unknown, string][]) => Control} */
  const pick = (name, label, options) => {
    const { element, show } = choice(label, options, send(name));
    return { name, neutral: options[0][0], show, element: h("div", { class: "field" }, label, element) };
  };

  /** @type {(title: string, controls: Control[]) => {element: HTMLElement, show: (picture: Record<string, unknown>) => void}} */
  const group = (title, controls) => {
    const click = () =>
      adjustCamera(id, { picture: Object.fromEntries(controls.map(({ name }) => [name, null])) });
    const label = `Reset ${title.toLowerCase()}`;
    const reset = h("button", { type: "button", class: "link", "aria-label": label, click }, "Reset");
    return {
      element: section(title, reset, ...controls.map(({ element }) => element)),
      show(picture) {
        for (const { name, show } of controls) show(picture[name]);
        reset.ariaDisabled = `${controls.every(({ name, neutral }) => picture[name] === neutral)}`;
      },
    };
  };

  const groups = [
    group("Picture", [
      range("brightness", "Brightness", -1, 1, 0),
      range("contrast", "Contrast", 0, 4, 1),
      range("saturation", "Saturation", 0, 4, 1),
      range("hue", "Hue", -180, 180, 0, "°"),
      range("black_level", "Black level", 0, 1, 0),
      range("white_level", "White level", 0, 1, 1),
      flag("monochrome", "Monochrome"),
    ]),
    group("Enhancer", [
      range("detail", "Detail", 0, 1, 0),
      range("balance", "Balance", -1, 1, 0),
      range("coring", "Coring", 0, 1, 0.1),
      range("peaking", "Peaking", -1, 1, 0),
      flag("denoise", "Reduce noise"),
    ]),
    group("Orientation", [
      pick(
        "rotate",
        "Rotate",
        [0, 90, 180, 270].map((degrees) => [degrees, `${degrees}°`]),
      ),
      pick("flip", "Flip", [
        ["none", "None"],
        ["horizontal", "Across"],
        ["vertical", "Down"],
        ["both", "Both"],
      ]),
    ]),
  ];
  const element = h("fieldset", {}, ...groups.map((group) => group.element));
  return {
    element,
    /** @param {Record<string, unknown>} picture */
    show(picture) {
      element.disabled = !canOperate();
      for (const group of groups) group.show(picture);
    },
  };
}

// The alarms that are active, and those that have come and gone.

import { h, list, write } from "../dom.js";
import { AlarmSound } from "./alarm-sound.js";
import { alarmsOf, causesOf, displayName } from "./format.js";
import { state, update, watch } from "./store.js";
import { section, toggle } from "./widgets.js";

/** @typedef {ReturnType<typeof activeAlarms>[number]} Active */
/** @typedef {(typeof state.history)[number]} Past */

export function activeAlarms() {
  return state.cameras.flatMap((camera) => alarmsOf(camera).map((alarm) => ({ camera, alarm })));
}

export function alarmPanel() {
  const active = h("ul", { id: "active-alarms", class: "rows", "aria-live": "polite" });
  const past = h("ol", { id: "past-alarms" });
  const showActive = list(
    active,
    (/** @type {Active} */ one) => `${one.camera.id} ${one.alarm}`,
    createActive,
  );
  const showPast = list(past, (/** @type {Past} */ { serial }) => `${serial}`, createPast);
  const noAlarms = h("p", { class: "calm" }, h("i", { class: "lamp", "data-state": "live" }), "No alarms");
  const quiet = h("p", { class: "note" }, "Nothing since this page was opened.");
  const clear = h("button", { type: "button", class: "link", click: () => update({ history: [] }) }, "Clear");
  const alarmSound = new AlarmSound(update);
  const sound = toggle("sound", "Sound on a new alarm", (on) => alarmSound.turn(on));
  const blocked = h(
    "p",
    { class: "note" },
    "The browser keeps a page silent until you click it or press a key.",
  );

  let lastSounded = 0;
  watch(() => {
    const alarms = activeAlarms();
    showActive(alarms);
    showPast(state.history);
    noAlarms.hidden = alarms.length > 0;
    quiet.hidden = state.history.length > 0;
    clear.hidden = !quiet.hidden;
    sound.show(alarmSound.isOn);
    blocked.hidden = !alarmSound.isBlocked;
    if (state.history.some(({ serial, active }) => active && serial > lastSounded)) alarmSound.chime();
    lastSounded = state.history[0]?.serial ?? lastSounded;
  });
  return h(
    "div",
    {},
    h("section", {}, sound.element, blocked),
    section("Active", null, active, noAlarms),
    section("History", clear, past, quiet),
  );
}

/** @param {Active} first */
function createActive({ camera: { id }, alarm }) {
  const name = h("bdi", { class: "name" });
  const cause = h("span", { class: "cause" });
  const title = h(
    "span",
    { class: "title" },
    name,
    h("span", { class: "badge", "data-kind": alarm }, displayName(alarm)),
  );
  const click = () => update({ panel: "cameras", cameraId: id });
  return {
    element: h("li", {}, h("button", { type: "button", class: "open", click }, title, cause)),
    /** @param {Active} alarm */
    update({ camera }) {
      write(name, camera.name);
      write(cause, alarm === "no_signal" ? causesOf(camera) : "");
    },
  };
}

/** @param {Past} event */
function createPast({ time, name, alarm, active }) {
  const date = new Date(time);
  const when = h("time", { datetime: time, title: date.toLocaleString() }, date.toTimeString().slice(0, 8));
  const what = active
    ? displayName(alarm)
    : alarm === "no_signal"
      ? "Signal back"
      : `${displayName(alarm)} ended`;
  const badge = h("span", { class: "badge", "data-kind": active ? alarm : "cleared" }, what);
  return { element: h("li", {}, when, h("bdi", { class: "name" }, name), badge) };
}

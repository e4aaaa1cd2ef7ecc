// The login form.

import { call, explain, plainAddress } from "./api.js";
import { byId, write } from "./dom.js";

const form = /** @type {HTMLFormElement} */ (byId("login"));
const password = /** @type {HTMLInputElement} */ (byId("password"));
const submit = /** @type {HTMLButtonElement} */ (byId("submit"));

/** The page that asked for the login. Anyone can write `next`, so only our own pages are followed. */
function destination() {
  const next = new URLSearchParams(location.search).get("next") ?? "";
  const isOurs = /^(docs|wall\/(camera\/)?[\w-]+)?([?#].*)?$/.test(next);
  return plainAddress(isOurs ? next : "");
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  submit.disabled = true;
  write(byId("refusal"), "");
  try {
    await call("POST", "session", Object.fromEntries(new FormData(form)));
    location.replace(destination());
  } catch (error) {
    write(byId("refusal"), explain(error));
    password.select();
  }
  submit.disabled = false;
});

form.querySelector("input")?.focus();

// There is nothing to ask if logins are off, or this browser is logged in. A 401 is the usual reply.
call("GET", "session").then(
  () => location.replace(destination()),
  () => {},
);

// One camera's close-up, for a kiosk. Its controls show only while somebody uses them.

import { call, sleep } from "./api.js";
import { createCloseUp } from "./close-up/close-up.js";
import { byId, set } from "./dom.js";
import { startKiosk, toggleFullScreen } from "./kiosk.js";

/** Asking now and then ties up no connection. */
const REPORT_MS = 2000;
const IDLE_MS = 3000;

/** @type {import("./close-up/close-up.js").View} */
const view = { id: location.pathname.split("/").at(-1) ?? "", cameras: [], canOperate: false };
const closeUp = createCloseUp({
  toggleFullScreen,
  open(id) {
    history.replaceState(null, "", `${id}${location.search}`);
    show({ id });
  },
});

/** @param {Partial<typeof view>} changes */
function show(changes) {
  closeUp.show({ ...Object.assign(view, changes) });
  document.title = `${view.cameras.find(({ id }) => id === view.id)?.name ?? view.id} · Genlock`;
}

async function followServer() {
  for (;;) {
    // The player itself reports a server that cannot be reached.
    const replies = await Promise.all([call("GET", "cameras"), call("GET", "session")]).catch(() => null);
    if (replies) show({ cameras: replies[0], canOperate: replies[1].role === "operator" });
    await sleep(REPORT_MS);
  }
}

let idleTimer = 0;
for (const name of ["pointermove", "pointerdown", "wheel", "keydown"]) {
  document.addEventListener(name, () => {
    set(document.body, { "data-idle": false });
    clearTimeout(idleTimer);
    idleTimer = setTimeout(() => set(document.body, { "data-idle": true }), IDLE_MS);
  });
}
document.addEventListener("keydown", (event) => {
  if (!(event.ctrlKey || event.metaKey || event.altKey) && closeUp.takeKey(event)) event.preventDefault();
});

byId("main").append(closeUp.element);
startKiosk(closeUp.player);
show({});
followServer();

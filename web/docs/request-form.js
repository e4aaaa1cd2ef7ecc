// A form that sends a request to this server, and shows the reply.

import { address, explain, plainAddress } from "../api.js";
import { h, write } from "../dom.js";

/** An endless reply is read for this long, or to this many bytes. */
const READ_MS = 3000;
const MAX_BYTES = 32 << 20;

/**
 * @param {import("./main.js").Route} route
 * @param {Record<string, string | undefined>} examples A value for the path's parameter, by collection.
 */
export function requestForm({ method, path, operation }, examples) {
  const mediaType = Object.keys(operation.requestBody?.content ?? {})[0];
  /** @type {{name: string, in: string}[]} */
  const parameters = operation.parameters ?? [];
  const inputs = parameters.map(({ name, in: place }) => {
    const collection = new RegExp(`(\\w+)/\\{${name}\\}`).exec(path)?.[1] ?? "";
    return h("input", { type: "text", name, required: place === "path", value: examples[collection] });
  });
  const body = h("textarea", { rows: 3, spellcheck: "false" }, mediaType === "application/json" && "{}");
  const command = h("pre");
  const outcome = h("output");
  const form = h(
    "form",
    { input: showCommand, submit: send },
    h("div", { class: "inputs" }, ...inputs.map((input) => h("label", {}, input.name, input))),
    mediaType && h("label", {}, "body", body),
    h("div", { class: "send" }, command, h("button", { type: "submit", class: "button primary" }, "Send")),
    outcome,
  );

  function target() {
    let filled = path.slice(1);
    const query = new URLSearchParams();
    for (const [at, { name, value }] of inputs.entries()) {
      if (!value) continue;
      if (parameters[at].in === "path") filled = filled.replace(`{${name}}`, encodeURIComponent(value));
      else query.set(name, value);
    }
    return `${query}` ? `${filled}?${query}` : filled;
  }

  function showCommand() {
    /** @param {string} text */
    const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
    const verb = method === "GET" ? "" : ` -X ${method}`;
    const data = mediaType ? ` -H ${quoted(`content-type: ${mediaType}`)} -d ${quoted(body.value)}` : "";
    write(command, `curl${verb} ${quoted(plainAddress(target()).href)}${data}`);
  }

  /** @param {Event} event */
  async function send(event) {
    event.preventDefault();
    write(outcome, "Waiting…");
    try {
      const content = mediaType ? { headers: { "content-type": mediaType }, body: body.value } : {};
      const reply = await fetch(address(target()), { method, ...content });
      const type = reply.headers.get("content-type") ?? "";
      const status = h(
        "p",
        { "data-ok": reply.ok },
        `${reply.status} ${reply.statusText} `,
        h("small", {}, type),
      );
      outcome.replaceChildren(status, await drawn(new Blob(await readStart(reply), { type })));
    } catch (error) {
      write(outcome, explain(error));
    }
  }

  showCommand();
  return form;
}

/** @param {Response} reply */
async function readStart(reply) {
  const reader = reply.body?.getReader();
  const timer = setTimeout(() => reader?.cancel(), READ_MS);
  const pieces = [];
  for (let size = 0; size < MAX_BYTES; ) {
    const piece = (await reader?.read())?.value;
    if (!piece) break;
    pieces.push(piece);
    size += piece.length;
  }
  clearTimeout(timer);
  await reader?.cancel();
  return pieces;
}

/** @param {Blob} body */
async function drawn(body) {
  if (body.type.startsWith("image/")) {
    const src = URL.createObjectURL(body);
    return h("img", { src, alt: "The reply", load: () => URL.revokeObjectURL(src) });
  }
  if (body.type.includes("json")) return h("pre", {}, JSON.stringify(JSON.parse(await body.text()), null, 2));
  const isText = /text|mpegurl|sdp/.test(body.type);
  return h("pre", {}, isText ? await body.text() : `${body.size} bytes were read.`);
}

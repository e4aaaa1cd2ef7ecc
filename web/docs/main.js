// The API's reference, drawn from its OpenAPI document.

import { address, call, explain, logInIfAsked } from "../api.js";
import { byId, h, set, write } from "../dom.js";
import { requestForm } from "./request-form.js";
import { fieldList, fieldsOf, prose, resolved, typeOf } from "./schema.js";

/** @typedef {import("./schema.js").Schema} Schema */
/** @typedef {{method: string, path: string, operation: Record<string, any>}} Route */

set(byId("home"), { href: address("") });
set(byId("document"), { href: address("api/v1/openapi.json") });
try {
  const [api, cameras, mosaics, patterns] = await Promise.all([
    call("GET", "openapi.json"),
    ...["cameras", "mosaics", "patterns"].map((route) => call("GET", route)),
  ]);
  draw(api, { cameras: cameras[0]?.id, mosaics: mosaics[0]?.id, patterns: patterns[0] });
} catch (error) {
  logInIfAsked(error);
  byId("reference").append(h("p", { role: "alert" }, explain(error)));
}

/**
 * @param {Record<string, any>} api
 * @param {Parameters<typeof requestForm>[1]} examples
 */
function draw({ info, paths, components: { schemas } }, examples) {
  /** @type {Map<string, Route[]>} */
  const groups = new Map();
  for (const [path, methods] of Object.entries(paths)) {
    for (const [method, operation] of Object.entries(methods)) {
      const tag = operation.tags?.[0] ?? "other";
      groups.set(tag, [...(groups.get(tag) ?? []), { method: method.toUpperCase(), path, operation }]);
    }
  }
  write(byId("version"), `API ${info.version}`);
  const reference = byId("reference");
  const contents = byId("contents");
  reference.append(h("h1", {}, "HTTP API"), h("p", { class: "quiet" }, ...prose(info.description)));
  for (const [tag, routes] of [...groups].sort(([one], [other]) => one.localeCompare(other))) {
    const entries = routes.map((route) => routeEntry(route, schemas, examples));
    reference.append(h("section", {}, h("h2", {}, tag), ...entries));
    contents.append(h("section", {}, h("h2", {}, tag), ...routes.map(routeLink)));
  }
  const named = Object.entries(schemas).sort(([one], [other]) => one.localeCompare(other));
  reference.append(h("section", { id: "schemas" }, h("h2", {}, "Schemas"), ...named.map(schemaEntry)));
  const all = h("a", { href: "#schemas", "data-words": "schemas" }, "All schemas");
  contents.append(h("section", {}, h("h2", {}, "Schemas"), all));

  byId("filter").addEventListener("input", filter);
  window.addEventListener("hashchange", reveal);
  reveal();
}

/** @param {Route} route */
function wordsOf({ method, path, operation }) {
  return `${method} ${path} ${operation.summary}`.toLowerCase();
}

/** @param {string} method */
function methodMark(method) {
  return h("b", { "data-method": method }, method);
}

/** @param {Route} route */
function routeLink(route) {
  const attributes = { href: `#${route.operation.operationId}`, "data-words": wordsOf(route) };
  return h("a", attributes, methodMark(route.method), h("span", {}, route.path.replace("/api/v1/", "")));
}

/**
 * @param {Route} route
 * @param {Record<string, Schema>} schemas
 * @param {Parameters<typeof requestForm>[1]} examples
 */
function routeEntry(route, schemas, examples) {
  const { operationId, summary, description, parameters = [], requestBody, responses } = route.operation;
  /** @type {(title: string, content: Record<string, {schema?: Schema}> | undefined, inFull: boolean) => (Node | null)[]} */
  const bodies = (title, content, inFull) =>
    Object.entries(content ?? {}).flatMap(([mediaType, { schema }]) => [
      h(
        "h3",
        {},
        title,
        schema && h("code", { class: "type" }, ...typeOf(schema)),
        h("small", {}, mediaType),
      ),
      schema && inFull ? fieldList(fieldsOf(resolved(schema, schemas))) : null,
    ]);
  const asked = fieldList(
    parameters.map((/** @type {Schema} */ { name, schema, description, required }) => [
      name,
      { ...schema, description },
      required,
    ]),
  );
  const replies = Object.entries(responses).flatMap(([status, { content }]) =>
    bodies(status === "default" ? "On error" : "Reply", content, false),
  );
  return h(
    "details",
    { id: operationId, "data-words": wordsOf(route) },
    h("summary", {}, methodMark(route.method), h("code", {}, route.path), h("span", {}, ...prose(summary))),
    description && h("p", {}, ...prose(description)),
    asked && h("h3", {}, "Parameters"),
    asked,
    ...bodies("Body", requestBody?.content, true),
    ...replies,
    h("h3", {}, "Try it", route.method !== "GET" && h("small", {}, "This acts on the running server.")),
    requestForm(route, examples),
  );
}

/** @param {[string, Schema]} entry */
function schemaEntry([name, schema]) {
  return h(
    "details",
    { id: `schema-${name}`, "data-words": name.toLowerCase() },
    h("summary", {}, h("code", {}, name), h("span", {}, ...prose(schema.description))),
    fieldList(fieldsOf(schema)) ?? h("p", {}, h("code", { class: "type" }, ...typeOf(schema))),
  );
}

function filter() {
  const words = /** @type {HTMLInputElement} */ (byId("filter")).value.toLowerCase().split(/\s+/);
  for (const entry of document.querySelectorAll("[data-words]")) {
    set(entry, { hidden: !words.every((word) => entry.getAttribute("data-words")?.includes(word)) });
  }
}

/** Opens the entry that the address names. */
function reveal() {
  const entry = document.getElementById(location.hash.slice(1));
  if (entry instanceof HTMLDetailsElement) Object.assign(entry, { open: true, hidden: false });
  entry?.scrollIntoView();
}

// Reads JSON Schemas, and draws their types and fields.

import { h } from "../dom.js";

/** @typedef {Record<string, any>} Schema */
/** @typedef {[name: string, schema: Schema, isRequired?: boolean]} Field */

/** @param {Schema} schema */
function nameOf(schema) {
  return /** @type {string | undefined} */ (schema.$ref)?.split("/").at(-1);
}

/**
 * Text in which `this` is code.
 * @param {string} text
 */
export function prose(text = "") {
  return text.split("`").map((part, at) => (at % 2 ? h("code", {}, part) : part));
}

/**
 * A schema's type in a line, with links to the schemas that it names.
 * @param {Schema} schema
 * @returns {(Node | string)[]}
 */
export function typeOf(schema) {
  const name = nameOf(schema);
  if (name) return [h("a", { href: `#schema-${name}` }, name)];
  /** @param {(Node | string)[][]} choices */
  const either = (choices) => choices.flatMap((choice, at) => (at ? [" | ", ...choice] : choice));
  const forms = schema.anyOf ?? schema.oneOf;
  if (forms) return either(forms.map(typeOf));
  const values = "const" in schema ? [schema.const] : schema.enum;
  if (values) return either(values.map((/** @type {unknown} */ value) => [JSON.stringify(value)]));

  /** @param {string} type */
  const plain = (type) => {
    if (type === "array") return ["list of ", ...typeOf(schema.items ?? {})];
    if (type === "string" && schema.pattern) return [`string like ${schema.pattern}`];
    const isBounded = ["number", "integer"].includes(type) && "minimum" in schema && "maximum" in schema;
    return [isBounded ? `${type} from ${schema.minimum} to ${schema.maximum}` : type];
  };
  return either([schema.type ?? "anything"].flat().map(plain));
}

/**
 * @param {Schema} schema
 * @returns {Field[]}
 */
export function fieldsOf({ properties = {}, required = [] }) {
  return Object.entries(properties).map(([name, schema]) => [name, schema, required.includes(name)]);
}

/** @param {Field[]} fields */
export function fieldList(fields) {
  const rows = fields.flatMap(([name, schema, isRequired]) => [
    h("dt", {}, h("code", {}, name), isRequired && h("small", {}, "required")),
    h(
      "dd",
      {},
      h("code", { class: "type" }, ...typeOf(schema)),
      h("p", {}, ...prose(schema.description ?? "")),
    ),
  ]);
  return rows.length ? h("dl", {}, ...rows) : null;
}

/**
 * The schema that `schema` names, or itself.
 * @param {Schema} schema
 * @param {Record<string, Schema>} schemas
 */
export function resolved(schema, schemas) {
  return schemas[nameOf(schema) ?? ""] ?? schema;
}

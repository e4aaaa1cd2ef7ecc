//! The config file's JSON Schema. The types describe their strict forms, and this module adds the forms
//! that the YAML reader also accepts.

use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use schemars::transform::Transform;
use schemars::{JsonSchema, Schema};
use serde_json::{Value, json};

use crate::yaml::{BOOLEAN_PATTERN, DURATION_PATTERN, NUMBER_PATTERN, is_duration_key};

const VARIABLE_PATTERN: &str = r"\$\{";

/// The schema of a document that is read as `T`.
pub(crate) fn of<T: JsonSchema>() -> Schema {
    let mut schema = SchemaSettings::draft07().into_generator().into_root_schema_for::<T>();
    schema.insert("title".into(), "Genlock".into());
    let anchors =
        json!({ "description": "A top-level key that starts with x- is ignored, so it can hold anchors." });
    schema.insert("patternProperties".into(), json!({ "^x-": anchors }));

    let mut duration_types = Vec::new();
    RecursiveTransform(|schema: &mut Schema| allow_units(schema, &mut duration_types)).transform(&mut schema);
    for pointer in duration_types {
        if let Some(definition) = schema.pointer_mut(pointer.trim_start_matches('#')) {
            allow_text(definition, DURATION_PATTERN);
        }
    }
    let mut schema = schema.to_value();
    allow_text_and_variables(&mut schema);
    Schema::try_from(schema).unwrap_or_default()
}

/// Lets each of the schema's properties that is a time have a unit. Where such a property refers to a type,
/// the reference is added to `duration_types`.
fn allow_units(schema: &mut Schema, duration_types: &mut Vec<String>) {
    let properties = schema.get_mut("properties").and_then(Value::as_object_mut).into_iter().flatten();
    for (_, property) in properties.filter(|(key, _)| is_duration_key(key)) {
        allow_text(property, DURATION_PATTERN);
        let pointers = ["/$ref", "/allOf/0/$ref", "/anyOf/0/$ref"];
        duration_types
            .extend(pointers.iter().find_map(|at| property.pointer(at)?.as_str()).map(str::to_owned));
    }
}

/// Lets every number and switch be text, and every value with a pattern or a list of words be a variable.
fn allow_text_and_variables(schema: &mut Value) {
    for keyword in ["properties", "definitions"] {
        let named = schema.get_mut(keyword).and_then(Value::as_object_mut);
        named.into_iter().flat_map(|named| named.values_mut()).for_each(allow_text_and_variables);
    }
    schema
        .get_mut("anyOf")
        .and_then(Value::as_array_mut)
        .into_iter()
        .flatten()
        .for_each(allow_text_and_variables);

    if let Some(mut words) = schema.as_object_mut().and_then(|schema| schema.remove("enum")) {
        if let Some(words) = words.as_array_mut() {
            let quoted: Vec<Value> =
                words.iter().filter(|word| word.is_number()).map(|word| word.to_string().into()).collect();
            words.extend(quoted);
        }
        schema["anyOf"] = json!([{ "enum": words }, { "type": "string", "pattern": VARIABLE_PATTERN }]);
    }
    if has_type(schema, "number") || has_type(schema, "integer") {
        allow_text(schema, NUMBER_PATTERN);
    } else if has_type(schema, "boolean") {
        allow_text(schema, BOOLEAN_PATTERN);
    }
    if let Some(pattern) = schema["pattern"].as_str() {
        schema["pattern"] = format!("{pattern}|{VARIABLE_PATTERN}").into();
    }
}

/// Lets a value that has a type other than text also be text that matches `pattern`.
fn allow_text(schema: &mut Value, pattern: &str) {
    let mut types = types_of(schema);
    if !types.is_empty() && !has_type(schema, "string") {
        types.push("string".into());
        schema["type"] = types.into();
        schema["pattern"] = pattern.into();
    }
}

fn types_of(schema: &Value) -> Vec<Value> {
    match schema.get("type") {
        Some(Value::Array(types)) => types.clone(),
        one => one.into_iter().cloned().collect(),
    }
}

fn has_type(schema: &Value, name: &str) -> bool {
    types_of(schema).contains(&name.into())
}

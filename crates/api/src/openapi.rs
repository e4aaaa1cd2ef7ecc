//! The OpenAPI 3.1 document, made from the routes.

use schemars::SchemaGenerator;
use schemars::generate::SchemaSettings;
use serde_json::{Value, json};

use crate::permission::{Permission, Resource, RouteKind};
use crate::problem::{self, Problem};
use crate::route::{Body, Route};

/// Describes every route but the pages and ONVIF's.
pub(crate) fn document(routes: &[Route]) -> Value {
    let settings = SchemaSettings::draft2020_12()
        .with(|settings| settings.definitions_path = "/components/schemas".into());
    let mut schemas = settings.into_generator();
    let mut paths = json!({});
    for route in routes.iter().filter(|route| !matches!(route.kind, RouteKind::Page | RouteKind::Onvif)) {
        paths[&route.path][route.method.as_str().to_lowercase()] = operation(route, &mut schemas);
    }
    json!({
        "openapi": "3.1.0",
        "info": {
            "title": "Genlock",
            "version": env!("CARGO_PKG_VERSION"),
            "description": "A PATCH takes any subset of its fields, applies all or none, and answers with the new state.",
        },
        "paths": paths,
        "security": [{ "bearer": [] }, { "basic": [] }, { "query": [] }],
        "components": {
            "schemas": schemas.take_definitions(true),
            "securitySchemes": {
                "bearer": { "type": "http", "scheme": "bearer", "description": "The Authorization header holds a token." },
                "basic": { "type": "http", "scheme": "basic", "description": "The Authorization header holds a user's name and password, or any name with a token as its password." },
                "query": { "type": "apiKey", "in": "query", "name": "token", "description": "The query holds a token." },
            },
        },
    })
}

fn operation(route: &Route, schemas: &mut SchemaGenerator) -> Value {
    let segments = || route.path.trim_start_matches("/api/v1").split('/').skip(1);
    let in_path = segments().filter_map(|segment| segment.strip_prefix('{')?.strip_suffix('}'));
    let mut parameters: Vec<Value> = in_path
        .map(|name| json!({ "name": name, "in": "path", "required": true, "schema": { "type": "string" } }))
        .collect();
    let query = route.query.map(|describe| describe(schemas).to_value()).unwrap_or_default();
    for (name, schema) in query["properties"].as_object().into_iter().flatten() {
        parameters.push(
            json!({ "name": name, "in": "query", "description": schema["description"], "schema": schema }),
        );
    }

    let words = route.path.trim_start_matches("/api/v1").split(|c: char| !c.is_ascii_alphanumeric());
    let name = words
        .filter(|word| !word.is_empty())
        .fold(route.method.as_str().to_lowercase(), |name, word| name + "_" + word);
    let problem = json!({ problem::MEDIA_TYPE: { "schema": schemas.subschema_for::<Problem>() } });
    let mut operation = json!({
        "operationId": name,
        "summary": route.summary,
        "tags": [segments().next().filter(|first| ["cameras", "mosaics"].contains(first)).unwrap_or("server")],
        "parameters": parameters,
        "responses": {
            "2XX": { "description": "The request succeeded." },
            "default": { "description": "The request changed nothing, and the body says why.", "content": problem },
        },
    });
    match route.permission {
        Permission::Public | Permission::SameSite => operation["security"] = json!([]),
        Permission::Viewer(Resource::Server) => {
            operation["description"] =
                "This route needs an account that is not confined to named mosaics.".into();
        }
        Permission::Viewer(_) => {}
        Permission::Operator(Resource::Server) => {
            operation["description"] =
                "This route needs an operator who is not confined to named mosaics.".into();
        }
        Permission::Operator(_) => operation["description"] = "This route needs the role operator.".into(),
        Permission::CameraManager(_) => {
            operation["description"] = "This route needs an account with manage_cameras.".into();
        }
    }
    if let Some(body) = route.request {
        operation["requestBody"] = json!({ "required": true, "content": content(body, schemas) });
    }
    if let Some(body) = route.reply {
        operation["responses"]["2XX"]["content"] = content(body, schemas);
    }
    operation
}

fn content(body: Body, schemas: &mut SchemaGenerator) -> Value {
    match body {
        Body::Json(describe) => json!({ "application/json": { "schema": describe(schemas) } }),
        Body::Media(media_type) => json!({ media_type: {} }),
    }
}

//! A route, and what the OpenAPI document says of it.

use axum::handler::Handler;
use axum::http::Method;
use axum::routing::{self, MethodRouter};
use schemars::{JsonSchema, Schema, SchemaGenerator};

use crate::App;

/// Gives a type's schema.
pub(crate) type Describe = fn(&mut SchemaGenerator) -> Schema;

/// A request's or a reply's body.
#[derive(Clone, Copy)]
pub(crate) enum Body {
    Json(Describe),
    /// Bytes of that media type.
    Media(&'static str),
}

/// One method on one path.
pub(crate) struct Route {
    pub(crate) method: Method,
    pub(crate) path: String,
    pub(crate) summary: &'static str,
    pub(crate) handler: MethodRouter<App>,
    /// An object whose properties are the query's parameters.
    pub(crate) query: Option<Describe>,
    pub(crate) request: Option<Body>,
    pub(crate) reply: Option<Body>,
}

macro_rules! methods {
    ($($name:ident: $method:ident),+) => {$(
        /// A route. A path with no leading `/` lies under `/api/v1`.
        pub(crate) fn $name<T: 'static>(path: &str, summary: &'static str, handler: impl Handler<T, App>) -> Self {
            Self::new(Method::$method, path, summary, routing::$name(handler))
        }
    )+};
}

impl Route {
    methods!(get: GET, post: POST, patch: PATCH, delete: DELETE);

    fn new(method: Method, path: &str, summary: &'static str, handler: MethodRouter<App>) -> Self {
        let path = if path.starts_with('/') { path.to_owned() } else { format!("/api/v1/{path}") };
        Self { method, path, summary, handler, query: None, request: None, reply: None }
    }

    pub(crate) fn query<T: JsonSchema>(self) -> Self {
        Self { query: Some(T::json_schema), ..self }
    }

    pub(crate) fn takes<T: JsonSchema>(self) -> Self {
        Self { request: Some(Body::Json(SchemaGenerator::subschema_for::<T>)), ..self }
    }

    pub(crate) fn takes_media(self, media_type: &'static str) -> Self {
        Self { request: Some(Body::Media(media_type)), ..self }
    }

    pub(crate) fn gives<T: JsonSchema>(self) -> Self {
        Self { reply: Some(Body::Json(SchemaGenerator::subschema_for::<T>)), ..self }
    }

    pub(crate) fn gives_media(self, media_type: &'static str) -> Self {
        Self { reply: Some(Body::Media(media_type)), ..self }
    }
}

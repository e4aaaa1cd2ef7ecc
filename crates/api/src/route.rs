//! A route: its handler, its permission, and what the OpenAPI document says of it.

use std::time::Duration;

use axum::extract::DefaultBodyLimit;
use axum::handler::Handler;
use axum::http::Method;
use axum::routing::{self, MethodRouter};
use schemars::{JsonSchema, Schema, SchemaGenerator};

use crate::limits::REPLY_TIMEOUT;
use crate::permission::{Permission, RouteKind};
use crate::state::AppState;

/// A function that gives a type's schema.
pub(crate) type SchemaFn = fn(&mut SchemaGenerator) -> Schema;

/// A request's or a reply's body.
#[derive(Clone, Copy)]
pub(crate) enum Body {
    Json(SchemaFn),
    /// Bytes of that media type.
    Media(&'static str),
}

/// One method on one path.
pub(crate) struct Route {
    pub(crate) method: Method,
    pub(crate) path: String,
    pub(crate) permission: Permission,
    pub(crate) kind: RouteKind,
    pub(crate) summary: &'static str,
    pub(crate) handler: MethodRouter<AppState>,
    /// The longest time until the head of the reply.
    pub(crate) timeout: Duration,
    /// The schema of an object whose properties are the query's parameters.
    pub(crate) query: Option<SchemaFn>,
    pub(crate) request: Option<Body>,
    pub(crate) reply: Option<Body>,
}

macro_rules! constructors {
    ($($name:ident: $method:ident),+) => {$(
        /// A route for this method. A path with no leading `/` lies under `/api/v1`.
        pub(crate) fn $name<T: 'static>(
            path: &str,
            permission: Permission,
            summary: &'static str,
            handler: impl Handler<T, AppState>,
        ) -> Self {
            Self {
                method: Method::$method,
                path: if path.starts_with('/') { path.to_owned() } else { format!("/api/v1/{path}") },
                permission,
                kind: RouteKind::Api,
                summary,
                handler: routing::$name(handler),
                timeout: REPLY_TIMEOUT,
                query: None,
                request: None,
                reply: None,
            }
        }
    )+};
}

impl Route {
    constructors!(get: GET, post: POST, put: PUT, patch: PATCH, delete: DELETE);

    pub(crate) fn kind(self, kind: RouteKind) -> Self {
        Self { kind, ..self }
    }

    pub(crate) fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    pub(crate) fn max_body_bytes(self, bytes: usize) -> Self {
        Self { handler: self.handler.layer(DefaultBodyLimit::max(bytes)), ..self }
    }

    pub(crate) fn query<T: JsonSchema>(self) -> Self {
        Self { query: Some(T::json_schema), ..self }
    }

    pub(crate) fn accepts<T: JsonSchema>(self) -> Self {
        Self { request: Some(Body::Json(SchemaGenerator::subschema_for::<T>)), ..self }
    }

    pub(crate) fn accepts_media(self, media_type: &'static str) -> Self {
        Self { request: Some(Body::Media(media_type)), ..self }
    }

    pub(crate) fn returns<T: JsonSchema>(self) -> Self {
        Self { reply: Some(Body::Json(SchemaGenerator::subschema_for::<T>)), ..self }
    }

    pub(crate) fn returns_media(self, media_type: &'static str) -> Self {
        Self { reply: Some(Body::Media(media_type)), ..self }
    }
}

//! The reading of bodies and queries, with errors that name the field.

use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::request::Parts;
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use genlock_auth::{AuthError, Caller};
use genlock_config::FieldError;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::problem::Problem;
use crate::state::AppState;

/// A JSON body, whatever its `Content-Type`: `curl -d` says that it sends a form.
pub(crate) struct JsonBody(pub(crate) Value);

impl FromRequest<AppState> for JsonBody {
    type Rejection = Response;

    async fn from_request(request: Request, app: &AppState) -> Result<Self, Response> {
        parse_json(&read_body(request, app).await?).map(Self).map_err(IntoResponse::into_response)
    }
}

/// A JSON body, or an empty object if there is none: many doorbells can send only a bare request.
pub(crate) struct OptionalJsonBody(pub(crate) Value);

impl FromRequest<AppState> for OptionalJsonBody {
    type Rejection = Response;

    async fn from_request(request: Request, app: &AppState) -> Result<Self, Response> {
        let bytes = read_body(request, app).await?;
        parse_json(if bytes.is_empty() { b"{}" } else { &bytes })
            .map(Self)
            .map_err(IntoResponse::into_response)
    }
}

#[allow(clippy::result_large_err, reason = "an extractor's rejection is a whole response")]
async fn read_body(request: Request, app: &AppState) -> Result<Bytes, Response> {
    let lease = request.extensions().get::<Caller>().map(|caller| caller.lease.clone());
    let bytes = Bytes::from_request(request, app).await.map_err(IntoResponse::into_response)?;
    // The guard checked the login when the headers came, and a client can hold its body back.
    if lease.is_some_and(|lease| lease.is_revoked()) && !app.stop.is_cancelled() {
        return Err(Problem::from(AuthError::NoCredentials).into_response());
    }
    Ok(bytes)
}

fn parse_json(bytes: &[u8]) -> Result<Value, Problem> {
    let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    serde_json::from_slice(text)
        .map_err(|error| Problem::new(StatusCode::BAD_REQUEST, format!("the body is not JSON: {error}")))
}

/// A query's parameters. Unknown ones are ignored, since dashboards add their own to defeat caches.
pub(crate) struct Query<T>(pub(crate) T);

impl<S: Send + Sync, T: DeserializeOwned> FromRequestParts<S> for Query<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        parse_query(&parts.uri).map(Self)
    }
}

pub(crate) fn parse_query<T: DeserializeOwned>(uri: &Uri) -> Result<T, Problem> {
    let pairs = axum::extract::Query::<Vec<(String, String)>>::try_from_uri(uri)
        .map_err(|_| Problem::new(StatusCode::BAD_REQUEST, "the query cannot be read"))?;
    let typed = |(name, text): (String, String)| match text.as_str() {
        "" | "true" | "yes" | "on" => (name, Value::Bool(true)),
        "false" | "no" | "off" => (name, Value::Bool(false)),
        _ => (name, text.parse().map_or(Value::String(text), Value::Number)),
    };
    serde_path_to_error::deserialize(Value::Object(pairs.0.into_iter().map(typed).collect())).map_err(
        |error| {
            Problem::for_field(
                StatusCode::BAD_REQUEST,
                FieldError::from_serde(error.path(), &error.inner().to_string()),
            )
        },
    )
}

/// A switch in a query: `grey`, `grey=true` or `grey=1`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Switch(bool);

impl Switch {
    pub(crate) const ON: Self = Self(true);

    /// Whether a switch was given, and is on.
    pub(crate) fn is_on(switch: Option<Self>) -> bool {
        switch.is_some_and(|switch| switch.0)
    }
}

impl genlock_raster::setting::Forms for Switch {
    const EXPECTED: &str = "true or false";

    fn from_text(text: &str) -> Result<Self, genlock_raster::words::BadValue> {
        match text {
            "0" | "1" => Ok(Self(text == "1")),
            _ => Err(genlock_raster::words::BadValue(format!("expected {}", Self::EXPECTED))),
        }
    }

    fn from_switch(on: bool) -> Option<Self> {
        Some(Self(on))
    }
}

genlock_raster::deserialize_forms!(Switch);
genlock_raster::schema!(Switch, |_| { "type": "boolean" });

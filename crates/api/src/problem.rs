//! Error replies, in the form of RFC 9457.

use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use genlock_auth::AuthError;
use genlock_config::FieldError;
use genlock_engine::CommandError;
use schemars::JsonSchema;
use serde::Serialize;

use crate::limits::{MAX_BODY_BYTES, MAX_LOGIN_BYTES, REPLY_TIMEOUT};

pub(crate) const MEDIA_TYPE: &str = "application/problem+json";

/// An error reply, which says why a request was refused or failed.
#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct Problem {
    /// The name of the reply's HTTP status, such as `Not Found`.
    title: &'static str,
    /// The reply's HTTP status code.
    status: u16,
    /// What is wrong with the request, and what to do about it.
    detail: String,
    /// The request's field that is wrong, such as `tiles[2]`.
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<String>,
    /// The `Retry-After` header of a 429 or a 503.
    #[serde(skip)]
    retry_after_seconds: u64,
}

impl Problem {
    pub(crate) fn new(status: StatusCode, detail: impl ToString) -> Self {
        let title = status.canonical_reason().unwrap_or("Error");
        Self {
            title,
            status: status.as_u16(),
            detail: detail.to_string(),
            field: None,
            retry_after_seconds: 2,
        }
    }

    pub(crate) fn for_field(status: StatusCode, error: FieldError) -> Self {
        Self {
            field: Some(error.field.clone()).filter(|field| !field.is_empty()),
            ..Self::new(status, error)
        }
    }
}

impl From<CommandError> for Problem {
    fn from(error: CommandError) -> Self {
        match error {
            CommandError::NotFound(detail) => Self::new(StatusCode::NOT_FOUND, detail),
            CommandError::Invalid(error) => error.into(),
            CommandError::NoPicture(detail) | CommandError::Conflict(detail) => {
                Self::new(StatusCode::CONFLICT, detail)
            }
            CommandError::Unavailable(detail) => Self::new(StatusCode::SERVICE_UNAVAILABLE, detail),
            CommandError::Camera(detail) => Self::new(StatusCode::BAD_GATEWAY, detail),
            CommandError::Failed(detail) => Self::new(StatusCode::INTERNAL_SERVER_ERROR, detail),
        }
    }
}

impl From<FieldError> for Problem {
    fn from(error: FieldError) -> Self {
        Self::for_field(StatusCode::UNPROCESSABLE_ENTITY, error)
    }
}

impl From<AuthError> for Problem {
    fn from(error: AuthError) -> Self {
        match error {
            AuthError::NoCredentials | AuthError::WrongCredentials | AuthError::Stale => {
                Self::new(StatusCode::UNAUTHORIZED, error)
            }
            AuthError::NotFound => Self::new(StatusCode::NOT_FOUND, error),
            AuthError::Throttled(wait) => {
                let seconds = wait.as_secs() + 1;
                let detail = format!("{error}; try again in {seconds} s");
                Self { retry_after_seconds: seconds, ..Self::new(StatusCode::TOO_MANY_REQUESTS, detail) }
            }
            AuthError::Unavailable(_) => Self::new(StatusCode::SERVICE_UNAVAILABLE, error),
        }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let extra_header = match status {
            StatusCode::UNAUTHORIZED => {
                Some([(header::WWW_AUTHENTICATE, "Bearer realm=\"Genlock\"".to_owned())])
            }
            StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE => {
                Some([(header::RETRY_AFTER, self.retry_after_seconds.to_string())])
            }
            _ => None,
        };
        (status, extra_header, [(header::CONTENT_TYPE, MEDIA_TYPE)], Json(self)).into_response()
    }
}

/// Gives the errors that the router and its layers make the same form as our own.
pub(crate) async fn from_plain_error(response: Response) -> Response {
    let status = response.status();
    let media_type = HeaderValue::from_static(MEDIA_TYPE);
    let is_ours = |given: &HeaderValue| given == MEDIA_TYPE || given == genlock_onvif::soap::MEDIA_TYPE;
    if status.as_u16() < 400 || response.headers().get(header::CONTENT_TYPE).is_some_and(is_ours) {
        return response;
    }
    let detail = match status {
        StatusCode::NOT_FOUND => "there is no such route; /api/v1/openapi.json lists them".to_owned(),
        StatusCode::METHOD_NOT_ALLOWED => "this route does not take that method".to_owned(),
        StatusCode::REQUEST_TIMEOUT => format!("the request took more than {} s", REPLY_TIMEOUT.as_secs()),
        StatusCode::PAYLOAD_TOO_LARGE => format!(
            "a body has at most {} KiB, and a login's {} KiB",
            MAX_BODY_BYTES >> 10,
            MAX_LOGIN_BYTES >> 10
        ),
        StatusCode::INTERNAL_SERVER_ERROR => {
            "the request caused an internal error in Genlock; please report it".to_owned()
        }
        _ => "the request cannot be read".to_owned(),
    };
    let (mut head, _) = response.into_parts();
    head.headers.remove(header::CONTENT_LENGTH);
    head.headers.insert(header::CONTENT_TYPE, media_type);
    Response::from_parts(head, Problem::new(status, detail).into_response().into_body())
}

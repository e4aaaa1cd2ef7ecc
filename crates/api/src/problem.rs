//! Errors, as RFC 9457 has them.

use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use genlock_config::Fault;
use genlock_engine::CommandError;
use schemars::JsonSchema;
use serde::Serialize;

use crate::access::Denial;

pub(crate) const MEDIA_TYPE: &str = "application/problem+json";

/// Why a request changed nothing.
#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct Problem {
    /// The name of the HTTP status.
    title: &'static str,
    /// The HTTP status.
    status: u16,
    /// What is wrong, and what to do.
    detail: String,
    /// The field at fault, such as `tiles[2]`.
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<String>,
    /// The seconds to wait, after a 429 or a 503.
    #[serde(skip)]
    wait: u64,
}

impl Problem {
    pub(crate) fn new(status: StatusCode, detail: impl ToString) -> Self {
        let title = status.canonical_reason().unwrap_or("Error");
        Self { title, status: status.as_u16(), detail: detail.to_string(), field: None, wait: 2 }
    }

    pub(crate) fn of_fault(status: StatusCode, fault: Fault) -> Self {
        Self {
            field: Some(fault.field.clone()).filter(|field| !field.is_empty()),
            ..Self::new(status, fault)
        }
    }
}

impl From<CommandError> for Problem {
    fn from(refusal: CommandError) -> Self {
        match refusal {
            CommandError::NotFound(detail) => Self::new(StatusCode::NOT_FOUND, detail),
            CommandError::Invalid(fault) => Self::of_fault(StatusCode::UNPROCESSABLE_ENTITY, fault),
            CommandError::NoPicture(detail) => Self::new(StatusCode::CONFLICT, detail),
            CommandError::Failed(detail) => Self::new(StatusCode::INTERNAL_SERVER_ERROR, detail),
        }
    }
}

impl From<Denial> for Problem {
    fn from(denial: Denial) -> Self {
        match denial {
            Denial::Missing => {
                Self::new(StatusCode::UNAUTHORIZED, "log in, or give a token or a name and password")
            }
            Denial::Wrong => Self::new(StatusCode::UNAUTHORIZED, "the name, password or token is wrong"),
            Denial::Throttled(wait) => {
                let wait = wait.as_secs() + 1;
                let detail = format!("too many logins have failed; try again in {wait} s");
                Self { wait, ..Self::new(StatusCode::TOO_MANY_REQUESTS, detail) }
            }
            Denial::Busy => {
                Self::new(StatusCode::SERVICE_UNAVAILABLE, "too many logins are waiting; try again")
            }
        }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let advice = match status {
            StatusCode::UNAUTHORIZED => {
                Some([(header::WWW_AUTHENTICATE, "Bearer realm=\"Genlock\"".to_owned())])
            }
            StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE => {
                Some([(header::RETRY_AFTER, self.wait.to_string())])
            }
            _ => None,
        };
        (status, advice, [(header::CONTENT_TYPE, MEDIA_TYPE)], Json(self)).into_response()
    }
}

/// Gives the errors that the router and its layers make the same form as our own.
pub(crate) async fn explain(response: Response) -> Response {
    let status = response.status();
    let media_type = HeaderValue::from_static(MEDIA_TYPE);
    if status.as_u16() < 400 || response.headers().get(header::CONTENT_TYPE) == Some(&media_type) {
        return response;
    }
    let detail = match status {
        StatusCode::NOT_FOUND => "there is no such route; /api/v1/openapi.json lists them".to_owned(),
        StatusCode::METHOD_NOT_ALLOWED => "this route does not take that method".to_owned(),
        StatusCode::REQUEST_TIMEOUT => format!("the request took more than {} s", crate::TIMEOUT.as_secs()),
        StatusCode::PAYLOAD_TOO_LARGE => format!(
            "a body has at most {} KiB, and a login's {} KiB",
            crate::LARGEST_BODY >> 10,
            crate::session::LARGEST_LOGIN >> 10
        ),
        StatusCode::INTERNAL_SERVER_ERROR => {
            "the request met a fault in Genlock; please report it".to_owned()
        }
        _ => "the request cannot be read".to_owned(),
    };
    let (mut head, _) = response.into_parts();
    head.headers.remove(header::CONTENT_LENGTH);
    head.headers.insert(header::CONTENT_TYPE, media_type);
    Response::from_parts(head, Problem::new(status, detail).into_response().into_body())
}

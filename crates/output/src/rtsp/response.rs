//! Builds RTSP responses.

use genlock_auth::AuthError;
use rtsp_types::headers::{self, HeaderName};
use rtsp_types::{StatusCode, Version};

use super::directory::StreamError;

pub(super) type Response = rtsp_types::Response<Vec<u8>>;

/// A response with these headers and this body.
pub(super) fn response(status: StatusCode, headers: &[(HeaderName, &str)], body: Vec<u8>) -> Response {
    let mut builder =
        rtsp_types::Response::builder(Version::V1_0, status).reason_phrase(reason_phrase(status));
    for (name, value) in headers {
        builder = builder.header(name.clone(), *value);
    }
    builder.header(headers::SERVER, "Genlock").build(body)
}

/// A success with these headers and no body.
pub(super) fn ok(headers: &[(HeaderName, &str)]) -> Response {
    response(StatusCode::Ok, headers, Vec::new())
}

/// The phrase in RFC 2326 section 7.1.1. Some clients compare it, and `rtsp-types` words these differently.
fn reason_phrase(status: StatusCode) -> String {
    match status {
        StatusCode::Ok => "OK".into(),
        StatusCode::RequestMessageBodyTooLarge => "Request Entity Too Large".into(),
        StatusCode::UnsupportedTransport => "Unsupported transport".into(),
        StatusCode::RTSPVersionNotSupported => "RTSP Version not supported".into(),
        StatusCode::OptionNotSupported => "Option not supported".into(),
        _ => status.to_string(),
    }
}

/// Why a request is refused.
pub(super) struct RequestError {
    status: StatusCode,
    header: Option<(HeaderName, String)>,
    /// A cause that replaces the usual reason phrase, which is all that a player shows its user.
    cause: Option<String>,
}

impl RequestError {
    /// The request needs a login: Basic, or one that answers the `digest` challenge.
    pub(super) fn unauthorized(digest: Option<String>) -> Self {
        // `rtsp-types` joins the values of a repeated header with commas, and players read only the first of those.
        let digest =
            digest.map(|digest| format!("{digest}\r\n{}: ", headers::WWW_AUTHENTICATE)).unwrap_or_default();
        let challenges = digest + "Basic realm=\"Genlock\"";
        Self { header: Some((headers::WWW_AUTHENTICATE, challenges)), ..StatusCode::Unauthorized.into() }
    }

    /// The request requires `options` that this server does not have.
    pub(super) fn unsupported(options: String) -> Self {
        Self { header: Some((headers::UNSUPPORTED, options)), ..StatusCode::OptionNotSupported.into() }
    }
}

impl From<StatusCode> for RequestError {
    fn from(status: StatusCode) -> Self {
        Self { status, header: None, cause: None }
    }
}

impl From<AuthError> for RequestError {
    fn from(error: AuthError) -> Self {
        let retry_after = |seconds: u64| Some((headers::RETRY_AFTER, seconds.to_string()));
        match error {
            AuthError::NoCredentials | AuthError::WrongCredentials | AuthError::Stale => {
                Self::unauthorized(None)
            }
            AuthError::NotFound => StatusCode::NotFound.into(),
            AuthError::Throttled(wait) => Self {
                status: StatusCode::Extension(429),
                header: retry_after(wait.as_secs() + 1),
                cause: Some("too many logins have failed".into()),
            },
            AuthError::Unavailable(cause) => {
                Self { status: StatusCode::ServiceUnavailable, header: retry_after(2), cause: Some(cause) }
            }
        }
    }
}

impl From<StreamError> for RequestError {
    fn from(error: StreamError) -> Self {
        match error {
            StreamError::NotFound => StatusCode::NotFound.into(),
            // The cause may quote the camera, and must not be able to end the status line.
            StreamError::Unavailable(cause) => {
                AuthError::Unavailable(cause.replace(|it: char| !it.is_ascii_graphic(), " ")).into()
            }
        }
    }
}

impl From<RequestError> for Response {
    fn from(error: RequestError) -> Self {
        let mut response = response(error.status, &[], Vec::new());
        if let Some((name, value)) = error.header {
            response.insert_header(name, value);
        }
        if let Some(cause) = error.cause {
            response.set_reason_phrase(cause);
        }
        response
    }
}

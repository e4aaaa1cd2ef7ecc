//! The head of an HTTP reply, which is read leniently (RFC 9112 sections 4 and 5).

use bytes::{Buf, BytesMut};
use tokio::io::AsyncReadExt;

use super::body::{Body, Connection, Framing};
use crate::Cause;

const MAX_HEAD_BYTES: usize = 64 << 10;
const MAX_HEADERS: usize = 128;

pub(super) enum RequestError {
    Failed(Cause),
    /// The server's TLS, login scheme or reply is not understood. libavformat may do better.
    Unsupported(Cause),
}

impl From<Cause> for RequestError {
    fn from(cause: Cause) -> Self {
        Self::Failed(cause)
    }
}

impl RequestError {
    pub(super) fn into_cause(self) -> Cause {
        let (Self::Failed(cause) | Self::Unsupported(cause)) = self;
        cause
    }
}

pub(super) struct Response {
    pub(super) status: u16,
    /// The names are in lower case.
    headers: Vec<(String, String)>,
    /// The body's declared length, which may be wrong.
    pub(super) length: Option<u64>,
    pub(super) body: Body,
}

impl Response {
    pub(super) fn headers<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.headers.iter().filter(move |(known, _)| known == name).map(|(_, value)| value.as_str())
    }

    pub(super) fn header<'a>(&'a self, name: &'a str) -> Option<&'a str> {
        self.headers(name).next()
    }

    /// A camera that leaves out the blank line after its reply's head gives the first part's type as well.
    pub(super) fn content_type(&self) -> &str {
        let multipart = self.headers("content-type").find(|value| is_multipart(value));
        multipart.or(self.header("content-type")).unwrap_or_default()
    }

    pub(super) fn is_multipart(&self) -> bool {
        is_multipart(self.content_type())
    }
}

fn is_multipart(content_type: &str) -> bool {
    content_type.to_ascii_lowercase().starts_with("multipart/")
}

pub(super) async fn read_response(mut connection: Box<dyn Connection>) -> Result<Response, RequestError> {
    let mut received = BytesMut::new();
    loop {
        match parse_head(&received)? {
            // An interim reply is followed by the real one (RFC 9110 section 15.2).
            Some(head) if head.status < 200 => received.advance(head.length),
            Some(Head { status, headers, length }) => {
                received.advance(length);
                let header =
                    |name: &str| headers.iter().find(|(known, _)| known == name).map(|(_, value)| value);
                let is_chunked = header("transfer-encoding")
                    .is_some_and(|value| value.to_ascii_lowercase().contains("chunked"));
                let length =
                    header("content-length").and_then(|value| value.parse().ok()).filter(|_| !is_chunked);
                let framing = match length {
                    _ if is_chunked => Framing::FirstChunkSize,
                    Some(length) => Framing::Length(length),
                    None => Framing::UntilClose,
                };
                return Ok(Response {
                    status,
                    headers,
                    length,
                    body: Body::new(connection, received, framing),
                });
            }
            None if received.len() > MAX_HEAD_BYTES => {
                return Err(Cause::endless_message().into());
            }
            None => {
                received.reserve(4096);
                if connection.read_buf(&mut received).await.map_err(|error| Cause::of_io(&error))? == 0 {
                    return Err(Cause::closed().into());
                }
            }
        }
    }
}

struct Head {
    status: u16,
    headers: Vec<(String, String)>,
    /// The bytes that the head takes.
    length: usize,
}

/// The head that `bytes` begin with, or `None` if it is not all there yet.
fn parse_head(bytes: &[u8]) -> Result<Option<Head>, RequestError> {
    let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
    let mut head = httparse::Response::new(&mut headers);
    let parsed = httparse::ParserConfig::default()
        .allow_spaces_after_header_name_in_responses(true)
        .allow_obsolete_multiline_headers_in_responses(true)
        .allow_multiple_spaces_in_response_status_delimiters(true)
        .ignore_invalid_headers_in_responses(true)
        .parse_response(&mut head, bytes)
        .map_err(|_| RequestError::Unsupported(Cause::garbled("its reply is not HTTP")))?;
    let httparse::Status::Complete(length) = parsed else { return Ok(None) };
    let unfolded = |value| String::from_utf8_lossy(value).replace(['\r', '\n'], "");
    let headers =
        head.headers.iter().map(|header| (header.name.to_ascii_lowercase(), unfolded(header.value)));
    Ok(Some(Head { status: head.code.unwrap_or_default(), headers: headers.collect(), length }))
}

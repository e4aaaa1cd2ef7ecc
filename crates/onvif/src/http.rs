//! One POST, on a connection of its own, bounded in time and size.

use std::error::Error as _;
use std::io::ErrorKind;
use std::time::Duration;

use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::header::{self, HeaderMap, HeaderName};
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::{self, pki_types::ServerName};
use url::{Position, Url};

use crate::xml::{self, XmlError};
use crate::{Error, Options};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_HEAD_BYTES: usize = 64 << 10;

pub(crate) struct Post<'a> {
    pub(crate) url: &'a Url,
    pub(crate) action: &'a str,
    pub(crate) authorization: Option<String>,
    pub(crate) body: String,
    /// The longest wait from the connection to the end of the reply.
    pub(crate) timeout: Duration,
}

pub(crate) struct Reply {
    pub(crate) status: u16,
    headers: HeaderMap,
    pub(crate) body: Vec<u8>,
}

impl Reply {
    pub(crate) fn headers(&self, name: HeaderName) -> impl Iterator<Item = &str> {
        self.headers.get_all(name).into_iter().filter_map(|value| str::from_utf8(value.as_bytes()).ok())
    }
}

/// The path and query, as in the request line.
pub(crate) fn request_target(url: &Url) -> &str {
    &url[Position::BeforePath..Position::AfterQuery]
}

impl Post<'_> {
    pub(crate) async fn send(self, options: &Options) -> Result<Reply, Error> {
        let url = self.url;
        let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
        let connecting = async {
            let addresses = options.policy.look_up(host, url.port_or_known_default().unwrap_or(80)).await?;
            TcpStream::connect(&addresses[..]).await.map_err(|error| Error::Io(error.kind()))
        };
        let socket =
            timeout(CONNECT_TIMEOUT, connecting).await.map_err(|_| Error::Io(ErrorKind::TimedOut))??;
        let longest = self.timeout;
        let exchanging = async {
            if url.scheme() == "https" {
                self.exchange(start_tls(socket, host, options.verify_tls).await?).await
            } else {
                self.exchange(socket).await
            }
        };
        timeout(longest, exchanging).await.map_err(|_| Error::Timeout)?
    }

    async fn exchange(self, socket: impl AsyncRead + AsyncWrite + Unpin) -> Result<Reply, Error> {
        let mut request = hyper::Request::post(request_target(self.url))
            .header(header::HOST, &self.url[Position::BeforeHost..Position::AfterPort])
            .header(header::USER_AGENT, concat!("Genlock/", env!("CARGO_PKG_VERSION")))
            .header(
                header::CONTENT_TYPE,
                format!("application/soap+xml; charset=utf-8; action=\"{}\"", self.action),
            )
            .header(header::CONNECTION, "close");
        if let Some(authorization) = self.authorization {
            request = request.header(header::AUTHORIZATION, authorization);
        }
        let request = request.body(Full::new(Bytes::from(self.body)));
        let request =
            request.map_err(|_| Error::BadReply("it states an address that is not valid".into()))?;
        // Cameras' servers match the names of headers by case, and write sloppy ones.
        let (mut sender, connection) = hyper::client::conn::http1::Builder::new()
            .title_case_headers(true)
            .allow_spaces_after_header_name_in_responses(true)
            .allow_obsolete_multiline_headers_in_responses(true)
            .ignore_invalid_headers_in_responses(true)
            .max_buf_size(MAX_HEAD_BYTES)
            .handshake(TokioIo::new(socket))
            .await
            .map_err(failure)?;
        let reading = async {
            let (head, mut incoming) = sender.send_request(request).await.map_err(failure)?.into_parts();
            let mut body = Vec::new();
            // A body that breaks off is kept: some cameras overstate its length, and XML shows its own end.
            while let Some(Ok(frame)) = incoming.frame().await {
                body.extend_from_slice(frame.data_ref().map_or(&[][..], |data| data));
                if body.len() > xml::MAX_BYTES {
                    return Err(Error::BadReply(XmlError::TooLarge.to_string()));
                }
            }
            Ok(Reply { status: head.status.as_u16(), headers: head.headers, body })
        };
        let driving = async {
            // Its failure reaches `reading` too.
            let _ = connection.await;
            std::future::pending().await
        };
        tokio::select! {
            reply = reading => reply,
            never = driving => never,
        }
    }
}

async fn start_tls(
    socket: TcpStream,
    host: &str,
    verify: bool,
) -> Result<tokio_rustls::client::TlsStream<TcpStream>, Error> {
    let name = ServerName::try_from(host.to_owned()).map_err(|_| Error::UnknownHost)?;
    let config = genlock_runtime::tls::client_config(verify).map_err(|_| Error::Tls { untrusted: false })?;
    TlsConnector::from(config).connect(name, socket).await.map_err(|error| {
        let cause = error.get_ref().and_then(|inner| inner.downcast_ref());
        Error::Tls { untrusted: matches!(cause, Some(rustls::Error::InvalidCertificate(_))) }
    })
}

fn failure(error: hyper::Error) -> Error {
    match error.source().and_then(|source| source.downcast_ref::<std::io::Error>()) {
        Some(cause) => Error::Io(cause.kind()),
        None if error.is_parse() => Error::NotOnvif,
        None => Error::Io(ErrorKind::UnexpectedEof),
    }
}

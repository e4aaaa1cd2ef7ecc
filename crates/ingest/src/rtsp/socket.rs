//! The byte stream to a camera: TCP or TLS, either direct or tunnelled through HTTP.
//!
//! The tunnel is the one that QuickTime defined and ONVIF requires. The camera's bytes are the reply to a
//! GET, and ours go in base64 as the body of a POST on a second connection. A cookie joins the two.

use std::io;
use std::net::IpAddr;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use futures_util::FutureExt;
use genlock_runtime::auth::{Authenticator, Challenge};
use rustls::pki_types::ServerName;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_rustls::TlsConnector;
use url::{Position, Url};

use super::message::{Head, Message, Parser, READ_SIZE};
use crate::error::{Fault, SessionError};
use crate::timeouts::CONNECT_TIMEOUT;
use crate::{AddressPolicy, Cause, Login};

pub(super) const USER_AGENT: &str = concat!("Genlock/", env!("CARGO_PKG_VERSION"));
/// A request is sent once to be challenged, once with the login, and once more if the nonce was stale.
pub(super) const MAX_LOGIN_TRIES: usize = 3;

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// Where and how to connect.
#[derive(Clone)]
pub(super) struct Endpoint {
    pub(super) url: Url,
    pub(super) login: Option<Login>,
    pub(super) verify_tls: bool,
    pub(super) policy: AddressPolicy,
    pub(super) tunnelled: bool,
}

impl Endpoint {
    pub(super) fn is_secure(&self) -> bool {
        self.url.scheme() == "rtsps"
    }

    fn host(&self) -> &str {
        self.url.host_str().unwrap_or_default().trim_matches(['[', ']'])
    }

    /// Opens a TCP connection. Only a host that is up takes part in that, however slow its software is.
    pub(super) async fn connect(&self) -> Result<TcpStream, Cause> {
        let port = self.url.port().unwrap_or(match (self.tunnelled, self.is_secure()) {
            (false, false) => 554,
            // RFC 7826 section 4.2.
            (false, true) => 322,
            (true, false) => 80,
            (true, true) => 443,
        });
        let connecting = async {
            let addresses = self.policy.look_up(self.host(), port).await?;
            let stream = TcpStream::connect(&addresses[..]).await.map_err(|error| Cause::of_io(&error))?;
            stream.set_nodelay(true).map_err(|error| Cause::of_io(&error))?;
            Ok(stream)
        };
        timeout(CONNECT_TIMEOUT, connecting).await.unwrap_or_else(|_| Err(Cause::no_answer()))
    }

    /// Starts TLS on `stream` if the URL calls for it.
    async fn secure(&self, stream: TcpStream) -> Result<Box<dyn Stream>, SessionError> {
        if !self.is_secure() {
            return Ok(Box::new(stream));
        }
        // libavformat may still manage a camera that has only an old version of TLS.
        let failed = || SessionError::new(Cause::of_tls("secure connection failed"), Fault::Client);
        let name = ServerName::try_from(self.host().to_owned()).map_err(|_| Cause::unknown_host())?;
        let config = genlock_runtime::tls::client_config(self.verify_tls).map_err(|_| failed())?;
        match TlsConnector::from(config).connect(name, stream).await {
            Ok(stream) => Ok(Box::new(stream)),
            Err(error) => Err(match error.get_ref().and_then(|inner| inner.downcast_ref()) {
                Some(rustls::Error::InvalidCertificate(_)) if self.verify_tls => {
                    Cause::of_tls("certificate not trusted").into()
                }
                _ => failed(),
            }),
        }
    }
}

/// An open connection, and the messages that have come by it.
pub(super) struct Socket {
    stream: Box<dyn Stream>,
    tunnel: Option<Tunnel>,
    pub(super) parser: Parser,
    pub(super) peer: IpAddr,
}

impl Socket {
    /// Sets up TLS and the tunnel, as far as `endpoint` needs them, on a new TCP connection.
    pub(super) async fn open(endpoint: &Endpoint, stream: TcpStream) -> Result<Self, SessionError> {
        let mut socket = Self::direct(endpoint, stream).await?;
        if !endpoint.tunnelled {
            return Ok(socket);
        }
        let mut tunnel = Tunnel {
            endpoint: endpoint.clone(),
            authenticator: Authenticator::new(endpoint.login.as_ref()),
            cookie: super::random_token(),
            post: None,
        };
        for _ in 0..MAX_LOGIN_TRIES {
            socket.write(tunnel.request("GET", "Accept: application/x-rtsp-tunnelled").as_bytes()).await?;
            let reply = socket.next_head().await?;
            match reply.status().filter(|_| reply.is_http()) {
                Some(200) => {
                    // The length that a camera states here is a placeholder.
                    socket.parser.take_body(0);
                    socket.tunnel = Some(tunnel);
                    return Ok(socket);
                }
                Some(401)
                    if tunnel.authenticator.challenged(reply.all("WWW-Authenticate")) == Challenge::Retry =>
                {
                    socket = Self::direct(endpoint, endpoint.connect().await?).await?;
                }
                Some(status @ (401 | 403 | 503)) => return Err(Cause::of_status(status).into()),
                _ => return Err(Cause::tunnel_refused(reply.status()).into()),
            }
        }
        Err(Cause::of_status(401).into())
    }

    async fn direct(endpoint: &Endpoint, stream: TcpStream) -> Result<Self, SessionError> {
        let peer = stream.peer_addr().map_err(|error| io_failure(&error))?.ip();
        Ok(Self { stream: endpoint.secure(stream).await?, tunnel: None, parser: Parser::default(), peer })
    }

    async fn next_head(&mut self) -> Result<Head, SessionError> {
        loop {
            match self.parser.next().map_err(protocol_failure)? {
                Some(Message::Head(head)) => return Ok(head),
                Some(Message::Packet(..)) => {}
                None => self.read().await?,
            }
        }
    }

    /// Reads some bytes into the parser. No byte is lost if the future is dropped.
    pub(super) async fn read(&mut self) -> Result<(), SessionError> {
        match self.stream.read_buf(self.parser.input()).await.map_err(|error| io_failure(&error))? {
            0 => return Err(SessionError::new(Cause::closed(), Fault::Unknown)),
            // A camera that floods must not keep the other cameras' tasks waiting.
            READ_SIZE.. => tokio::task::yield_now().await,
            _ => {}
        }
        Ok(())
    }

    pub(super) async fn write(&mut self, bytes: &[u8]) -> Result<(), SessionError> {
        match &mut self.tunnel {
            Some(tunnel) => tunnel.write(bytes).await,
            None => send(&mut self.stream, bytes).await,
        }
    }
}

struct Tunnel {
    endpoint: Endpoint,
    authenticator: Authenticator,
    cookie: String,
    /// The POST's connection, and how much of its stated length is left.
    post: Option<(Box<dyn Stream>, usize)>,
}

impl Tunnel {
    /// The length that every client states for the POST.
    const POST_LENGTH: usize = 32_767;

    fn request(&mut self, method: &str, headers: &str) -> String {
        let url = &self.endpoint.url;
        let path = Some(&url[Position::BeforePath..Position::AfterQuery]).filter(|it| it.starts_with('/'));
        let path = path.unwrap_or("/");
        let login = self.authenticator.authorization(method, path);
        format!(
            "{method} {path} HTTP/1.0\r\nHost: {}\r\nUser-Agent: {USER_AGENT}\r\nx-sessioncookie: {}\r\n\
             {headers}\r\nPragma: no-cache\r\nCache-Control: no-cache\r\n{}\r\n",
            &url[Position::BeforeHost..Position::AfterPort],
            self.cookie,
            login.map(|login| format!("Authorization: {login}\r\n")).unwrap_or_default(),
        )
    }

    /// Begins another POST if the last has been closed or is full, as a web server in between may require.
    async fn write(&mut self, bytes: &[u8]) -> Result<(), SessionError> {
        let encoded = BASE64_STANDARD.encode(bytes);
        if let Some((mut post, room)) = self.post.take()
            && encoded.len() <= room
            && !matches!(post.read(&mut [0; 256]).now_or_never(), Some(Ok(0) | Err(_)))
            && send(&mut post, encoded.as_bytes()).await.is_ok()
        {
            self.post = Some((post, room - encoded.len()));
            return Ok(());
        }
        let mut post = self.endpoint.secure(self.endpoint.connect().await?).await?;
        let headers =
            format!("Content-Type: application/x-rtsp-tunnelled\r\nContent-Length: {}", Self::POST_LENGTH);
        send(&mut post, self.request("POST", &headers).as_bytes()).await?;
        send(&mut post, encoded.as_bytes()).await?;
        self.post = Some((post, Self::POST_LENGTH.saturating_sub(encoded.len())));
        Ok(())
    }
}

async fn send(stream: &mut Box<dyn Stream>, bytes: &[u8]) -> Result<(), SessionError> {
    stream.write_all(bytes).await.map_err(|error| io_failure(&error))?;
    stream.flush().await.map_err(|error| io_failure(&error))
}

pub(super) fn io_failure(error: &io::Error) -> SessionError {
    SessionError::new(Cause::of_io(error), Fault::Unknown)
}

/// A failure to follow the camera, which libavformat's own RTSP client may not share.
pub(super) fn protocol_failure(cause: Cause) -> SessionError {
    SessionError::new(cause, Fault::Client)
}

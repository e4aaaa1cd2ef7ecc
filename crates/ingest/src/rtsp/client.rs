//! RTSP requests and their replies, with logins and redirects (RFC 2326).

use std::time::Duration;

use genlock_runtime::auth::{Authenticator, Challenge};
use tokio::time::timeout;

use super::description::Description;
use super::message::{Head, MAX_MESSAGE, Message, parameter};
use super::socket::{Endpoint, MAX_LOGIN_TRIES, Socket, USER_AGENT, protocol_failure};
use crate::error::{Fault, SessionError};
use crate::timeouts::Timeouts;
use crate::{Cause, Login, Step};

const MAX_REDIRECTS: usize = 5;
/// The most packets that are kept while a reply is awaited.
const MAX_EARLY_PACKETS: usize = 256;
/// An SDP of no stated length has ended when nothing more comes for this long.
const END_OF_UNSIZED_BODY: Duration = Duration::from_millis(300);
/// An SDP that is shorter than its stated length has ended when nothing more comes for this long.
const END_OF_SHORT_BODY: Duration = Duration::from_secs(2);
/// RFC 2326 section 12.37.
const DEFAULT_SESSION_TIMEOUT: Duration = Duration::from_secs(60);

/// A connection to a camera, and the session on it once there is one.
pub(super) struct Client {
    endpoint: Endpoint,
    pub(super) socket: Socket,
    pub(super) authenticator: Authenticator,
    reply_timeout: Duration,
    sequence: u32,
    session_id: Option<String>,
    /// Packets that came while a reply was awaited, with their channels.
    pub(super) early_packets: Vec<(u8, Vec<u8>)>,
}

impl Client {
    /// Connects and asks for the stream's description.
    ///
    /// A camera that is silent for longer than usual may be slow, or may have hung and since restarted. So
    /// while a long wait goes on, fresh connections are tried too, and the first to be answered is used.
    pub(super) async fn describe(
        endpoint: &Endpoint,
        timeouts: Timeouts,
    ) -> Result<(Self, Description), SessionError> {
        let fresh_tries = async {
            let mut turns = tokio::time::interval(timeouts.usual_reply);
            turns.tick().await;
            loop {
                turns.tick().await;
                let next = Self::describe_once(endpoint.clone(), timeouts.reply);
                match timeout(timeouts.usual_reply, next).await {
                    Ok(Ok(described)) => return Ok(described),
                    Ok(Err(error)) if error.cause.step == Step::Login => return Err(error),
                    _ => {}
                }
            }
        };
        tokio::select! {
            biased;
            described = Self::describe_once(endpoint.clone(), timeouts.reply) => described,
            described = fresh_tries, if timeouts.reply > timeouts.usual_reply => described,
        }
    }

    async fn describe_once(
        mut endpoint: Endpoint,
        reply_timeout: Duration,
    ) -> Result<(Self, Description), SessionError> {
        for _ in 0..=MAX_REDIRECTS {
            let mut client = Self {
                socket: connect(&endpoint, reply_timeout).await?,
                authenticator: Authenticator::new(endpoint.login.as_ref()),
                endpoint: endpoint.clone(),
                reply_timeout,
                sequence: 0,
                session_id: None,
                early_packets: Vec::new(),
            };
            let reply = client.request_description(endpoint.url.as_str()).await?;
            match reply.status().unwrap_or_default() {
                200..=299 => {
                    let description = client.read_description(&reply).await?;
                    return Ok((client, description));
                }
                status @ 300..=399 => {
                    endpoint = redirected(&endpoint, &reply).ok_or(Cause::of_status(status))?
                }
                status @ (401 | 403 | 404 | 453 | 503) => return Err(Cause::of_status(status).into()),
                status => return Err(SessionError::new(Cause::of_status(status), Fault::Unknown)),
            }
        }
        Err(Cause::garbled("it redirects in a circle").into())
    }

    /// Sends DESCRIBE. Some cameras refuse it until they have been sent OPTIONS, as most players begin.
    async fn request_description(&mut self, url: &str) -> Result<Head, SessionError> {
        const ACCEPT: &str = "Accept: application/sdp\r\n";
        let reply = self.request("DESCRIBE", url, ACCEPT).await?;
        if !matches!(reply.status(), Some(400 | 405 | 455 | 500)) {
            return Ok(reply);
        }
        let after_options = async {
            self.exchange("OPTIONS", url, "").await?;
            self.request("DESCRIBE", url, ACCEPT).await
        };
        Ok(after_options.await.unwrap_or(reply))
    }

    async fn read_description(&mut self, reply: &Head) -> Result<Description, SessionError> {
        let stated = reply.content_length().filter(|&length| length > 0);
        let quiet = if stated.is_some() { END_OF_SHORT_BODY } else { END_OF_UNSIZED_BODY };
        let reading = async {
            // The text ends where another session's packets begin, if there are any.
            while !self.socket.parser.unparsed().contains(&0)
                && self.socket.parser.unparsed().len() < stated.unwrap_or(MAX_MESSAGE)
            {
                let wait = if self.socket.parser.unparsed().is_empty() { Duration::MAX } else { quiet };
                let Ok(read) = timeout(wait, self.socket.read()).await else { break };
                read?;
            }
            Ok::<_, SessionError>(())
        };
        timeout(self.reply_timeout, reading).await.map_err(|_| no_reply())??;
        let bytes = self.socket.parser.unparsed();
        let ends_rightly = |&length: &usize| matches!(bytes.get(length..), Some([] | [b'$', ..]));
        let text_length = || bytes.windows(2).position(|two| two == b"\n$").map_or(bytes.len(), |at| at + 1);
        let length = stated.filter(ends_rightly).unwrap_or_else(text_length);
        let stated_base = reply.get("Content-Base").or_else(|| reply.get("Content-Location"));
        let base_url = stated_base.filter(|url| url.contains("://")).unwrap_or(self.endpoint.url.as_str());
        Description::parse(self.socket.parser.take_body(length), base_url).map_err(|cause| match cause.step {
            Step::Protocol => protocol_failure(cause),
            _ => cause.into(),
        })
    }

    /// Sends a request and waits for its reply, answering a challenge if there is one. Each of `headers`
    /// ends in CRLF.
    pub(super) async fn request(
        &mut self,
        method: &str,
        url: &str,
        headers: &str,
    ) -> Result<Head, SessionError> {
        let mut tries = 0;
        let mut may_reconnect = false;
        loop {
            let reply = match self.exchange(method, url, headers).await {
                // Some cameras close the connection after a challenge.
                Err(error) if std::mem::take(&mut may_reconnect) && error.cause == Cause::closed() => {
                    self.socket = connect(&self.endpoint, self.reply_timeout).await?;
                    continue;
                }
                reply => reply?,
            };
            if reply.status() != Some(401) {
                self.authenticator.accepted();
                return Ok(reply);
            }
            tries += 1;
            match self.authenticator.challenged(reply.all("WWW-Authenticate")) {
                Challenge::Retry if tries < MAX_LOGIN_TRIES => may_reconnect = method == "DESCRIBE",
                Challenge::Unsupported => return Err(protocol_failure(Cause::unknown_login_method())),
                _ => return Ok(reply),
            }
        }
    }

    async fn exchange(&mut self, method: &str, url: &str, headers: &str) -> Result<Head, SessionError> {
        let reply_timeout = self.reply_timeout;
        let exchanging = async {
            self.send(method, url, headers).await?;
            self.next_reply().await
        };
        let reply = match timeout(reply_timeout, exchanging).await.unwrap_or_else(|_| Err(no_reply())) {
            Err(error) if error.fault == Fault::Unknown && self.socket.parser.stray_bytes > 0 => {
                return Err(protocol_failure(Cause::not_rtsp()));
            }
            reply => reply?,
        };
        if reply.is_http() {
            return Err(protocol_failure(Cause::garbled("it answers as a web server; try transport: http")));
        }
        Ok(reply)
    }

    async fn next_reply(&mut self) -> Result<Head, SessionError> {
        loop {
            match self.socket.parser.next().map_err(protocol_failure)? {
                None => self.socket.read().await?,
                Some(Message::Packet(channel, packet)) if self.early_packets.len() < MAX_EARLY_PACKETS => {
                    self.early_packets.push((channel, packet.to_vec()));
                }
                Some(Message::Packet(..)) => {}
                Some(Message::Head(head)) => match head.status() {
                    Some(100..=199) => {}
                    Some(_) => return Ok(head),
                    None => self.answer(&head).await?,
                },
            }
        }
    }

    /// Sends a request without waiting for its reply.
    pub(super) async fn send(&mut self, method: &str, url: &str, headers: &str) -> Result<(), SessionError> {
        self.sequence = self.sequence.wrapping_add(1);
        let mut request = format!(
            "{method} {url} RTSP/1.0\r\nCSeq: {}\r\nUser-Agent: {USER_AGENT}\r\n{headers}",
            self.sequence
        );
        if let Some(id) = &self.session_id {
            request += &format!("Session: {id}\r\n");
        }
        if let Some(login) = self.authenticator.authorization(method, url) {
            request += &format!("Authorization: {login}\r\n");
        }
        self.socket.write((request + "\r\n").as_bytes()).await
    }

    /// Answers a request from the camera, which some send to see that the client is still there.
    pub(super) async fn answer(&mut self, request: &Head) -> Result<(), SessionError> {
        let is_ping = ["OPTIONS", "GET_PARAMETER", "SET_PARAMETER"].contains(&request.word(0));
        let status = if is_ping { "200 OK" } else { "501 Not Implemented" };
        let sequence = request.get("CSeq").unwrap_or("0");
        self.socket.write(format!("RTSP/1.0 {status}\r\nCSeq: {sequence}\r\n\r\n").as_bytes()).await
    }

    /// Takes the session's id from the reply to SETUP, and returns how long it lasts without a keepalive.
    pub(super) fn join_session(&mut self, reply: &Head) -> Duration {
        let header = reply.get("Session").unwrap_or_default();
        self.session_id = header.split(';').next().map(|id| id.trim().to_owned()).filter(|id| !id.is_empty());
        let seconds = parameter(header, "timeout").and_then(|it| it.parse::<u32>().ok()).filter(|&it| it > 0);
        seconds.map_or(DEFAULT_SESSION_TIMEOUT, |seconds| Duration::from_secs(seconds.into()))
    }

    /// Whether a SETUP has succeeded.
    pub(super) fn has_session(&self) -> bool {
        self.session_id.is_some()
    }

    /// Ends the session, if there is one. A camera that is not told keeps it, and one of its few places for
    /// viewers, until it times out.
    pub(super) async fn teardown(&mut self, url: &str, wait: Duration) {
        if self.session_id.is_some() {
            // The connection is closed next, whatever the outcome.
            let _ = timeout(wait, self.request("TEARDOWN", url, "")).await;
        }
    }
}

async fn connect(endpoint: &Endpoint, reply_timeout: Duration) -> Result<Socket, SessionError> {
    let stream = endpoint.connect().await?;
    timeout(reply_timeout, Socket::open(endpoint, stream)).await.map_err(|_| no_reply())?
}

fn no_reply() -> SessionError {
    SessionError::new(Cause::no_reply(), Fault::Unknown)
}

/// Where a redirect leads. It may not lead out of RTSP, or from TLS to a plain connection.
fn redirected(from: &Endpoint, reply: &Head) -> Option<Endpoint> {
    let mut to = Endpoint { url: from.url.join(reply.get("Location")?).ok()?, ..from.clone() };
    if !to.url.username().is_empty() {
        let decoded = |part| percent_encoding::percent_decode_str(part).decode_utf8_lossy().into_owned();
        let password = decoded(to.url.password().unwrap_or_default());
        to.login = Some(Login { username: decoded(to.url.username()), password });
        to.url.set_password(None).and(to.url.set_username("")).ok()?;
    }
    (to.is_secure() || to.url.scheme() == "rtsp" && !from.is_secure()).then_some(to)
}

//! What each request does. A connection has at most one session.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use genlock_raster::RasterTime;
use rtsp_types::headers::{self, HeaderName};
use rtsp_types::{Method, Response, StatusCode, Version};
use tokio::time::{Instant, timeout};
use tokio_util::sync::CancellationToken;

use super::rtp::Sender;
use super::transport::{Route, Wish};
use super::{Claim, Directory, Doorman, Place, Rebuff, sdp};
use genlock_stream::{Stream, Unit, Viewer};

/// How long a viewer may say nothing, unless it is taking video over its connection.
pub(super) const SESSION_TIMEOUT: Duration = Duration::from_secs(60);
/// How long DESCRIBE waits for an idle mosaic's first frame.
const START_TIMEOUT: Duration = Duration::from_secs(12);

pub(super) type Request = rtsp_types::Request<Vec<u8>>;
type Reply = Response<Vec<u8>>;

pub(super) struct Session {
    id: String,
    channel: Arc<Stream>,
    pub(super) route: Route,
    pub(super) sender: Sender,
    /// Its place in the channel, while it plays.
    pub(super) viewer: Option<Viewer>,
    pub(super) next_report: RasterTime,
}

/// The viewer that DESCRIBE made and its first frame, which spare PLAY a wait for another keyframe.
pub(super) struct Primed {
    channel: Arc<Stream>,
    viewer: Viewer,
    unit: Arc<Unit>,
    pub(super) since: Instant,
}

/// All that the server knows of the other end of a connection.
pub(super) struct Client {
    directory: Arc<dyn Directory>,
    doorman: Arc<dyn Doorman>,
    local: SocketAddr,
    peer: SocketAddr,
    /// The channel to which it has been let in, and its pass. It need not log in again for that one, as a
    /// player that was given a token in its URL cannot.
    admitted: Option<(String, CancellationToken)>,
    /// Held for as long as there is a session or a primed viewer.
    seat: Option<Place>,
    pub(super) session: Option<Session>,
    pub(super) primed: Option<Primed>,
    /// A frame to send straight after the reply.
    pub(super) first: Option<Arc<Unit>>,
}

/// A reply that is not a success.
pub(super) struct CommandError {
    status: StatusCode,
    header: Option<(HeaderName, String)>,
    /// In place of the status's usual name, since that is all that players show.
    reason: Option<String>,
}

impl From<StatusCode> for CommandError {
    fn from(status: StatusCode) -> Self {
        Self { status, header: None, reason: None }
    }
}

impl From<Rebuff> for CommandError {
    fn from(rebuff: Rebuff) -> Self {
        let wait = |seconds: u64| Some((headers::RETRY_AFTER, seconds.to_string()));
        match rebuff {
            Rebuff::Login => Self {
                header: Some((headers::WWW_AUTHENTICATE, "Basic realm=\"Genlock\"".into())),
                ..StatusCode::Unauthorized.into()
            },
            Rebuff::NotFound => StatusCode::NotFound.into(),
            Rebuff::Throttled(time) => Self {
                status: StatusCode::Extension(429),
                header: wait(time.as_secs() + 1),
                reason: Some("too many logins have failed".into()),
            },
            Rebuff::Full(why) => {
                Self { status: StatusCode::ServiceUnavailable, header: wait(2), reason: Some(why) }
            }
        }
    }
}

impl From<CommandError> for Reply {
    fn from(CommandError { status, header, reason }: CommandError) -> Self {
        let mut reply = Response::builder(Version::V1_0, status).build(Vec::new());
        header.into_iter().for_each(|(name, value)| reply.insert_header(name, value));
        reason.into_iter().for_each(|reason| reply.set_reason_phrase(reason));
        reply
    }
}

fn reply(headers: &[(HeaderName, &str)], body: Vec<u8>) -> Reply {
    let builder = Response::builder(Version::V1_0, StatusCode::Ok);
    headers.iter().fold(builder, |builder, (name, value)| builder.header(name.clone(), *value)).build(body)
}

impl Client {
    pub(super) fn new(
        directory: Arc<dyn Directory>,
        doorman: Arc<dyn Doorman>,
        local: SocketAddr,
        peer: SocketAddr,
    ) -> Self {
        Self {
            directory,
            doorman,
            local,
            peer,
            admitted: None,
            seat: None,
            session: None,
            primed: None,
            first: None,
        }
    }

    pub(super) fn pass(&self) -> Option<&CancellationToken> {
        self.admitted.as_ref().map(|(_, pass)| pass)
    }

    pub(super) fn unprime(&mut self) {
        self.primed = None;
        self.free_seat();
    }

    fn free_seat(&mut self) {
        self.seat.take_if(|_| self.session.is_none() && self.primed.is_none());
    }

    pub(super) async fn answer(&mut self, request: &Request) -> Reply {
        let handled = self.handle(request).await;
        self.free_seat();
        handled.unwrap_or_else(Reply::from)
    }

    async fn handle(&mut self, request: &Request) -> Result<Reply, CommandError> {
        const METHODS: &str = "OPTIONS, DESCRIBE, SETUP, PLAY, PAUSE, TEARDOWN, GET_PARAMETER, SET_PARAMETER";
        if request.version() != Version::V1_0 {
            return Err(StatusCode::RTSPVersionNotSupported.into());
        }
        // Section 12.32. A recorder that asks for ONVIF's backchannel then tries again without it.
        if let Some(options) = request.header(&headers::REQUIRE) {
            let options = options.as_str().chars().filter(|c| c.is_ascii_graphic()).collect();
            return Err(CommandError {
                header: Some((headers::UNSUPPORTED, options)),
                ..StatusCode::OptionNotSupported.into()
            });
        }
        if self.pass().is_some_and(CancellationToken::is_cancelled) {
            return Err(Rebuff::Login.into());
        }
        match request.method() {
            Method::Options => Ok(reply(&[(headers::PUBLIC, METHODS)], Vec::new())),
            Method::GetParameter | Method::SetParameter if request.header(&headers::SESSION).is_none() => {
                Ok(reply(&[], Vec::new()))
            }
            Method::GetParameter | Method::SetParameter => {
                Ok(reply(&[(headers::SESSION, &session_of(&mut self.session, request)?.id)], Vec::new()))
            }
            Method::Describe => self.describe(request).await,
            Method::Setup => self.setup(request).await,
            Method::Play => self.play(request),
            Method::Pause => {
                let session = session_of(&mut self.session, request)?;
                session.viewer = None;
                Ok(reply(&[(headers::SESSION, &session.id)], Vec::new()))
            }
            Method::Teardown => {
                session_of(&mut self.session, request)?;
                self.session = None;
                self.primed = None;
                Ok(reply(&[], Vec::new()))
            }
            _ => Err(StatusCode::NotImplemented.into()),
        }
    }

    /// The only way to a channel: it takes a login and a seat.
    async fn enter<'a>(&mut self, request: &'a Request) -> Result<(&'a str, Arc<Stream>), CommandError> {
        let url = request.request_uri().ok_or(StatusCode::NotFound)?;
        let name = url.path_segments().and_then(|mut segments| segments.next()).unwrap_or_default();
        if self.admitted.as_ref().is_none_or(|(admitted, _)| admitted != name) {
            let token =
                url.query_pairs().find(|(key, _)| key == "token").map(|(_, token)| token.into_owned());
            let claim = Claim {
                from: self.peer.ip().to_canonical(),
                channel: name,
                authorization: request.header(&headers::AUTHORIZATION).map(|header| header.as_str()),
                token: token.as_deref(),
            };
            let pass = self.doorman.admit(claim).await?;
            // What was begun under one pass must not go on under another.
            self.admitted = Some((name.to_owned(), pass));
            self.session = None;
            self.primed = None;
        }
        let channel = self.directory.channel(name).ok_or(StatusCode::NotFound)?;
        if self.seat.is_none() {
            self.seat = Some(self.doorman.seat()?);
        }
        Ok((name, channel))
    }

    async fn describe(&mut self, request: &Request) -> Result<Reply, CommandError> {
        let (name, channel) = self.enter(request).await?;
        let mut viewer = channel.join();
        let unit = timeout(START_TIMEOUT, viewer.next())
            .await
            .ok()
            .flatten()
            .ok_or(StatusCode::ServiceUnavailable)?;
        let description = sdp::describe(name, &unit.programme.track);
        self.primed = Some(Primed { channel, viewer, unit, since: Instant::now() });
        let headers =
            [(headers::CONTENT_TYPE, "application/sdp"), (headers::CONTENT_BASE, &base_of(request))];
        Ok(reply(&headers, description.into_bytes()))
    }

    async fn setup(&mut self, request: &Request) -> Result<Reply, CommandError> {
        let (_, channel) = self.enter(request).await?;
        let wish = request.header(&headers::TRANSPORT).and_then(|header| Wish::parse(header.as_str()));
        let wish = wish.ok_or(StatusCode::UnsupportedTransport)?;
        let (route, transport) =
            Route::open(wish, self.local, self.peer).await.map_err(|_| StatusCode::ServiceUnavailable)?;
        // The id guards nothing: a session can be reached only over the connection that made it.
        let id =
            self.session.take().map_or_else(|| format!("{:016X}", fastrand::u64(..)), |session| session.id);
        let sender = Sender::new();
        let transport = format!("{transport};ssrc={:08X}", sender.ssrc);
        let lease = format!("{id};timeout={}", SESSION_TIMEOUT.as_secs());
        self.session =
            Some(Session { id, channel, route, sender, viewer: None, next_report: RasterTime::ZERO });
        Ok(reply(&[(headers::TRANSPORT, &transport), (headers::SESSION, &lease)], Vec::new()))
    }

    fn play(&mut self, request: &Request) -> Result<Reply, CommandError> {
        const STILL_FRESH: Duration = Duration::from_millis(200);
        let session = session_of(&mut self.session, request)?;
        let now = RasterTime::now();
        let primed = self.primed.take();
        if session.viewer.is_none() {
            let usable = |primed: &Primed| {
                Arc::ptr_eq(&primed.channel, &session.channel) && now - primed.unit.packet.time < STILL_FRESH
            };
            let (viewer, first) = primed.filter(usable).map(|primed| (primed.viewer, primed.unit)).unzip();
            session.viewer = Some(viewer.unwrap_or_else(|| session.channel.join()));
            self.first = first;
        }
        let start =
            session.sender.timestamp(self.first.as_ref().map_or(now.as_timestamp(), |unit| unit.packet.pts));
        let info = format!("url={}video;seq={};rtptime={start}", base_of(request), session.sender.sequence);
        Ok(reply(
            &[(headers::SESSION, &session.id), (headers::RANGE, "npt=now-"), (headers::RTP_INFO, &info)],
            Vec::new(),
        ))
    }
}

fn session_of<'a>(
    session: &'a mut Option<Session>,
    request: &Request,
) -> Result<&'a mut Session, StatusCode> {
    let named =
        request.header(&headers::SESSION).and_then(|header| header.as_str().split(';').next()).map(str::trim);
    session.as_mut().filter(|session| named == Some(&session.id)).ok_or(StatusCode::SessionNotFound)
}

/// The channel's URL, as the viewer knows it, with a slash for a track's name to follow.
fn base_of(request: &Request) -> String {
    request.request_uri().map_or_else(String::new, |url| {
        let name = url.path_segments().and_then(|mut segments| segments.next()).unwrap_or_default();
        let port = url.port().map(|port| format!(":{port}")).unwrap_or_default();
        format!("{}://{}{port}/{name}/", url.scheme(), url.host_str().unwrap_or_default())
    })
}

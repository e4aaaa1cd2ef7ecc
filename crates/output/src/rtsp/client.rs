//! Handles a client's requests. A connection has at most one session.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use genlock_auth::{AccessLease, AuthError, AuthRequest, Authorizer, Permit, SignedRequest};
use genlock_raster::RasterTime;
use genlock_stream::{Container, MuxedPacket, Stream, StreamEnd};
use rtsp_types::{Method, StatusCode, Version, headers};
use tokio::time::{Instant, timeout};

use super::directory::Directory;
use super::message::Request;
use super::path::StreamPath;
use super::response::{RequestError, Response, ok, response};
use super::rtp::RtpSender;
use super::sdp::{self, TrackKind};
use super::session::{Preroll, SESSION_TIMEOUT, Session, SessionTrack};
use super::transport::{Transport, TransportRequest};

/// How long DESCRIBE waits for a keyframe.
const DESCRIBE_TIMEOUT: Duration = Duration::from_secs(12);

/// All that the server knows of the other end of a connection.
pub(super) struct Client {
    directory: Arc<dyn Directory>,
    authorizer: Arc<dyn Authorizer>,
    local: SocketAddr,
    peer: SocketAddr,
    /// Whether the connection is RTSPS. Its video must then stay inside it.
    pub(super) is_secure: bool,
    /// The mosaic or camera that the client may watch, and its lease. It need not log in again for that
    /// stream, as a player that was given a token in its URL cannot.
    authorized: Option<(StreamPath, AccessLease)>,
    /// Counts the client as a viewer for as long as it has a session or a preroll.
    permit: Option<Permit>,
    pub(super) session: Option<Session>,
    pub(super) preroll: Option<Preroll>,
    /// A frame to send straight after the response.
    pub(super) first_frame: Option<MuxedPacket>,
}

impl Client {
    pub(super) fn new(
        directory: Arc<dyn Directory>,
        authorizer: Arc<dyn Authorizer>,
        local: SocketAddr,
        peer: SocketAddr,
    ) -> Self {
        Self {
            directory,
            authorizer,
            local,
            peer,
            is_secure: false,
            authorized: None,
            permit: None,
            session: None,
            preroll: None,
            first_frame: None,
        }
    }

    pub(super) fn lease(&self) -> Option<&AccessLease> {
        self.authorized.as_ref().map(|(_, lease)| lease)
    }

    pub(super) fn drop_preroll(&mut self) {
        self.preroll = None;
        self.release_unused_permit();
    }

    fn release_unused_permit(&mut self) {
        self.permit.take_if(|_| self.session.is_none() && self.preroll.is_none());
    }

    pub(super) async fn respond(&mut self, request: &Request) -> Response {
        let handled = self.handle(request).await;
        self.release_unused_permit();
        handled.unwrap_or_else(Response::from)
    }

    async fn handle(&mut self, request: &Request) -> Result<Response, RequestError> {
        const METHODS: &str = "OPTIONS, DESCRIBE, SETUP, PLAY, PAUSE, TEARDOWN, GET_PARAMETER, SET_PARAMETER";
        if request.version() != Version::V1_0 {
            return Err(StatusCode::RTSPVersionNotSupported.into());
        }
        // RFC 2326 section 12.32. A recorder that asks for ONVIF's backchannel then tries again without it.
        if let Some(options) = request.header(&headers::REQUIRE) {
            return Err(RequestError::unsupported(
                options.as_str().chars().filter(char::is_ascii_graphic).collect(),
            ));
        }
        if self.lease().is_some_and(AccessLease::is_revoked) {
            return Err(AuthError::WrongCredentials.into());
        }
        match request.method() {
            Method::Options => Ok(ok(&[(headers::PUBLIC, METHODS)])),
            Method::GetParameter | Method::SetParameter if request.header(&headers::SESSION).is_none() => {
                Ok(ok(&[]))
            }
            Method::GetParameter | Method::SetParameter => {
                Ok(ok(&[(headers::SESSION, &named_session(&mut self.session, request)?.id)]))
            }
            Method::Describe => self.describe(request).await,
            Method::Setup => self.setup(request).await,
            Method::Play => self.play(request),
            Method::Pause => {
                let session = named_session(&mut self.session, request)?;
                session.pause();
                Ok(ok(&[(headers::SESSION, &session.id)]))
            }
            Method::Teardown => {
                named_session(&mut self.session, request)?;
                self.session = None;
                self.preroll = None;
                Ok(ok(&[]))
            }
            _ => Err(StatusCode::NotImplemented.into()),
        }
    }

    /// Checks the client's login and counts it as a viewer. There is no other way to a stream.
    async fn open_stream(&mut self, request: &Request) -> Result<OpenStream, RequestError> {
        let url = request.request_uri().ok_or(StatusCode::NotFound)?;
        let path =
            StreamPath::parse(url, |id| self.directory.stream(id).is_some()).ok_or(StatusCode::NotFound)?;
        let token = url.query_pairs().find(|(key, _)| key == "token").map(|(_, token)| token.into_owned());
        let signed = |header| SignedRequest {
            authorization: header,
            method: request.method().into(),
            path: url.path(),
        };
        let login = AuthRequest {
            from: self.peer.ip().to_canonical(),
            subject: path.subject(),
            authorization: request.header(&headers::AUTHORIZATION).map(|header| signed(header.as_str())),
            token: token.as_deref(),
        };
        if self.authorized.as_ref().is_some_and(|(authorized, _)| authorized.subject() == path.subject()) {
            self.authorizer.discard_login(login);
        } else {
            let lease = self.authorizer.authorize(login).await.map_err(|error| match error {
                _ if error.asks_for_login() && path.is_for_recorders => RequestError::unauthorized(
                    self.authorizer.digest_challenge(login.from, error == AuthError::Stale),
                ),
                _ => error.into(),
            })?;
            self.authorized = Some((path.clone(), lease));
            // What was begun under one lease must not go on under another.
            self.session = None;
            self.preroll = None;
        }
        let mosaic =
            path.camera.is_none().then(|| self.directory.stream(&path.id).ok_or(StatusCode::NotFound));
        let mosaic = mosaic.transpose()?;
        // A client that is over the limit must not be able to open a camera's stream, or start an encode.
        if self.permit.is_none() {
            self.permit = Some(self.authorizer.add_viewer()?);
        }
        let stream = match mosaic {
            Some(stream) => stream,
            None => self.directory.camera_stream(&path.id, path.camera.unwrap_or_default()).await?,
        };
        Ok(OpenStream { stream, base_url: path.base_url(url), path })
    }

    async fn describe(&mut self, request: &Request) -> Result<Response, RequestError> {
        let OpenStream { stream, path, base_url } = self.open_stream(request).await?;
        let mut viewer = stream.join().muxed(Container::Rtp);
        let keyframe = match timeout(DESCRIBE_TIMEOUT, viewer.next()).await {
            Ok(Ok(keyframe)) => keyframe,
            Ok(Err(StreamEnd::Unsupported(_))) => return Err(StatusCode::UnsupportedMediaType.into()),
            Ok(Err(StreamEnd::Closed)) | Err(_) => return Err(StatusCode::ServiceUnavailable.into()),
        };
        let mut description = Vec::new();
        sdp::describe(&path.id, keyframe.container(), keyframe.shared.info.frame_rate, stream.has_audio())
            .write(&mut description)
            .map_err(|_| StatusCode::InternalServerError)?;
        let withdrawn = stream.withdrawn();
        self.preroll = Some(Preroll { stream, viewer, keyframe, withdrawn, since: Instant::now() });
        let headers = [(headers::CONTENT_TYPE, "application/sdp"), (headers::CONTENT_BASE, &base_url)];
        Ok(response(StatusCode::Ok, &headers, description))
    }

    async fn setup(&mut self, request: &Request) -> Result<Response, RequestError> {
        let OpenStream { stream, path, base_url } = self.open_stream(request).await?;
        let is_audio = path.track == TrackKind::Audio;
        if is_audio && !stream.has_audio() {
            return Err(StatusCode::NotFound.into());
        }
        let requested = request
            .header(&headers::TRANSPORT)
            .and_then(|header| TransportRequest::parse(header.as_str(), if is_audio { "2" } else { "0" }))
            .filter(|requested| !self.is_secure || matches!(requested, TransportRequest::Interleaved(_)))
            .ok_or(StatusCode::UnsupportedTransport)?;
        let (transport, transport_header) = Transport::open(requested, self.local, self.peer)
            .await
            .map_err(|_| StatusCode::ServiceUnavailable)?;
        let earlier = self.session.take();
        let session = self.session.insert(match earlier {
            Some(session) if Arc::ptr_eq(&session.stream, &stream) => session,
            Some(other) => Session::new(other.id, stream, base_url),
            // The id need not be secret: a session can be reached only over the connection that made it.
            None => Session::new(format!("{:016X}", fastrand::u64(..)), stream, base_url),
        });
        session.pause();
        let sender = RtpSender::new(path.track);
        let transport_header = format!("{transport_header};ssrc={:08X}", sender.ssrc);
        session.tracks[path.track as usize] = Some(SessionTrack { transport, sender });
        Ok(ok(&[
            (headers::TRANSPORT, &transport_header),
            (headers::SESSION, &format!("{};timeout={}", session.id, SESSION_TIMEOUT.as_secs())),
        ]))
    }

    fn play(&mut self, request: &Request) -> Result<Response, RequestError> {
        let session = named_session(&mut self.session, request)?;
        let now = RasterTime::now();
        self.first_frame = session.play(self.preroll.take(), now);
        let start = self.first_frame.as_ref().map_or(now.as_timestamp(), |frame| frame.shared.packet.pts);
        let info_of = |kind: TrackKind| {
            let sender = &session.tracks[kind as usize].as_ref()?.sender;
            let url = [&session.base_url, kind.control()].concat();
            Some(format!("url={url};seq={};rtptime={}", sender.sequence, sender.timestamp_at(start)))
        };
        let info = TrackKind::ALL.into_iter().filter_map(info_of).collect::<Vec<_>>().join(",");
        Ok(ok(&[(headers::SESSION, &session.id), (headers::RANGE, "npt=now-"), (headers::RTP_INFO, &info)]))
    }
}

/// A stream that the client may watch.
struct OpenStream {
    stream: Arc<Stream>,
    path: StreamPath,
    base_url: String,
}

/// The connection's session, if the request names it.
fn named_session<'a>(
    session: &'a mut Option<Session>,
    request: &Request,
) -> Result<&'a mut Session, StatusCode> {
    let named =
        request.header(&headers::SESSION).and_then(|header| header.as_str().split(';').next()).map(str::trim);
    session.as_mut().filter(|session| named == Some(&session.id)).ok_or(StatusCode::SessionNotFound)
}

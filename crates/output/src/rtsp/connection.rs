//! One viewer's connection, and the one session on it.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use bytes::{Buf, BufMut, BytesMut};
use genlock_raster::RasterTime;
use rtsp_types::headers::{self, HeaderName};
use rtsp_types::{Message, Method, ParseError, Request, Response, StatusCode, Version};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep_until, timeout};

use super::rtp::Sender;
use super::transport::{Route, Wish};
use super::{Directory, sdp};
use crate::{Channel, Unit, Viewer};

const LONGEST_MESSAGE: usize = 16 << 10;
/// How long a viewer may say nothing, unless it is taking video over this connection.
const SESSION_TIMEOUT: Duration = Duration::from_secs(60);
/// How long a viewer may take nothing before it is dropped.
const WRITE_TIMEOUT: Duration = Duration::from_secs(15);
/// How long DESCRIBE waits for an idle mosaic's first frame.
const START_TIMEOUT: Duration = Duration::from_secs(12);
const REPORT_PERIOD: Duration = Duration::from_secs(4);

type Reply = Response<Vec<u8>>;

struct Session {
    id: String,
    channel: Arc<Channel>,
    route: Route,
    sender: Sender,
    /// Its place in the channel, while it plays.
    viewer: Option<Viewer>,
    next_report: RasterTime,
}

/// What a playing session is woken by.
enum Turn {
    Frame(Arc<Unit>),
    /// The viewer sent RTCP, and so is still there.
    Heard,
    Ended,
}

struct Connection {
    stream: TcpStream,
    directory: Arc<dyn Directory>,
    session: Option<Session>,
    /// The viewer that DESCRIBE made and its first frame, which spare PLAY a wait for another keyframe.
    primed: Option<(Arc<Channel>, Viewer, Arc<Unit>)>,
    /// A frame to send straight after the reply.
    first: Option<Arc<Unit>>,
    outgoing: Vec<u8>,
}

pub(super) async fn serve(stream: TcpStream, directory: Arc<dyn Directory>) -> io::Result<()> {
    let mut connection =
        Connection { stream, directory, session: None, primed: None, first: None, outgoing: Vec::new() };
    let (mut incoming, mut heard) = (BytesMut::new(), Instant::now());
    loop {
        incoming.reserve(1024);
        let interleaving = matches!(
            &connection.session,
            Some(Session { route: Route::Interleaved(_), viewer: Some(_), .. })
        );
        tokio::select! {
            read = connection.stream.read_buf(&mut incoming) => {
                if read? == 0 {
                    return Ok(());
                }
                while let Some(message) = connection.parse(&mut incoming).await? {
                    heard = Instant::now();
                    if let Message::Request(request) = message {
                        connection.answer(&request).await?;
                    }
                }
            }
            turn = next_turn(connection.session.as_mut()) => match turn {
                Turn::Frame(unit) => connection.send(&unit).await?,
                Turn::Heard => heard = Instant::now(),
                Turn::Ended => return Ok(()),
            },
            () = sleep_until(heard + SESSION_TIMEOUT), if !interleaving => return Err(io::ErrorKind::TimedOut.into()),
        }
    }
}

async fn next_turn(session: Option<&mut Session>) -> Turn {
    let Some(Session { viewer: Some(viewer), route, .. }) = session else {
        return std::future::pending().await;
    };
    let rtcp = async {
        match route {
            // An error here is the echo of a packet that found no listener, and says nothing of the viewer.
            Route::Datagrams([_, rtcp]) => while rtcp.recv(&mut [0; 64]).await.is_err() {},
            Route::Interleaved(_) => std::future::pending().await,
        }
    };
    tokio::select! {
        unit = viewer.next() => unit.map_or(Turn::Ended, Turn::Frame),
        () = rtcp => Turn::Heard,
    }
}

fn reply(headers: &[(HeaderName, &str)], body: Vec<u8>) -> Reply {
    let builder = Response::builder(Version::V1_0, StatusCode::Ok);
    headers.iter().fold(builder, |builder, (name, value)| builder.header(name.clone(), *value)).build(body)
}

impl Connection {
    /// The next whole message, if it has arrived.
    async fn parse(&mut self, incoming: &mut BytesMut) -> io::Result<Option<Message<Vec<u8>>>> {
        match Message::parse(&incoming[..]) {
            Ok((message, length)) => {
                incoming.advance(length);
                Ok(Some(message))
            }
            Err(ParseError::Incomplete(_)) if incoming.len() <= LONGEST_MESSAGE => Ok(None),
            Err(_) => {
                self.outgoing.put_slice(b"RTSP/1.0 400 Bad Request\r\n\r\n");
                self.flush().await?;
                Err(io::Error::new(io::ErrorKind::InvalidData, "its request is not RTSP, or is too long"))
            }
        }
    }

    async fn answer(&mut self, request: &Request<Vec<u8>>) -> io::Result<()> {
        let handled = self.handle(request).await;
        let mut response =
            handled.unwrap_or_else(|status| Response::builder(Version::V1_0, status).build(Vec::new()));
        if let Some(sequence) =
            request.header(&headers::CSEQ).and_then(|value| value.as_str().trim().parse::<u32>().ok())
        {
            response.insert_header(headers::CSEQ, sequence.to_string());
        }
        response.insert_header(headers::SERVER, "Genlock");
        response.write(&mut self.outgoing).map_err(io::Error::other)?;
        self.flush().await?;
        match self.first.take() {
            Some(unit) => self.send(&unit).await,
            None => Ok(()),
        }
    }

    async fn handle(&mut self, request: &Request<Vec<u8>>) -> Result<Reply, StatusCode> {
        const METHODS: &str = "OPTIONS, DESCRIBE, SETUP, PLAY, PAUSE, TEARDOWN, GET_PARAMETER, SET_PARAMETER";
        if request.version() != Version::V1_0 {
            return Err(StatusCode::RTSPVersionNotSupported);
        }
        match request.method() {
            Method::Options => Ok(reply(&[(headers::PUBLIC, METHODS)], Vec::new())),
            Method::GetParameter | Method::SetParameter => Ok(reply(&[], Vec::new())),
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
                Ok(reply(&[], Vec::new()))
            }
            _ => Err(StatusCode::NotImplemented),
        }
    }

    fn channel<'a>(&self, request: &'a Request<Vec<u8>>) -> Result<(&'a str, Arc<Channel>), StatusCode> {
        let name =
            request.request_uri().and_then(|url| url.path_segments()?.next()).ok_or(StatusCode::NotFound)?;
        Ok((name, self.directory.channel(name).ok_or(StatusCode::NotFound)?))
    }

    async fn describe(&mut self, request: &Request<Vec<u8>>) -> Result<Reply, StatusCode> {
        let (name, channel) = self.channel(request)?;
        let mut viewer = channel.join();
        let unit = timeout(START_TIMEOUT, viewer.next())
            .await
            .ok()
            .flatten()
            .ok_or(StatusCode::ServiceUnavailable)?;
        let description = sdp::describe(name, &unit.programme.stream);
        self.primed = Some((channel, viewer, unit));
        let headers =
            [(headers::CONTENT_TYPE, "application/sdp"), (headers::CONTENT_BASE, &base_of(request))];
        Ok(reply(&headers, description.into_bytes()))
    }

    async fn setup(&mut self, request: &Request<Vec<u8>>) -> Result<Reply, StatusCode> {
        let (_, channel) = self.channel(request)?;
        let wish = request.header(&headers::TRANSPORT).and_then(|header| Wish::parse(header.as_str()));
        let wish = wish.ok_or(StatusCode::UnsupportedTransport)?;
        let opened = async { Route::open(wish, self.stream.local_addr()?, self.stream.peer_addr()?).await };
        let (route, transport) = opened.await.map_err(|_| StatusCode::ServiceUnavailable)?;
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

    fn play(&mut self, request: &Request<Vec<u8>>) -> Result<Reply, StatusCode> {
        const STILL_FRESH: Duration = Duration::from_millis(200);
        let (session, now) = (session_of(&mut self.session, request)?, RasterTime::now());
        let primed = self.primed.take();
        if session.viewer.is_none() {
            let usable = |(channel, _, unit): &(Arc<Channel>, Viewer, Arc<Unit>)| {
                Arc::ptr_eq(channel, &session.channel) && now - unit.published < STILL_FRESH
            };
            let (viewer, first) = primed.filter(usable).map(|(_, viewer, unit)| (viewer, unit)).unzip();
            (session.viewer, self.first) = (Some(viewer.unwrap_or_else(|| session.channel.join())), first);
        }
        let start =
            session.sender.timestamp(self.first.as_ref().map_or(now.as_timestamp(), |unit| unit.packet.pts));
        let info = format!("url={}video;seq={};rtptime={start}", base_of(request), session.sender.sequence);
        Ok(reply(
            &[(headers::SESSION, &session.id), (headers::RANGE, "npt=now-"), (headers::RTP_INFO, &info)],
            Vec::new(),
        ))
    }

    async fn send(&mut self, unit: &Unit) -> io::Result<()> {
        let Some(Session { route, sender, next_report, .. }) = &mut self.session else { return Ok(()) };
        let now = RasterTime::now();
        let mut report = Vec::new();
        if now >= *next_report {
            (report, *next_report) = (sender.report(now), now + REPORT_PERIOD);
        }
        let rtp = sender.packets(unit).map(|(header, payload)| (0, Some(header), payload));
        for (lane, header, payload) in rtp.chain((!report.is_empty()).then_some((1, None, &report[..]))) {
            let header = header.as_ref().map_or(&[][..], |header| header);
            if let Route::Interleaved(channels) = route {
                self.outgoing.put_slice(&[b'$', channels[lane]]);
                self.outgoing.put_u16((header.len() + payload.len()) as u16);
            }
            self.outgoing.put_slice(header);
            self.outgoing.put_slice(payload);
            if let Route::Datagrams(sockets) = route {
                // A datagram may be lost anyway. A viewer that has gone is found by its silence.
                let _ = sockets[lane].send(&self.outgoing).await;
                self.outgoing.clear();
            }
        }
        self.flush().await
    }

    async fn flush(&mut self) -> io::Result<()> {
        timeout(WRITE_TIMEOUT, self.stream.write_all(&self.outgoing)).await??;
        self.outgoing.clear();
        Ok(())
    }
}

fn session_of<'a>(
    session: &'a mut Option<Session>,
    request: &Request<Vec<u8>>,
) -> Result<&'a mut Session, StatusCode> {
    let named =
        request.header(&headers::SESSION).and_then(|header| header.as_str().split(';').next()).map(str::trim);
    session.as_mut().filter(|session| named == Some(&session.id)).ok_or(StatusCode::SessionNotFound)
}

/// The channel's URL, as the viewer knows it, with a slash for a track's name to follow.
fn base_of(request: &Request<Vec<u8>>) -> String {
    request.request_uri().map_or_else(String::new, |url| {
        let name = url.path_segments().and_then(|mut segments| segments.next()).unwrap_or_default();
        let port = url.port().map(|port| format!(":{port}")).unwrap_or_default();
        format!("{}://{}{port}/{name}/", url.scheme(), url.host_str().unwrap_or_default())
    })
}

//! One client's connection: its reading, its writing and its time limits.

use std::future::pending;
use std::io;
use std::time::Duration;

use bytes::{BufMut, BytesMut};
use futures_util::future::OptionFuture;
use genlock_auth::{AccessLease, AuthError};
use genlock_raster::RasterTime;
use genlock_stream::MuxedPacket;
use rtsp_types::{Message, headers};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::time::{Instant, sleep_until, timeout};

use super::client::Client;
use super::message::{Request, take_message};
use super::response::{RequestError, Response};
use super::sdp::TrackKind;
use super::session::{Event, SESSION_TIMEOUT, Session, SessionTrack};
use super::transport::{RTCP, RTP, Transport};

/// How long a request may take to arrive, from its first byte. The first request's time runs from the connection.
pub(super) const REQUEST_TIMEOUT: Duration = Duration::from_secs(10);
/// How long a connection may go without being authorized, however much it sends.
const LOGIN_TIMEOUT: Duration = Duration::from_secs(30);
/// How long the viewer that DESCRIBE made is kept for PLAY. It keeps the encoder running.
const PREROLL_TIMEOUT: Duration = Duration::from_secs(2);
/// How long a viewer may take nothing before it is dropped.
const WRITE_TIMEOUT: Duration = Duration::from_secs(15);

/// The times from which a connection's limits run.
#[derive(Clone, Copy)]
pub(super) struct Activity {
    pub(super) opened: Instant,
    pub(super) last_received: Instant,
    /// When the request that is still arriving began.
    pub(super) request_began: Option<Instant>,
}

impl Activity {
    /// When the connection is dropped. A client that is taking video over TCP needs no other sign of life.
    pub(super) fn deadline(self, is_authorized: bool, is_interleaving: bool) -> Option<Instant> {
        let limits = [
            self.request_began.map(|began| began + REQUEST_TIMEOUT),
            (!is_authorized).then_some(self.opened + LOGIN_TIMEOUT),
            (!is_interleaving).then_some(self.last_received + SESSION_TIMEOUT),
        ];
        limits.into_iter().flatten().min()
    }
}

pub(super) struct Connection<S> {
    socket: S,
    client: Client,
    /// If there are too many connections, the first request is refused and this one is closed.
    is_within_limits: bool,
    outgoing: Vec<u8>,
}

impl<S: AsyncRead + AsyncWrite + Unpin> Connection<S> {
    pub(super) fn new(socket: S, client: Client, is_within_limits: bool) -> Self {
        Self { socket, client, is_within_limits, outgoing: Vec::new() }
    }

    pub(super) async fn serve(mut self) -> io::Result<()> {
        let mut incoming = BytesMut::new();
        let now = Instant::now();
        let mut activity = Activity { opened: now, last_received: now, request_began: Some(now) };
        loop {
            incoming.reserve(1024);
            let is_interleaving = self.client.session.as_ref().is_some_and(Session::is_interleaving);
            let revoked = self.client.lease().map(AccessLease::revoked);
            let deadline = activity.deadline(revoked.is_some(), is_interleaving);
            let preroll_deadline =
                self.client.preroll.as_ref().map(|preroll| preroll.since + PREROLL_TIMEOUT);
            tokio::select! {
                Some(()) = OptionFuture::from(revoked) => return Ok(()),
                Some(()) = OptionFuture::from(deadline.map(sleep_until)) => return Err(io::ErrorKind::TimedOut.into()),
                Some(()) = OptionFuture::from(preroll_deadline.map(sleep_until)) => self.client.drop_preroll(),
                event = next_event(self.client.session.as_mut()) => match event {
                    Event::Frame(frame) => self.send_frame(&frame).await?,
                    Event::Rtcp => activity.last_received = Instant::now(),
                    Event::Ended => return Ok(()),
                },
                read = self.socket.read_buf(&mut incoming) => {
                    if read? == 0 {
                        return Ok(());
                    }
                    while let Some(message) = self.next_message(&mut incoming).await? {
                        if let Message::Request(request) = message {
                            self.respond(&request).await?;
                        }
                        activity.last_received = Instant::now();
                        activity.request_began = None;
                    }
                    if !incoming.is_empty() {
                        activity.request_began.get_or_insert_with(Instant::now);
                    }
                }
            }
        }
    }

    /// The next whole message, if it has arrived. A message that cannot be read ends the connection.
    async fn next_message(&mut self, incoming: &mut BytesMut) -> io::Result<Option<Message<Vec<u8>>>> {
        match take_message(incoming) {
            Ok(message) => Ok(message),
            Err(status) => {
                self.send_response(&RequestError::from(status).into()).await?;
                Err(io::Error::new(io::ErrorKind::InvalidData, "its request is not RTSP, or is too long"))
            }
        }
    }

    async fn respond(&mut self, request: &Request) -> io::Result<()> {
        const OVER_LIMIT: &str = "too many connections are open (see limits.connections)";
        let mut response = match self.is_within_limits {
            true => self.client.respond(request).await,
            false => RequestError::from(AuthError::Unavailable(OVER_LIMIT.into())).into(),
        };
        if let Some(sequence) =
            request.header(&headers::CSEQ).and_then(|value| value.as_str().trim().parse::<u32>().ok())
        {
            response.insert_header(headers::CSEQ, sequence.to_string());
        }
        self.send_response(&response).await?;
        match self.client.first_frame.take() {
            Some(frame) => self.send_frame(&frame).await,
            None if self.is_within_limits => Ok(()),
            None => Err(io::Error::other(OVER_LIMIT)),
        }
    }

    async fn send_response(&mut self, response: &Response) -> io::Result<()> {
        response.write(&mut self.outgoing).map_err(io::Error::other)?;
        self.flush().await
    }

    async fn send_frame(&mut self, frame: &MuxedPacket) -> io::Result<()> {
        let kind = if frame.shared.is_video() { TrackKind::Video } else { TrackKind::Audio };
        let track = self.client.session.as_mut().and_then(|session| session.tracks[kind as usize].as_mut());
        let Some(SessionTrack { transport, sender }) = track else { return Ok(()) };
        let report = sender.report_if_due(RasterTime::now());
        let rtp = sender.packets(frame).map(|(header, payload)| (RTP, Some(header), payload));
        for (kind, header, payload) in rtp.chain(report.as_deref().map(|report| (RTCP, None, report))) {
            let header = header.as_ref().map_or(&[][..], |header| header);
            if let Transport::Interleaved(channels) = transport {
                self.outgoing.put_slice(&[b'$', channels[kind]]);
                self.outgoing.put_u16((header.len() + payload.len()) as u16);
            }
            self.outgoing.put_slice(header);
            self.outgoing.put_slice(payload);
            if let Transport::Udp(sockets) = transport {
                // A datagram may be lost anyway. A viewer that has gone is found by its silence.
                let _ = sockets[kind].send(&self.outgoing).await;
                self.outgoing.clear();
            }
        }
        self.flush().await
    }

    async fn flush(&mut self) -> io::Result<()> {
        let write = async {
            self.socket.write_all(&self.outgoing).await?;
            self.socket.flush().await
        };
        timeout(WRITE_TIMEOUT, write).await??;
        self.outgoing.clear();
        Ok(())
    }
}

async fn next_event(session: Option<&mut Session>) -> Event {
    match session {
        Some(session) => session.next_event().await,
        None => pending().await,
    }
}

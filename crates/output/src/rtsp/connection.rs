//! One viewer's connection: its bytes, and its time limits.

use std::future::pending;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use bytes::{Buf, BufMut, BytesMut};
use futures_util::future::OptionFuture;
use genlock_raster::RasterTime;
use rtsp_types::{Message, ParseError, headers};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::time::{Instant, sleep_until, timeout};
use tokio_util::sync::CancellationToken;

use super::Rebuff;
use super::methods::{Client, CommandError, Request, SESSION_TIMEOUT, Session};
use super::transport::Route;
use genlock_stream::Unit;

const LONGEST_MESSAGE: usize = 16 << 10;
/// How long a request may take to arrive, from its first byte, or from the connection for the first.
const REQUEST_TIME: Duration = Duration::from_secs(10);
/// How long a connection may go without being let in, however much it says.
const LOGIN_TIME: Duration = Duration::from_secs(30);
/// How long the viewer that DESCRIBE made is kept for PLAY. It keeps the encoder running.
const PRIMED_TIME: Duration = Duration::from_secs(2);
/// How long a viewer may take nothing before it is dropped.
const WRITE_TIMEOUT: Duration = Duration::from_secs(15);
const REPORT_PERIOD: Duration = Duration::from_secs(4);

/// What a playing session is woken by.
enum Turn {
    Frame(Arc<Unit>),
    /// The viewer sent RTCP, and so is still there.
    Heard,
    Ended,
}

/// The times from which a connection's limits run.
#[derive(Clone, Copy)]
pub(super) struct Times {
    pub(super) opened: Instant,
    pub(super) heard: Instant,
    /// When the request that is awaited began.
    pub(super) request: Option<Instant>,
}

impl Times {
    /// When the connection is dropped. One that is taking video over TCP shows that it is there by that.
    pub(super) fn deadline(self, is_admitted: bool, is_interleaving: bool) -> Option<Instant> {
        let limits = [
            self.request.map(|began| began + REQUEST_TIME),
            (!is_admitted).then_some(self.opened + LOGIN_TIME),
            (!is_interleaving).then_some(self.heard + SESSION_TIMEOUT),
        ];
        limits.into_iter().flatten().min()
    }
}

pub(super) struct Connection<S> {
    stream: S,
    client: Client,
    /// Whether there is room for it. If not, its first request is refused and it is closed.
    is_welcome: bool,
    outgoing: Vec<u8>,
}

impl<S: AsyncRead + AsyncWrite + Unpin> Connection<S> {
    pub(super) fn new(stream: S, client: Client, is_welcome: bool) -> Self {
        Self { stream, client, is_welcome, outgoing: Vec::new() }
    }

    pub(super) async fn serve(mut self) -> io::Result<()> {
        let mut incoming = BytesMut::new();
        let now = Instant::now();
        let mut times = Times { opened: now, heard: now, request: Some(now) };
        loop {
            incoming.reserve(1024);
            let is_interleaving = matches!(
                &self.client.session,
                Some(Session { route: Route::Interleaved(_), viewer: Some(_), .. })
            );
            let pass = self.client.pass().cloned();
            let deadline = times.deadline(pass.is_some(), is_interleaving);
            let unprime = self.client.primed.as_ref().map(|primed| primed.since + PRIMED_TIME);
            tokio::select! {
                Some(()) = OptionFuture::from(pass.map(CancellationToken::cancelled_owned)) => return Ok(()),
                Some(()) = OptionFuture::from(deadline.map(sleep_until)) => return Err(io::ErrorKind::TimedOut.into()),
                Some(()) = OptionFuture::from(unprime.map(sleep_until)) => self.client.unprime(),
                turn = next_turn(self.client.session.as_mut()) => match turn {
                    Turn::Frame(unit) => self.send(&unit).await?,
                    Turn::Heard => times.heard = Instant::now(),
                    Turn::Ended => return Ok(()),
                },
                read = self.stream.read_buf(&mut incoming) => {
                    if read? == 0 {
                        return Ok(());
                    }
                    while let Some(message) = self.parse(&mut incoming).await? {
                        if let Message::Request(request) = message {
                            self.answer(&request).await?;
                        }
                        times.heard = Instant::now();
                        times.request = None;
                    }
                    if !incoming.is_empty() {
                        times.request.get_or_insert_with(Instant::now);
                    }
                }
            }
        }
    }

    /// The next whole message, if it has arrived.
    async fn parse(&mut self, incoming: &mut BytesMut) -> io::Result<Option<Message<Vec<u8>>>> {
        // Some clients end a request with a spare line, which begins no other.
        incoming.advance(incoming.iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count());
        let status: &[u8] = match Message::parse(&incoming[..incoming.len().min(LONGEST_MESSAGE)]) {
            Ok((message, length)) => {
                incoming.advance(length);
                return Ok(Some(message));
            }
            Err(ParseError::Incomplete(_)) if incoming.len() < LONGEST_MESSAGE => return Ok(None),
            Err(ParseError::Incomplete(_)) => b"413 Request Entity Too Large",
            Err(_) => b"400 Bad Request",
        };
        self.outgoing.extend([b"RTSP/1.0 ", status, b"\r\n\r\n"].concat());
        self.flush().await?;
        Err(io::Error::new(io::ErrorKind::InvalidData, "its request is not RTSP, or is too long"))
    }

    async fn answer(&mut self, request: &Request) -> io::Result<()> {
        const CROWDED: &str = "too many connections are open (see limits.connections)";
        let mut response = match self.is_welcome {
            true => self.client.answer(request).await,
            false => CommandError::from(Rebuff::Full(CROWDED.into())).into(),
        };
        if let Some(sequence) =
            request.header(&headers::CSEQ).and_then(|value| value.as_str().trim().parse::<u32>().ok())
        {
            response.insert_header(headers::CSEQ, sequence.to_string());
        }
        response.insert_header(headers::SERVER, "Genlock");
        response.write(&mut self.outgoing).map_err(io::Error::other)?;
        self.flush().await?;
        match self.client.first.take() {
            Some(unit) => self.send(&unit).await,
            None if self.is_welcome => Ok(()),
            None => Err(io::Error::other(CROWDED)),
        }
    }

    async fn send(&mut self, unit: &Unit) -> io::Result<()> {
        let Some(Session { route, sender, next_report, .. }) = &mut self.client.session else {
            return Ok(());
        };
        let now = RasterTime::now();
        let mut report = Vec::new();
        if now >= *next_report {
            report = sender.report(now);
            *next_report = now + REPORT_PERIOD;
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

async fn next_turn(session: Option<&mut Session>) -> Turn {
    let Some(Session { viewer: Some(viewer), route, .. }) = session else { return pending().await };
    let rtcp = async {
        match route {
            // An error here is the echo of a packet that found no listener, and says nothing of the viewer.
            Route::Datagrams([_, rtcp]) => while rtcp.recv(&mut [0; 64]).await.is_err() {},
            Route::Interleaved(_) => pending().await,
        }
    };
    tokio::select! {
        unit = viewer.next() => unit.map_or(Turn::Ended, Turn::Frame),
        () = rtcp => Turn::Heard,
    }
}

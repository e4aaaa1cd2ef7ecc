//! A session that is playing: its packets, keepalives and receiver reports.

use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::OptionFuture;
use genlock_raster::RasterTime;
use tokio::time::{Instant, Sleep, sleep, timeout};

use super::audio::AudioSession;
use super::client::Client;
use super::description::Description;
use super::keepalive::{FatalKeepalive, Keepalive};
use super::message::{Head, Message, parameter};
use super::setup::TrackTransport;
use super::socket::protocol_failure;
use crate::error::{Fault, SessionError};
use crate::rtp::packet::RtpPacket;
use crate::rtp::receiver::{Received, Receiver};
use crate::rtp::source::Expected;
use crate::timeouts::Timeouts;
use crate::{Cause, Sink, Transport};

/// Half of RFC 3550's usual interval, so that a camera which demands that interval survives a lost report.
const REPORT_INTERVAL: Duration = Duration::from_millis(2500);
const FIRST_REPORT_DELAY: Duration = Duration::from_millis(500);
/// A camera that takes none of our bytes for this long has hung.
const WRITE_TIMEOUT: Duration = Duration::from_secs(5);

pub(super) struct Session<'a> {
    client: &'a mut Client,
    description: &'a Description,
    transport: TrackTransport,
    receiver: Receiver,
    audio: Option<AudioSession>,
    keepalive: Keepalive,
    report_due: RasterTime,
    frame_timeout: Duration,
    /// When the session is given up, unless video comes first.
    deadline: RasterTime,
    /// Set for the earliest of the three times above, and not touched for each packet.
    timer: Pin<Box<Sleep>>,
}

impl<'a> Session<'a> {
    /// Sends SETUP and PLAY. The sound is played too, if there is an `audio_sink` for it.
    pub(super) async fn start(
        client: &'a mut Client,
        description: &'a Description,
        transport: Option<Transport>,
        timeouts: Timeouts,
        fatal_keepalive: FatalKeepalive,
        audio_sink: Option<Arc<dyn Sink>>,
    ) -> Result<Self, SessionError> {
        let mut video = TrackTransport::new(client, transport, 0)?;
        let setup = require(client, "SETUP", &description.track_url, &video.request_header()).await?;
        let session_timeout = client.join_session(&setup);
        video.granted(&setup).await?;
        let granted = setup.get("Transport").unwrap_or_default();
        let audio = match audio_sink {
            Some(sink) => AudioSession::set_up(client, description, transport, &video, sink).await?,
            None => None,
        };

        let stale = std::mem::take(&mut client.early_packets);
        let play = require(client, "PLAY", &description.session_url, "Range: npt=0.000-\r\n").await?;
        let info = rtp_info(&play, description);
        let ssrc = parameter(granted, "ssrc").or_else(|| parameter(info?, "ssrc"));
        let expected = Expected {
            channel: video.channel,
            payload_type: description.payload_type,
            ssrc: ssrc.and_then(|ssrc| u32::from_str_radix(ssrc, 16).ok()),
            first_sequence: info.and_then(|info| parameter(info, "seq")?.parse().ok()),
            stale_ssrcs: stale
                .iter()
                .filter_map(|(_, it)| Some(RtpPacket::parse(it)?.header.ssrc()))
                .collect(),
        };
        let now = RasterTime::now();
        Ok(Self {
            client,
            description,
            transport: video,
            audio,
            receiver: Receiver::new(expected, description.clock_rate),
            keepalive: Keepalive::new(session_timeout, fatal_keepalive, now),
            report_due: now + FIRST_REPORT_DELAY,
            frame_timeout: timeouts.frame,
            deadline: now + timeouts.first_frame,
            // The first call of `receive` must not wait, since packets may have come with the reply.
            timer: Box::pin(sleep(Duration::ZERO)),
        })
    }

    /// Notes that video has come, which puts off the time-out.
    pub(super) fn extend_deadline(&mut self) {
        self.deadline = RasterTime::now() + self.frame_timeout;
    }

    /// Waits until something comes or is due, and calls `deliver` with each of the video's packets.
    pub(super) async fn receive(
        &mut self,
        mut deliver: impl FnMut(Received<'_>),
    ) -> Result<(), SessionError> {
        let audio_datagram = OptionFuture::from(self.audio.as_ref().map(|audio| audio.transport.readable()));
        let mut is_due = tokio::select! {
            biased;
            () = &mut self.timer => true,
            read = self.client.socket.read() => {
                read.inspect_err(|_| self.keepalive.connection_closed(RasterTime::now()))?;
                false
            }
            () = self.transport.readable() => false,
            Some(()) = audio_datagram => false,
        };
        let now = RasterTime::now();
        for (channel, packet) in self.client.early_packets.drain(..) {
            route(&mut self.receiver, self.audio.as_mut(), channel, &packet, now, &mut deliver);
        }
        while let Some(message) = self.client.socket.parser.next().map_err(protocol_failure)? {
            match message {
                Message::Packet(channel, packet) => {
                    route(&mut self.receiver, self.audio.as_mut(), channel, packet, now, &mut deliver)
                }
                Message::Head(head) => {
                    within_write_timeout(self.read_head(&head, now)).await?;
                    is_due = true;
                }
            }
        }
        if let Some(audio) = &mut self.audio {
            audio.drain(&self.receiver, now);
        }
        if let Some(udp) = &mut self.transport.udp
            && udp.drain(|datagram| self.receiver.push(0, datagram, now, &mut deliver))
        {
            tokio::task::yield_now().await;
        }
        if is_due {
            within_write_timeout(self.run_timers(now)).await?;
        }
        Ok(())
    }

    async fn read_head(&mut self, head: &Head, now: RasterTime) -> Result<(), SessionError> {
        let Some(status) = head.status() else { return self.client.answer(head).await };
        if status == 401 {
            self.client.authenticator.challenged(head.all("WWW-Authenticate"));
        } else {
            self.client.authenticator.accepted();
        }
        self.keepalive.answered(status, head.get("Public"), now);
        Ok(())
    }

    async fn run_timers(&mut self, now: RasterTime) -> Result<(), SessionError> {
        if now >= self.deadline {
            return Err(SessionError::new(Cause::no_media(), Fault::Unknown));
        }
        if let Some(method) = self.keepalive.poll(now) {
            self.client.send(method, &self.description.session_url, "").await?;
        }
        if now >= self.report_due {
            self.report_due = now + REPORT_INTERVAL;
            self.send_report(now).await?;
        }
        let next = self.deadline.min(self.keepalive.due).min(self.report_due);
        self.timer.as_mut().reset(Instant::now() + (next - now));
        Ok(())
    }

    async fn send_report(&mut self, now: RasterTime) -> Result<(), SessionError> {
        let report = self.receiver.report(now);
        match &self.transport.udp {
            // An SRTP session takes only encrypted reports.
            _ if self.description.is_encrypted() => {}
            Some(udp) => udp.send_report(&report).await,
            None => self.client.socket.write(&interleaved(self.transport.report_channel, &report)).await?,
        }
        match &mut self.audio {
            Some(audio) => audio.send_report(self.client, now).await,
            None => Ok(()),
        }
    }
}

/// Gives a packet from the RTSP connection to its track.
fn route(
    video: &mut Receiver,
    audio: Option<&mut AudioSession>,
    channel: u8,
    packet: &[u8],
    now: RasterTime,
    deliver: &mut impl FnMut(Received<'_>),
) {
    match audio.filter(|audio| audio.owns(channel, packet)) {
        Some(audio) => audio.push(packet, video, now),
        None => video.push(channel, packet, now, deliver),
    }
}

/// A packet with its framing for a TCP connection (RFC 2326 section 10.12).
pub(super) fn interleaved(channel: u8, packet: &[u8]) -> Vec<u8> {
    [&[b'$', channel], &(packet.len() as u16).to_be_bytes(), packet].concat()
}

async fn within_write_timeout(
    writing: impl Future<Output = Result<(), SessionError>>,
) -> Result<(), SessionError> {
    timeout(WRITE_TIMEOUT, writing)
        .await
        .unwrap_or_else(|_| Err(SessionError::new(Cause::closed(), Fault::Unknown)))
}

/// Sends SETUP or PLAY, and fails if it is refused.
async fn require(client: &mut Client, method: &str, url: &str, headers: &str) -> Result<Head, SessionError> {
    let password_is_right = client.authenticator.is_accepted();
    let reply = match client.request(method, url, headers).await {
        Err(error) if method == "PLAY" && error.cause == Cause::no_reply() => {
            return Err(SessionError::new(error.cause, Fault::Slow));
        }
        reply => reply?,
    };
    let status = reply.status().unwrap_or_default();
    let fault = match status {
        200..=299 => return Ok(reply),
        // Some cameras ask for no login until now. Another route would only repeat a wrong password.
        401 if !password_is_right => Fault::Camera,
        403 | 453 | 503 => Fault::Camera,
        461 => Fault::Transport,
        300..=399 | 401 => Fault::Client,
        _ if method == "SETUP" => Fault::Transport,
        _ => Fault::Client,
    };
    Err(SessionError::new(Cause::of_status(status), fault))
}

/// The part of `RTP-Info` that is about the video (RFC 2326 section 12.33).
fn rtp_info<'a>(reply: &'a Head, description: &Description) -> Option<&'a str> {
    let mut tracks = reply.get("RTP-Info")?.split(',');
    let is_video =
        |track: &&str| parameter(track, "url").is_some_and(|url| description.track_url.ends_with(url));
    tracks.clone().find(is_video).or_else(|| tracks.next())
}

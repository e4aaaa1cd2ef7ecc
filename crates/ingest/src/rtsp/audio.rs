//! A session's sound track. Nothing that goes wrong with it stops the video.

use std::sync::Arc;

use genlock_av::{AudioPacket, AudioTrack};
use genlock_raster::{RasterTime, RtpTime};

use super::client::Client;
use super::description::{AudioDescription, Description};
use super::session::interleaved;
use super::setup::TrackTransport;
use crate::error::SessionError;
use crate::rtp::audio::AudioDepacketizer;
use crate::rtp::packet::{RtpPacket, is_rtcp};
use crate::rtp::receiver::{Received, Receiver};
use crate::rtp::source::Expected;
use crate::{Sink, Transport};

/// The interleaved channel that is asked for, after the video's two.
const CHANNEL: u8 = 2;
/// The samples in a frame of AAC, which alone comes several frames to a packet.
const AAC_FRAME: i64 = 1024;

pub(super) struct AudioSession {
    pub(super) transport: TrackTransport,
    receiver: Receiver,
    /// Whether the channel alone tells the track's packets from the video's, and whether the payload type does.
    has_own_channel: bool,
    own_payload_type: Option<u8>,
    output: Output,
}

/// Makes frames of the track's packets, and hands them to the sink.
struct Output {
    depacketizer: AudioDepacketizer,
    payload_type: u8,
    clock_rate: u32,
    track: Arc<AudioTrack>,
    sink: Arc<dyn Sink>,
}

impl AudioSession {
    /// Sets the sound up, after the video. If there is none to be had, `sink` is told why.
    pub(super) async fn set_up(
        client: &mut Client,
        description: &Description,
        transport: Option<Transport>,
        video: &TrackTransport,
        sink: Arc<dyn Sink>,
    ) -> Result<Option<Self>, SessionError> {
        let with_track =
            |audio: &AudioDescription| AudioTrack::new(&audio.format).map_err(|error| error.to_string());
        let described = description.audio.as_ref().map_err(|cause| (*cause).to_owned());
        let (audio, track) = match described.and_then(|audio| Ok((audio, with_track(audio)?))) {
            Ok(found) => found,
            Err(cause) => {
                sink.audio_failed(&cause);
                return Ok(None);
            }
        };
        let mut transport = TrackTransport::new(client, transport, CHANNEL)?;
        let reply = client.request("SETUP", &audio.track_url, &transport.request_header()).await?;
        if !matches!(reply.status(), Some(200..=299)) || transport.granted(&reply).await.is_err() {
            sink.audio_failed("it refuses to send its sound; check that its account may listen");
            return Ok(None);
        }
        let AudioDescription { payload_type, clock_rate, packing, .. } = *audio;
        let expected = Expected { channel: transport.channel, payload_type, ..Expected::default() };
        Ok(Some(Self {
            receiver: Receiver::new(expected, clock_rate),
            has_own_channel: transport.channel != video.channel && transport.channel != video.report_channel,
            own_payload_type: Some(payload_type).filter(|&own| own != description.payload_type),
            transport,
            output: Output {
                depacketizer: AudioDepacketizer::new(packing),
                payload_type,
                clock_rate,
                track: Arc::new(track),
                sink,
            },
        }))
    }

    /// Whether a packet from the RTSP connection is this track's. Cameras mix their channels up.
    pub(super) fn owns(&self, channel: u8, bytes: &[u8]) -> bool {
        if is_rtcp(bytes) {
            return self.has_own_channel
                && [self.transport.channel, self.transport.report_channel].contains(&channel);
        }
        let has_own_type =
            RtpPacket::parse(bytes).is_some_and(|it| Some(it.header.payload_type()) == self.own_payload_type);
        has_own_type || self.has_own_channel && channel == self.transport.channel
    }

    /// Takes one of the track's RTP or RTCP packets from the RTSP connection.
    pub(super) fn push(&mut self, bytes: &[u8], video: &Receiver, now: RasterTime) {
        let shift = self.receiver.clock_shift_to(video);
        self.receiver
            .push(self.transport.channel, bytes, now, &mut |received| self.output.push(&received, shift));
    }

    /// Takes the track's datagrams that are waiting.
    pub(super) fn drain(&mut self, video: &Receiver, now: RasterTime) {
        let Some(udp) = &mut self.transport.udp else { return };
        let shift = self.receiver.clock_shift_to(video);
        udp.drain(|bytes| {
            self.receiver.push(0, bytes, now, &mut |received| self.output.push(&received, shift))
        });
    }

    pub(super) async fn send_report(
        &mut self,
        client: &mut Client,
        now: RasterTime,
    ) -> Result<(), SessionError> {
        let report = self.receiver.report(now);
        match &self.transport.udp {
            Some(udp) => udp.send_report(&report).await,
            None => client.socket.write(&interleaved(self.transport.report_channel, &report)).await?,
        }
        Ok(())
    }
}

impl Output {
    /// `shift` is the video's clock less the sound's, if the camera's sender reports have given it.
    fn push(&mut self, received: &Received<'_>, shift: Option<u32>) {
        // Other types are comfort noise or telephone events.
        if received.packet.header.payload_type() != self.payload_type {
            return;
        }
        let frames = self.depacketizer.push(received.packet.payload, received.gap > 0);
        for (data, number) in frames.into_iter().zip(0..) {
            let time =
                received.time.0.wrapping_add(RtpTime::from_clock(number * AAC_FRAME, self.clock_rate).0);
            let video_time = shift.map(|shift| RtpTime(time.wrapping_add(shift)));
            self.sink.audio(AudioPacket {
                track: Arc::clone(&self.track),
                data,
                time: RtpTime(time),
                video_time,
            });
        }
    }
}

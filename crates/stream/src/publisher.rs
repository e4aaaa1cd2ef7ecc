//! The wrapping of each coded frame, once for all viewers.

use std::sync::Arc;

use bytes::Bytes;
use genlock_av::{Container, Error, Muxer, Packet, Track};
use genlock_raster::{Codec, RasterTime};

use crate::Stream;

/// The length of an RTP header with no extras (RFC 3550 section 5.1).
pub const RTP_HEADER: usize = 12;

/// One run of an encoder. A channel has a new one after it has been idle, or its settings have changed.
#[derive(Debug)]
pub struct StreamInfo {
    /// Its codec and format.
    pub track: Arc<Track>,
    /// The initialisation segment of its MP4 fragments.
    pub mp4_header: Bytes,
}

/// One frame, in every wrapping.
#[derive(Debug)]
pub struct Unit {
    /// The run to which it belongs.
    pub programme: Arc<StreamInfo>,
    /// The coded frame. Its times go on rising from one programme to the next.
    pub packet: Packet,
    /// It as an MP4 fragment; empty unless it is H.264.
    pub mp4: Bytes,
    /// It as packets of a transport stream; empty unless it is H.264.
    pub ts: Bytes,
    /// It as RTP payloads, without their headers.
    pub rtp: Vec<Arc<[u8]>>,
}

/// Sends one encoder's packets down a channel.
pub struct Publisher {
    channel: Arc<Stream>,
    programme: Arc<StreamInfo>,
    mp4: Option<Muxer>,
    ts: Option<Muxer>,
    rtp: Muxer,
    /// The raster's time at the encoder's time 0, at 90 kHz.
    origin: i64,
}

impl Publisher {
    /// Begins a programme whose packets' times count from `origin`.
    pub fn new(channel: Arc<Stream>, track: Arc<Track>, origin: RasterTime) -> Result<Self, Error> {
        let for_h264 =
            |container| (track.codec() == Codec::H264).then(|| Muxer::new(container, &track)).transpose();
        let (mp4, mp4_header) = for_h264(Container::Mp4)?.unzip();
        let (ts, _) = for_h264(Container::Ts)?.unzip();
        let (rtp, _) = Muxer::new(Container::Rtp, &track)?;
        let programme = Arc::new(StreamInfo { track, mp4_header: mp4_header.unwrap_or_default() });
        Ok(Self { channel, programme, mp4, ts, rtp, origin: origin.as_timestamp() })
    }

    /// Sends a packet to every viewer.
    pub fn publish(&mut self, packet: &Packet) -> Result<(), Error> {
        let packet = Packet {
            pts: packet.pts + self.origin,
            dts: packet.dts + self.origin,
            time: RasterTime::now(),
            ..packet.clone()
        };
        let rtp = self.rtp.write(&packet)?.into_iter().filter(|chunk| chunk.len() > RTP_HEADER);
        self.channel.send(Unit {
            programme: Arc::clone(&self.programme),
            mp4: wrapped(self.mp4.as_mut(), &packet)?,
            ts: wrapped(self.ts.as_mut(), &packet)?,
            rtp: rtp.map(|chunk| chunk[RTP_HEADER..].into()).collect(),
            packet,
        });
        Ok(())
    }
}

fn wrapped(muxer: Option<&mut Muxer>, packet: &Packet) -> Result<Bytes, Error> {
    let chunks = muxer.map(|muxer| muxer.write(packet)).transpose()?.unwrap_or_default();
    Ok(if let [only] = chunks.as_slice() { only.clone() } else { chunks.concat().into() })
}

impl StreamInfo {
    /// The frame rate of its video.
    pub fn rate(&self) -> genlock_raster::Rate {
        self.track.rate.unwrap_or(genlock_raster::Rate::new(25, 1))
    }

    /// A stream for tests. // TEMPORARY
    #[allow(clippy::unwrap_used)]
    pub fn of_625_50() -> Arc<Self> {
        use genlock_raster::{Aspect, Raster};
        let mut track = Track::new(Codec::H264, &[]).unwrap();
        track.format = Some(Raster::SD_625.format(Aspect::WIDE));
        track.rate = Some(Raster::SD_625.rate);
        Arc::new(Self { track: Arc::new(track), mp4_header: Bytes::new() })
    }

    /// A frame whose every wrapping is empty, but for one byte of transport stream.
    pub fn unit(self: &Arc<Self>, pts: i64, keyframe: bool, published: RasterTime) -> Unit {
        Unit {
            programme: Arc::clone(self),
            packet: Packet { time: published, ..Packet::video(Codec::Other, Bytes::new(), pts, keyframe) },
            mp4: Bytes::new(),
            ts: Bytes::from_static(if keyframe { b"I" } else { b"p" }),
            rtp: Vec::new(),
        }
    }
}

//! The wrapping of each coded frame, once for all viewers.

use std::sync::Arc;

use bytes::Bytes;
use genlock_av::{Container, Error, Muxer, Packet, Stream};
use genlock_raster::{Codec, RasterTime};

use crate::Channel;

/// The length of an RTP header with no extras (RFC 3550 section 5.1).
pub(crate) const RTP_HEADER: usize = 12;

/// One run of an encoder. A channel has a new one after it has been idle, or its settings have changed.
#[derive(Debug)]
pub struct Programme {
    /// Its codec and format.
    pub stream: Arc<Stream>,
    /// The initialisation segment of its MP4 fragments.
    pub mp4_header: Bytes,
}

/// One frame, in every wrapping.
#[derive(Debug)]
pub struct Unit {
    /// The run to which it belongs.
    pub programme: Arc<Programme>,
    /// The coded frame. Its times go on rising from one programme to the next.
    pub packet: Packet,
    /// It as an MP4 fragment; empty unless it is H.264.
    pub mp4: Bytes,
    /// It as RTP payloads, without their headers.
    pub rtp: Vec<Bytes>,
    /// When it was sent down the channel.
    pub published: RasterTime,
}

/// Sends one encoder's packets down a channel.
pub struct Publisher {
    channel: Arc<Channel>,
    programme: Arc<Programme>,
    mp4: Option<Muxer>,
    rtp: Muxer,
    /// The raster's time at the encoder's time 0, at 90 kHz.
    origin: i64,
}

impl Publisher {
    /// Begins a programme whose packets' times count from `origin`.
    pub fn new(channel: Arc<Channel>, stream: Arc<Stream>, origin: RasterTime) -> Result<Self, Error> {
        let mp4 = (stream.track.codec() == Codec::H264).then(|| Muxer::new(Container::Mp4, &stream));
        let (mp4, mp4_header) = mp4.transpose()?.unzip();
        let (rtp, _) = Muxer::new(Container::Rtp, &stream)?;
        let programme = Arc::new(Programme { stream, mp4_header: mp4_header.unwrap_or_default() });
        Ok(Self { channel, programme, mp4, rtp, origin: origin.as_timestamp() })
    }

    /// Sends a packet to every viewer.
    pub fn publish(&mut self, packet: &Packet) -> Result<(), Error> {
        let packet =
            Packet { pts: packet.pts + self.origin, dts: packet.dts + self.origin, ..packet.clone() };
        let mp4 = self.mp4.as_mut().map(|muxer| muxer.write(&packet)).transpose()?.unwrap_or_default();
        let rtp = self.rtp.write(&packet)?.into_iter().filter(|chunk| chunk.len() > RTP_HEADER);
        self.channel.send(Unit {
            programme: Arc::clone(&self.programme),
            mp4: if let [only] = mp4.as_slice() { only.clone() } else { mp4.concat().into() },
            rtp: rtp.map(|chunk| chunk.slice(RTP_HEADER..)).collect(),
            packet,
            published: RasterTime::now(),
        });
        Ok(())
    }
}

//! The built-in reader, which makes frames of H.264, H.265 and JPEG packets as they arrive.

use std::convert::Infallible;

use genlock_raster::Codec;

use super::description::{Description, JPEG_PAYLOAD_TYPE};
use super::session::Session;
use crate::error::SessionError;
use crate::feed::Feed;
use crate::rtp::h26x::{H26xDepacketizer, Payload, codec_of};
use crate::rtp::jpeg::JpegDepacketizer;
use crate::rtp::receiver::Received;
use crate::{Cause, Step};

/// Plays until the session fails.
pub(super) async fn play(
    mut session: Session<'_>,
    description: &Description,
    feed: Feed,
) -> Result<Infallible, SessionError> {
    let mut reader = BuiltinReader::new(description, feed)?;
    loop {
        let mut outcome = Ok(());
        session
            .receive(|received| {
                if outcome.is_ok() {
                    outcome = reader.push(&received);
                }
            })
            .await?;
        outcome?;
        if std::mem::take(&mut reader.has_new_frame) {
            session.extend_deadline();
        }
    }
}

enum Depacketizer {
    H26x(H26xDepacketizer),
    Jpeg(JpegDepacketizer),
}

struct BuiltinReader {
    feed: Feed,
    depacketizer: Depacketizer,
    payload_type: u8,
    /// Video has come with `payload_type`, so packets of other types are something else.
    type_is_confirmed: bool,
    has_new_frame: bool,
}

impl BuiltinReader {
    fn new(description: &Description, mut feed: Feed) -> Result<Self, Cause> {
        feed.open_bare(description.codec, &description.parameter_sets())?;
        let depacketizer = match description.codec {
            Codec::Mjpeg => Depacketizer::Jpeg(JpegDepacketizer::new(description.size)),
            codec => Depacketizer::H26x(H26xDepacketizer::new(codec)),
        };
        let payload_type = description.payload_type;
        Ok(Self { feed, depacketizer, payload_type, type_is_confirmed: false, has_new_frame: false })
    }

    fn push(&mut self, received: &Received<'_>) -> Result<(), SessionError> {
        let packet = &received.packet;
        let payload_type = packet.header.payload_type();
        // The packets know better than the description what they hold.
        let codec = codec_of(packet.payload);
        if codec.is_some() || payload_type == self.payload_type {
            self.payload_type = payload_type;
            self.type_is_confirmed = true;
        } else if self.type_is_confirmed {
            return if payload_type == JPEG_PAYLOAD_TYPE { Err(codec_changed()) } else { Ok(()) };
        }
        match &mut self.depacketizer {
            Depacketizer::Jpeg(_) if codec.is_some() => return Err(codec_changed()),
            Depacketizer::Jpeg(jpeg) => {
                if let Some(frame) = jpeg.push(received)? {
                    self.has_new_frame = true;
                    self.feed.push(frame)?;
                }
            }
            Depacketizer::H26x(h26x) => {
                if let Some(codec) = codec.filter(|&codec| codec != h26x.codec) {
                    self.feed.open_bare(codec, &[])?;
                    *h26x = H26xDepacketizer::new(codec);
                }
                if received.new_source {
                    h26x.lose(1);
                }
                let marker = packet.header.mark();
                h26x.push(&Payload {
                    bytes: packet.payload,
                    marker,
                    time: received.time,
                    gap: received.gap,
                })?;
                for frame in h26x.ready.drain(..) {
                    self.has_new_frame = true;
                    self.feed.push(frame)?;
                }
            }
        }
        Ok(())
    }
}

fn codec_changed() -> SessionError {
    Cause::new(Step::Codec, "its codec has changed", "wait for it to reconnect").into()
}

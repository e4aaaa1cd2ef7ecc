//! Plays a multipart stream, or polls a URL that gives one picture. Each frame is timed by its arrival.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use genlock_av::input::MAX_FRAME_BYTES;
use genlock_av::{Packet, Track};
use genlock_raster::{Codec, RasterTime};
use tokio::time::{Instant, sleep_until, timeout_at};

use super::client::Client;
use super::frames::{Frame, FrameReader, PartCodec};
use super::parts::{PartSplitter, has_start_code};
use super::response::Response;
use crate::error::SessionError;
use crate::feed::Feed;
use crate::timeouts::Timeouts;
use crate::{Cause, Step};

/// A poll that failed is repeated after this long at most, however long the interval.
const MAX_RETRY_WAIT: Duration = Duration::from_secs(1);

/// A URL that gives pictures, and its first reply.
pub(crate) struct Pictures {
    client: Client,
    first: Response,
    poll_interval: Duration,
    timeouts: Timeouts,
}

impl Pictures {
    pub(super) fn new(client: Client, first: Response, poll_interval: Duration, timeouts: Timeouts) -> Self {
        Self { client, first, poll_interval, timeouts }
    }

    /// Plays until the stream fails, or until polls have failed for longer than a stream may be silent.
    pub(crate) async fn play(self, feed: Feed) -> Result<Infallible, SessionError> {
        let Self { mut client, first, poll_interval, timeouts } = self;
        let mut player = Player { feed, codec: None, poll_interval, timeouts };
        let mut next_poll = Instant::now() + poll_interval;
        player.play_reply(first).await?;
        player.announce_polling();
        let mut last_success = Instant::now();
        loop {
            sleep_until(next_poll).await;
            let requested = Instant::now();
            let outcome = match client.get(None).await {
                Ok(response) => player.play_reply(response).await,
                Err(error) => Err(error.into_cause().into()),
            };
            match outcome {
                Ok(()) => {
                    last_success = Instant::now();
                    next_poll = (next_poll + poll_interval).max(requested + poll_interval / 2);
                }
                // Repeating a refused login could lock the account.
                Err(error) if matches!(error.cause.step, Step::Login | Step::Codec) => return Err(error),
                Err(error) if last_success.elapsed() > timeouts.frame => return Err(error),
                Err(_) => next_poll = requested + poll_interval.min(MAX_RETRY_WAIT),
            }
        }
    }
}

struct Player {
    feed: Feed,
    /// The codec of the last frame.
    codec: Option<PartCodec>,
    poll_interval: Duration,
    timeouts: Timeouts,
}

impl Player {
    /// Plays a reply's frames. It succeeds only if the reply is one picture, since a stream should never end.
    async fn play_reply(&mut self, mut response: Response) -> Result<(), SessionError> {
        let is_multipart = response.is_multipart();
        let snapshot_length =
            response.length.filter(|&length| !is_multipart && (1..=MAX_FRAME_BYTES as u64).contains(&length));
        let mut splitter =
            PartSplitter::new(response.content_type(), snapshot_length.map(|length| length as usize));
        response.body.ignore_length(response.length);
        let is_image = response.content_type().starts_with("image/");
        if is_image || snapshot_length.is_some() {
            self.announce_polling();
        }
        let mut reader = FrameReader::default();
        let mut frames = 0_u64;
        let mut has_other_parts = false;
        let mut deadline = Instant::now() + self.timeouts.first_frame;
        loop {
            let failure = match timeout_at(deadline, response.body.read()).await {
                Ok(Ok(Some(bytes))) => {
                    splitter.push(&bytes);
                    None
                }
                Ok(Ok(None)) => Some(Cause::closed()),
                Ok(Err(cause)) => Some(cause),
                Err(_) => Some(Cause::no_media()),
            };
            let has_ended = failure == Some(Cause::closed());
            while let Some(part) =
                splitter.next_part()?.or_else(|| has_ended.then(|| splitter.last_part())?)
            {
                // H.264 and H.265 give no frame before their first keyframe, however well known they are.
                has_other_parts |= !has_start_code(&part.data);
                for frame in reader.push(part)? {
                    self.send(frame)?;
                    if snapshot_length.is_some() {
                        return Ok(());
                    }
                    frames += 1;
                    // An image with no length is a snapshot, unless another follows before the next poll.
                    let may_be_snapshot = frames == 1 && !is_multipart;
                    deadline = Instant::now()
                        + if may_be_snapshot { self.poll_interval } else { self.timeouts.frame };
                }
            }
            match failure {
                None => {}
                Some(_) if frames == 1 && (has_ended || !is_multipart) => return Ok(()),
                Some(_) if frames == 0 && has_other_parts => return Err(Cause::unknown_codec().into()),
                Some(cause) => return Err(cause.into()),
            }
        }
    }

    /// Has the next frame open a session that gives the interval, unless one has already.
    fn announce_polling(&mut self) {
        if self.feed.frame_interval.replace(self.poll_interval).is_none() {
            self.codec = None;
        }
    }

    fn send(&mut self, frame: Frame) -> Result<(), SessionError> {
        if self.codec.replace(frame.codec) != Some(frame.codec) {
            match frame.codec {
                PartCodec::Common(codec) => self.feed.open_bare(codec, &[])?,
                PartCodec::Named(name) => {
                    let track = Track::of_codec_named(name).map_err(|error| Cause::undecodable(&error))?;
                    self.feed.open(Arc::new(track));
                }
            }
        }
        let codec = if let PartCodec::Common(codec) = frame.codec { codec } else { Codec::Other };
        self.feed.push(Packet::video(codec, frame.data, RasterTime::now().as_timestamp(), frame.is_keyframe))
    }
}

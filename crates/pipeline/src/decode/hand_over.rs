//! Who gets a decoder's pictures: tiles, the camera's encode, and stills.

use std::time::Duration;

use genlock_raster::RasterTime;

use super::control::{DecodeMode, DecodeState, Job};
use super::{CapturedPicture, Clock, StreamDecoder};

/// While a keyframe is awaited, a new tile is given the last picture if it is no older than this.
const MAX_STAND_IN_AGE: Duration = Duration::from_millis(1500);

impl StreamDecoder {
    pub(super) fn deliver(
        &mut self,
        pictures: Vec<CapturedPicture>,
        job: &Job,
        mode: DecodeMode,
        clock: Clock<'_>,
    ) {
        for captured in pictures {
            if job.is_current && self.settings.held.is_none() {
                if job.is_single || mode == DecodeMode::SteppedDown {
                    self.delivery.show_at_once(&captured, &self.settings);
                } else {
                    self.delivery.schedule(&captured, &self.settings, self.stream.signal().timebase, clock);
                    self.note_delay_for_sound(&captured);
                }
            }
            if job.is_current {
                self.offer_to_encode(&captured, clock());
            }
            self.latest = Some(captured);
        }
    }

    /// The time at 90 kHz that the camera's viewers are given for a picture.
    fn time_of(&self, captured: &CapturedPicture) -> i64 {
        self.stream.outputs.time_of(captured.picture.time()).unwrap_or(captured.arrived.as_timestamp())
    }

    /// Tells the sound how much later than the camera's own viewers the tiles get this picture.
    fn note_delay_for_sound(&self, captured: &CapturedPicture) {
        if self.settings.config.audio {
            let due = captured.arrived + self.delivery.delay;
            self.stream.sound.set_picture_delay(due.as_timestamp() - self.time_of(captured));
        }
    }

    fn offer_to_encode(&mut self, captured: &CapturedPicture, now: RasterTime) {
        if let Some(encode) = &*self.stream.outputs.encode.load()
            && let Err(error) =
                encode.offer(&captured.picture, self.time_of(captured), self.settings.masks_version, now)
        {
            self.delivery.device_error = Some(error);
        }
    }

    /// Gives a picture at once to each tap or encode that is new, or whose settings have changed.
    pub(super) fn show_latest(&mut self, mode: DecodeMode, now: RasterTime) {
        let latest = self.latest.clone().filter(|latest| match self.control.state() {
            _ if mode == DecodeMode::SteppedDown => true,
            DecodeState::Live => true,
            DecodeState::AwaitingKeyframe { .. } | DecodeState::Recovering { .. } => {
                now - latest.arrived < MAX_STAND_IN_AGE
            }
            DecodeState::Skipping { .. } | DecodeState::CatchingUp { .. } => false,
        });
        let is_awaited = self.stream.outputs.encode.load().as_ref().is_some_and(|encode| encode.is_awaited());
        if let Some(latest) = latest.as_ref().filter(|_| is_awaited && self.stream.signal().is_live(now)) {
            self.offer_to_encode(latest, now);
        }
        if !self.delivery.has_empty_taps() {
            return;
        }
        if let Some(held) = &self.settings.held {
            if let Ok(masked) = self.masker.apply(held) {
                self.delivery.fill_empty_taps(&masked, now, &self.settings);
            }
        } else if let Some(latest) = latest {
            self.delivery.fill_empty_taps(&latest.picture, latest.arrived, &self.settings);
        }
    }

    pub(super) fn answer_captures(&mut self, now: RasterTime) {
        let Some(latest) = self.latest.as_ref().filter(|_| self.control.state() == DecodeState::Live) else {
            return;
        };
        if self.stream.captures.lock().is_empty() || !self.stream.signal().is_live(now) {
            return;
        }
        // With no keyframe to go back to, waiting would not make a picture any more exact.
        let can_improve = self.session.as_ref().is_some_and(|session| !session.is_exact())
            && self.stream.packets.lock().keyframe().is_some();
        let ready: Vec<_> =
            self.stream.captures.lock().extract_if(.., |request| !(request.exact && can_improve)).collect();
        let latest = match latest.in_memory() {
            Ok(latest) => latest,
            // The requesters ask again.
            Err(error) => return self.leave_device(&error),
        };
        for request in ready {
            // The requester may have given up.
            let _ = request.reply.send(latest.clone());
        }
    }
}

//! An H.264 encoder that is tuned for pictures of which most stays still.
//!
//! It spends its bits on a fine keyframe, and then codes only the macroblocks that change. It chooses the
//! quantisers itself, since libx264's rate control would analyse every frame in full. While most of the picture
//! moves, that analysis is worth its cost, and libx264 is left to do it.

mod rate_control;
#[cfg(test)]
mod tests;
mod x264;

use std::sync::Arc;

use bytes::Bytes;
use genlock_picture::ChangeTracker;
use genlock_raster::{Frame, RasterTime};

use self::rate_control::{Plan, RateControl, Verdict};
use self::x264::{Analysis, X264};
use crate::{EncoderSettings, Error, Packet, RandomAccess, Track, VideoEncoder};

/// A macroblock counts as unchanged while it differs by no more than this share of the quantiser's step.
const TOLERANCE_PER_STEP: f64 = 0.16;
const MAX_TOLERANCE: f64 = 2.5;
/// The analysis becomes full as soon as the mean share of macroblocks that change is above this. It becomes lean
/// again at a keyframe, when the share is `HYSTERESIS` lower.
const FULL_SHARE: f64 = 0.65;
const HYSTERESIS: f64 = 0.05;
/// The weight of each frame in that mean. A cut does not pass `FULL_SHARE`, and a few frames of a fade do.
const SMOOTHING: f64 = 0.2;

/// Encodes progressive frames with no delay and no B-frames.
pub struct SurveillanceEncoder {
    settings: EncoderSettings,
    track: Arc<Track>,
    x264: X264,
    changes: ChangeTracker,
    changed_share: f64,
    rate_control: RateControl,
}

impl SurveillanceEncoder {
    /// Opens an encoder. Of `settings`, it takes the format, the rates, the keyframe interval and the option
    /// `threads`.
    pub fn new(settings: &EncoderSettings) -> Result<Self, Error> {
        let mut x264 = X264::open(settings, Analysis::Lean)?;
        let track = Track::of_h264_encoder(settings.format, settings.rate, &x264.parameter_sets()?)?;
        Ok(Self {
            settings: settings.clone(),
            track: Arc::new(track),
            x264,
            changes: ChangeTracker::new(settings.format),
            changed_share: FULL_SHARE / 2.0,
            rate_control: RateControl::new(settings),
        })
    }

    fn plan(&mut self, frame: &Frame, number: u64, keyframe: bool) -> Result<Plan, Error> {
        let is_keyframe = self.rate_control.advance(number) || keyframe;
        let old = self.x264.analysis;
        let new = match old {
            Analysis::Lean if self.changed_share > FULL_SHARE => self.rate_control.full_analysis(),
            _ if is_keyframe && self.changed_share <= FULL_SHARE - HYSTERESIS => Analysis::Lean,
            _ => old,
        };
        if new != old {
            self.x264 = X264::open(&self.settings, new)?;
        } else if !is_keyframe {
            let tolerance = (self.rate_control.step() * TOLERANCE_PER_STEP).min(MAX_TOLERANCE);
            let differences = self.changes.update(frame, tolerance as f32);
            let flags = self.changes.unchanged();
            let share = flags.iter().filter(|&&flag| flag == 0).count() as f64 / flags.len() as f64;
            self.changed_share += (share - self.changed_share) * SMOOTHING;
            return Ok(self.rate_control.plan_change(differences));
        }
        Ok(self.rate_control.plan_keyframe())
    }

    /// Encodes `frame`, and returns its bytes and whether it is a keyframe. A try that would pass the cap is never
    /// sent: nothing refers back past the keyframe that replaces it.
    fn encode_within_cap(&mut self, frame: &Frame, mut plan: Plan) -> Result<(Bytes, bool), Error> {
        let mut is_retry = false;
        loop {
            if plan.is_keyframe {
                self.changes.replace(frame);
            }
            let (data, qp) = match self.x264.analysis.is_full() {
                false => self.x264.encode(
                    self.changes.frame(),
                    self.changes.unchanged(),
                    plan.is_keyframe,
                    Some(plan.qp),
                ),
                true => self.x264.encode(frame, &[], plan.is_keyframe, is_retry.then_some(plan.qp)),
            }?;
            match self.rate_control.encoded(plan, qp, data.len()) {
                Verdict::Send => return Ok((data, plan.is_keyframe)),
                Verdict::Retry(replacement) => plan = replacement,
                // Only libx264's own rate control can go further, which it does by discarding detail.
                Verdict::TooLarge => {
                    self.x264 = X264::open(&self.settings, self.rate_control.full_analysis())?;
                    self.changes.replace(frame);
                    self.changed_share = 1.0;
                    return Ok((self.x264.encode(frame, &[], true, None)?.0, true));
                }
            }
            is_retry = true;
        }
    }
}

impl VideoEncoder for SurveillanceEncoder {
    fn track(&self) -> &Arc<Track> {
        &self.track
    }

    fn encode(&mut self, frame: &Arc<Frame>, number: u64, keyframe: bool) -> Result<Vec<Packet>, Error> {
        if frame.size() != self.settings.format.size {
            return Err(Error::Unsupported("a frame is not of the encoder's size".into()));
        }
        let plan = self.plan(frame, number, keyframe)?;
        let (data, is_keyframe) = self.encode_within_cap(frame, plan)?;
        self.rate_control.sent(is_keyframe, data.len());
        let time = self.settings.rate.timestamp_of(number);
        let access = if is_keyframe { RandomAccess::Keyframe } else { RandomAccess::None };
        Ok(vec![Packet { track: 0, data, pts: time, dts: time, access, time: RasterTime::now(), lost: 0 }])
    }
}

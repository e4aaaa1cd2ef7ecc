//! Chooses each frame's quantiser, and holds the stream to its bit rate.
//!
//! The cap is a bucket that holds half a second of bits and fills at the bit rate, as H.264's own buffer model is.
//! A keyframe may nearly empty it, and the P-frames that follow leave it full again for the next.

use super::x264::Analysis;
use crate::EncoderSettings;

const MIN_KEYFRAME_QP: f64 = 11.0;
const MIN_QP: f64 = 13.0;
const MAX_QP: f64 = 51.0;
/// The share of the bit rate that is aimed at.
const TARGET_SHARE: f64 = 0.97;
/// The share of the bucket's bits that one frame is planned to take, at most.
const MAX_SHARE: f64 = 0.88;
/// The bits of the coarsest keyframe, for each pixel. They are kept out of the bucket, for when nothing else fits.
const RESERVE_PER_PIXEL: f64 = 0.1;
/// The rise in the quantiser that halves a keyframe, and a P-frame.
const KEYFRAME_HALVING: f64 = 7.5;
const P_FRAME_HALVING: f64 = 5.0;
/// How much finer a keyframe is for each doubling of its size over a P-frame's.
const OFFSET_PER_DOUBLING: f64 = 2.3;
/// A frame that suddenly differs by this many levels for each pixel is a cut.
const CUT_DIFFERENCE: f64 = 25.0;
/// The weight of each P-frame in the means that predict the next.
const SMOOTHING: f64 = 0.15;

/// How a frame is to be encoded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Plan {
    pub(super) is_keyframe: bool,
    pub(super) qp: u8,
    /// Whether it is the first try at a cut, whose size could only be guessed from the scene before.
    is_guess: bool,
    /// How much of the picture has changed, as a power of two.
    activity: f64,
}

/// What becomes of a frame that has been encoded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    Send,
    /// It is too large, or needlessly coarse, and this keyframe must take its place.
    Retry(Plan),
    /// It is too large even at H.264's coarsest quantiser.
    TooLarge,
}

/// Sizes are in bits. A cost is a size at quantiser 0, as a power of two.
#[derive(Debug)]
pub(super) struct RateControl {
    capacity: f64,
    bit_rate: f64,
    bits_per_frame: f64,
    keyframe_interval: u64,
    pixels: f64,
    available: f64,
    number: u64,
    last_keyframe: Option<u64>,
    /// The quantiser of P-frames.
    qp: f64,
    keyframe_cost: f64,
    /// The mean of a P-frame's cost less its activity, and the mean activity.
    cost_per_activity: f64,
    activity: f64,
    /// Whether the last P-frame cost far more than those means said.
    was_surprised: bool,
}

impl RateControl {
    pub(super) fn new(settings: &EncoderSettings) -> Self {
        let pixels = f64::from(settings.format.size.width * settings.format.size.height);
        let half_second = settings.bit_rate as f64 / 2.0;
        let capacity = half_second - (pixels * RESERVE_PER_PIXEL).min(half_second / 3.0);
        let bits_per_frame = settings.bit_rate as f64 * TARGET_SHARE / settings.rate.per_second();
        Self {
            capacity: capacity.max(bits_per_frame),
            bit_rate: settings.bit_rate as f64 * TARGET_SHARE,
            bits_per_frame,
            keyframe_interval: settings.keyframe_interval.max(1).into(),
            pixels,
            available: capacity,
            number: 0,
            last_keyframe: None,
            qp: 26.0,
            // These first guesses are those of a busy mosaic.
            keyframe_cost: (pixels * 12.0).log2(),
            cost_per_activity: 2.0,
            activity: pixels.log2(),
            was_surprised: false,
        }
    }

    /// Moves on to frame `number`, and returns whether a keyframe is due.
    pub(super) fn advance(&mut self, number: u64) -> bool {
        let frames = number.saturating_sub(std::mem::replace(&mut self.number, number));
        self.available = (self.available + frames as f64 * self.bits_per_frame).min(self.capacity);
        self.frames_left() == 0
    }

    /// The settings with which libx264 can take over from here.
    pub(super) fn full_analysis(&self) -> Analysis {
        let fullness = (self.available / self.capacity).clamp(0.01, 0.99);
        Analysis::Full { bit_rate: self.bit_rate, bucket_bits: self.capacity, fullness }
    }

    /// The step of the P-frames' quantiser, in levels (H.264 section 8.5.9).
    pub(super) fn step(&self) -> f64 {
        ((self.qp - 4.0) / 6.0).exp2()
    }

    /// Plans a keyframe and the P-frames after it, so that together they take the bits of their time.
    pub(super) fn plan_keyframe(&mut self) -> Plan {
        let frames = self.keyframe_interval as f64;
        let finest = (self.keyframe_cost - (self.available.max(1.0) * MAX_SHARE).log2()) * KEYFRAME_HALVING;
        let keyframe_qp =
            |qp: f64| (qp - self.keyframe_offset(qp)).max(finest).clamp(MIN_KEYFRAME_QP, MAX_QP);
        let bits = |qp: f64| {
            self.keyframe_bits(keyframe_qp(qp)) + (frames - 1.0) * self.p_frame_bits(self.activity, qp)
        };
        let mut choices = (MIN_QP as u8..=MAX_QP as u8).map(f64::from);
        let qp = choices.find(|&qp| bits(qp) <= frames * self.bits_per_frame).unwrap_or(MAX_QP);
        let plan =
            Plan { is_keyframe: true, qp: keyframe_qp(qp).ceil() as u8, is_guess: false, activity: 0.0 };
        self.qp = qp.max(plan.qp.into());
        plan
    }

    /// Plans a frame whose changed macroblocks differ by this sum: a P-frame, unless it is a cut.
    pub(super) fn plan_change(&mut self, differences: u64) -> Plan {
        // Even a frame with no change has some bits.
        let activity = (differences as f64 + self.pixels / 20.0).log2();
        let is_sudden = activity > self.activity + 2.0 && !self.was_surprised;
        if is_sudden && differences as f64 > self.pixels * CUT_DIFFERENCE {
            self.was_surprised = true;
            return Plan { is_guess: true, ..self.plan_keyframe() };
        }
        let frames = self.frames_left() as f64;
        let next_keyframe =
            self.keyframe_bits((self.qp - self.keyframe_offset(self.qp)).max(MIN_KEYFRAME_QP));
        let reserve = (next_keyframe / MAX_SHARE).min(self.capacity);
        // What cannot be saved by the next keyframe without starving these frames is left to that keyframe.
        let budget = ((self.available - reserve) / frames + self.bits_per_frame)
            .clamp(self.bits_per_frame * 0.25, self.bits_per_frame * 2.0);
        let qp_for =
            |activity: f64, bits: f64| (self.cost_per_activity + activity - bits.log2()) * P_FRAME_HALVING;
        // Each fall in the quantiser has the unchanged macroblocks coded again, so small errors are left alone.
        let error = qp_for(self.activity, budget) - self.qp;
        let change = if error.abs() < 1.0 { 0.0 } else { (error / 2.0).clamp(-2.0, 4.0).round() };
        self.qp = (self.qp + change).clamp(MIN_QP, MAX_QP);
        let room = self.available.max(1.0) * MAX_SHARE;
        // However much has changed, a P-frame costs little more than a keyframe.
        let finest = qp_for(activity, room).min((self.keyframe_cost + 0.5 - room.log2()) * KEYFRAME_HALVING);
        // After a coarse frame, the picture is refined a step at a time.
        self.qp = self.qp.max(finest).min(MAX_QP).ceil();
        Plan { is_keyframe: false, qp: self.qp as u8, is_guess: false, activity }
    }

    /// Takes the quantiser and the size of the frame that `plan` was for.
    pub(super) fn encoded(&mut self, plan: Plan, qp: u8, bytes: usize) -> Verdict {
        let bits = bytes as f64 * 8.0;
        let as_keyframe = bits.log2() + f64::from(qp) / KEYFRAME_HALVING;
        if plan.is_keyframe {
            self.keyframe_cost = as_keyframe;
        } else {
            self.keyframe_cost = self.keyframe_cost.max(as_keyframe);
            self.learn(plan.activity, bits.log2() + f64::from(qp) / P_FRAME_HALVING);
        }
        if let Some(finer) = plan.is_guess.then(|| self.plan_keyframe()).filter(|finer| finer.qp + 2 < qp) {
            return Verdict::Retry(finer);
        }
        if bits <= self.available.max(self.bits_per_frame) {
            return Verdict::Send;
        }
        if f64::from(qp) >= MAX_QP {
            return Verdict::TooLarge;
        }
        let coarser = self.plan_keyframe();
        Verdict::Retry(Plan { qp: coarser.qp.max(qp + 1), ..coarser })
    }

    /// Takes a frame that is being sent out of the bucket.
    pub(super) fn sent(&mut self, is_keyframe: bool, bytes: usize) {
        self.available -= bytes as f64 * 8.0;
        self.last_keyframe = if is_keyframe { Some(self.number) } else { self.last_keyframe };
    }

    /// One costly frame is a cut or a camera's own keyframe, and says little of the next. Several in a row are
    /// followed quickly, since they empty the bucket.
    fn learn(&mut self, activity: f64, cost: f64) {
        let is_surprise = cost > self.cost_per_activity + self.activity + 1.0;
        let weight = match (is_surprise, std::mem::replace(&mut self.was_surprised, is_surprise)) {
            (true, false) => SMOOTHING / 4.0,
            (true, true) => SMOOTHING * 2.0,
            (false, _) => SMOOTHING,
        };
        self.cost_per_activity += (cost - activity - self.cost_per_activity) * weight;
        self.activity += (activity - self.activity) * weight;
    }

    /// The frames before the next keyframe, this one included.
    fn frames_left(&self) -> u64 {
        self.last_keyframe.map_or(0, |last| (last + self.keyframe_interval).saturating_sub(self.number))
    }

    fn keyframe_bits(&self, qp: f64) -> f64 {
        (self.keyframe_cost - qp / KEYFRAME_HALVING).exp2()
    }

    fn p_frame_bits(&self, activity: f64, qp: f64) -> f64 {
        (self.cost_per_activity + activity - qp / P_FRAME_HALVING).exp2()
    }

    /// How much finer a keyframe is than P-frames at `qp`. The smaller they are beside it, the longer its detail
    /// stays on screen, and the more that detail is worth.
    fn keyframe_offset(&self, qp: f64) -> f64 {
        let lasts = (self.keyframe_bits(qp) / self.p_frame_bits(self.activity, qp))
            .min(self.keyframe_interval as f64);
        (OFFSET_PER_DOUBLING * lasts.log2()).max(0.0)
    }
}

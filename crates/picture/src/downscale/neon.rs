//! The two passes, with NEON.
#![allow(unsafe_code, reason = "vector loads and stores take pointers")]

use std::arch::aarch64::*;

use super::{Passes, Samples, Taps};

/// The passes, if this processor can run them.
pub(super) fn passes() -> Option<Passes> {
    std::arch::is_aarch64_feature_detected!("neon").then_some(Passes {
        // SAFETY: the processor has NEON.
        down: |samples, weights, row| unsafe { down(samples, weights, row) },
        // SAFETY: the processor has NEON.
        across: |row, taps, out| unsafe { across(row, taps, out) },
    })
}

#[target_feature(enable = "neon")]
fn down(samples: Samples<'_>, weights: &[i16], row: &mut [i16]) {
    // The last block overlaps the one before it, so no sample needs a loop of its own.
    if let Some(last) = row.len().checked_sub(64) {
        (0..row.len()).step_by(64).for_each(|x| block::<8>(samples, weights, row, x.min(last)));
    } else if let Some(last) = row.len().checked_sub(16) {
        (0..row.len()).step_by(16).for_each(|x| block::<2>(samples, weights, row, x.min(last)));
    }
}

/// Sums `VECTORS` times 8 columns, from column `x`.
#[inline]
#[target_feature(enable = "neon")]
fn block<const VECTORS: usize>((samples, stride): Samples<'_>, weights: &[i16], row: &mut [i16], x: usize) {
    let mut sums = [vdupq_n_s16(0); VECTORS];
    for (tap, &weight) in weights.iter().enumerate() {
        let line = &samples[tap * stride + x..][..VECTORS * 8];
        for (sum, bytes) in sums.iter_mut().zip(line.as_chunks::<8>().0) {
            // SAFETY: there are 8 bytes.
            let levels = vreinterpretq_s16_u16(vshll_n_u8::<7>(unsafe { vld1_u8(bytes.as_ptr()) }));
            *sum = vaddq_s16(*sum, vqrdmulhq_n_s16(levels, weight));
        }
    }
    for (sum, out) in sums.into_iter().zip(row[x..][..VECTORS * 8].as_chunks_mut::<8>().0) {
        // SAFETY: there is room for 8 words.
        unsafe { vst1q_s16(out.as_mut_ptr(), sum) };
    }
}

#[target_feature(enable = "neon")]
fn across(row: &[i16], taps: &Taps, out: &mut [u8]) {
    let eights = taps.starts.as_chunks::<8>().0.iter().zip(taps.weights.chunks_exact(taps.length * 8));
    for ((starts, weights), out) in eights.zip(out.chunks_mut(8)) {
        let mut sums = [vdupq_n_s32(0); 8];
        for (group, weights) in weights.as_chunks::<64>().0.iter().enumerate() {
            for (output, weights) in Taps::ORDER.into_iter().zip(weights.as_chunks::<8>().0) {
                let levels = &row[starts[output] + group * 8..][..8];
                // SAFETY: there are 8 words of each.
                let (levels, weights) = unsafe { (vld1q_s16(levels.as_ptr()), vld1q_s16(weights.as_ptr())) };
                let low = vmlal_s16(sums[output], vget_low_s16(levels), vget_low_s16(weights));
                sums[output] = vmlal_high_s16(low, levels, weights);
            }
        }
        let four = |at: usize| {
            let sums = vpaddq_s32(vpaddq_s32(sums[at], sums[at + 1]), vpaddq_s32(sums[at + 2], sums[at + 3]));
            vqmovn_s32(vrshrq_n_s32::<20>(sums))
        };
        let levels = vqmovun_s16(vcombine_s16(four(0), four(4)));
        let bytes = vget_lane_u64::<0>(vreinterpret_u64_u8(levels)).to_le_bytes();
        match out.first_chunk_mut() {
            Some(whole) => *whole = bytes,
            None => out.copy_from_slice(&bytes[..out.len()]),
        }
    }
}

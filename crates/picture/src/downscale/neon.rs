//! The passes, with NEON.
#![allow(unsafe_code, reason = "vector loads and stores take pointers")]

use std::arch::aarch64::*;

use super::{BAND, ColumnPair, Passes, Samples, Taps, lines};

/// The passes, if this processor can run them.
pub(super) fn passes() -> Option<Passes> {
    std::arch::is_aarch64_feature_detected!("neon").then_some(Passes {
        // SAFETY: the processor has NEON.
        down: |samples, weights, shift, row| unsafe { down(samples, weights, shift, row) },
        // SAFETY: the processor has NEON.
        transpose: |rows, columns| unsafe { transpose(rows, columns) },
        // SAFETY: the processor has NEON.
        across: |columns, taps, out| unsafe { across(columns, taps, out) },
    })
}

#[target_feature(enable = "neon")]
fn down(samples: Samples<'_>, weights: &[[i8; 2]], shift: u32, row: &mut [i16]) {
    // The last block overlaps the one before it, so no sample needs a loop of its own.
    if let Some(last) = row.len().checked_sub(64) {
        (0..row.len()).step_by(64).for_each(|x| block::<64>(samples, weights, shift, row, x.min(last)));
    } else if let Some(last) = row.len().checked_sub(16) {
        (0..row.len()).step_by(16).for_each(|x| block::<16>(samples, weights, shift, row, x.min(last)));
    }
}

/// Sums up to 64 `COLUMNS`, from column `x`.
#[inline]
#[target_feature(enable = "neon")]
fn block<const COLUMNS: usize>(
    samples: Samples<'_>,
    weights: &[[i8; 2]],
    shift: u32,
    row: &mut [i16],
    x: usize,
) {
    let mut sums = [vdupq_n_s16(0); 8];
    for (pair, both) in weights.iter().enumerate() {
        for (line, &weight) in lines::<COLUMNS>(samples, pair, x).into_iter().zip(both) {
            for (sum, bytes) in sums.iter_mut().zip(line.as_chunks::<8>().0) {
                // SAFETY: there are 8 bytes.
                let levels = vreinterpretq_s16_u16(vmovl_u8(unsafe { vld1_u8(bytes.as_ptr()) }));
                *sum = vmlaq_n_s16(*sum, levels, weight.into());
            }
        }
    }
    for (sum, out) in sums.into_iter().zip(row[x..][..COLUMNS].as_chunks_mut::<8>().0) {
        // SAFETY: there is room for 8 words.
        unsafe { vst1q_s16(out.as_mut_ptr(), vshlq_s16(sum, vdupq_n_s16(-(shift as i16)))) };
    }
}

/// Turns 8 by 8 words about their diagonal, by interleaving the two halves three times.
#[inline]
#[target_feature(enable = "neon")]
fn turn(mut block: [int16x8_t; 8]) -> [int16x8_t; 8] {
    for _ in 0..3 {
        block = std::array::from_fn(|at| match at % 2 {
            0 => vzip1q_s16(block[at / 2], block[at / 2 + 4]),
            _ => vzip2q_s16(block[at / 2], block[at / 2 + 4]),
        });
    }
    block
}

/// Each pair of columns gets the whole of one column, and then the other.
#[target_feature(enable = "neon")]
fn transpose(rows: &[i16], columns: &mut [ColumnPair]) {
    let rows = rows.as_chunks::<8>().0;
    let blocks = columns.as_flattened_mut().as_chunks_mut::<BAND>().0.as_chunks_mut::<8>().0;
    let length = blocks.len();
    for (x, block) in blocks.iter_mut().enumerate() {
        // SAFETY: there are 8 words.
        let turned = turn(std::array::from_fn(|row| unsafe { vld1q_s16(rows[row * length + x].as_ptr()) }));
        for (column, out) in turned.into_iter().zip(block) {
            // SAFETY: there is room for 8 words.
            unsafe { vst1q_s16(out.as_mut_ptr(), column) };
        }
    }
}

#[target_feature(enable = "neon")]
fn across(columns: &[ColumnPair], taps: &Taps, out: &mut [u8]) {
    let columns = columns.as_flattened().as_chunks::<BAND>().0;
    let eights = taps.starts.as_chunks::<8>().0;
    let out = out.as_chunks_mut::<8>().0;
    for (x, (starts, weights)) in eights.iter().zip(taps.weights.chunks_exact(taps.length * 8)).enumerate() {
        // One output, for all eight rows.
        let column = |at: usize| {
            let [mut upper, mut lower] = [vdupq_n_s32(0); 2];
            for (column, &weight) in
                columns[starts[at]..].iter().zip(&weights[at * taps.length..][..taps.length])
            {
                // SAFETY: there are 8 words.
                let levels = unsafe { vld1q_s16(column.as_ptr()) };
                upper = vmlal_n_s16(upper, vget_low_s16(levels), weight);
                lower = vmlal_high_n_s16(lower, levels, weight);
            }
            vcombine_s16(vqmovn_s32(vrshrq_n_s32::<20>(upper)), vqmovn_s32(vrshrq_n_s32::<20>(lower)))
        };
        for (row, levels) in turn(std::array::from_fn(column)).into_iter().enumerate() {
            // SAFETY: there is room for 8 bytes.
            unsafe { vst1_u8(out[row * eights.len() + x].as_mut_ptr(), vqmovun_s16(levels)) };
        }
    }
}

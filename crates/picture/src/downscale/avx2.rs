//! The two passes, with AVX2.
#![allow(unsafe_code, reason = "vector loads and stores take pointers")]

use std::arch::x86_64::*;

use super::{Passes, Samples, Taps};

/// The passes, if this processor can run them.
pub(super) fn passes() -> Option<Passes> {
    is_x86_feature_detected!("avx2").then_some(Passes {
        // SAFETY: the processor has AVX2.
        down: |samples, weights, row| unsafe { down(samples, weights, row) },
        // SAFETY: the processor has AVX2.
        across: |row, taps, out| unsafe { across(row, taps, out) },
    })
}

#[target_feature(enable = "avx2")]
fn down(samples: Samples<'_>, weights: &[i16], row: &mut [i16]) {
    // The last block overlaps the one before it, so no sample needs a loop of its own.
    if let Some(last) = row.len().checked_sub(64) {
        (0..row.len()).step_by(64).for_each(|x| block::<4>(samples, weights, row, x.min(last)));
    } else if let Some(last) = row.len().checked_sub(16) {
        (0..row.len()).step_by(16).for_each(|x| block::<1>(samples, weights, row, x.min(last)));
    }
}

/// Sums `VECTORS` times 16 columns, from column `x`.
#[inline]
#[target_feature(enable = "avx2")]
fn block<const VECTORS: usize>((samples, stride): Samples<'_>, weights: &[i16], row: &mut [i16], x: usize) {
    let mut sums = [_mm256_setzero_si256(); VECTORS];
    for (tap, &weight) in weights.iter().enumerate() {
        let line = &samples[tap * stride + x..][..VECTORS * 16];
        let weight = _mm256_set1_epi16(weight);
        // Rows are too short for the processor to see them coming. Asking past the end does no harm.
        _mm_prefetch::<_MM_HINT_T1>(line.as_ptr().wrapping_add(weights.len() * stride).cast());
        for (sum, bytes) in sums.iter_mut().zip(line.as_chunks::<16>().0) {
            // SAFETY: there are 16 bytes.
            let levels = _mm256_cvtepu8_epi16(unsafe { _mm_loadu_si128(bytes.as_ptr().cast()) });
            // 7 bits here and 14 in the weight, less the 15 that the product drops, leave 6.
            *sum = _mm256_add_epi16(*sum, _mm256_mulhrs_epi16(_mm256_slli_epi16(levels, 7), weight));
        }
    }
    for (sum, out) in sums.into_iter().zip(row[x..][..VECTORS * 16].as_chunks_mut::<16>().0) {
        // SAFETY: there is room for 16 words.
        unsafe { _mm256_storeu_si256(out.as_mut_ptr().cast(), sum) };
    }
}

#[target_feature(enable = "avx2")]
fn across(row: &[i16], taps: &Taps, out: &mut [u8]) {
    match taps.length {
        8 => along::<8>(row, taps, out),
        16 => along::<16>(row, taps, out),
        _ => along::<0>(row, taps, out),
    }
}

/// `LENGTH` is the taps' own, so that their loop is unrolled, or 0 for any.
#[target_feature(enable = "avx2")]
fn along<const LENGTH: usize>(row: &[i16], taps: &Taps, out: &mut [u8]) {
    let length = if LENGTH == 0 { taps.length } else { LENGTH };
    let Some(last) = row.len().checked_sub(length) else { return };
    let eights = taps.starts.as_chunks::<8>().0.iter().zip(taps.weights.chunks_exact(length * 8));
    for ((starts, weights), out) in eights.zip(out.chunks_mut(8)) {
        let mut sums = [_mm256_setzero_si256(); 4];
        for (group, weights) in weights[..length * 8].as_chunks::<64>().0.iter().enumerate() {
            for (at, (sum, weights)) in sums.iter_mut().zip(weights.as_chunks::<16>().0).enumerate() {
                let [low, high] = [starts[at].min(last) + group * 8, starts[at + 4].min(last) + group * 8];
                // SAFETY: a start is at most `last`, and the groups cover `length` words from it, all of
                // which are in `row`. There are 16 weights.
                let (levels, weights) = unsafe {
                    let levels =
                        _mm256_loadu2_m128i(row.as_ptr().add(high).cast(), row.as_ptr().add(low).cast());
                    (levels, _mm256_loadu_si256(weights.as_ptr().cast()))
                };
                *sum = _mm256_add_epi32(*sum, _mm256_madd_epi16(levels, weights));
            }
        }
        let sums =
            _mm256_hadd_epi32(_mm256_hadd_epi32(sums[0], sums[1]), _mm256_hadd_epi32(sums[2], sums[3]));
        let levels = _mm256_srai_epi32(_mm256_add_epi32(sums, _mm256_set1_epi32(1 << 19)), 20);
        let words = _mm_packs_epi32(_mm256_castsi256_si128(levels), _mm256_extracti128_si256(levels, 1));
        let bytes = _mm_cvtsi128_si64(_mm_packus_epi16(words, words)).to_le_bytes();
        match out.first_chunk_mut() {
            Some(whole) => *whole = bytes,
            None => out.copy_from_slice(&bytes[..out.len()]),
        }
    }
}

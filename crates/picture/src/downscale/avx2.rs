//! The passes, with AVX2.
#![allow(unsafe_code, reason = "vector loads and stores take pointers")]

use std::arch::x86_64::*;

use super::{BAND, ColumnPair, Passes, Samples, Taps, lines};

/// The passes, if this processor can run them.
pub(super) fn passes() -> Option<Passes> {
    is_x86_feature_detected!("avx2").then_some(Passes {
        // SAFETY: the processor has AVX2.
        down: |samples, weights, shift, row| unsafe { down(samples, weights, shift, row) },
        // SAFETY: the processor has AVX2.
        transpose: |rows, columns| unsafe { transpose(rows, columns) },
        // SAFETY: the processor has AVX2.
        across: |columns, taps, out| unsafe { across(columns, taps, out) },
    })
}

#[target_feature(enable = "avx2")]
fn down(samples: Samples<'_>, weights: &[[i8; 2]], shift: u32, row: &mut [i16]) {
    let shift = _mm_cvtsi32_si128(shift as i32);
    // The last block overlaps the one before it, so no sample needs a loop of its own.
    if let Some(last) = row.len().checked_sub(128) {
        (0..row.len()).step_by(128).for_each(|x| wide_block(samples, weights, shift, row, x.min(last)));
    } else if let Some(last) = row.len().checked_sub(16) {
        (0..row.len()).step_by(16).for_each(|x| narrow_block(samples, weights, shift, row, x.min(last)));
    }
}

/// Sums 128 columns, from column `x`.
#[inline]
#[target_feature(enable = "avx2")]
fn wide_block(samples: Samples<'_>, weights: &[[i8; 2]], shift: __m128i, row: &mut [i16], x: usize) {
    let mut sums = [[_mm256_setzero_si256(); 2]; 4];
    for (pair, both) in weights.iter().enumerate() {
        let lines = lines::<128>(samples, pair, x);
        let both = _mm256_set1_epi16(i16::from_le_bytes(both.map(i8::cast_unsigned)));
        // Rows are too short for the processor to see them coming. Asking past the end does no harm.
        for ahead in lines.map(|line| line.as_ptr().wrapping_add(weights.len() * 2 * samples.1)) {
            _mm_prefetch::<_MM_HINT_T1>(ahead.cast());
            _mm_prefetch::<_MM_HINT_T1>(ahead.wrapping_add(64).cast());
        }
        for (at, [low, high]) in sums.iter_mut().enumerate() {
            // SAFETY: there are 32 bytes from here on.
            let load = |line: &[u8; 128]| unsafe { _mm256_loadu_si256(line[at * 32..].as_ptr().cast()) };
            let [upper, lower] = [load(lines[0]), load(lines[1])];
            *low = _mm256_add_epi16(*low, _mm256_maddubs_epi16(_mm256_unpacklo_epi8(upper, lower), both));
            *high = _mm256_add_epi16(*high, _mm256_maddubs_epi16(_mm256_unpackhi_epi8(upper, lower), both));
        }
    }
    for ([low, high], out) in sums.into_iter().zip(row[x..][..128].as_chunks_mut::<32>().0) {
        // Unpacking works within each half of a vector, so the halves are put back in order.
        let first = _mm256_sra_epi16(_mm256_permute2x128_si256::<0x20>(low, high), shift);
        let second = _mm256_sra_epi16(_mm256_permute2x128_si256::<0x31>(low, high), shift);
        // SAFETY: there is room for 32 words.
        unsafe {
            _mm256_storeu_si256(out.as_mut_ptr().cast(), first);
            _mm256_storeu_si256(out[16..].as_mut_ptr().cast(), second);
        }
    }
}

/// Sums 16 columns, from column `x`.
#[inline]
#[target_feature(enable = "avx2")]
fn narrow_block(samples: Samples<'_>, weights: &[[i8; 2]], shift: __m128i, row: &mut [i16], x: usize) {
    let mut sum = _mm256_setzero_si256();
    for (pair, both) in weights.iter().enumerate() {
        // SAFETY: there are 16 bytes.
        let [upper, lower] =
            lines::<16>(samples, pair, x).map(|line| unsafe { _mm_loadu_si128(line.as_ptr().cast()) });
        let levels = _mm256_set_m128i(_mm_unpackhi_epi8(upper, lower), _mm_unpacklo_epi8(upper, lower));
        let both = _mm256_set1_epi16(i16::from_le_bytes(both.map(i8::cast_unsigned)));
        sum = _mm256_add_epi16(sum, _mm256_maddubs_epi16(levels, both));
    }
    // SAFETY: there is room for 16 words.
    unsafe { _mm256_storeu_si256(row[x..][..16].as_mut_ptr().cast(), _mm256_sra_epi16(sum, shift)) };
}

/// Each pair of columns gets the first row's two samples, then the second row's, and so on.
#[target_feature(enable = "avx2")]
fn transpose(rows: &[i16], columns: &mut [ColumnPair]) {
    let fours = columns.as_chunks_mut::<4>().0;
    let rows: [_; BAND] =
        std::array::from_fn(|row| &rows.as_chunks::<8>().0[row * fours.len()..][..fours.len()]);
    for (x, pairs) in fours.iter_mut().enumerate() {
        // SAFETY: each half is of 8 words.
        let load = |row: usize| unsafe {
            _mm256_loadu2_m128i(rows[row + 4][x].as_ptr().cast(), rows[row][x].as_ptr().cast())
        };
        let [a, b, c, d] = [load(0), load(1), load(2), load(3)];
        let left = [_mm256_unpacklo_epi32(a, b), _mm256_unpacklo_epi32(c, d)];
        let right = [_mm256_unpackhi_epi32(a, b), _mm256_unpackhi_epi32(c, d)];
        for ([upper, lower], [even, odd]) in [left, right].into_iter().zip(pairs.as_chunks_mut::<2>().0) {
            // SAFETY: there is room for 16 words in each.
            unsafe {
                _mm256_storeu_si256(even.as_mut_ptr().cast(), _mm256_unpacklo_epi64(upper, lower));
                _mm256_storeu_si256(odd.as_mut_ptr().cast(), _mm256_unpackhi_epi64(upper, lower));
            }
        }
    }
}

#[target_feature(enable = "avx2")]
fn across(columns: &[ColumnPair], taps: &Taps, out: &mut [u8]) {
    match taps.length / 2 {
        4 => along::<4>(columns, taps, out),
        5 => along::<5>(columns, taps, out),
        6 => along::<6>(columns, taps, out),
        _ => along::<0>(columns, taps, out),
    }
}

/// `PAIRS` is half the taps' length, so that their loop is unrolled, or 0 for any length.
#[target_feature(enable = "avx2")]
fn along<const PAIRS: usize>(columns: &[ColumnPair], taps: &Taps, out: &mut [u8]) {
    let pairs = if PAIRS == 0 { taps.length / 2 } else { PAIRS };
    let eights = taps.starts.as_chunks::<8>().0;
    let out = out.as_chunks_mut::<8>().0;
    let weights = taps.weights.as_chunks::<2>().0.chunks_exact(pairs * 8);
    for (x, (starts, weights)) in eights.iter().zip(weights).enumerate() {
        // One output, for all eight rows.
        let column = |at: usize| {
            let mut sum = _mm256_set1_epi32(1 << 19);
            for (pair, weights) in
                columns[starts[at] / 2..][..pairs].iter().zip(&weights[at * pairs..][..pairs])
            {
                // SAFETY: there are 16 words, and two weights.
                let (levels, weights) = unsafe {
                    (
                        _mm256_loadu_si256(pair.as_ptr().cast()),
                        weights.as_ptr().cast::<i32>().read_unaligned(),
                    )
                };
                sum = _mm256_add_epi32(sum, _mm256_madd_epi16(levels, _mm256_set1_epi32(weights)));
            }
            _mm256_srai_epi32(sum, 20)
        };
        // Four outputs as bytes, row by row.
        let by_rows =
            _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15));
        let four = |[a, b, c, d]: [__m256i; 4]| {
            _mm256_shuffle_epi8(
                _mm256_packus_epi16(_mm256_packs_epi32(a, b), _mm256_packs_epi32(c, d)),
                by_rows,
            )
        };
        let left = four([column(0), column(1), column(2), column(3)]);
        let right = four([column(4), column(5), column(6), column(7)]);
        let halves = [_mm256_unpacklo_epi32(left, right), _mm256_unpackhi_epi32(left, right)];
        // SAFETY: both are 64 bytes of plain data.
        let rows = unsafe { std::mem::transmute::<[__m256i; 2], [[u8; 8]; BAND]>(halves) };
        for (row, bytes) in [0, 1, 4, 5, 2, 3, 6, 7].into_iter().zip(rows) {
            out[row * eights.len() + x] = bytes;
        }
    }
}

//! Compares two 8x8 blocks at once: with SSE2 or NEON, which every such processor has, or else sample by sample.
#![allow(unsafe_code, reason = "vector instructions are unsafe to call")]

/// One line of both blocks in the new frame, and in the old.
type Lines = ([u8; 16], [u8; 16]);

/// The differences within one block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Differences {
    /// The sum of the levels by which samples have risen.
    pub(super) rises: u16,
    pub(super) falls: u16,
    /// The greatest difference.
    pub(super) peak: u8,
}

/// Asks for memory that will soon be read. Any address will do.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub(super) fn prefetch(address: *const i8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address);
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(super) fn compare(lines: impl Iterator<Item = Lines>) -> [Differences; 2] {
    use std::arch::x86_64::*;
    // SAFETY: every x86-64 processor has SSE2, and each load is of an array of 16 bytes.
    unsafe {
        let zero = _mm_setzero_si128();
        let [mut rises, mut falls, mut peaks] = [zero; 3];
        for (new, old) in lines {
            let new = _mm_loadu_si128(new.as_ptr().cast());
            let old = _mm_loadu_si128(old.as_ptr().cast());
            let rise = _mm_subs_epu8(new, old);
            let fall = _mm_subs_epu8(old, new);
            rises = _mm_add_epi16(rises, _mm_sad_epu8(rise, zero));
            falls = _mm_add_epi16(falls, _mm_sad_epu8(fall, zero));
            peaks = _mm_max_epu8(peaks, _mm_or_si128(rise, fall));
        }
        peaks = _mm_max_epu8(peaks, _mm_srli_epi64::<32>(peaks));
        peaks = _mm_max_epu8(peaks, _mm_srli_epi64::<16>(peaks));
        peaks = _mm_max_epu8(peaks, _mm_srli_epi64::<8>(peaks));
        let block = |rises: i32, falls: i32, peak: i32| Differences {
            rises: rises as u16,
            falls: falls as u16,
            peak: peak as u8,
        };
        [
            block(
                _mm_extract_epi16::<0>(rises),
                _mm_extract_epi16::<0>(falls),
                _mm_extract_epi16::<0>(peaks),
            ),
            block(
                _mm_extract_epi16::<4>(rises),
                _mm_extract_epi16::<4>(falls),
                _mm_extract_epi16::<4>(peaks),
            ),
        ]
    }
}

#[cfg(target_arch = "aarch64")]
#[inline(always)]
pub(super) fn compare(lines: impl Iterator<Item = Lines>) -> [Differences; 2] {
    use std::arch::aarch64::*;
    // SAFETY: every AArch64 processor that runs Linux has NEON, and each load is of an array of 16 bytes.
    unsafe {
        let [mut rises, mut falls] = [vdupq_n_u16(0); 2];
        let mut peaks = vdupq_n_u8(0);
        for (new, old) in lines {
            let new = vld1q_u8(new.as_ptr());
            let old = vld1q_u8(old.as_ptr());
            rises = vpadalq_u8(rises, vqsubq_u8(new, old));
            falls = vpadalq_u8(falls, vqsubq_u8(old, new));
            peaks = vmaxq_u8(peaks, vabdq_u8(new, old));
        }
        let block = |rises, falls, peaks| Differences {
            rises: vaddv_u16(rises),
            falls: vaddv_u16(falls),
            peak: vmaxv_u8(peaks),
        };
        [
            block(vget_low_u16(rises), vget_low_u16(falls), vget_low_u8(peaks)),
            block(vget_high_u16(rises), vget_high_u16(falls), vget_high_u8(peaks)),
        ]
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
pub(super) use compare_each_sample as compare;

#[cfg(any(test, not(any(target_arch = "x86_64", target_arch = "aarch64"))))]
pub(super) fn compare_each_sample(lines: impl Iterator<Item = Lines>) -> [Differences; 2] {
    let mut blocks = [Differences::default(); 2];
    for (new, old) in lines {
        for (x, (new, old)) in new.into_iter().zip(old).enumerate() {
            let block = &mut blocks[x / 8];
            block.rises += u16::from(new.saturating_sub(old));
            block.falls += u16::from(old.saturating_sub(new));
            block.peak = block.peak.max(new.abs_diff(old));
        }
    }
    blocks
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vector_code_agrees_with_the_scalar_reference() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in (0..=8).cycle().take(2000) {
            let most = random.u8(..);
            let mut line = || std::array::from_fn(|_| random.u8(..=most));
            let lines: Vec<Lines> = (0..count).map(|_| (line(), line())).collect();
            assert_eq!(compare(lines.iter().copied()), compare_each_sample(lines.into_iter()));
        }
        let extreme = [([255; 16], [0; 16]); 8];
        assert_eq!(compare(extreme.into_iter()), [Differences { rises: 64 * 255, falls: 0, peak: 255 }; 2]);
    }
}

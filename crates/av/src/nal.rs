//! The NAL units of H.264 and H.265 in Annex B framing (H.264 annex B.2).

/// The NAL units in `bytes`, without their start codes.
pub fn units(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    heads(bytes)
        .map(|bytes| {
            let unit = &bytes[..find_start_code(bytes).unwrap_or(bytes.len())];
            // A unit never ends in zero: those bytes are padding, or the head of a longer start code.
            &unit[..unit.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]
        })
        .filter(|unit| !unit.is_empty())
}

/// What is left of `bytes` from the start of each NAL unit on. A reader of headers is spared the search for
/// the end of the last unit that it looks at.
pub fn heads(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        bytes = &bytes[find_start_code(bytes)? + 3..];
        (!bytes.is_empty()).then_some(bytes)
    })
}

/// The offset of the first three-byte start code.
pub fn find_start_code(bytes: &[u8]) -> Option<usize> {
    memchr::memmem::find(bytes, &[0, 0, 1])
}

#[cfg(test)]
mod tests {
    #[test]
    fn units_are_split_at_short_and_long_start_codes() {
        let data = [0, 0, 0, 1, 0x67, 1, 0, 0, 1, 0, 0, 1, 0x68, 2, 0, 0, 0, 1, 0x65, 0, 3];
        let units: Vec<_> = super::units(&data).collect();
        assert_eq!(units, [&[0x67, 1][..], &[0x68, 2], &[0x65, 0, 3]]);
    }
}

//! Takes sound out of RTP payloads.

use bytes::Bytes;

/// The most bytes in a frame of AAC that comes in several packets.
const MAX_FRAME_BYTES: usize = 64 << 10;

/// How a track's sound is put into payloads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Packing {
    /// Each payload is decoded as it is.
    Plain,
    /// Headers give the frames' sizes (RFC 3640 section 3.2). These are the bits of a size, of the first
    /// header's index, and of each later header's.
    AuHeaders { size: usize, index: usize, index_delta: usize },
    /// Each frame has its length before it (RFC 6416 section 6.1).
    Latm,
}

#[derive(Debug)]
pub(crate) struct AudioDepacketizer {
    packing: Packing,
    /// The pieces so far of a frame that did not fit in one packet.
    partial: Vec<u8>,
}

impl AudioDepacketizer {
    pub(crate) fn new(packing: Packing) -> Self {
        Self { packing, partial: Vec::new() }
    }

    /// The frames that a payload completes. What is malformed is dropped.
    pub(crate) fn push(&mut self, payload: &[u8], follows_loss: bool) -> Vec<Bytes> {
        if follows_loss || self.partial.len() > MAX_FRAME_BYTES {
            self.partial.clear();
        }
        match self.packing {
            Packing::Plain => vec![Bytes::copy_from_slice(payload)],
            Packing::AuHeaders { size, index, index_delta } => {
                self.after_headers(payload, size, [index, index_delta]).unwrap_or_default()
            }
            Packing::Latm => latm_frames(payload),
        }
    }

    fn after_headers(
        &mut self,
        payload: &[u8],
        size_bits: usize,
        index_bits: [usize; 2],
    ) -> Option<Vec<Bytes>> {
        let (length, rest) = payload.split_first_chunk()?;
        let header_bits = usize::from(u16::from_be_bytes(*length));
        let (headers, mut data) = rest.split_at_checked(header_bits.div_ceil(8))?;
        let mut frames = Vec::new();
        let mut at = 0;
        while at + size_bits <= header_bits {
            let size = bits(headers, at, size_bits)?;
            at += size_bits + index_bits[usize::from(at > 0)];
            let Some(frame) = data.split_off(..size) else {
                self.partial.extend_from_slice(data);
                frames.extend((self.partial.len() >= size).then(|| std::mem::take(&mut self.partial).into()));
                return Some(frames);
            };
            frames.push(Bytes::copy_from_slice(frame));
        }
        self.partial.clear();
        Some(frames)
    }
}

fn latm_frames(mut payload: &[u8]) -> Vec<Bytes> {
    std::iter::from_fn(|| {
        let length_size = payload.iter().position(|&byte| byte != 255)? + 1;
        let length = payload.split_off(..length_size)?.iter().map(|&byte| usize::from(byte)).sum();
        payload.split_off(..length).map(Bytes::copy_from_slice)
    })
    .collect()
}

/// The number in `count` bits, from bit `at` of `bytes` on.
pub(crate) fn bits(bytes: &[u8], at: usize, count: usize) -> Option<usize> {
    (at..at + count)
        .try_fold(0, |number, bit| Some(number << 1 | usize::from(bytes.get(bit / 8)? >> (7 - bit % 8) & 1)))
}

#[cfg(test)]
mod tests {
    use super::*;

    const HIGH_BIT_RATE: Packing = Packing::AuHeaders { size: 13, index: 3, index_delta: 3 };

    #[test]
    fn aac_frames_come_several_to_a_packet_or_in_pieces() {
        let mut aac = AudioDepacketizer::new(HIGH_BIT_RATE);
        assert_eq!(aac.push(&[0, 32, 0, 2 << 3, 0, 1 << 3, 7, 8, 9], false), [&[7, 8][..], &[9]]);
        assert!(aac.push(&[0, 16, 0, 4 << 3, 1, 2], false).is_empty());
        assert_eq!(aac.push(&[0, 16, 0, 4 << 3, 3, 4], false), [&[1, 2, 3, 4][..]]);
        assert!(aac.push(&[0, 16, 0, 4 << 3, 1, 2], false).is_empty());
        assert!(aac.push(&[0, 16, 0, 4 << 3, 3, 4], true).is_empty());
    }

    #[test]
    fn latm_length_goes_on_past_255() {
        let payload = [&[255, 1][..], &[7; 256], &[2, 8, 9]].concat();
        assert_eq!(AudioDepacketizer::new(Packing::Latm).push(&payload, false), [&[7; 256][..], &[8, 9]]);
    }

    #[test]
    fn random_payloads_give_no_more_than_they_held() {
        let mut random = fastrand::Rng::with_seed(3640);
        for packing in
            [HIGH_BIT_RATE, Packing::Latm, Packing::AuHeaders { size: 1, index: 0, index_delta: 0 }]
        {
            let mut depacketizer = AudioDepacketizer::new(packing);
            let mut balance = 0;
            for _ in 0..20_000 {
                let payload: Vec<u8> =
                    (0..random.usize(..40)).map(|_| random.u8(..) >> random.u32(..8)).collect();
                balance += payload.len();
                let given: usize = depacketizer.push(&payload, false).iter().map(Bytes::len).sum();
                balance = balance.checked_sub(given).unwrap();
            }
        }
    }
}

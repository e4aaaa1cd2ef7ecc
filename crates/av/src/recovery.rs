//! Decoding that begins without a keyframe, and gives no picture until the picture is whole.
//!
//! Nothing in a stream need say when that is: a camera with intra refresh may mark no recovery points, and
//! looks at first just like one whose next keyframe is a minute away. So two decoders take the same packets.
//! The pictures that they lack are painted grey in one and bright in the other. Whatever still depends on
//! those pictures differs between the two, and when next to nothing differs, the picture is whole.

use std::ffi::c_int;

use ffmpeg_next::{ffi, frame};
use genlock_raster::Format;

use crate::{Decoder, Effort, Error, Packet, Picture, Track};

/// The 8-bit levels that stand for the missing pictures. The first is the one whose pictures are shown.
const PAINTS: [u8; 2] = [128, 192];
/// A picture is whole when no more than this share of it comes from the paint.
const MAX_PAINT: f64 = 0.0015;
/// The sweeps of some encoders, such as x265, never quite clear an error. Their picture is whole once no more
/// than this share of it has come from the paint for `LEAK_PICTURES` in a row.
const MAX_LEAK: f64 = 0.025;
const LEAK_PICTURES: u32 = 10;
/// Errors are expected until a packet brings the parameter sets, which should be within this many packets.
const MAX_EARLY_ERRORS: u32 = 150;

/// A decoder for a stream that is joined between keyframes.
pub struct RecoveringDecoder {
    decoder: Decoder,
    /// The second decoder, until the picture is whole.
    witness: Option<Decoder>,
    /// The format of the first picture, once its buffers have been painted.
    format: Option<Format>,
    early_errors: u32,
    has_had_keyframe: bool,
    /// How many pictures in a row have been within `MAX_LEAK`.
    nearly_whole: u32,
}

impl RecoveringDecoder {
    /// A decoder for `track`, which can begin at any packet.
    pub fn new(track: &Track) -> Result<Self, Error> {
        let open = || {
            let mut decoder = Decoder::new(track)?;
            decoder.show_without_keyframe();
            Ok::<_, Error>(decoder)
        };
        Ok(Self {
            decoder: open()?,
            witness: Some(open()?),
            format: None,
            early_errors: 0,
            has_had_keyframe: false,
            nearly_whole: 0,
        })
    }

    /// The format of the pictures, which is known long before one is whole.
    pub fn format(&self) -> Option<Format> {
        self.format
    }

    /// Decodes a packet, and adds the pictures that are then ready and whole to `pictures`. Until the first
    /// of those, `effort` is ignored.
    pub fn decode(
        &mut self,
        packet: &Packet,
        effort: Effort,
        pictures: &mut Vec<Picture>,
    ) -> Result<(), Error> {
        let Some(witness) = &mut self.witness else {
            self.decoder.set_effort(effort);
            return self.decoder.decode(packet, pictures);
        };
        let [mut grey, mut bright] =
            [&mut self.decoder, witness].map(|decoder| decode_keeping_buffers(decoder, packet));
        let is_first = self.format.is_none();
        self.has_had_keyframe |= packet.is_keyframe() && !is_first;
        // FFmpeg 7's H.265 decoder makes new grey stand-ins for each picture that lacks a reference, and uses them
        // before they can be painted. So that picture is painted too.
        if is_first || (grey.references > 1 && !self.has_had_keyframe) {
            grey.paint(PAINTS[0]);
            bright.paint(PAINTS[1]);
        }
        if is_first {
            self.format = grey.format;
            match grey.error.filter(|_| self.format.is_none()) {
                Some(error) if self.early_errors >= MAX_EARLY_ERRORS => return Err(error),
                Some(_) => self.early_errors += 1,
                None => {}
            }
            return Ok(());
        }
        // Missing references are errors too, and the comparison shows whether they matter.
        let [grey, bright] = [grey.pictures, bright.pictures];
        let is_whole = |(grey, bright)| {
            let share = paint_share(grey, bright);
            self.nearly_whole = if share <= MAX_LEAK { self.nearly_whole + 1 } else { 0 };
            share <= MAX_PAINT || self.nearly_whole >= LEAK_PICTURES
        };
        if let Some(whole) = grey.iter().zip(&bright).position(is_whole) {
            self.witness = None;
            pictures.extend(grey.into_iter().skip(whole));
        }
        Ok(())
    }
}

/// What a decoder did with one packet.
#[derive(Default)]
struct Decoded {
    /// The pictures that were then ready.
    pictures: Vec<Picture>,
    /// The buffers that it took: the packet's own, and those that stand for missing references.
    buffers: Vec<Picture>,
    /// How many of those it may use as references.
    references: usize,
    /// The format of its pictures, if it took any buffer.
    format: Option<Format>,
    error: Option<Error>,
}

impl Decoded {
    /// Fills the luma of every buffer with an 8-bit `level`.
    fn paint(&mut self, level: u8) {
        for buffer in &mut self.buffers {
            let depth = depth_of(buffer);
            let plane = buffer.0.data_mut(0);
            if depth > 8 {
                let sample = (u16::from(level) << (depth - 8)).to_ne_bytes();
                plane.as_chunks_mut().0.fill(sample);
            } else {
                plane.fill(level);
            }
        }
    }
}

fn decode_keeping_buffers(decoder: &mut Decoder, packet: &Packet) -> Decoded {
    unsafe extern "C" fn allocate(
        context: *mut ffi::AVCodecContext,
        new: *mut ffi::AVFrame,
        flags: c_int,
    ) -> c_int {
        // SAFETY: FFmpeg passes a live context and frame. `opaque` is the record below, which nothing else
        // touches while the decoder runs, on the caller's thread.
        unsafe {
            let status = ffi::avcodec_default_get_buffer2(context, new, flags);
            let mut buffer = frame::Video::empty();
            if status >= 0 && ffi::av_frame_ref(buffer.as_mut_ptr(), new) >= 0 {
                let decoded = &mut *(*context).opaque.cast::<Decoded>();
                decoded.references += usize::from(flags & ffi::AV_GET_BUFFER_FLAG_REF != 0);
                // The buffer is padded to whole blocks, and the context has the size that is shown.
                let padded_height = buffer.height();
                buffer.set_width((*context).width.unsigned_abs());
                buffer.set_height((*context).height.unsigned_abs());
                let mut buffer = Picture(buffer);
                decoded.format = Some(buffer.format());
                buffer.0.set_height(padded_height);
                decoded.buffers.push(buffer);
            }
            status
        }
    }
    let mut decoded = Decoded::default();
    let mut pictures = Vec::new();
    // SAFETY: the context is alive, and decodes on this thread alone. The hook and its record are taken away
    // again before the record is used.
    let outcome = unsafe {
        let context = decoder.0.as_mut_ptr();
        let usual = (*context).get_buffer2.replace(allocate);
        (*context).opaque = (&raw mut decoded).cast();
        let outcome = decoder.decode(packet, &mut pictures);
        (*context).get_buffer2 = usual;
        (*context).opaque = std::ptr::null_mut();
        outcome
    };
    Decoded { pictures, error: outcome.err(), ..decoded }
}

/// The bits in a sample of the picture's first plane.
fn depth_of(picture: &Picture) -> u32 {
    // SAFETY: descriptors are static.
    let depth = picture.0.format().descriptor().map(|layout| unsafe { (*layout.as_ptr()).comp[0].depth });
    depth.unwrap_or(8).clamp(8, 16).unsigned_abs()
}

/// The mean square of the differences in luma between two pictures, as a share of that between the paints.
fn paint_share(one: &Picture, other: &Picture) -> f64 {
    let size = one.format().size;
    if size != other.format().size || one.0.format() != other.0.format() {
        return 1.0;
    }
    let depth = depth_of(one);
    let width = size.width as usize;
    let lines = one.0.data(0).chunks(one.0.stride(0)).zip(other.0.data(0).chunks(other.0.stride(0)));
    let squares = lines.map(|(ours, theirs)| {
        if depth > 8 {
            let samples = ours.as_chunks().0.iter().zip(theirs.as_chunks().0).take(width);
            samples
                .map(|(a, b)| u64::from(u16::from_ne_bytes(*a).abs_diff(u16::from_ne_bytes(*b))).pow(2))
                .sum()
        } else {
            ours.iter().zip(theirs).take(width).map(|(a, b)| u64::from(a.abs_diff(*b)).pow(2)).sum::<u64>()
        }
    });
    let between_paints = f64::from(u32::from(PAINTS[1] - PAINTS[0]) << (depth - 8));
    squares.sum::<u64>() as f64 / (width as f64 * f64::from(size.height) * between_paints.powi(2))
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;
    use crate::input::{Input, Options};

    const FOOTAGE: &str = "/usr/share/doc/opencv-doc/examples/data/vtest.avi";

    /// Joins a clip of 125 frames at frame 7, and returns how many pictures are shown. Each must be close to the one
    /// that a decoder gives when it has had every frame.
    fn pictures_shown(coding: &str, min_psnr: f64) -> usize {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("clip.mkv").display().to_string();
        let arguments =
            format!("-v error -r 25 -i {FOOTAGE} -s 320x180 -frames:v 125 -pix_fmt yuv420p {coding} {file}");
        assert!(Command::new("ffmpeg").args(arguments.split_whitespace()).status().unwrap().success());
        let mut input = Input::open(&file, &Options::default()).unwrap();
        let mut reference = Decoder::new(&input.video().track).unwrap();
        let mut decoder = RecoveringDecoder::new(&input.video().track).unwrap();
        let mut expected = Vec::new();
        let mut shown = Vec::new();
        for (number, packet) in std::iter::from_fn(|| input.read().unwrap()).enumerate() {
            reference.decode(&packet, &mut expected).unwrap();
            if number >= 7 {
                decoder.decode(&packet, Effort::default(), &mut shown).unwrap();
            }
        }
        assert_eq!(decoder.format().map(|format| format.size), Some(expected[0].format().size), "{coding}");
        for picture in &shown {
            let right = expected.iter().find(|right| right.time() == picture.time()).unwrap();
            let psnr = -10.0 * (paint_share(picture, right) * (64.0_f64 / 255.0).powi(2)).log10();
            assert!(psnr > min_psnr, "{coding}: {:?} has {psnr:.1} dB", picture.time());
        }
        shown.len()
    }

    #[test]
    fn long_gop_shows_nothing_before_its_next_keyframe() {
        for coding in [
            "-c:v libx264 -g 999 -bf 0",
            "-c:v libx264 -g 999 -bf 3 -refs 4",
            "-c:v libx264 -g 999 -bf 0 -pix_fmt yuv420p10le",
            "-c:v libx265 -preset ultrafast -g 999 -x265-params log-level=none",
            "-c:v libx265 -preset ultrafast -g 999 -x265-params log-level=none:bframes=0:ref=4",
            "-c:v mpeg4 -g 600",
        ] {
            assert_eq!(pictures_shown(coding, 40.0), 0, "{coding}");
        }
        assert_eq!(pictures_shown("-c:v libx264 -g 50 -bf 0", 40.0), 75);
    }

    #[test]
    fn intra_refresh_plays_once_its_sweeps_have_cleared_the_picture_even_with_no_recovery_points() {
        for coding in [
            "-c:v libx264 -g 20 -bf 0 -refs 1 -intra-refresh 1 -bsf:v filter_units=remove_types=6",
            "-c:v libx265 -preset ultrafast -tune zerolatency -g 20 -x265-params log-level=none:intra-refresh=1",
        ] {
            // x265's sweeps leave traces of motion in any decoder that has joined late. A grey smear has 15 dB.
            let shown = pictures_shown(coding, if coding.contains("x265") { 27.0 } else { 40.0 });
            assert!((40..=105).contains(&shown), "{coding}: {shown}");
        }
    }
}

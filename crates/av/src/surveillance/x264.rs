//! libx264's own interface. FFmpeg's can pass neither a quantiser for each frame nor, before 6.1, which
//! macroblocks are unchanged.

use std::ffi::CString;
use std::mem::zeroed;
use std::ptr::{NonNull, null_mut};

use bytes::Bytes;
use genlock_raster::{Codec, Frame, Range};

use crate::encoder::primaries_and_transfer;
use crate::picture::space_of;
use crate::{EncoderSettings, Error, nal};

#[allow(
    warnings,
    missing_docs,
    clippy::all,
    clippy::undocumented_unsafe_blocks,
    reason = "bindgen writes it"
)]
mod sys {
    include!(concat!(env!("OUT_DIR"), "/x264.rs"));
}

/// What differs from the preset `superfast` with the tuning `zerolatency`. Whatever shows in the parameter sets is
/// here, so that one stream can change its [`Analysis`] at a keyframe.
const OPTIONS: &str = "keyint=infinite force-cfr=1 repeat-headers=1 stitchable=1 psy=0 cabac=0 scenecut=0 weightp=1 \
                       deadzone-intra=5";

/// How hard the encoder looks for the best coding.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Analysis {
    /// It looks only at the macroblocks that have changed, and each frame is given its quantiser. Motion in whole
    /// pixels, or no loop filter, would cost less, but either leaves speckle where people have walked.
    Lean,
    /// It has finer motion, and chooses a quantiser for each macroblock. `fullness` is the share of the bucket's
    /// bits that it begins with.
    Full { bit_rate: f64, bucket_bits: f64, fullness: f64 },
}

impl Analysis {
    pub(super) fn is_full(self) -> bool {
        matches!(self, Self::Full { .. })
    }

    fn options(self) -> String {
        match self {
            // A frame's quantiser is held between those that the first three give an I-frame and a B-frame: 11 and 51.
            Self::Lean => "qp=31 ipratio=10 pbratio=10 dct-decimate=0 deblock=1:1".into(),
            Self::Full { bit_rate, bucket_bits, fullness } => format!(
                "bitrate={rate} vbv-maxrate={rate} vbv-bufsize={} vbv-init={fullness:.3} ipratio=1.8 \
                 aq-strength=0.8 subme=2 partitions=p8x8,i8x8,i4x4",
                (bucket_bits / 1000.0) as u32,
                rate = (bit_rate / 1000.0) as u32,
            ),
        }
    }
}

pub(super) struct X264 {
    encoder: NonNull<sys::x264_t>,
    pub(super) analysis: Analysis,
    frames: i64,
    /// libx264 takes these as its own to write to.
    macroblock_flags: Vec<u8>,
}

// SAFETY: the encoder has no tie to a thread, and is used only through `&mut self`.
unsafe impl Send for X264 {}

impl X264 {
    pub(super) fn open(settings: &EncoderSettings, analysis: Analysis) -> Result<Self, Error> {
        let refused = || Error::Unsupported("libx264 refuses these settings".into());
        let format = settings.format;
        let level = level_for(settings);
        let threads = settings.options.iter().filter(|(key, _)| key == "threads");
        let own = format!("{OPTIONS} {}", analysis.options());
        let options = own
            .split(' ')
            .filter_map(|option| option.split_once('='))
            .chain(threads.map(|(key, value)| (key.as_str(), value.as_str())));
        // SAFETY: the parameters are plain data, which the first call fills in. Every string outlives its call.
        unsafe {
            let mut parameters: sys::x264_param_t = zeroed();
            if sys::x264_param_default_preset(&mut parameters, c"superfast".as_ptr(), c"zerolatency".as_ptr())
                < 0
            {
                return Err(refused());
            }
            for (key, value) in options {
                let (key, value) =
                    CString::new(key).ok().zip(CString::new(value).ok()).ok_or_else(refused)?;
                if sys::x264_param_parse(&mut parameters, key.as_ptr(), value.as_ptr()) < 0 {
                    return Err(refused());
                }
            }
            parameters.i_log_level = sys::X264_LOG_NONE;
            parameters.i_csp = sys::X264_CSP_I420 as i32;
            parameters.i_width = format.size.width as i32;
            parameters.i_height = format.size.height as i32;
            (parameters.i_fps_num, parameters.i_fps_den) = settings.rate.terms();
            parameters.analyse.b_mb_info = (!analysis.is_full()).into();
            parameters.i_level_idc = level;
            let vui = &mut parameters.vui;
            let (sar_width, sar_height) = format.pixel.terms();
            vui.i_sar_width = sar_width as i32;
            vui.i_sar_height = sar_height as i32;
            vui.b_fullrange = (format.colourimetry.range == Range::Full).into();
            // FFmpeg's values for these are H.273's, and so are libx264's.
            let (primaries, transfer) = primaries_and_transfer(format);
            vui.i_colorprim = primaries as i32;
            vui.i_transfer = transfer as i32;
            vui.i_colmatrix =
                ffmpeg_next::ffi::AVColorSpace::from(space_of(format.colourimetry.matrix, format.size))
                    as i32;
            let encoder = NonNull::new(sys::x264_encoder_open(&mut parameters)).ok_or_else(refused)?;
            Ok(Self { encoder, analysis, frames: 0, macroblock_flags: Vec::new() })
        }
    }

    /// The parameter sets, as Annex B.
    pub(super) fn parameter_sets(&mut self) -> Result<Vec<u8>, Error> {
        let mut units = null_mut();
        // SAFETY: the encoder is open, and its units are copied before the next call.
        let headers = unsafe {
            let length = sys::x264_encoder_headers(self.encoder.as_ptr(), &mut units, &mut 0);
            copy_of(units, length)?
        };
        Ok(nal::parameter_sets(Codec::H264, &headers))
    }

    /// Encodes a frame of the encoder's size, and returns its bytes and its quantiser. A lean analysis needs
    /// a flag for each macroblock, which is 1 if that is `unchanged`.
    pub(super) fn encode(
        &mut self,
        frame: &Frame,
        unchanged: &[u8],
        is_keyframe: bool,
        qp: Option<u8>,
    ) -> Result<(Bytes, u8), Error> {
        self.frames += 1;
        self.macroblock_flags.clear();
        self.macroblock_flags.extend(unchanged.iter().map(|flag| flag * sys::X264_MBINFO_CONSTANT as u8));
        // SAFETY: the pictures are plain data, and the planes are only read. With no look-ahead and no frame
        // threads, libx264 has finished with the planes and the flags when it returns.
        unsafe {
            let [mut input, mut output]: [sys::x264_picture_t; 2] = zeroed();
            sys::x264_picture_init(&mut input);
            input.i_type = if is_keyframe { sys::X264_TYPE_IDR } else { sys::X264_TYPE_P } as i32;
            input.i_qpplus1 = qp.map_or(0, |qp| i32::from(qp) + 1);
            input.i_pts = self.frames;
            input.prop.mb_info = self.macroblock_flags.as_mut_ptr();
            input.img.i_csp = sys::X264_CSP_I420 as i32;
            input.img.i_plane = 3;
            for (index, plane) in frame.planes().iter().enumerate() {
                input.img.plane[index] = plane.bytes().as_ptr().cast_mut();
                input.img.i_stride[index] = plane.stride() as i32;
            }
            let mut units = null_mut();
            let length =
                sys::x264_encoder_encode(self.encoder.as_ptr(), &mut units, &mut 0, &mut input, &mut output);
            Ok((copy_of(units, length)?, (output.i_qpplus1 - 1).clamp(0, 51) as u8))
        }
    }
}

impl Drop for X264 {
    fn drop(&mut self) {
        // SAFETY: the encoder is open, and is not used again.
        unsafe { sys::x264_encoder_close(self.encoder.as_ptr()) }
    }
}

/// The lowest level that allows these settings (H.264 table A-1). Left alone, libx264 would count the bit rate only
/// in a full analysis, and the parameter sets would differ.
fn level_for(settings: &EncoderSettings) -> i32 {
    // A level, and its macroblocks in a second and in a frame, and its kbit/s in the High profile.
    const LEVELS: [(i32, u32, u32, u32); 11] = [
        (21, 19_800, 792, 5000),
        (30, 40_500, 1620, 12_500),
        (31, 108_000, 3600, 17_500),
        (32, 216_000, 5120, 25_000),
        (40, 245_760, 8192, 25_000),
        (41, 245_760, 8192, 62_500),
        (42, 522_240, 8704, 62_500),
        (50, 589_824, 22_080, 168_750),
        (51, 983_040, 36_864, 300_000),
        (52, 2_073_600, 36_864, 300_000),
        (61, 8_355_840, 139_264, 600_000),
    ];
    let size = settings.format.size;
    let [columns, rows] = [size.width, size.height].map(|side| side.div_ceil(16));
    let allows = |&&(_, per_second, per_frame, kilobits): &&(i32, u32, u32, u32)| {
        columns * rows <= per_frame
            && columns.max(rows).pow(2) <= 8 * per_frame
            && f64::from(columns * rows) * settings.rate.per_second() <= per_second.into()
            && settings.bit_rate <= u64::from(kilobits) * 1000
    };
    LEVELS.iter().find(allows).map_or(62, |level| level.0)
}

/// The bytes of the units that libx264 has returned, which follow one another in memory.
///
/// # Safety
/// `units` and `length` must come from the encoder's last call.
unsafe fn copy_of(units: *const sys::x264_nal_t, length: i32) -> Result<Bytes, Error> {
    if length <= 0 {
        return Err(Error::Unsupported("libx264 failed to encode a frame".into()));
    }
    // SAFETY: the caller's promise.
    Ok(Bytes::copy_from_slice(unsafe { std::slice::from_raw_parts((*units).p_payload, length as usize) }))
}

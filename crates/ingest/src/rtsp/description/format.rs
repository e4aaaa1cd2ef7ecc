//! The size and pixel shape that a description gives its pictures.

use genlock_av::nal::{self, NalKind};
use genlock_raster::{Aspect, Codec, Colourimetry, Format, Matrix, Range, Size};
use retina::codec::h26x::Framing;
use retina::codec::{h264, h265};

use super::Description;

impl Description {
    /// The format by the sequence parameter set, or else by an attribute. Its colourimetry is the usual one.
    pub(in crate::rtsp) fn format(&self) -> Option<Format> {
        let sets = self.parameter_sets();
        let first = |kind| nal::units(&sets).find(|unit| NalKind::of(self.codec, unit) == kind);
        let coded = first(NalKind::SequenceSet).and_then(|sequence_set| match self.codec {
            Codec::H264 => h264_geometry(sequence_set, first(NalKind::PictureSet)?),
            _ => h265_geometry(sequence_set),
        });
        let stated =
            self.size.map(|[width, height]| (Size::new(width.into(), height.into()), Aspect::SQUARE));
        let is_possible = |(size, _): &(Size, Aspect)| {
            [size.width, size.height].iter().all(|side| (1..=Size::MAX_SIDE).contains(side))
        };
        let (size, pixel) = coded.into_iter().chain(stated).find(is_possible)?;
        // Cameras signal nonsense here, and no real pixel is further than this from square.
        let pixel = if (0.2..=5.0).contains(&pixel.ratio()) { pixel } else { Aspect::SQUARE };
        let colourimetry = match self.codec {
            Codec::Mjpeg => Colourimetry::JPEG,
            _ => Colourimetry { matrix: Matrix::usual_for(size), range: Range::Limited },
        };
        Some(Format { size, pixel, colourimetry })
    }
}

/// retina reads the set with h264-reader, and forgives the stray bytes that cameras leave at its end.
fn h264_geometry(sequence_set: &[u8], picture_set: &[u8]) -> Option<(Size, Aspect)> {
    let parameters = h264::parameters_from_sps_and_pps(sequence_set, picture_set, Framing::AnnexB).ok()?;
    let (width, height) = parameters.pixel_dimensions();
    let (across, down) = parameters.pixel_aspect_ratio().unwrap_or((1, 1));
    Some((Size::new(width, height), Aspect::new(across, down)))
}

/// retina does not promise to keep this interface, so the tests below pin what it gives.
fn h265_geometry(sequence_set: &[u8]) -> Option<(Size, Aspect)> {
    let (_, bits) = h265::nal::split(sequence_set).ok()?;
    let set = h265::nal::Sps::from_bits(bits).ok()?;
    let (width, height) = set.all_pixel_dimensions().ok()?.display;
    let (across, down) = set.vui().and_then(|vui| vui.aspect_ratio()?.get()).unwrap_or((1, 1));
    Some((Size::new(width.into(), height.into()), Aspect::new(across.into(), down.into())))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn geometry(lines: &str) -> Option<(Size, Aspect)> {
        let description = Description::parse(lines.as_bytes(), "rtsp://gate.example/").unwrap();
        description.format().map(|format| (format.size, format.pixel))
    }

    /// The sets are from x264 and x265, and the expected values from ffprobe.
    #[test]
    fn parameter_sets_give_the_cropped_size_and_the_pixel_shape() {
        let h264 = "m=video 0 RTP/AVP 96\na=rtpmap:96 H264/90000\na=x-dimensions:640,480\n\
            a=fmtp:96 sprop-parameter-sets=Z0LAINoDwCJ+XEBAAAADAEAAAAyDxgyo,aM4PyA==\n";
        assert_eq!(geometry(h264), Some((Size::new(960, 1080), Aspect::new(2, 1))));
        let h265 = "m=video 0 RTP/AVP 96\na=rtpmap:96 H265/90000\n\
            a=fmtp:96 sprop-sps=QgEBAWAAAAMAkAAAAwAAAwBaoAWCAJB3JllZUpMLwJoCAAADAAIAAAMAMhA=\n";
        assert_eq!(geometry(h265), Some((Size::new(700, 570), Aspect::new(12, 11))));
    }

    #[test]
    fn attribute_gives_the_size_when_no_set_does() {
        let bad_sets = "m=video 0 RTP/AVP 96\na=fmtp:96 sprop-parameter-sets=Z0L/,aM4=\n";
        assert_eq!(geometry(bad_sets), None);
        assert_eq!(geometry(&format!("{bad_sets}a=x-dimensions:0,0\n")), None);
        let stated = geometry(&format!("{bad_sets}a=x-dimensions:1280,720\n"));
        assert_eq!(stated, Some((Size::new(1280, 720), Aspect::SQUARE)));
    }
}

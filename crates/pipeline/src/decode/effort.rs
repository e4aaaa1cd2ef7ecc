//! How much of the standard's work a frame is given.

use genlock_av::{Effort, RandomAccess};

use super::control::Job;
use super::session::SessionDecoder;
use crate::DecodeLevel;

/// The frames before a keyframe that go without the loop filter in a small tile. The error grows with each
/// until the keyframe ends it. This many keep a panning camera that is starved of bits above 40 dB; a fixed
/// one could go three times as long, but nothing tells us when it will start to move.
const UNFILTERED_FRAMES: u32 = 16;
/// A tile is small if the picture is reduced by this much. Scaling averages only some of the error away, so
/// a smaller one earns no more frames.
const SMALL_TILE_REDUCTION: f64 = 1.75;

/// The short cuts for a frame whose picture need not be exact. `reduction` is that of its largest tile.
pub(super) fn short_cuts(
    job: &Job,
    session: &SessionDecoder,
    level: DecodeLevel,
    reduction: Option<f64>,
) -> Effort {
    let is_keyframe = job.packet.is_keyframe();
    if level != DecodeLevel::Full {
        return Effort { skip_loop_filter: !is_keyframe, skip_disposable: true };
    }
    let position = if is_keyframe { 0 } else { session.gop_position.saturating_add(1) };
    let frames_left = session.gop_length.and_then(|length| length.checked_sub(position));
    let is_near_keyframe = frames_left.is_some_and(|left| (1..=UNFILTERED_FRAMES).contains(&left));
    Effort {
        skip_loop_filter: is_near_keyframe
            && reduction.is_some_and(|reduction| reduction >= SMALL_TILE_REDUCTION),
        // Frames that nothing depends on are not needed on the way to a current picture.
        skip_disposable: !job.is_current && job.packet.access == RandomAccess::None,
    }
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use genlock_av::input::{Input, Options};
    use genlock_av::{Decoder, Scaler};
    use genlock_raster::{Format, Frame, Size};

    use super::*;

    /// The luma of each picture of a file in a tile, with the loop filter off from frame `unfiltered_from`.
    fn tiles(file: &str, size: Size, unfiltered_from: u32) -> Vec<Vec<u8>> {
        let mut input = Input::open(file, &Options::default()).unwrap();
        let mut decoder = Decoder::new(&input.video().track).unwrap();
        let mut pictures = Vec::new();
        for (packet, position) in std::iter::from_fn(|| input.read().unwrap()).zip(0..) {
            decoder
                .set_effort(Effort { skip_loop_filter: position >= unfiltered_from, skip_disposable: false });
            decoder.decode(&packet, &mut pictures).unwrap();
        }
        let tile = |picture: &genlock_av::Picture| {
            let mut frame = Frame::new(Format { size, ..picture.format() });
            Scaler::default().scale(picture, picture.format().size.rect(), &mut frame).unwrap();
            frame.planes()[0].rows().flatten().copied().collect()
        };
        pictures.iter().map(tile).collect()
    }

    #[test]
    fn panning_camera_at_a_low_bit_rate_stays_within_40_db_over_a_ten_second_gop() {
        const GOP: u32 = 250;
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("pan.mkv").display().to_string();
        let arguments = format!(
            "-v error -r 25 -i /usr/share/doc/opencv-doc/examples/data/vtest.avi \
             -vf crop=512:384:128+120*sin(n/25):96+90*cos(n/31),scale=640:360,noise=c0s=5:c0f=t -frames:v {GOP} \
             -c:v libx264 -threads 1 -preset veryfast -bf 0 -g {GOP} -sc_threshold 0 -b:v 250k -maxrate 250k \
             -bufsize 250k {file}"
        );
        assert!(Command::new("ffmpeg").args(arguments.split_whitespace()).status().unwrap().success());
        for reduction in [SMALL_TILE_REDUCTION, 4.0] {
            let size = Size::new((320.0 / reduction) as u32 * 2, (180.0 / reduction) as u32 * 2);
            let [full, quick] = [GOP, GOP - UNFILTERED_FRAMES].map(|from| tiles(&file, size, from));
            let psnr = |(full, quick): (&Vec<u8>, &Vec<u8>)| {
                let error: f64 = full.iter().zip(quick).map(|(a, b)| f64::from(a.abs_diff(*b)).powi(2)).sum();
                10.0 * (255.0 * 255.0 * full.len() as f64 / error).log10()
            };
            let worst = full.iter().zip(&quick).map(psnr).fold(f64::INFINITY, f64::min);
            println!("at {size}, the worst picture has {worst:.1} dB");
            assert!((40.0..60.0).contains(&worst));
        }
    }
}

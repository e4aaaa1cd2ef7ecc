use std::sync::Arc;

use genlock_raster::{Aspect, Colourimetry, Format, RtpTime};

use super::*;

fn frame_of(size: Size) -> Frame {
    Frame::new(Format { size, pixel: Aspect::SQUARE, colourimetry: Colourimetry::SD })
}

/// A picture whose every plane has `level` at each column and row.
fn picture(size: Size, level: impl Fn(f64, f64) -> f64) -> Picture {
    let mut frame = frame_of(size);
    for (y, row) in frame.planes_mut().iter_mut().flat_map(|plane| plane.rows_mut().enumerate()) {
        row.iter_mut().enumerate().for_each(|(x, sample)| *sample = level(x as f64, y as f64).round() as u8);
    }
    Picture::sharing(&Arc::new(frame), RtpTime(0)).unwrap()
}

fn scaled(picture: &Picture, part: Rect, to: Size) -> Frame {
    let mut frame = frame_of(to);
    Scaler::default().scale(picture, part, &mut frame).unwrap();
    frame
}

fn samples(frame: &Frame, plane: usize) -> impl Iterator<Item = u8> {
    frame.planes()[plane].rows().flatten().copied()
}

#[test]
fn luma_of_any_part_at_any_ratio_is_swscales() {
    let source = picture(Size::new(1280, 720), |x, y| {
        128.0 + 55.0 * (x / 5.0).sin() + 55.0 * (y / 3.0 + x / 40.0).cos()
    });
    for (part, to) in [
        (Rect::new(0, 0, 1280, 720), Size::new(240, 192)),
        (Rect::new(0, 0, 640, 360), Size::new(238, 190)),
        (Rect::new(638, 358, 642, 362), Size::new(642, 300)),
        (Rect::new(2, 4, 34, 6), Size::new(10, 2)),
        (Rect::new(0, 0, 1280, 720), Size::new(54, 30)),
    ] {
        let ours = scaled(&source, part, to);
        let mut theirs = frame_of(to);
        Scaler::default().by_swscale(&source, part, &mut theirs).unwrap();
        let worst = samples(&ours, 0).zip(samples(&theirs, 0)).map(|(a, b)| a.abs_diff(b)).max().unwrap();
        assert!(worst <= 3, "{part:?} to {to}: off by {worst}");
    }
}

#[test]
fn flat_levels_are_exact_and_detail_past_the_tiles_limit_does_not_alias() {
    let whole = Size::new(1920, 1080);
    for to in [Size::new(80, 46), Size::new(240, 192), Size::new(1000, 600)] {
        for level in [0, 16, 81, 235, 255] {
            let frame = scaled(&picture(whole, |_, _| level.into()), whole.rect(), to);
            assert!(
                (0..3).flat_map(|plane| samples(&frame, plane)).all(|sample| sample == level),
                "{level} at {to}"
            );
        }
    }
    // Dropping samples would turn these 0.37 cycles a pixel into broad bands of the full 100 levels.
    let fine = picture(whole, |x, y| 128.0 + 50.0 * (x * 2.325).sin() + 50.0 * (y * 2.325).sin());
    let frame = scaled(&fine, whole.rect(), Size::new(240, 192));
    let inside = frame.planes()[0].rows().skip(1).take(190).flat_map(|row| &row[1..239]);
    assert!(inside.map(|sample| sample.abs_diff(128)).max() <= Some(2));
}

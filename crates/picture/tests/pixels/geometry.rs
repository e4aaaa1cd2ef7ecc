//! Crop, rotate and flip.

use genlock_picture::{Controls, Flip, Rotation};
use genlock_raster::{Aspect, Format, Frame, Rect, Region, Size};

use crate::pictures::{controls, filtered, format, noise, samples};

fn orientations() -> impl Iterator<Item = Controls> {
    let with = |rotate| Flip::ALL.iter().map(move |&flip| Controls { rotate, flip, ..Controls::default() });
    Rotation::ALL.iter().copied().flat_map(with)
}

fn turned(frame: &Frame, controls: &Controls) -> Frame {
    let mut out = Frame::new(format(0, 0));
    controls.orientation().turn(frame, &mut out);
    out
}

fn cut(frame: &Frame, area: Rect) -> Vec<[u8; 3]> {
    (area.y..area.bottom()).flat_map(|y| (area.x..area.right()).map(move |x| frame.pixel(x, y).0)).collect()
}

#[test]
fn every_turn_and_flip_agrees_with_ffmpeg() {
    let frame = noise(13, 7, 5);
    for controls in orientations() {
        let turn = ["null", "transpose=clock", "hflip,vflip", "transpose=cclock"];
        let flip = ["null", "hflip", "vflip", "hflip,vflip"][controls.flip as usize];
        let expected =
            filtered(&frame, &format!("{},{flip}", turn[usize::from(controls.rotate.degrees() / 90)]));
        assert_eq!(samples(&turned(&frame, &controls)), expected, "{controls:?}");
        assert_eq!(controls.orientation().is_upright(), expected == samples(&frame));
    }
}

#[test]
fn source_rect_holds_the_pixels_that_the_shown_part_shows() {
    let frame = noise(40, 24, 6);
    let part = Region::new(0.25, 0.0, 0.25, 0.75);
    for controls in orientations() {
        let shown = turned(&frame, &controls);
        let mut expected = cut(&shown, shown.size().rect().part(part));
        let mut found = cut(&frame, controls.source_rect(frame.size(), part));
        expected.sort_unstable();
        found.sort_unstable();
        assert_eq!(found, expected, "{controls:?}");
    }
}

#[test]
fn crop_is_in_the_cameras_own_picture_and_a_quarter_turn_swaps_the_pixel_shape() {
    let controls = controls("rotate: 90, crop: { x: 0.5, y: 0, width: 0.5, height: 0.25 }");
    let source = Format { pixel: Aspect::new(16, 15), ..format(720, 576) };
    assert_eq!(controls.shown_format(source), Format { pixel: Aspect::new(15, 16), ..format(144, 360) });
    // A clockwise turn brings the left of the crop to the top.
    assert_eq!(
        controls.source_rect(source.size, Region::new(0.0, 0.0, 1.0, 0.5)),
        Rect::new(360, 0, 180, 144)
    );
    assert_eq!(controls.orientation().turned(controls.orientation().turned(source)), source);
}

#[test]
fn source_rect_is_even_inside_and_never_empty_for_any_region() {
    let regions = [0.0, 0.333, 0.995, 1.0, -4.0, 1e30, f64::NAN].map(|at| Region::new(at, at, 0.01, 0.01));
    for (mut controls, side) in orientations().flat_map(|c| [1, 2, 3, 101].map(|side| (c.clone(), side))) {
        for (crop, part) in regions.into_iter().flat_map(|crop| regions.map(|part| (crop, part))) {
            controls.crop = Some(crop);
            let rect = controls.source_rect(Size::new(side, side), part);
            assert!(!rect.is_empty() && rect.right() <= side && rect.bottom() <= side);
            assert!(side == 1 || (rect.x | rect.y | rect.width | rect.height).is_multiple_of(2));
        }
    }
}

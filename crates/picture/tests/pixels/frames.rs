//! Fades, blends and fields.

use genlock_picture::{Field, blend, fade, one_field, weave};
use genlock_raster::{Frame, Yuv};

use crate::pictures::{drawn, filtered, format, greatest_difference, noise, samples};

fn woven(top: &Frame, bottom: &Frame) -> Frame {
    let mut out = Frame::new(format(0, 0));
    weave(top, bottom, &mut out);
    out
}

fn column(frame: &Frame, plane: usize) -> Vec<u8> {
    frame.planes()[plane].rows().map(|row| row[0]).collect()
}

#[test]
fn red_fades_to_black_through_75_percent_red() {
    let red = [81, 90, 240];
    let black = [16, 128, 128];
    for (level, expected) in [(0.0, red), (f64::NAN, red), (0.25, [65, 100, 212]), (1.0, black), (9.0, black)]
    {
        let mut frame = Frame::new(format(3, 3));
        frame.fill(frame.size().rect(), Yuv(red));
        fade(&mut frame, Yuv(black), level);
        assert_eq!(frame.pixel(2, 2).0, expected);
    }
}

#[test]
fn blend_is_exact_at_its_ends_and_agrees_with_ffmpeg_between() {
    let from = drawn(34, 6, |x, y| (x * 7 + y) as u8);
    let to = drawn(34, 6, |x, y| 255 - (x * 7 + y) as u8);
    let blended = |to: &Frame, share| {
        let mut out = Frame::new(format(1, 1));
        blend(&from, to, share, &mut out);
        samples(&out)
    };
    assert_eq!((blended(&to, 0.0), blended(&to, 1.0)), (samples(&from), samples(&to)));
    let graph = "split[a][b];[b]lutyuv=255-val:255-val:255-val[c];[a][c]blend=all_expr=A*0.7+B*0.3";
    assert!(greatest_difference(&blended(&to, 0.3), &filtered(&from, graph)) <= 1);
    let other = noise(5, 5, 7);
    assert_eq!((blended(&other, 0.4), blended(&other, 0.6)), (samples(&from), samples(&other)));
}

#[test]
fn ffmpeg_finds_each_picture_in_its_own_field_chroma_included() {
    let frame = woven(&drawn(8, 16, |_, _| 50), &drawn(8, 16, |_, _| 200));
    assert_eq!(filtered(&frame, "field=top"), [50; 96]);
    assert_eq!(filtered(&frame, "field=bottom"), [200; 96]);
}

#[test]
fn thin_line_is_equally_bright_in_both_fields() {
    let line = drawn(2, 16, |_, y| if y == 4 { 200 } else { 0 });
    for plane in 0..3 {
        let lines = column(&woven(&line, &line), plane);
        assert_eq!([0, 1].map(|field| lines.iter().skip(field).step_by(2).sum::<u8>()), [100, 100]);
    }
}

#[test]
fn interlaced_chroma_is_sited_as_h264_says() {
    // Chroma that measures its own height: 8 to a luma line, progressive lines being at 0.5, 2.5 and so on.
    let slope = drawn(2, 16, |_, y| (16 * y + 4) as u8);
    let chroma = column(&woven(&slope, &slope), 1);
    // A quarter of the way from line 4 to line 6, and three quarters from line 5 to line 7.
    assert_eq!([chroma[2], chroma[3]].map(|sample| f64::from(sample) / 8.0), [4.5, 6.5]);
}

#[test]
fn one_field_rebuilds_a_curve_and_shows_nothing_of_the_other() {
    for (field, parity) in [(Field::Top, 0), (Field::Bottom, 1)] {
        let frame = drawn(4, 16, |_, y| if y % 2 == parity { (y * y) as u8 } else { 255 });
        let out = one_field(&frame, field);
        assert_eq!(column(&out, 0)[3..13], [9, 16, 25, 36, 49, 64, 81, 100, 121, 144]);
        assert!(!samples(&out).contains(&255));
    }
}

#[test]
fn flat_pictures_of_any_size_stay_flat_through_the_field_operations() {
    for (width, height) in [(0, 0), (1, 1), (3, 2), (2, 3), (5, 7)] {
        let flat = drawn(width, height, |_, _| 77);
        for out in
            [woven(&flat, &noise(9, 9, 8)), one_field(&flat, Field::Top), one_field(&flat, Field::Bottom)]
        {
            assert_eq!(samples(&out), samples(&flat));
        }
    }
}

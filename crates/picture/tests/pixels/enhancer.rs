//! The detail enhancer, by measurement.

use genlock_raster::Frame;

use crate::pictures::{adjusted, drawn, filtered, greatest_difference, noise, samples};

/// An edge from 60 to 180, blurred over about four pixels.
fn soft_edge(at: usize) -> u8 {
    (120.0 + 60.0 * ((at as f64 - 15.5) / 1.5).tanh()).round() as u8
}

/// The greatest step between neighbours along a line, and down a column.
fn steepest(frame: &Frame) -> (u8, u8) {
    let luma = |x, y| frame.pixel(x, y).0[0];
    (1..32).fold((0, 0), |(across, down), at| {
        (across.max(luma(at, 5).abs_diff(luma(at - 1, 5))), down.max(luma(5, at).abs_diff(luma(5, at - 1))))
    })
}

#[test]
fn more_detail_makes_a_soft_edge_steeper() {
    let edge = drawn(32, 32, |x, _| soft_edge(x));
    let slopes = ["detail: 0", "detail: 0.5", "detail: 1"].map(|yaml| steepest(&adjusted(&edge, yaml)).0);
    println!("{slopes:?}");
    assert!(slopes[0] < slopes[1] && slopes[1] < slopes[2] && slopes[2] >= slopes[0] + slopes[0] / 4);
}

#[test]
fn horizontal_detail_is_ffmpegs_unsharp_mask_along_the_line() {
    // FFmpeg's 5x5 mask has the same binomial low-pass, and on upright stripes only its rows act.
    let stripes = drawn(64, 8, |x, _| 100 + (x * x % 47) as u8);
    let ours = adjusted(&stripes, "detail: 0.5, coring: 0");
    assert!(greatest_difference(&samples(&ours), &filtered(&stripes, "unsharp=5:5:1.5")) <= 1);
}

#[test]
fn balance_chooses_which_edges_are_steepened() {
    let upright = drawn(32, 32, |x, _| soft_edge(x));
    let level = drawn(32, 32, |_, y| soft_edge(y));
    let soft = steepest(&upright).0;
    for (balance, expected) in [(-1, (true, false)), (0, (true, true)), (1, (false, true))] {
        let yaml = format!("detail: 1, balance: {balance}");
        let across = steepest(&adjusted(&upright, &yaml)).0;
        let down = steepest(&adjusted(&level, &yaml)).1;
        assert_eq!((across != soft, down != soft), expected);
    }
}

#[test]
fn flat_areas_and_chroma_are_left_alone() {
    let yaml = "detail: 1, coring: 0, peaking: 1";
    for level in [0, 16, 127, 235, 255] {
        assert!(samples(&adjusted(&drawn(9, 9, |_, _| level), yaml)).iter().all(|&sample| sample == level));
    }
    let frame = noise(32, 32, 4);
    assert_eq!(samples(&adjusted(&frame, yaml))[32 * 32..], samples(&frame)[32 * 32..]);
}

#[test]
fn coring_keeps_faint_noise_from_being_lifted() {
    let faint = drawn(16, 16, |x, y| 100 + 2 * ((x + y) % 2) as u8);
    assert_eq!(samples(&adjusted(&faint, "detail: 1")), samples(&faint));
    assert_ne!(samples(&adjusted(&faint, "detail: 1, coring: 0")), samples(&faint));
}

#[test]
fn overshoot_is_clipped_at_black_and_white() {
    let hard = drawn(16, 16, |x, y| if (x + y) % 2 == 0 { 20 } else { 230 });
    let out = adjusted(&hard, "detail: 1, peaking: 1");
    assert_eq!(out.planes()[0].row(8), [16, 235].repeat(8));
}

#[test]
fn peaking_doubles_or_removes_the_finest_detail() {
    let fine = drawn(16, 2, |x, _| [110, 130][x % 2]);
    for (yaml, expected) in [("peaking: 1", [100, 140]), ("peaking: -1", [120, 120])] {
        assert_eq!(adjusted(&fine, yaml).planes()[0].row(0)[8..10], expected);
    }
}

//! Pictures to test with, and FFmpeg as the independent tool.

use std::io::Write;
use std::process::{Command, Stdio};

use genlock_picture::{Adjuster, Controls};
use genlock_raster::{Aspect, Colourimetry, Format, Frame, Size};

pub fn format(width: u32, height: u32) -> Format {
    Format { size: Size::new(width, height), pixel: Aspect::SQUARE, colourimetry: Colourimetry::SD }
}

/// Random samples from 64 to 191, which leaves room on both sides.
pub fn noise(width: u32, height: u32, seed: u64) -> Frame {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut frame = Frame::new(format(width, height));
    for row in frame.planes_mut().iter_mut().flat_map(|plane| plane.rows_mut()) {
        row.fill_with(|| random.u8(64..192));
    }
    frame
}

/// A picture with the same function of column and line in all three planes.
pub fn drawn(width: u32, height: u32, sample: impl Fn(usize, usize) -> u8) -> Frame {
    let mut frame = Frame::new(format(width, height));
    for (y, row) in frame.planes_mut().iter_mut().flat_map(|plane| plane.rows_mut().enumerate()) {
        row.iter_mut().enumerate().for_each(|(x, out)| *out = sample(x, y));
    }
    frame
}

pub fn samples(frame: &Frame) -> Vec<u8> {
    frame.planes().iter().flat_map(|plane| plane.rows().flatten()).copied().collect()
}

pub fn controls(yaml: &str) -> Controls {
    serde_saphyr::from_str(&format!("{{{yaml}}}")).expect("valid controls")
}

pub fn adjusted(frame: &Frame, yaml: &str) -> Frame {
    let mut frame = frame.clone();
    Adjuster::new(&controls(yaml), frame.format().colourimetry).apply(&mut frame);
    frame
}

/// The samples that FFmpeg's `filters` make of a frame small enough to fit in a pipe.
pub fn filtered(frame: &Frame, filters: &str) -> Vec<u8> {
    let mut ffmpeg = Command::new("ffmpeg")
        .args(format!("-v error -f rawvideo -s {} -i - -vf {filters} -f rawvideo -", frame.size()).split(' '))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("these tests need ffmpeg on the PATH");
    ffmpeg.stdin.take().expect("a pipe").write_all(&samples(frame)).expect("ffmpeg reads");
    let output = ffmpeg.wait_with_output().expect("ffmpeg ends");
    assert!(output.status.success());
    output.stdout
}

pub fn greatest_difference(ours: &[u8], theirs: &[u8]) -> u8 {
    assert_eq!(ours.len(), theirs.len());
    ours.iter().zip(theirs).map(|(a, b)| a.abs_diff(*b)).max().unwrap_or(0)
}

//! Real footage, filtered by FFmpeg, coded by libx264 and decoded again.

use std::process::{Command, Stdio};

use genlock_picture::{Alarm, AlarmSettings, Detector, Luma};
use genlock_raster::{Range, RasterTime, Size};

const FOOTAGE: &str = "/usr/share/doc/opencv-doc/examples/data/vtest.avi";
const SIZE: Size = Size::new(512, 384);
pub const RATE: usize = 10;
/// Frames from one keyframe to the next.
pub const GOP: usize = 20;

/// Holds the footage's first picture.
pub const STILL: &str = "trim=end_frame=1,loop=-1:1,setpts=N/10/TB";
/// Leaves nothing brighter than 15%.
pub const NIGHT: &str = "lutyuv=y=16+(val-16)*0.15:u=128:v=128";
/// A camera's own timestamp.
pub const CLOCK: &str = r"drawtext=text='2026-01-01 %{pts\:hms}':fontsize=18:fontcolor=white:x=8:y=8";

/// Constant quality, an average rate, and a rate held by a one-second buffer as in most cameras.
pub const QUALITY: &str = "-preset veryfast -crf 23";
pub const AVERAGE: &str = "-preset superfast -tune zerolatency -b:v 350k";
pub const CAPPED: &str = "-preset superfast -tune zerolatency -b:v 250k -maxrate 250k -bufsize 250k";

#[derive(Clone)]
pub struct Clip {
    luma: Vec<u8>,
    /// The frames from one keyframe to the next, as the detector is told.
    gop: usize,
}

impl Clip {
    pub fn new(filters: &[&str], encoder: &str, seconds: usize) -> Self {
        Self::with_gop(filters, encoder, seconds, GOP)
    }

    pub fn with_gop(filters: &[&str], encoder: &str, seconds: usize, gop: usize) -> Self {
        let mut coder = Command::new("ffmpeg")
            .args(["-nostdin", "-v", "error", "-i", FOOTAGE, "-vf"])
            .arg(format!("scale={}:{},{}", SIZE.width, SIZE.height, filters.join(",")))
            // Since FFmpeg 7, `setpts` leaves the rate unknown.
            .args(["-r", &RATE.to_string()])
            .args(format!("-frames:v {} -c:v libx264 -threads 1 {encoder}", seconds * RATE).split(' '))
            .args(format!("-g {gop} -sc_threshold 0 -f h264 -").split(' '))
            .stdout(Stdio::piped())
            .spawn()
            .expect("these tests need ffmpeg on the PATH");
        let decoded = Command::new("ffmpeg")
            .args("-v error -threads 1 -f h264 -i - -vsync 0 -vf extractplanes=y -f rawvideo -".split(' '))
            .stdin(coder.stdout.take().expect("a pipe"))
            .output()
            .expect("ffmpeg runs");
        assert!(coder.wait().expect("ffmpeg ends").success(), "needs libx264, a font and opencv-doc");
        assert_eq!(decoded.stdout.len(), seconds * RATE * (SIZE.width * SIZE.height) as usize);
        Self { luma: decoded.stdout, gop }
    }

    /// This clip as a camera sends it that marks no picture after the first as a keyframe.
    pub fn unmarked(self) -> Self {
        Self { gop: usize::MAX, ..self }
    }

    pub fn then(mut self, next: &Self) -> Self {
        self.luma.extend(&next.luma);
        self
    }

    /// Shows a detector every `step`th picture; gives the seconds at which `alarm` fires and clears, in turn.
    pub fn changes(&self, settings: &AlarmSettings, alarm: Alarm, step: usize) -> Vec<f64> {
        self.changes_of_any(settings, &[alarm], step)
    }

    pub fn changes_of_any(&self, settings: &AlarmSettings, alarms: &[Alarm], step: usize) -> Vec<f64> {
        let mut detector = Detector::new(settings);
        let mut changes = Vec::new();
        for (index, samples) in
            self.luma.chunks((SIZE.width * SIZE.height) as usize).enumerate().step_by(step)
        {
            let seconds = index as f64 / RATE as f64;
            let luma = Luma { samples, stride: SIZE.width as usize, size: SIZE, range: Range::Limited };
            detector.observe_decoded(luma, RasterTime::from_secs(seconds), index % self.gop == 0);
            if detector.alarms().any(|active| alarms.contains(&active)) != (changes.len() % 2 == 1) {
                changes.push(seconds);
            }
        }
        println!("{alarms:?}, one picture in {step}: {changes:?}");
        changes
    }
}

//! The same 3x3 mosaic on 625/50 from other programs. Both have Genlock's bit rate and keyframe interval, one
//! thread to each codec, and no buffering that can be turned off.

use std::process::{Command, Stdio};
use std::time::{SystemTime, UNIX_EPOCH};

use crate::rig::{Camera, Process};

const X264: &str =
    "-c:v libx264 -threads 1 -preset superfast -tune zerolatency -g 25 -b:v 2M -maxrate 2M -bufsize 1M";

/// What is changed in libx264's preset `superfast`.
#[derive(Clone, Copy)]
pub enum Tuning {
    None,
    /// Genlock's own settings. A peer can neither mark unchanged macroblocks nor give each frame its quantiser.
    Genlock,
}

impl Tuning {
    fn x264_parameters(self) -> &'static str {
        match self {
            Self::None => "threads=1",
            Self::Genlock => {
                "psy=0:cabac=0:scenecut=0:deadzone-intra=5:dct-decimate=0:deblock=1,1:aq-mode=0:ipratio=3"
            }
        }
    }
}

const LIVE: &str = "-rtsp_transport tcp -threads 1 -flags low_delay -analyzeduration 0 -probesize 32";

fn start(command: &str) -> Process {
    let mut words = command.split_whitespace();
    let mut command = Command::new(words.next().unwrap());
    Process::start(command.args(words).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()))
}

/// `xstack` lines its inputs up by timestamp, so they are stamped as they arrive, on one clock.
pub fn ffmpeg(cameras: &[Camera], port: u16, tuning: Tuning) -> Process {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs();
    let mut inputs = String::new();
    let mut graph = String::new();
    let mut tiles = String::new();
    let mut places = Vec::new();
    for (at, camera) in cameras.iter().enumerate() {
        inputs +=
            &format!(" {LIVE} -use_wallclock_as_timestamps 1 -thread_queue_size 512 -i {}", camera.url());
        graph += &format!("[{at}:v]setpts=PTS-{now}/TB,trim=start=0,scale=240:192:flags=area[tile{at}];");
        tiles += &format!("[tile{at}]");
        places.push(format!("{}_{}", at % 3 * 240, at / 3 * 192));
    }
    let stack = format!("xstack=inputs={}:layout={}:fill=black,fps=25", cameras.len(), places.join("|"));
    start(&format!(
        "ffmpeg -copyts{inputs} -filter_complex_threads 1 -filter_complex {graph}{tiles}{stack} {X264} \
         -x264-params {} -rtpflags skip_rtcp -f rtp rtp://127.0.0.1:{port}",
        tuning.x264_parameters()
    ))
}

pub fn gstreamer(cameras: &[Camera], port: u16, tuning: Tuning) -> Process {
    let mut branches = String::new();
    let mut pads = String::new();
    for (at, camera) in cameras.iter().enumerate() {
        pads += &format!(" sink_{at}::xpos={} sink_{at}::ypos={}", at % 3 * 240, at / 3 * 192);
        branches += &format!(
            " rtspsrc protocols=tcp latency=0 location={} ! rtph264depay ! avdec_h264 max-threads=1 \
             ! videoscale add-borders=false method=bilinear2 \
             ! video/x-raw,pixel-aspect-ratio=1/1,width=240,height=192 ! queue ! wall.sink_{at}",
            camera.url()
        );
    }
    start(&format!(
        "gst-launch-1.0{branches} compositor name=wall ignore-inactive-pads=true background=black{pads} \
         ! video/x-raw,format=I420,framerate=25/1,width=720,height=576 \
         ! x264enc threads=1 speed-preset=superfast tune=zerolatency key-int-max=25 bitrate=2000 vbv-buf-capacity=500 \
         option-string={} ! rtph264pay config-interval=-1 ! udpsink sync=false host=127.0.0.1 port={port}",
        tuning.x264_parameters()
    ))
}

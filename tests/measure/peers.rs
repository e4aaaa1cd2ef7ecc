//! The same 3x3 mosaic on 625/50 from other programs, and the least that any of them could cost. All
//! have Genlock's default encoder settings, one thread to each codec, and no buffering that can be
//! turned off.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{SystemTime, UNIX_EPOCH};

use crate::rig::{Camera, Process};

const X264: &str =
    "-c:v libx264 -threads 1 -preset superfast -tune zerolatency -g 25 -b:v 2M -maxrate 2M -bufsize 1M";
const LIVE: &str = "-rtsp_transport tcp -threads 1 -flags low_delay -analyzeduration 0 -probesize 32";

fn start(command: &str) -> Process {
    let mut words = command.split_whitespace();
    let mut command = Command::new(words.next().unwrap());
    Process::start(command.args(words).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()))
}

/// `xstack` lines its inputs up by timestamp, so they are stamped as they arrive, on one clock.
pub fn ffmpeg(cameras: &[Camera], port: u16) -> Process {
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
         -rtpflags skip_rtcp -f rtp rtp://127.0.0.1:{port}"
    ))
}

pub fn gstreamer(cameras: &[Camera], port: u16) -> Process {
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
         ! rtph264pay config-interval=-1 ! udpsink sync=false host=127.0.0.1 port={port}"
    ))
}

/// Two pairs of processes, in real time. In the first, one decodes the cameras and the other only receives
/// them. In the second, one encodes a mosaic's raw frames and the other only reads them. The floor is the
/// sum of the two differences.
pub fn floor(cameras: &[Camera], raw_mosaic: &Path) -> [Process; 4] {
    let inputs: String =
        cameras.iter().map(|camera| format!(" {LIVE} -thread_queue_size 512 -i {}", camera.url())).collect();
    let outputs = |options: &str| {
        (0..cameras.len()).map(|at| format!(" -map {at}:v {options} -f null -")).collect::<String>()
    };
    let frames = format!(
        "-re -stream_loop -1 -f rawvideo -pix_fmt yuv420p -s 720x576 -r 25 -i {}",
        raw_mosaic.display()
    );
    [
        format!("ffmpeg -filter_threads 1{inputs}{}", outputs("-vsync 0")),
        format!("ffmpeg{inputs}{}", outputs("-c copy")),
        format!("ffmpeg -filter_threads 1 {frames} {X264} -f null -"),
        format!("ffmpeg -filter_threads 1 {frames} -f null -"),
    ]
    .map(|command| start(&command))
}

//! Genlock beside FFmpeg and GStreamer, one after another on the same cameras, and against its targets.

use std::cell::LazyCell;
use std::ops::Range;
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::footage::{GOP, cameras, clip};
use crate::reading::{Reading, read};
use crate::receiver::Receiver;
use crate::rig::{Camera, Process, Server, ffmpeg};
use crate::{judge, peers, usage};

/// Long enough for a peer to connect to each camera in turn, and for Genlock to step cameras down.
const SETTLING: Duration = Duration::from_secs(20);
const MEASURING: Duration = Duration::from_secs(20);
const ROWS: [&str; 8] = ["sd", "hd", "sub", "unwatched", "wall", "overload", "many", "viewers"];

#[derive(Clone, Copy, Default)]
struct Figures {
    cores: f64,
    megabytes: f64,
    reading: Reading,
}

/// Runs the rows that are named, or all; and returns whether every target was met.
pub fn run(only: &[String]) -> bool {
    assert!(only.iter().all(|name| ROWS.contains(&name.as_str())), "the rows are {ROWS:?}");
    let (sd, hd) = (LazyCell::new(|| clip(360, 25)), LazyCell::new(|| clip(1080, 25)));
    let first = LazyCell::new(|| genlock("8 x 360p25", &cameras(&sd, 8), None, "625/50"));
    println!("{:34}cores     MB  frames/s  tile's  median ms  p95 ms  even %", "");
    let row = |name: &&str| match *name {
        "sd" => {
            let (ours, cameras) = (first.0, cameras(&sd, 8));
            let [ffmpeg, gstreamer] = peers("8 x 360p25", &cameras);
            let better = if ffmpeg.cores < gstreamer.cores { ffmpeg } else { gstreamer };
            let floor = floor(&cameras, &first.1);
            judge("CPU over the better peer's", ours.cores / better.cores, ..=0.8)
                & judge("memory over that peer's", ours.megabytes / better.megabytes, ..=1.0)
                & judge("CPU over the floor", ours.cores / floor, ..=1.15)
                & judge("median delay, ms", ours.reading.median_delay, ..=60.0)
                & judge("even steps, %", ours.reading.even, 99.0..)
        }
        "hd" => {
            let cameras = cameras(&hd, 8);
            let (ours, _) = genlock("8 x 1080p25", &cameras, None, "625/50");
            peers("8 x 1080p25", &cameras);
            judge("slowest tile's frames a second", ours.reading.tile_rate, 24.0..)
                & judge("p95 delay, ms", ours.reading.p95_delay, ..=250.0)
                & judge("memory, MB", ours.megabytes, ..=200.0)
        }
        "sub" => {
            let (first, main) = (first.0, cameras(&hd, 8));
            let (ours, _) = genlock("the same, sub-streams", &cameras(&sd, 8), Some(&main), "625/50");
            judge("CPU over that of 8 x 360p25", ours.cores / first.cores, ..=1.1)
        }
        "unwatched" => {
            let (first, main, sub) = (first.0, cameras(&hd, 8), cameras(&sd, 8));
            let server = Server::serve(&yaml(&sub, Some(&main), "[{id: main}]"));
            let ours = report("the same, unwatched", "Genlock", measure(&server.process).0);
            judge("CPU over the watched", ours.cores / first.cores, ..=0.25)
        }
        "wall" => {
            let (ours, _) = genlock("16 x 360p25 on 1080p25", &cameras(&sd, 16), None, "1080p25");
            judge("frames a second", ours.reading.rate, 24.9..)
                & judge("slowest tile's frames a second", ours.reading.tile_rate, 24.0..)
        }
        "overload" => {
            let (ours, _) = genlock("16 x 1080p25", &cameras(&hd, 16), None, "625/50");
            judge("frames a second", ours.reading.rate, 24.9..)
                & judge("oldest picture, s", ours.reading.oldest / 1e3, ..=f64::from(GOP + 1))
        }
        "many" => {
            let slow = clip(360, 5);
            let [few, many] = [8, 80].map(|count| two_mosaics(&cameras(&slow, count)));
            judge("CPU a camera, at 80 over 8", many.cores / few.cores / 10.0, ..=1.3)
                & judge("memory a camera, at 80 over 8", many.megabytes / few.megabytes / 10.0, ..=1.3)
        }
        _ => {
            let (first, cameras) = (first.0, cameras(&sd, 8));
            let server = Server::serve(&yaml(&cameras, None, "[{id: main, layout: 3x3, fit: stretch}]"));
            let viewers: Vec<_> =
                (0..200).map(|_| Receiver::rtsp(&format!("{}/main", server.rtsp), false)).collect();
            let (ours, during) = measure(&server.process);
            report("200 viewers by RTSP", "Genlock", ours);
            let missing = viewers.iter().map(|viewer| viewer.received().missing).max().unwrap();
            let frames = |viewer: &Receiver| {
                viewer.received().times.iter().filter(|time| during.contains(time)).count()
            };
            judge("most frames that one lost", missing.into(), ..=0.0)
                & judge(
                    "slowest one's frames a second",
                    viewers.iter().map(frames).min().unwrap() as f64 / MEASURING.as_secs_f64(),
                    24.9..,
                )
                & judge("cores more than for one viewer", ours.cores - first.cores, ..=0.3)
        }
    };
    let chosen = ROWS.iter().filter(|name| only.is_empty() || only.iter().any(|wanted| wanted == *name));
    chosen.map(row).filter(|met| !met).count() == 0
}

/// `small` are the cameras' only streams, or else their sub-streams.
fn yaml(small: &[Camera], main: Option<&[Camera]>, mosaics: &str) -> String {
    let entry = |(at, camera): (usize, &Camera)| match main {
        Some(main) => format!("{{id: cam{at}, url: '{}', sub_url: '{}'}}", main[at].url(), camera.url()),
        None => format!("{{id: cam{at}, url: '{}'}}", camera.url()),
    };
    format!(
        "cameras: [{}]\nmosaics: {mosaics}",
        small.iter().enumerate().map(entry).collect::<Vec<_>>().join(", ")
    )
}

fn measure(process: &Process) -> (Figures, Range<Instant>) {
    sleep(SETTLING);
    let (began, before) = (Instant::now(), usage::cpu_seconds(process));
    sleep(MEASURING);
    let cores = (usage::cpu_seconds(process) - before) / began.elapsed().as_secs_f64();
    (Figures { cores, megabytes: usage::megabytes(process), ..Figures::default() }, began..Instant::now())
}

fn report(row: &str, who: &str, figures: Figures) -> Figures {
    let Figures { cores, megabytes, reading: Reading { rate, tile_rate, median_delay, p95_delay, even, .. } } =
        figures;
    let seen = format!("{rate:10.1}{tile_rate:8.1}{median_delay:11.0}{p95_delay:8.0}{even:8.1}");
    println!("{row:24}{who:10}{cores:5.2}{megabytes:7.0}{}", if median_delay > 0.0 { &seen } else { "" });
    figures
}

/// Its figures with one viewer, and what that viewer received.
fn genlock(row: &str, small: &[Camera], main: Option<&[Camera]>, raster: &str) -> (Figures, Vec<u8>) {
    let across = (small.len() as f64).sqrt().ceil() as usize;
    let mosaics = format!("[{{id: main, raster: {raster}, layout: {across}x{across}, fit: stretch}}]");
    let server = Server::serve(&yaml(small, main, &mosaics));
    let viewer = Receiver::rtsp(&format!("{}/main", server.rtsp), true);
    let (figures, during) = measure(&server.process);
    drop(server);
    let received = viewer.received();
    let figures = Figures { reading: read(&received, &during, across, small, 25.0), ..figures };
    (report(row, "Genlock", figures), received.video.clone().unwrap())
}

fn peers(row: &str, cameras: &[Camera]) -> [Figures; 2] {
    [("FFmpeg", peers::ffmpeg as fn(&[Camera], u16) -> Process), ("GStreamer", peers::gstreamer)].map(
        |(name, start)| {
            let (viewer, port) = Receiver::udp();
            let (figures, during) = measure(&start(cameras, port));
            report(
                row,
                name,
                Figures { reading: read(&viewer.received(), &during, 3, cameras, 25.0), ..figures },
            )
        },
    )
}

/// The cores that decoding the cameras and encoding `mosaic` take by themselves.
fn floor(cameras: &[Camera], mosaic: &[u8]) -> f64 {
    let raw = tempfile::NamedTempFile::new().unwrap();
    ffmpeg(&format!("-y -f h264 -i - -ss 10 -frames:v 200 -f rawvideo {}", raw.path().display()), mosaic);
    let processes = peers::floor(cameras, raw.path());
    let [decode, receive, encode, load] = std::thread::scope(|scope| {
        let runs = processes.each_ref().map(|process| scope.spawn(|| measure(process).0.cores));
        runs.map(|run| run.join().unwrap())
    });
    let (decoding, encoding) = (decode - receive, encode - load);
    println!(
        "{:24}{:10}{:5.2}   decoding {decoding:.2}, encoding {encoding:.2}",
        "8 x 360p25",
        "floor",
        decoding + encoding
    );
    decoding + encoding
}

fn two_mosaics(cameras: &[Camera]) -> Figures {
    let ids: Vec<String> = (0..cameras.len()).map(|at| format!("cam{at}")).collect();
    let (left, right) = ids.split_at(ids.len() / 2);
    let server = Server::serve(&yaml(
        cameras,
        None,
        &format!("[{{id: a, tiles: {left:?}}}, {{id: b, tiles: {right:?}}}]"),
    ));
    let _viewers = ["a", "b"].map(|id| Receiver::rtsp(&format!("{}/{id}", server.rtsp), false));
    let (figures, _) = measure(&server.process);
    let reports = server.json("cameras");
    let is_whole = |camera: &serde_json::Value| camera["state"] == "live" && camera["decoding"] == "full";
    assert!(reports.as_array().unwrap().iter().all(is_whole), "a camera is lost or stepped down");
    report(&format!("{} x 360p5, two mosaics", cameras.len()), "Genlock", figures)
}

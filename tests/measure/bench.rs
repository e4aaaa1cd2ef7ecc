//! Genlock beside FFmpeg and GStreamer on the same cameras, and against its targets.

use std::cell::LazyCell;
use std::ops::Range;
use std::sync::Arc;
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::footage::{GOP, cameras, clip};
use crate::reading::{Reading, read};
use crate::receiver::Receiver;
use crate::rig::{Camera, Clip, Process, Server, ffmpeg};
use crate::{judge, peers, usage};

/// Long enough for a peer to connect to each camera in turn, and for Genlock to step cameras down.
const SETTLING: Duration = Duration::from_secs(18);
const MEASURING: Duration = Duration::from_secs(15);

type Clips = [LazyCell<Arc<Clip>>; 2];
type Peer = (&'static str, fn(&[Camera], u16) -> Process);
type Row = (&'static str, fn(&Clips) -> bool);

const PEERS: [Peer; 2] = [("FFmpeg", peers::ffmpeg), ("GStreamer", peers::gstreamer)];
const ROWS: [Row; 8] = [
    ("sd", sd),
    ("hd", hd),
    ("sub", sub),
    ("wall", wall),
    ("overload", overload),
    ("many", many),
    ("viewers", viewers),
    ("webrtc", webrtc),
];

#[derive(Clone, Copy, Default)]
struct Figures {
    cores: f64,
    megabytes: f64,
    reading: Reading,
}

/// Runs the rows that are named, or all; and returns whether every target was met.
pub fn run(only: &[String]) -> bool {
    let names = ROWS.map(|(name, _)| name);
    assert!(only.iter().all(|name| names.contains(&name.as_str())), "the rows are {names:?}");
    let clips: Clips = [LazyCell::new(|| clip(360, 25)), LazyCell::new(|| clip(1080, 25))];
    println!("{:34}cores     MB  frames/s  tile's  median ms  p95 ms  even %", "");
    let chosen = ROWS.iter().filter(|(name, _)| only.is_empty() || only.iter().any(|wanted| wanted == name));
    chosen.filter(|(_, row)| !row(&clips)).count() == 0
}

fn sd([sd, _]: &Clips) -> bool {
    const ROW: &str = "8 x 360p25";
    let cameras = cameras(sd, 8);
    let (ours, mosaic) = alone(ROW, &cameras, "625/50");
    let (server, _viewer) = watched(&cameras, None, "625/50");
    let ratios = PEERS.map(|(name, start)| {
        let (viewer, port) = Receiver::udp();
        let ([ours, theirs], during) = measure([&server.process, &start(&cameras, port)]);
        report(
            ROW,
            name,
            Figures { reading: read(&viewer.received(), &during, 3, &cameras, 25.0), ..theirs },
        );
        report("  and beside it", "Genlock", ours);
        (ours.cores / theirs.cores, ours.megabytes / theirs.megabytes)
    });
    let (cpu, memory) = if ratios[0] > ratios[1] { ratios[0] } else { ratios[1] };

    let raw = tempfile::NamedTempFile::new().unwrap();
    ffmpeg(&format!("-y -f h264 -i - -ss 10 -frames:v 200 -f rawvideo {}", raw.path().display()), &mosaic);
    let [decode, receive, encode, load] = &peers::floor(&cameras, raw.path());
    let ([beside, decode, receive, encode, load], _) =
        measure([&server.process, decode, receive, encode, load]);
    let decoding = decode.cores - receive.cores;
    let encoding = encode.cores - load.cores;
    println!(
        "{ROW:24}{:10}{:5.2}   decoding {decoding:.2}, encoding {encoding:.2}",
        "floor",
        decoding + encoding
    );
    report("  and beside it", "Genlock", beside);
    judge("CPU over the better peer's", cpu, ..=0.8)
        & judge("memory over that peer's", memory, ..=1.0)
        & judge("CPU over the floor", beside.cores / (decoding + encoding), ..=1.15)
        & judge("median delay, ms", ours.reading.median_delay, ..=60.0)
        & judge("even steps, %", ours.reading.even, 99.0..)
}

fn hd([_, hd]: &Clips) -> bool {
    const ROW: &str = "8 x 1080p25";
    let cameras = cameras(hd, 8);
    let (ours, _) = alone(ROW, &cameras, "625/50");
    for (name, start) in PEERS {
        let (viewer, port) = Receiver::udp();
        let ([theirs], during) = measure([&start(&cameras, port)]);
        report(
            ROW,
            name,
            Figures { reading: read(&viewer.received(), &during, 3, &cameras, 25.0), ..theirs },
        );
    }
    judge("slowest tile's frames a second", ours.reading.tile_rate, 24.0..)
        & judge("p95 delay, ms", ours.reading.p95_delay, ..=250.0)
        & judge("memory, MB", ours.megabytes, ..=200.0)
}

fn sub([sd, hd]: &Clips) -> bool {
    let small = cameras(sd, 8);
    let main = cameras(hd, 8);
    let [plain, with_main] = [None, Some(&main[..])].map(|main| watched(&small, main, "625/50"));
    let idle = Server::serve(&yaml(&small, Some(&main), "[{id: main}]"));
    let ([plain, with_main, idle], _) = measure([&plain.0.process, &with_main.0.process, &idle.process]);
    report("8 x 1080p25 with subs", "Genlock", with_main);
    report("  unwatched, beside it", "Genlock", idle);
    report("  8 x 360p25, beside it", "Genlock", plain);
    judge("CPU over that of 8 x 360p25", with_main.cores / plain.cores, ..=1.1)
        & judge("CPU unwatched over watched", idle.cores / with_main.cores, ..=0.25)
}

fn wall([sd, _]: &Clips) -> bool {
    let (Figures { reading, .. }, _) = alone("16 x 360p25 on 1080p25", &cameras(sd, 16), "1080p25");
    judge("frames a second", reading.rate, 24.9..)
        & judge("slowest tile's frames a second", reading.tile_rate, 24.0..)
}

fn overload([_, hd]: &Clips) -> bool {
    let (Figures { reading, .. }, _) = alone("16 x 1080p25", &cameras(hd, 16), "625/50");
    judge("frames a second", reading.rate, 24.9..)
        & judge("oldest picture, s", reading.oldest / 1e3, ..=f64::from(GOP + 1))
}

fn many(_: &Clips) -> bool {
    let cameras = cameras(&clip(360, 5), 80);
    let servers = [8, 80].map(|count| {
        let ids: Vec<String> = (0..count).map(|at| format!("cam{at}")).collect();
        let (left, right) = ids.split_at(count / 2);
        let mosaics = format!("[{{id: a, tiles: {left:?}}}, {{id: b, tiles: {right:?}}}]");
        let server = Server::serve(&yaml(&cameras[..count], None, &mosaics));
        (["a", "b"].map(|id| Receiver::rtsp(&format!("{}/{id}", server.rtsp), false)), server)
    });
    let ([few, many], _) = measure(servers.each_ref().map(|(_, server)| &server.process));
    report("80 x 360p5, two mosaics", "Genlock", many);
    report("  8 of them, beside it", "Genlock", few);
    let reports = servers[1].1.json("cameras");
    let whole =
        reports.as_array().unwrap().iter().filter(|one| one["state"] == "live" && one["decoding"] == "full");
    judge("cameras at their full rate", whole.count() as f64, 80.0..)
        & judge("CPU a camera, at 80 over 8", many.cores / few.cores / 10.0, ..=1.3)
        & judge("memory a camera, at 80 over 8", many.megabytes / few.megabytes / 10.0, ..=1.3)
}

fn viewers([sd, _]: &Clips) -> bool {
    let cameras = cameras(sd, 8);
    let [(quiet, _one), (busy, first)] = [(); 2].map(|()| watched(&cameras, None, "625/50"));
    let more = (1..200).map(|_| Receiver::rtsp(&format!("{}/main", busy.rtsp), false));
    let viewers: Vec<_> = more.chain([first]).collect();
    crowd("200 viewers by RTSP", &viewers, [&quiet, &busy])
}

/// Fewer than by RTSP, since 200 players that decrypt would alone fill one of two cores.
fn webrtc([sd, _]: &Clips) -> bool {
    let cameras = cameras(sd, 8);
    let [quiet, busy] = [(); 2].map(|()| Server::serve(&grid(&cameras, None, "625/50")));
    let _one = Receiver::webrtc(&quiet);
    let viewers = (0..50).map(|_| Receiver::webrtc(&busy));
    crowd("50 viewers by WebRTC", &viewers.collect::<Vec<_>>(), [&quiet, &busy])
}

/// Compares a server that has one viewer with one that has `viewers`.
fn crowd(row: &str, viewers: &[Receiver], servers: [&Server; 2]) -> bool {
    let ([one, many], during) = measure(servers.map(|server| &server.process));
    report(row, "Genlock", many);
    report("  one viewer, beside it", "Genlock", one);
    let missing = viewers.iter().map(|viewer| viewer.received().missing).max().unwrap();
    let frames =
        |viewer: &Receiver| viewer.received().times.iter().filter(|time| during.contains(time)).count();
    let slowest = viewers.iter().map(frames).min().unwrap() as f64 / MEASURING.as_secs_f64();
    judge("most frames that one lost", missing.into(), ..=0.0)
        & judge("slowest one's frames a second", slowest, 24.9..)
        & judge("cores more than for one viewer", many.cores - one.cores, ..=0.3)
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

/// Measures processes over the same seconds, since a shared machine's speed changes from minute to minute.
fn measure<const N: usize>(processes: [&Process; N]) -> ([Figures; N], Range<Instant>) {
    sleep(SETTLING);
    let began = Instant::now();
    let before = processes.map(usage::cpu_seconds);
    sleep(MEASURING);
    let figures = std::array::from_fn(|at| Figures {
        cores: (usage::cpu_seconds(processes[at]) - before[at]) / began.elapsed().as_secs_f64(),
        megabytes: usage::megabytes(processes[at]),
        reading: Reading::default(),
    });
    (figures, began..Instant::now())
}

fn report(row: &str, who: &str, figures: Figures) -> Figures {
    let Figures { cores, megabytes, reading: Reading { rate, tile_rate, median_delay, p95_delay, even, .. } } =
        figures;
    let seen = format!("{rate:10.1}{tile_rate:8.1}{median_delay:11.0}{p95_delay:8.0}{even:8.1}");
    println!("{row:24}{who:10}{cores:5.2}{megabytes:7.0}{}", if median_delay > 0.0 { &seen } else { "" });
    figures
}

/// The tiles along each side of a square grid.
fn across(cameras: &[Camera]) -> usize {
    (cameras.len() as f64).sqrt().ceil() as usize
}

/// A config with the cameras in a grid.
pub fn grid(small: &[Camera], main: Option<&[Camera]>, raster: &str) -> String {
    let mosaics = format!("[{{id: main, raster: {raster}, layout: {0}x{0}, fit: stretch}}]", across(small));
    yaml(small, main, &mosaics)
}

/// Genlock with the cameras in a grid, and one viewer.
fn watched(small: &[Camera], main: Option<&[Camera]>, raster: &str) -> (Server, Receiver) {
    let server = Server::serve(&grid(small, main, raster));
    let viewer = Receiver::rtsp(&format!("{}/main", server.rtsp), true);
    (server, viewer)
}

/// Its figures with the machine to itself, and what its viewer received.
fn alone(row: &str, cameras: &[Camera], raster: &str) -> (Figures, Vec<u8>) {
    let (server, viewer) = watched(cameras, None, raster);
    let ([figures], during) = measure([&server.process]);
    drop(server);
    let received = viewer.received();
    let figures = Figures { reading: read(&received, &during, across(cameras), cameras, 25.0), ..figures };
    (report(row, "Genlock", figures), received.video.clone().unwrap())
}

//! Genlock beside FFmpeg and GStreamer on the same cameras, and against its targets.

use std::cell::LazyCell;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::footage::{GOP, cameras, clip};
use crate::peers::Tuning;
use crate::playback::{PlaybackStats, analyse};
use crate::receiver::Receiver;
use crate::rig::{BINARY, Camera, Clip, Process, Server};
use crate::{check_target, peers, usage};

/// Long enough for a peer to connect to each camera in turn, and for Genlock to step cameras down.
const WARM_UP_TIME: Duration = Duration::from_secs(18);
const MEASURE_TIME: Duration = Duration::from_secs(15);

type Clips = [LazyCell<Arc<Clip>>; 2];
type Peer = (&'static str, fn(&[Camera], u16, Tuning) -> Process);
type Row = (&'static str, fn(&Clips) -> bool);

const PEERS: [Peer; 2] = [("FFmpeg", peers::ffmpeg), ("GStreamer", peers::gstreamer)];
const ROWS: [Row; 10] = [
    ("sd", sd),
    ("tuned", tuned),
    ("hd", hd),
    ("sub", sub),
    ("wall", wall),
    ("overload", overload),
    ("many", many),
    ("viewers", viewers),
    ("webrtc", webrtc),
    ("camera", camera),
];

#[derive(Clone, Copy, Default)]
struct Measurement {
    cores: f64,
    megabytes: f64,
    playback: PlaybackStats,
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
    let cameras = cameras(sd, 8);
    let ours = report("8 x 360p25", "Genlock", measure_alone(&BINARY, &cameras, "625/50"));
    let (cpu, memory) = beside_better_peer("8 x 360p25", &cameras, Tuning::None);
    check_target("CPU over the better peer's", cpu, ..=0.7)
        & check_target("memory over that peer's", memory, ..=1.0)
        & check_target("median delay, ms", ours.playback.median_delay, ..=60.0)
        & check_target("even steps, %", ours.playback.even, 99.0..)
}

fn tuned([sd, _]: &Clips) -> bool {
    let (cpu, _) = beside_better_peer("8 x 360p25, peers tuned", &cameras(sd, 8), Tuning::Genlock);
    check_target("CPU over the better peer's", cpu, ..=0.85)
}

/// Genlock's CPU and memory, over those of the peer that takes less CPU.
fn beside_better_peer(row: &str, cameras: &[Camera], tuning: Tuning) -> (f64, f64) {
    let (server, _viewer) = serve_with_viewer(cameras, None, "625/50");
    let ratios = PEERS.map(|(name, start)| {
        let (viewer, port) = Receiver::udp();
        let ([ours, theirs], during) = measure([&server.process, &start(cameras, port, tuning)]);
        let playback = analyse(&viewer.received(), &during, 3, cameras, 25.0);
        report(row, name, Measurement { playback, ..theirs });
        report("  and beside it", "Genlock", ours);
        (ours.cores / theirs.cores, ours.megabytes / theirs.megabytes)
    });
    if ratios[0] > ratios[1] { ratios[0] } else { ratios[1] }
}

fn hd([_, hd]: &Clips) -> bool {
    const ROW: &str = "8 x 1080p25";
    let cameras = cameras(hd, 8);
    let (ours, cpu) = in_turn_with_baseline(ROW, &cameras, "625/50");
    for (name, start) in PEERS {
        let (viewer, port) = Receiver::udp();
        let ([theirs], during) = measure([&start(&cameras, port, Tuning::None)]);
        report(
            ROW,
            name,
            Measurement { playback: analyse(&viewer.received(), &during, 3, &cameras, 25.0), ..theirs },
        );
    }
    check_target("slowest tile's frames a second", ours.playback.tile_rate, 24.0..)
        & check_target("p95 delay, ms", ours.playback.p95_delay, ..=200.0)
        & check_target("CPU over the first release's", cpu, ..=0.85)
        & check_target("memory, MB", ours.megabytes, ..=200.0)
}

fn sub([sd, hd]: &Clips) -> bool {
    let small = cameras(sd, 8);
    let main = cameras(hd, 8);
    let [plain, with_main] = [None, Some(&main[..])].map(|main| serve_with_viewer(&small, main, "625/50"));
    let idle = Server::serve(&yaml(&small, Some(&main), "[{id: main}]"));
    let ([plain, with_main, idle], _) = measure([&plain.0.process, &with_main.0.process, &idle.process]);
    report("8 x 1080p25 with subs", "Genlock", with_main);
    report("  unwatched, beside it", "Genlock", idle);
    report("  8 x 360p25, beside it", "Genlock", plain);
    check_target("CPU over that of 8 x 360p25", with_main.cores / plain.cores, ..=1.1)
        & check_target("CPU unwatched over watched", idle.cores / with_main.cores, ..=0.25)
}

fn wall([sd, _]: &Clips) -> bool {
    let (ours, cpu) = in_turn_with_baseline("16 x 360p25 on 1080p25", &cameras(sd, 16), "1080p25");
    check_target("frames a second", ours.playback.rate, 24.9..)
        & check_target("slowest tile's frames a second", ours.playback.tile_rate, 24.0..)
        & check_target("CPU over the first release's", cpu, ..=0.65)
}

fn overload([_, hd]: &Clips) -> bool {
    let ours = measure_alone(&BINARY, &cameras(hd, 16), "625/50");
    let playback = report("16 x 1080p25", "Genlock", ours).playback;
    check_target("frames a second", playback.rate, 24.9..)
        & check_target("oldest picture, s", playback.oldest / 1e3, ..=f64::from(GOP + 1))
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
    check_target("cameras at their full rate", whole.count() as f64, 80.0..)
        & check_target("CPU a camera, at 80 over 8", many.cores / few.cores / 10.0, ..=1.3)
        & check_target("memory a camera, at 80 over 8", many.megabytes / few.megabytes / 10.0, ..=1.3)
}

fn viewers([sd, _]: &Clips) -> bool {
    let cameras = cameras(sd, 8);
    let [(quiet, _one), (busy, first)] = [(); 2].map(|()| serve_with_viewer(&cameras, None, "625/50"));
    let more = (1..200).map(|_| Receiver::rtsp(&format!("{}/main", busy.rtsp), false));
    let viewers: Vec<_> = more.chain([first]).collect();
    measure_viewers("200 viewers by RTSP", &viewers, [&quiet, &busy], 0.3)
}

/// Fewer than by RTSP, since 200 players that decrypt would alone fill one of two cores.
fn webrtc([sd, _]: &Clips) -> bool {
    let cameras = cameras(sd, 8);
    let [quiet, busy] = [(); 2].map(|()| Server::serve(&grid(&cameras, None, "625/50")));
    let _one = Receiver::webrtc(&quiet);
    let viewers = (0..50).map(|_| Receiver::webrtc(&busy));
    measure_viewers("50 viewers by WebRTC", &viewers.collect::<Vec<_>>(), [&quiet, &busy], 0.3)
}

/// A camera's own stream, which nobody watches on the quiet server.
fn camera([_, hd]: &Clips) -> bool {
    let cameras = cameras(hd, 1);
    let [quiet, busy] = [(); 2].map(|()| Server::serve(&grid(&cameras, None, "625/50")));
    let viewers = (0..50).map(|_| Receiver::rtsp(&format!("{}/cameras/cam0", busy.rtsp), false));
    measure_viewers("50 viewers of a camera", &viewers.collect::<Vec<_>>(), [&quiet, &busy], 0.1)
}

/// Compares a quiet server with one that has `viewers`.
fn measure_viewers(row: &str, viewers: &[Receiver], servers: [&Server; 2], max_cores: f64) -> bool {
    let ([one, many], during) = measure(servers.map(|server| &server.process));
    report(row, "Genlock", many);
    report("  quiet, beside it", "Genlock", one);
    let missing = viewers.iter().map(|viewer| viewer.received().missing).max().unwrap();
    let frames =
        |viewer: &Receiver| viewer.received().times.iter().filter(|time| during.contains(time)).count();
    let slowest = viewers.iter().map(frames).min().unwrap() as f64 / MEASURE_TIME.as_secs_f64();
    check_target("most frames that one lost", missing.into(), ..=0.0)
        & check_target("slowest one's frames a second", slowest, 24.9..)
        & check_target("cores more than the quiet one", many.cores - one.cores, ..=max_cores)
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
fn measure<const N: usize>(processes: [&Process; N]) -> ([Measurement; N], Range<Instant>) {
    sleep(WARM_UP_TIME);
    let began = Instant::now();
    let before = processes.map(usage::cpu_seconds);
    sleep(MEASURE_TIME);
    let measurement = std::array::from_fn(|at| Measurement {
        cores: (usage::cpu_seconds(processes[at]) - before[at]) / began.elapsed().as_secs_f64(),
        megabytes: usage::megabytes(processes[at]),
        playback: PlaybackStats::default(),
    });
    (measurement, began..Instant::now())
}

fn report(row: &str, who: &str, measurement: Measurement) -> Measurement {
    let Measurement {
        cores,
        megabytes,
        playback: PlaybackStats { rate, tile_rate, median_delay, p95_delay, even, .. },
    } = measurement;
    let seen = format!("{rate:10.1}{tile_rate:8.1}{median_delay:11.0}{p95_delay:8.0}{even:8.1}");
    println!("{row:24}{who:10}{cores:5.2}{megabytes:7.0}{}", if median_delay > 0.0 { &seen } else { "" });
    measurement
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
fn serve_with_viewer(small: &[Camera], main: Option<&[Camera]>, raster: &str) -> (Server, Receiver) {
    with_viewer(Server::serve(&grid(small, main, raster)))
}

fn with_viewer(server: Server) -> (Server, Receiver) {
    let viewer = Receiver::rtsp(&format!("{}/main", server.rtsp), true);
    (server, viewer)
}

/// One build of Genlock, measured with the machine to itself.
fn measure_alone(program: &Path, cameras: &[Camera], raster: &str) -> Measurement {
    let (server, viewer) = with_viewer(Server::serve_with(program, &grid(cameras, None, raster)));
    let ([measurement], during) = measure([&server.process]);
    drop(server);
    Measurement {
        playback: analyse(&viewer.received(), &during, across(cameras), cameras, 25.0),
        ..measurement
    }
}

/// This build's run with the longer delay, and its CPU over that of the first release. The two are too heavy to
/// run at once, so the first release's two runs lie between this build's, and a steady drift in speed cancels.
fn in_turn_with_baseline(row: &str, cameras: &[Camera], raster: &str) -> (Measurement, f64) {
    let baseline =
        PathBuf::from(std::env::var_os("GENLOCK_BASELINE").expect("`make bench` sets GENLOCK_BASELINE"));
    let ours = ("Genlock", &*BINARY);
    let theirs = ("release 1", &baseline);
    let [first, old, old_again, last] = [ours, theirs, theirs, ours]
        .map(|(name, program)| report(row, name, measure_alone(program, cameras, raster)));
    let slower = if first.playback.p95_delay > last.playback.p95_delay { first } else { last };
    (slower, (first.cores + last.cores) / (old.cores + old_again.cores))
}

//! Cameras that are killed and stalled at random, viewers that come, go and stop reading, events, requests and a
//! reload every 30 s; while one viewer of each mosaic stays and times every frame.

mod extras;

use std::any::Any;
use std::io::Read;
use std::time::{Duration, Instant};

use self::extras::Extras;
use crate::footage::{cameras, clip};
use crate::receiver::{self, Receiver};
use crate::rig::{Camera, Server, wait_for};
use crate::{check_target, usage};

const ROUND: Duration = Duration::from_secs(1);
const RELOAD_ROUNDS: u32 = 30;
const MAX_BRIEF_VIEWERS: usize = 12;

/// Returns whether the stream never paused and nothing grew.
pub fn run(minutes: u32) -> bool {
    assert!((4..=1440).contains(&minutes), "a soak lasts from 4 to 1440 minutes");
    let cameras = cameras(&clip(360, 25), 9);
    let extras = Extras::start(minutes);
    let server = Server::serve(&yaml(&cameras, &extras, 0));
    let viewers = ["main", "active"].map(|id| Receiver::rtsp(&format!("{}/{id}", server.rtsp), false));
    let mut random = fastrand::Rng::with_seed(625);
    let began = Instant::now();
    let mut brief_viewers = Vec::new();
    let mut outages = [(0, false); 8];
    let mut samples = Vec::new();
    let mut faults = 0;
    let mut viewers_started = 0;
    println!("minute     MB  threads  descriptors");
    for round in 1..=minutes * 60 {
        std::thread::sleep((ROUND * round).saturating_sub(began.elapsed()));
        for (camera, (ends_at, killed)) in cameras.iter().zip(&mut outages) {
            if *ends_at == round {
                recover(camera, *killed);
            } else if *ends_at < round && random.u32(..40) == 0 {
                *killed = random.bool();
                if *killed {
                    camera.switch_off(true)
                } else {
                    camera.stall(true)
                }
                *ends_at = round + random.u32(1..15);
                faults += 1;
            }
        }
        brief_viewers.retain(|(until, _)| *until > round);
        if brief_viewers.len() < MAX_BRIEF_VIEWERS && random.u32(..3) == 0 {
            brief_viewers.push((round + random.u32(1..60), start_viewer(&server, &mut random)));
            viewers_started += 1;
        }
        extras.act(&server, round, &mut random);
        if round % RELOAD_ROUNDS == 0 {
            std::fs::write(server.file("new.yaml"), yaml(&cameras, &extras, round / RELOAD_ROUNDS)).unwrap();
            std::fs::rename(server.file("new.yaml"), server.file("genlock.yaml")).unwrap();
        }
        let sample @ [megabytes, threads, descriptors] =
            [usage::megabytes, usage::threads, usage::descriptors].map(|read| read(&server.process));
        samples.push(sample);
        if round % 60 == 0 {
            println!("{:6}{megabytes:7.1}{threads:9}{descriptors:13}", round / 60);
        }
    }
    cameras.iter().zip(outages).for_each(|(camera, (_, killed))| recover(camera, killed));
    (0..8).for_each(|at| drop(server.camera_is(&format!("cam{at}"), "live")));
    Extras::IDS.iter().for_each(|id| drop(server.camera_is(id, "live")));
    let reloads = minutes * 60 / RELOAD_ROUNDS;
    wait_for("every reload", || server.json("status"), |status| status["reloads"] == reloads);
    println!("{faults} camera faults, {viewers_started} viewers and {reloads} reloads");

    let longest_gap = |viewer: &Receiver| {
        let times = [&viewer.received().times[..], &[Instant::now()]].concat();
        times.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap()
    };
    let gap = viewers.iter().map(longest_gap).max().unwrap();
    // The first quarter is left out, since pools and caches fill in it.
    let quarters: Vec<_> = samples.chunks(samples.len() / 4).collect();
    let [early, late] = [quarters[1], quarters[3]].map(|quarter| {
        [0, 1, 2]
            .map(|column| quarter.iter().map(|sample| sample[column]).sum::<f64>() / quarter.len() as f64)
    });
    println!("means of the second quarter {early:.1?}, and of the last {late:.1?}");
    check_target("longest gap, ms", gap.as_secs_f64() * 1e3, ..=250.0)
        & check_target("memory, last quarter over second", late[0] / early[0], ..=1.05)
        & check_target("threads gained", late[1] - early[1], ..=2.0)
        & check_target("descriptors gained", late[2] - early[2], ..=4.0)
}

fn recover(camera: &Camera, killed: bool) {
    if killed { camera.switch_off(false) } else { camera.stall(false) }
}

/// Each reload changes the layout, renames a camera, and adds or removes a ninth.
fn yaml(cameras: &[Camera], extras: &Extras, reloads: u32) -> String {
    let entry = |(at, camera): (usize, &Camera)| {
        let name =
            if at as u32 == reloads % 8 { format!("Reload {reloads}") } else { format!("Camera {at}") };
        format!("  - {{id: cam{at}, name: {name}, url: '{}'}}\n", camera.url())
    };
    let entries: String = cameras.iter().take(8 + reloads as usize % 2).enumerate().map(entry).collect();
    format!(
        "cameras:\n{entries}{}mosaics: [{{id: main, layout: {}, audio: sound}}, {{id: active, show: active, active: {{max_tiles: 4}}}}]",
        extras.yaml(),
        ["4x4", "1+12", "auto"][reloads as usize % 3]
    )
}

/// A viewer of some kind, which may read nothing. It leaves when it is dropped.
fn start_viewer(server: &Server, random: &mut fastrand::Rng) -> Box<dyn Any> {
    // The ONVIF camera and the one with sound never fail, so their own streams can always be had.
    let subject = ["mosaics/main", "mosaics/active", "cameras/onvif", "cameras/sound"][random.usize(..4)];
    let rtsp = format!("{}/{}", server.rtsp, subject.trim_start_matches("mosaics/"));
    let reads = random.bool();
    match ["rtsp", "stream.mp4", "stream.ts", "stream.mjpeg", "hls/index.m3u8", "snapshot.jpg"]
        [random.usize(..6)]
    {
        "rtsp" if reads => Box::new(Receiver::rtsp(&rtsp, false)),
        "rtsp" => Box::new(receiver::play(&rtsp).unwrap()),
        path => {
            let subject = if path == "stream.mjpeg" { "mosaics/main" } else { subject };
            let reply = server.open("GET", &format!("{subject}/{path}"), &[], &[]);
            assert_eq!(reply.status(), 200, "{path}");
            let mut body = reply.into_body().into_reader();
            let here = std::sync::Arc::new(());
            if !reads {
                return Box::new(body);
            }
            let still_here = std::sync::Arc::downgrade(&here);
            std::thread::spawn(move || {
                while still_here.strong_count() > 0
                    && body.read(&mut [0; 1 << 16]).is_ok_and(|count| count > 0)
                {}
            });
            Box::new(here)
        }
    }
}

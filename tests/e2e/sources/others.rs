//! Sources that are not RTSP.

use std::process::{Command, Stdio};

use super::web::{PASSWORD, Web};
use super::*;

/// An FFmpeg that sends `clip` to `output` in real time, again and again.
fn send(clip: &str, output: &str) -> Process {
    let arguments = format!("-nostdin -v quiet -re -stream_loop -1 -i {clip} -c copy {output}");
    Process::start(Command::new("ffmpeg").args(arguments.split(' ')))
}

fn runs_at(server: &Server, id: &str, rate: f64) {
    wait_for(
        &format!("camera {id} to run at {rate}"),
        || server.camera_is(id, "live"),
        |camera| {
            (camera["frame_rate"].as_f64().unwrap() - rate).abs() < 2.0 && camera["reader"] == "libavformat"
        },
    );
}

#[test]
fn encrypted_srt_plays_at_its_own_speed() {
    let folder = tempfile::tempdir().unwrap();
    let clip = format!("{}/clip.mp4", folder.path().display());
    record(FOOTAGE, &clip);
    let srt = format!("srt://127.0.0.1:{}?passphrase=Zq7Zq7Zq7Zq7", free_udp_port());
    let _sender = send(&clip, &format!("-f mpegts {srt}&mode=listener"));
    let server = serve(&[("srt", url(&srt))]);
    all_play(&server, &["srt"]);
    runs_at(&server, "srt", 25.0);
    assert!(!format!("{}{}", server.log(), server.json("cameras")).contains("Zq7"));
}

#[test]
fn mjpeg_hls_rtmp_and_a_file_play_at_their_own_speed_and_a_stopped_playlist_does_not() {
    let folder = tempfile::tempdir().unwrap();
    let at = folder.path().display();
    let web = Web::start(folder.path());
    record(
        Footage { coding: "-c:v libx264 -g 25 -sc_threshold 0 -pix_fmt yuv420p", ..FOOTAGE },
        &format!("{at}/clip.mkv"),
    );
    record(Footage { coding: Footage::MJPEG, ..FOOTAGE }, &format!("-start_number 0 {at}/%d.jpg"));
    record(FOOTAGE, &format!("{at}/clip.mp4"));
    record(FOOTAGE, &format!("-hls_time 1 -hls_flags omit_endlist {at}/stopped.m3u8"));
    let rtmp = format!("rtmp://127.0.0.1:{}/live/key", free_port());
    let _senders =
        [format!("-hls_time 1 -hls_flags temp_file {at}/live.m3u8"), format!("-f flv -listen 1 {rtmp}")]
            .map(|output| send(&format!("{at}/clip.mp4"), &output));
    let cameras = [
        ("file", url(format!("{at}/clip.mkv"))),
        ("mjpeg", url(web.url("video.mjpg?token=Zq7").replace("//", &format!("//admin:{PASSWORD}@")))),
        ("hls", url(web.url("live.m3u8"))),
        ("rtmp", url(&rtmp)),
        ("stopped", url(web.url("stopped.m3u8"))),
        ("refused", url(web.url("video.mjpg"))),
        ("missing", url(format!("{at}/none.mp4"))),
    ];
    let server = serve(&cameras);
    all_play(&server, &["file", "mjpeg", "hls", "rtmp"]);
    for (id, rate) in [("file", 25.0), ("mjpeg", 20.0), ("hls", 25.0), ("rtmp", 25.0)] {
        runs_at(&server, id, rate);
    }
    assert_eq!(server.json("cameras/file")["reconnects"], 0);
    fails_with(&server, "refused", "login refused (401)");
    fails_with(&server, "missing", "file not found");

    wait_for("the stopped playlist to be read again", || web.requests("stopped1.ts"), |count| *count >= 2);
    let mut viewer = server.watch("main");
    assert!((0..40).map(|_| viewer.frame()).all(|frame| !frame.shows(frame.cell(GRID, 4), GREEN)));
    assert_eq!(server.log().matches("camera stopped: live").count(), 1);
    assert!(!format!("{}{}", server.log(), server.json("cameras")).contains("Zq7"));
}

#[test]
fn composite_samples_from_hacktv_are_a_camera_by_file_and_by_pipe() {
    let folder = tempfile::tempdir().unwrap();
    let at = folder.path().display();
    record(Footage { frames: 8, coding: "-c:v ffv1 -aspect 4:3", ..FOOTAGE }, &format!("{at}/in.mkv"));
    let hacktv = |arguments: &str| {
        let mut command = Command::new("hacktv");
        command.args(arguments.split(' ')).arg("ffmpeg:in.mkv").current_dir(&folder).stderr(Stdio::null());
        Process::start(&mut command)
    };
    assert!(hacktv("-m pal -s 13500000 -t int16 -o file:pal.s16").wait().success());
    assert!(hacktv("-m ntsc -s 13500000 -t uint8 -o file:ntsc.u8").wait().success());
    std::fs::write(folder.path().join("flat.s16"), [0; 1 << 16]).unwrap();
    let pipe = folder.path().join("pipe");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());

    let server = serve(&[
        ("file", url(format!("cvbs://{at}/pal.s16?standard=pal&rate=13500000&format=s16"))),
        ("pipe", url(format!("cvbs://{at}/pipe?format=u8"))),
        ("flat", url(format!("cvbs://{at}/flat.s16"))),
    ]);
    fails_with(&server, "pipe", "no samples are arriving");
    fails_with(&server, "flat", "no sync");
    let samples = std::fs::read(folder.path().join("ntsc.u8")).unwrap();
    std::thread::spawn(move || {
        let mut pipe = std::fs::File::options().write(true).open(pipe).unwrap();
        while std::io::Write::write_all(&mut pipe, &samples).is_ok() {}
    });
    for (index, (id, height)) in [("file", 576), ("pipe", 480)].into_iter().enumerate() {
        let camera = server.camera_is(id, "live");
        assert_eq!((&camera["height"], &camera["interlaced"]), (&height.into(), &true.into()));
        server.picture(id, |still| still.shows(still.cell(GRID, index), GREEN));
    }
    // In proc(5), the name is field 2 and the niceness field 19.
    let niceness = |name: &str| -> Vec<i32> {
        let threads = std::fs::read_dir(format!("/proc/{}/task", server.process.0.id())).unwrap();
        let lines =
            threads.filter_map(|thread| std::fs::read_to_string(thread.ok()?.path().join("stat")).ok());
        lines
            .filter_map(|line| line.split_once(&format!("({name}) "))?.1.split(' ').nth(16)?.parse().ok())
            .collect()
    };
    assert_eq!(
        niceness("reader"),
        [(niceness("mosaic main")[0] + 10).min(19); 3],
        "decoders yield to the raster"
    );
    // Eight frames last a third of a second, so a rate is measured only if the file loops, and at its own speed.
    let rate = || server.json("cameras/file")["frame_rate"].as_f64().unwrap();
    assert!(wait_for("a rate", rate, |rate| *rate > 0.0) < 30.0);
}

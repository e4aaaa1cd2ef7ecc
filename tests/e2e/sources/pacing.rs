//! A live source plays as fast as it arrives, whatever it claims, and a file plays at its own speed.

use std::io::Write;
use std::process::Command;

use super::http_camera::{HttpCamera, coded_frames, ok, parts};
use super::web::Web;
use super::*;

#[track_caller]
fn runs_at(server: &Server, id: &str, rates: std::ops::Range<f64>) {
    wait_for(
        &format!("camera {id} to run at {rates:?}"),
        || server.camera_is(id, "live"),
        |camera| rates.contains(&camera["frame_rate"].as_f64().unwrap()),
    );
}

#[test]
fn live_source_that_looks_like_a_file_is_not_slowed_down() {
    let folder = tempfile::tempdir().unwrap();
    let at = folder.path().display();
    let web = Web::start(folder.path());
    record(FOOTAGE, &format!("{at}/clip.mp4"));
    // Its timestamps say 25 frames a second, and it makes 50.
    let arguments = format!(
        "-nostdin -v quiet -readrate 2 -stream_loop -1 -i {at}/clip.mp4 -c copy -hls_time 1 -hls_list_size 0 \
        -hls_segment_type fmp4 -hls_flags temp_file {at}/live.m3u8"
    );
    let _packager = Process::start(Command::new("ffmpeg").args(arguments.split_whitespace()));

    let jpegs = parts("--b\r\nContent-Type: image/jpeg\r\n\r\n@\r\n", &coded_frames(Footage::MJPEG));
    let h264 = coded_frames(Footage::H264);
    let camera = |headers: &str, parts: &Vec<_>| HttpCamera::streaming(ok(headers), parts.clone(), 50);
    let cameras = [
        camera("multipart/x-mixed-replace;boundary=b\r\nAccept-Ranges: bytes", &jpegs),
        camera(
            "multipart/x-mixed-replace;boundary=b\r\nAccept-Ranges: bytes\r\nContent-Length: 999999999",
            &jpegs,
        ),
        camera("video/h264\r\nAccept-Ranges: bytes", &h264),
        camera("video/h264\r\nAccept-Ranges: bytes\r\nContent-Length: 999999999", &h264),
    ];
    let ids = ["jpeg", "jpeg-with-length", "h264", "h264-with-length", "hls"];
    let urls = cameras.iter().map(HttpCamera::url).chain([web.url("live.m3u8")]);
    let server = serve(&ids.into_iter().zip(urls.map(url)).collect::<Vec<_>>());
    let _viewer = server.watch("main");
    ids.iter().for_each(|id| runs_at(&server, id, 44.0..60.0));
    assert_eq!(cameras[2].requests().len(), 1, "some cameras serve only one request");
}

#[test]
fn file_on_a_web_server_loops_at_its_own_speed_with_or_without_ranges() {
    let folder = tempfile::tempdir().unwrap();
    let at = folder.path().display();
    let web = Web::start(folder.path());
    record(FOOTAGE, &format!("{at}/clip.ts"));
    record(FOOTAGE, &format!("{at}/clip.mkv"));
    // Its index comes last, after more than FFmpeg keeps in its buffer, so it cannot be read without seeking.
    let padded =
        "-c:v libx264 -pix_fmt yuv420p -b:v 2M -maxrate 2M -bufsize 1M -x264-params filler=1:nal-hrd=cbr";
    record(Footage { coding: padded, ..FOOTAGE }, &format!("-f mov {at}/clip.mov"));
    let file = std::fs::read(folder.path().join("clip.mov")).unwrap();
    let ranges = HttpCamera::start(move |head, socket| {
        let start =
            head.lines().find_map(|line| line.strip_prefix("Range: bytes=")?.strip_suffix('-')?.parse().ok());
        let rest = &file[start.unwrap_or(0)..];
        let status = start.map_or("200 OK".to_owned(), |start: usize| {
            format!("206 Partial Content\r\nContent-Range: bytes {start}-{}/{}", file.len() - 1, file.len())
        });
        write!(socket, "HTTP/1.1 {status}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n", rest.len())?;
        socket.write_all(rest)
    });
    let ids = ["ts", "mkv", "mov"];
    let urls = [web.url("clip.ts"), web.url("clip.mkv"), ranges.url()];
    let server = serve(&ids.into_iter().zip(urls.map(url)).collect::<Vec<_>>());
    all_play(&server, &ids);
    wait_for("a second loop", || web.requests("clip.ts"), |count| *count >= 3);
    for id in ids {
        runs_at(&server, id, 23.0..27.0);
        assert_eq!(server.json(&format!("cameras/{id}"))["reconnects"], 0, "{id}");
    }
}

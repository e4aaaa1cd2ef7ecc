//! The endless streams over HTTP.

use std::io::Read;

use super::*;

fn open(server: &Server, file: &str) -> impl Read + Send + use<> {
    server.open("GET", &format!("mosaics/main/{file}"), &[], &[]).into_body().into_reader()
}

fn read(stream: &mut impl Read, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    stream.read_exact(&mut bytes).unwrap();
    bytes
}

#[test]
fn ffmpeg_reads_ts_hls_and_mjpeg_with_no_error_and_in_the_right_shape() {
    let camera = Camera::of(RED);
    let server = Server::showing(&[&camera], "");
    for (file, codec, width) in [
        ("hls/index.m3u8", "h264", 720),
        ("stream.ts", "h264", 720),
        ("stream.mjpeg", "mjpeg", 720),
        ("stream.mjpeg?square", "mjpeg", 1024),
    ] {
        let input = format!("-i {}", server.url(&format!("mosaics/main/{file}")));
        let mut viewer = Viewer::open(&input);
        sees_camera_move(&mut viewer);
        assert_eq!(viewer.errors(), "", "{file}");
        let stream = probe(&input, &[]);
        let seen = ["codec_name", "width", "height", "display_aspect_ratio"].map(|key| stream[key].clone());
        assert_eq!(seen, [Value::from(codec), width.into(), 576.into(), "16:9".into()], "{file}");
    }
}

#[test]
fn second_viewer_starts_at_a_keyframe_of_its_own_and_not_the_next_in_ten_seconds() {
    let server = Server::serve(&clock("encoder: {keyframe_seconds: 10, options: {nal-hrd: cbr}}"));
    let mut first = open(&server, "stream.ts");
    read(&mut first, 188);
    let before = stat(&server, "frames_encoded");
    let stream = read(&mut open(&server, "stream.ts"), 1000 * 188);
    assert!(stat(&server, "frames_encoded") - before < 200);
    let frames = frames_of(whole_frames(&stream));
    assert!(frames[0].1, "{frames:?}");
    assert_eq!(decoded("mpegts", whole_frames(&stream)), frames.len());
}

#[test]
fn mjpeg_needs_no_h264_and_the_mosaic_rests_when_its_viewer_has_gone() {
    let server = Server::serve(&clock(""));
    let mut stream = open(&server, "stream.mjpeg?fps=10");
    assert!(read(&mut stream, 50_000).starts_with(b"--frame\r\nContent-Type: image/jpeg\r\n"));
    assert_eq!(["viewers", "frames_encoded"].map(|name| stat(&server, name)), [1, 0]);
    drop(stream);
    viewers_are(&server, 0);
    let composed_in_a_moment = || {
        let before = stat(&server, "frames_composed");
        std::thread::sleep(std::time::Duration::from_millis(500));
        stat(&server, "frames_composed") - before
    };
    wait_for("the mosaic to rest", composed_in_a_moment, |count| *count == 0);
    assert_eq!(server.get("mosaics/main/stream.mjpeg?fps=0").json()["field"], "fps");
}

#[test]
fn viewer_that_stops_reading_is_skipped_forward_then_dropped_and_holds_up_no_other() {
    let server = Server::serve(&clock(PADDED));
    let mut healthy = server.watch("main");
    let _never_read = ["stream.ts", "stream.mp4", "stream.mjpeg"].map(|file| open(&server, file));
    let mut paused = open(&server, "stream.ts");
    viewers_are(&server, 5);
    (0..150).for_each(|_| drop(healthy.frame()));

    let mut stream = Vec::new();
    let skipped = || {
        stream.extend(read(&mut paused, 200 * 188));
        stat(&server, "frames_skipped")
    };
    wait_for("a skip", skipped, |count| *count >= 50);
    stream.extend(read(&mut paused, 3000 * 188));
    drop(paused);
    let frames = frames_of(whole_frames(&stream));
    let after_gaps: Vec<_> =
        frames.windows(2).filter(|pair| pair[1].0 - pair[0].0 > 2.0).map(|pair| pair[1]).collect();
    assert!(!after_gaps.is_empty() && after_gaps.iter().all(|(_, keyframe)| *keyframe), "{frames:?}");
    assert_eq!(decoded("mpegts", whole_frames(&stream)), frames.len());

    wait_for("the stalled viewers to be dropped", || stat(&server, "viewers"), |count| *count == 1);
    healthy.frame();
    assert_eq!(healthy.errors(), "");
}

#[test]
fn streams_end_with_their_mosaic_and_an_unknown_one_is_named() {
    let server = Server::serve(&clock(""));
    let streams = ["stream.ts", "stream.mp4", "stream.mjpeg"].map(|file| open(&server, file));
    server.reload("mosaics: [{id: other}]");
    for mut stream in streams {
        std::io::copy(&mut stream, &mut std::io::sink()).unwrap();
    }
    for file in ["stream.ts", "stream.mjpeg", "hls/index.m3u8", "hls/0.ts", "push"] {
        let reply = server.get(&format!("mosaics/main/{file}"));
        assert!(reply.status == 404 && detail(&reply.json()).contains("\"main\""), "{file}");
    }
}

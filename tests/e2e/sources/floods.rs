//! Cameras that send too much, or nonsense, cost only their own tiles.

use super::*;

/// A piece of a slice that never ends (RFC 6184 section 5.8).
fn endless_frame(number: usize) -> Vec<u8> {
    let [high, low] = (number as u16).to_be_bytes();
    let flags = if number == 0 { 0x85 } else { 0x05 };
    let mut piece = vec![b'$', 0, 0x20, 0, 0x80, 96, high, low, 0, 0, 0, 0, 1, 2, 3, 4, 0x7c, flags];
    piece.resize(4 + 0x2000, 0x88);
    piece
}

#[test]
fn each_is_refused_by_name_while_a_sound_camera_plays() {
    let clip = FOOTAGE.clip();
    let start = |habits| Camera::start(clip.clone(), habits);
    let flooding =
        |method, pieces, reply| start(Habits { flood: Some((method, pieces)), reply, ..Habits::default() });
    let sound = start(Habits::default());
    let header = flooding("DESCRIBE", |_| vec![b'a'; 1 << 16], |_, _| "RTSP/1.0 200 OK\r\nServer: ".into());
    let body = flooding(
        "DESCRIBE",
        |_| vec![b'a'; 1 << 16],
        |_, reply| reply.replace("Length: ", "Length: 1000000"),
    );
    let frame = flooding("PLAY", endless_frame, |_, reply| reply);
    let noise = |number| {
        let mut random = fastrand::Rng::with_seed(number as u64);
        (0..4096).map(|_| random.u8(..)).collect()
    };
    let garbage = flooding("DESCRIBE", noise, |_, _| String::new());
    let huge = Camera::start(Footage { size: (8208, 16), ..FOOTAGE }.clip(), Habits::default());
    let server = serve(&[
        ("sound", url(sound.url())),
        ("header", url(header.url())),
        ("body", url(body.url())),
        ("frame", url(frame.url())),
        ("frame-by-libav", url(frame.url()) + ", reader: libavformat"),
        ("garbage", url(garbage.url())),
        ("huge", url(huge.url())),
    ]);
    for id in ["header", "body"] {
        fails_with(
            &server,
            id,
            "cannot understand the camera; check its URL and port (a message has no end)",
        );
    }
    fails_with(&server, "frame", "a frame is larger than 16 MiB");
    fails_with(&server, "frame-by-libav", "a frame is larger than 16 MiB");
    fails_with(&server, "garbage", "cannot understand the camera");
    fails_with(&server, "huge", "cannot decode its video");
    all_play(&server, &["sound"]);
    assert_eq!(sound.requests("PLAY"), 1);
    assert_eq!(server.log().matches("camera frame: a frame is larger").count(), 1);
}

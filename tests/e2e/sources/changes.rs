//! Streams that change, or lose packets.

use super::*;

#[test]
fn change_of_codec_and_size_is_followed_mid_stream_and_at_a_reconnect() {
    let camera = Camera::of(RED);
    let server = Server::showing(&[&camera], "");
    let shows = |colour, codec: &str, width: u64| {
        server.picture("the new picture", |still| still.shows(still.whole(), colour));
        let report = server.camera_is("a", "live");
        assert_eq!(
            (&report["codec"], &report["width"], &report["reader"]),
            (&codec.into(), &width.into(), &"retina".into())
        );
    };
    let coding = "-c:v libx265 -preset ultrafast -tune zerolatency -g 25 -pix_fmt yuv420p -x265-params log-level=none:repeat-headers=1";
    camera.show(Footage { coding, colour: BLUE, size: (256, 144), ..FOOTAGE }.clip());
    shows(BLUE, "h265", 256);
    assert_eq!(camera.requests("PLAY"), 1);
    camera.show(Footage { coding: Footage::MJPEG, colour: YELLOW, size: (160, 96), ..FOOTAGE }.clip());
    shows(YELLOW, "mjpeg", 160);
    camera.switch_off(true);
    server.camera_is("a", "no_signal");
    camera.show(FOOTAGE.clip());
    camera.switch_off(false);
    shows(GREEN, "h264", 320);
}

#[test]
fn after_loss_the_last_good_picture_is_held_until_a_keyframe() {
    let coding =
        "-c:v libx264 -preset ultrafast -tune zerolatency -g 25 -slices 3 -pix_fmt yuv420p -pkt_size 30";
    let clip = Footage { coding, ..FOOTAGE }.clip();
    let whole_frame =
        Habits { packet: |frame, packet| packet.retain(|_| frame % 50 != 8), ..Habits::default() };
    let last_packet = Habits {
        packet: |frame, packet| {
            if frame % 50 == 8 && packet[1] & 0x80 != 0 {
                packet.clear();
            }
        },
        ..Habits::default()
    };
    let cameras = [whole_frame, last_packet, last_packet].map(|habits| Camera::start(clip.clone(), habits));
    let server = serve(&[
        ("a", url(cameras[0].url()) + ", transport: udp"),
        ("b", url(cameras[1].url())),
        ("c", url(cameras[2].url()) + ", reader: libavformat"),
    ]);
    for id in ["a", "b", "c"] {
        server.camera_is(id, "live");
    }
    let mut viewer = server.watch("main");
    let mut seen = [(); 3].map(|()| HashSet::new());
    for _ in 0..150 {
        let frame = viewer.frame();
        for (index, numbers) in seen.iter_mut().enumerate() {
            let cell = frame.cell(GRID, index);
            numbers.extend(frame.shows(cell, GREEN).then(|| frame.number(cell)));
        }
    }
    for numbers in seen {
        assert!(numbers.contains(&7) && numbers.iter().any(|number| *number > 25), "{numbers:?}");
        assert!(!numbers.iter().any(|number| (8..25).contains(number)), "{numbers:?}");
    }
    assert!(server.json("cameras/b")["packets_lost"].as_u64() > Some(1));
}

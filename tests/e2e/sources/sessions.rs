//! What RTSP cameras demand of a session: reports, logins, patience, and a tunnel.

mod tunnel;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use super::web::{PASSWORD, Tls};
use super::*;

const READERS: [&str; 2] = ["retina", "libavformat"];

fn with_login(address: &str) -> String {
    format!("{}, username: admin, password: '{PASSWORD}'", url(address))
}

fn demanding(login: Login) -> Habits {
    Habits { login: Some(login), ..Habits::default() }
}

/// Serves a camera for each set of keys, and waits until all of them play.
#[track_caller]
fn all_keys_play(keys: &[String]) -> Server {
    let ids: Vec<String> = (0..keys.len()).map(|index| format!("c{index}")).collect();
    let ids: Vec<&str> = ids.iter().map(String::as_str).collect();
    let server = serve(&ids.iter().copied().zip(keys.iter().cloned()).collect::<Vec<_>>());
    all_play(&server, &ids);
    server
}

#[test]
fn receiver_reports_are_sent_by_each_transport_and_reader() {
    let clip = FOOTAGE.clip();
    let cameras = [(); 4].map(|()| Camera::start(clip.clone(), Habits::default()));
    let keys = cameras.iter().enumerate().map(|(index, camera)| {
        format!(
            "{}, transport: {}, reader: {}",
            url(camera.url()),
            ["tcp", "udp"][index % 2],
            READERS[index / 2]
        )
    });
    let _server = all_keys_play(&keys.collect::<Vec<_>>());
    let reports = || cameras.each_ref().map(Camera::reports);
    wait_for("two reports at each camera", reports, |counts| counts.iter().all(|&count| count >= 2));
    assert_eq!(cameras.each_ref().map(|camera| camera.requests("PLAY")), [1; 4]);
}

#[test]
fn new_nonce_of_a_refused_keepalive_keeps_the_session() {
    let habits = Habits {
        reply: |_, reply| reply.replace("timeout=60", "timeout=3"),
        ..demanding(Login::OneTimeNonce("admin", PASSWORD))
    };
    let clip = FOOTAGE.clip();
    let cameras = READERS.map(|_| Camera::start(clip.clone(), habits));
    let _server = all_keys_play(
        &[0, 1].map(|at| format!("{}, reader: {}", with_login(&cameras[at].url()), READERS[at])),
    );
    let keepalives = || cameras.each_ref().map(|camera| camera.authorised("OPTIONS"));
    wait_for("three accepted keepalives", keepalives, |counts| counts.iter().all(|&count| count >= 3));
    assert_eq!(cameras.each_ref().map(|camera| camera.authorised("PLAY")), [1, 1]);
}

#[test]
fn keepalive_at_which_the_camera_hangs_up_is_not_sent_again() {
    let habits = Habits {
        reply: |_, reply| reply.replace("timeout=60", "timeout=2").replace("PLAY,", "PLAY, GET_PARAMETER,"),
        hangs_up_at: Some("GET_PARAMETER"),
        ..Habits::default()
    };
    let camera = Camera::start(FOOTAGE.clip(), habits);
    let _server = serve(&[("a", url(camera.url()))]);
    wait_for("five keepalives", || camera.requests("OPTIONS"), |&count| count >= 5);
    assert_eq!([camera.requests("GET_PARAMETER"), camera.requests("PLAY")], [1, 2]);
}

#[test]
fn proxy_in_the_environment_is_ignored_by_both_rtsp_clients() {
    // Only libavformat's client, which begins with OPTIONS, is given a description that has a stream.
    let for_libavformat = Habits {
        reply: |_, reply| {
            if reply.contains("CSeq: 1\r") { reply.replace("m=video", "i=video") } else { reply }
        },
        ..Habits::default()
    };
    let cameras = [Habits::default(), for_libavformat].map(|habits| Camera::start(FOOTAGE.clip(), habits));
    let proxy = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    for (camera, reader) in cameras.iter().zip(READERS) {
        let folder = tempfile::tempdir().unwrap();
        let tls = Tls::before(camera.port(), folder.path());
        let mut probe = genlock();
        probe.args(["probe", "--seconds", "1", "--no-verify-tls"]);
        probe.arg(format!("rtsps://127.0.0.1:{}/stream", tls.port));
        probe.env("http_proxy", format!("http://{}", proxy.local_addr().unwrap())).env_remove("no_proxy");
        let output = probe.output().unwrap();
        assert!(
            String::from_utf8_lossy(&output.stdout).contains(&format!("{reader} over tcp")),
            "{output:?}"
        );
    }
}

#[test]
fn sha_256_digest_works_on_every_route() {
    let camera = Camera::start(FOOTAGE.clip(), demanding(Login::Sha256("admin", PASSWORD)));
    let folder = tempfile::tempdir().unwrap();
    let tls = Tls::before(camera.port(), folder.path());
    let routes = [
        with_login(&camera.url()),
        with_login(&camera.url()) + ", transport: udp",
        with_login(&format!("rtsps://127.0.0.1:{}/stream", tls.port)) + ", verify_tls: false",
        with_login(&format!("rtspx://127.0.0.1:{}/stream", tls.port)),
    ];
    let keys = routes.iter().flat_map(|keys| [keys.clone(), format!("{keys}, reader: libavformat")]);
    let server = all_keys_play(&keys.collect::<Vec<_>>());
    assert!(!server.log().contains("Zq7"));
}

#[test]
fn later_routes_failure_to_log_in_does_not_hide_the_cause() {
    let habits = Habits {
        reply: |method, reply| if method == "PLAY" { reply.replace("200 OK", "500 Broken") } else { reply },
        ..demanding(Login::Sha256("admin", PASSWORD))
    };
    let camera = Camera::start(FOOTAGE.clip(), habits);
    fails_with(&serve(&[("a", with_login(&camera.url()))]), "a", "request refused (500)");
}

#[test]
fn wrong_password_is_tried_once_for_both_streams() {
    let camera = Camera::start(FOOTAGE.clip(), demanding(Login::Digest("admin", "another")));
    let keys = format!("{}, sub_url: '{}-sub'", with_login(&camera.url()), camera.url());
    let server =
        Server::serve(&format!("cameras: [{{id: a, {keys}}}]\nmosaics: [{{id: main, layout: 1x1}}]"));
    let mut viewer = server.watch("main");
    fails_with(&server, "a", "login refused");
    // The full-screen tile calls for the main stream, which would have tried its login within these frames.
    (0..75).for_each(|_| drop(viewer.frame()));
    assert_eq!(camera.requests("DESCRIBE"), 2, "one to be challenged, and one wrong password");
}

#[test]
fn wrong_password_is_tried_once_by_a_camera_that_asks_for_it_only_at_setup() {
    let habits = Habits {
        reply: |method, reply| match method {
            "SETUP" => reply.replace("200 OK", "401 Unauthorized\r\nWWW-Authenticate: Basic realm=\"cam\""),
            _ => reply,
        },
        ..Habits::default()
    };
    let camera = Camera::start(FOOTAGE.clip(), habits);
    fails_with(&serve(&[("a", with_login(&camera.url()))]), "a", "login refused");
    assert_eq!(camera.requests("SETUP"), 2, "one to be challenged, and one wrong password");
}

#[test]
fn slow_cameras_play_and_one_that_hung_is_picked_up_without_a_long_wait() {
    static DESCRIPTIONS: AtomicUsize = AtomicUsize::new(0);
    let clip = FOOTAGE.clip();
    let replying = |reply| Camera::start(clip.clone(), Habits { reply, ..Habits::default() });
    let slow_to_answer = replying(|method, reply| {
        std::thread::sleep(Duration::from_secs(if method == "DESCRIBE" { 13 } else { 0 }));
        reply
    });
    let hung = replying(|method, reply| {
        if method == "DESCRIBE" && DESCRIPTIONS.fetch_add(1, SeqCst) < 2 { String::new() } else { reply }
    });
    let late = Habits { packet: |frame, packet| packet.retain(|_| frame >= 13 * 25), ..Habits::default() };
    let slow_to_start = Camera::start(clip.clone(), late);
    let began = Instant::now();
    let server =
        serve(&[("a", url(slow_to_answer.url())), ("b", url(slow_to_start.url())), ("c", url(hung.url()))]);
    server.camera_is("c", "live");
    assert!(
        began.elapsed() < Duration::from_secs(38),
        "the second connection was waited on for all of its 30 s"
    );
    for id in ["a", "b"] {
        let camera = server.camera_is(id, "live");
        assert_eq!([&camera["reader"], &camera["transport"]], ["retina", "tcp"]);
    }
}

#[test]
fn route_whose_sessions_keep_dying_is_given_up() {
    let habits = Habits { tcp_session_limit: Some(Duration::from_secs(2)), ..Habits::default() };
    let camera = Camera::start(FOOTAGE.clip(), habits);
    let server = serve(&[("a", url(camera.url()))]);
    wait_for(
        "a session by UDP",
        || server.json("cameras/a"),
        |it| it["state"] == "live" && it["transport"] == "udp",
    );
    let line = "camera a: now read with retina over udp; the usual way gave: its sessions kept ending";
    wait_for("the reason in the log", || server.log(), |log| log.contains(line));
}

#[test]
fn own_packets_are_followed_among_another_sessions_and_on_any_channel() {
    let clip = FOOTAGE.clip();
    let red = Footage { colour: RED, ..FOOTAGE }.clip();
    let replying = |reply| Camera::start(clip.clone(), Habits { reply, ..Habits::default() });
    let cameras = [
        replying(|method, reply| {
            // The other session's first packets come before this reply.
            std::thread::sleep(Duration::from_millis(if method == "SETUP" { 300 } else { 0 }));
            reply
        }),
        replying(|_, reply| reply.replace("=0-1", "=0-1;ssrc=53535243")),
        replying(|_, reply| reply.replace("interleaved=0-1", "interleaved=4-5")),
        replying(|_, reply| reply.replace("interleaved=0-1", "interleaved=1-2")),
    ];
    cameras[0].mix_in(red.clone(), "SETUP");
    cameras[1].mix_in(red, "PLAY");
    let keys =
        READERS.map(|reader| cameras.each_ref().map(|it| format!("{}, reader: {reader}", url(it.url()))));
    let server = all_keys_play(keys.as_flattened());
    let mut viewer = server.watch("main");
    for _ in 0..50 {
        let frame = viewer.frame();
        assert!((0..8).all(|index| frame.shows(frame.cell(GRID, index), GREEN)));
    }
    assert_eq!(cameras.each_ref().map(|camera| camera.requests("PLAY")), [2; 4]);
}

#[test]
fn rtsp_is_tunnelled_through_http_and_https() {
    let login = Login::Digest("admin", PASSWORD);
    let camera = Camera::start(FOOTAGE.clip(), demanding(login));
    let open = tunnel::start(camera.port(), None);
    let locked = tunnel::start(camera.port(), Some(login));
    let folder = tempfile::tempdir().unwrap();
    let tls = Tls::before(open, folder.path());
    let keys = |scheme: &str, port: u16| with_login(&format!("{scheme}://127.0.0.1:{port}/stream"));
    let server = all_keys_play(&[
        keys("rtsp", open) + ", transport: http",
        keys("rtsp", open) + ", transport: http, reader: libavformat",
        keys("rtsp", locked) + ", transport: http",
        keys("rtspx", tls.port) + ", transport: http",
    ]);
    assert_eq!(server.json("cameras/c0")["transport"], "http");
    wait_for("reports through the tunnels", || camera.reports(), |&count| count >= 4);

    let wrong = serve(&[("a", keys("rtsp", open)), ("b", keys("rtsp", camera.port()) + ", transport: http")]);
    fails_with(
        &wrong,
        "a",
        "cannot understand the camera; check its URL and port (it answers as a web server",
    );
    fails_with(&wrong, "b", "tunnel refused");
}

#[test]
fn jpeg_larger_than_its_rtp_header_can_state_plays_at_its_size() {
    /// Zeroes the size in the payload, and states 2304x64 in an ONVIF extension on a frame's first packet.
    fn extend(_: usize, packet: &mut Vec<u8>) {
        packet[18..20].fill(0);
        if packet[13..16] == [0; 3] {
            let frame_header =
                [0xff, 0xff, 0xc0, 0, 17, 8, 0, 64, 9, 0, 3, 1, 0x22, 0, 2, 0x11, 1, 3, 0x11, 1];
            packet[0] |= 0x10;
            packet.splice(12..12, [0xff, 0xd8, 0, 5].into_iter().chain(frame_header));
        }
    }
    let clip = |size| Footage { size, coding: Footage::MJPEG, ..FOOTAGE }.clip();
    let described = |clip: &Clip, line: &str| {
        Arc::new(Clip {
            media: format!("{}{line}\r\n", clip.media),
            frames: clip.frames.clone(),
            rate: clip.rate,
        })
    };
    let wide = clip((2304, 64));
    let cameras = [
        Camera::start(wide.clone(), Habits { packet: extend, ..Habits::default() }),
        Camera::start(described(&wide, "a=x-dimensions:2304,64"), Habits::default()),
        Camera::start(described(&clip((64, 2304)), "a=framesize:26 64-2304"), Habits::default()),
    ];
    let server = all_keys_play(&cameras.each_ref().map(|camera| url(camera.url())));
    for (id, size) in [("c0", [2304, 64]), ("c1", [2304, 64]), ("c2", [64, 2304])] {
        let camera = server.camera_is(id, "live");
        assert_eq!([&camera["width"], &camera["height"]], size);
    }
}

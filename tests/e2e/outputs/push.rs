//! Push outputs, each read by a receiver in a process of its own.

use std::io::Read;
use std::net::{Ipv4Addr, TcpListener, UdpSocket};
use std::process::{Command, Stdio};

use super::*;

const SECRET: &str = "live-camera-main";

/// Waits until the list of push outputs is `good`.
#[track_caller]
fn pushes(server: &Server, what: &str, good: impl Fn(&[Value]) -> bool) -> Vec<Value> {
    wait_for(what, || server.json("mosaics/main/push").as_array().unwrap().clone(), |list| good(list))
}

#[track_caller]
fn keeps_the_secret(server: &Server) {
    let printed =
        genlock().args(["check", "--print", "--config"]).arg(server.file("genlock.yaml")).output().unwrap();
    let printed = String::from_utf8(printed.stdout).unwrap();
    assert!(printed.contains("://127.0.0.1:"), "{printed}");
    for text in [
        printed,
        server.log(),
        server.json("mosaics/main/push").to_string(),
        server.json("mosaics").to_string(),
    ] {
        assert!(!text.contains(SECRET), "{text}");
    }
}

/// Starts a receiver after the server, kills it, and starts another.
fn survives_its_receiver(push: &str, input: &str) {
    let camera = Camera::of(RED);
    let server = Server::showing(&[&camera], &format!("push: [{push}]"));
    pushes(&server, "a wait for the receiver", |list| list.len() == 1 && list[0]["state"] == "connecting");
    assert_eq!(stat(&server, "frames_encoded"), 0);
    for connections in 1..=2 {
        let mut receiver = Viewer::open(input);
        sees_camera_move(&mut receiver);
        let errors = receiver.errors();
        assert!(errors.lines().all(|line| line.starts_with("-vsync is deprecated")), "{errors}");
        pushes(&server, "sending", |list| {
            list[0]["state"] == "sending" && list[0]["connections"] == connections
        });
    }
    pushes(&server, "the loss to be seen", |list| list[0]["cause"].is_string());
    assert!(server.log().contains("mosaic main: push to "), "{}", server.log());
    keeps_the_secret(&server);
}

#[test]
fn rtmp_reaches_a_receiver_that_starts_late_and_restarts() {
    let url = format!("rtmp://127.0.0.1:{}/live", free_port());
    // At this level FFmpeg complains of a stream key that is not its own.
    survives_its_receiver(
        &format!("{{url: '{url}', key: {SECRET}}}"),
        &format!("-v warning -listen 1 -i {url}/{SECRET}"),
    );
}

#[test]
fn encrypted_srt_reaches_a_receiver_that_starts_late_and_restarts() {
    let url = format!("srt://127.0.0.1:{}", free_udp_port());
    let push = format!("{{url: '{url}', passphrase: {SECRET}}}");
    survives_its_receiver(&push, &format!("-i {url}?mode=listener&passphrase={SECRET}"));
}

#[test]
fn srt_listener_serves_one_caller_after_another() {
    let url = format!("srt://127.0.0.1:{}?passphrase={SECRET}", free_udp_port());
    survives_its_receiver(&format!("'{url}&mode=listener'"), &format!("-connect_timeout 40000 -i {url}"));
}

#[test]
fn udp_reaches_a_receiver_that_starts_late_and_restarts() {
    let camera = Camera::of(RED);
    let url = format!("udp://127.0.0.1:{}", free_udp_port());
    let _server = Server::showing(&[&camera], &format!("push: ['{url}']"));
    for _ in 0..2 {
        sees_camera_move(&mut Viewer::open(&format!(
            "-analyzeduration 2500000 -localaddr 127.0.0.1 -i {url}"
        )));
    }
}

#[test]
fn multicast_is_whole_packets_with_no_gap_in_their_counters_and_a_clock_ahead_of_each_frame() {
    let group = Ipv4Addr::new(239, 255, 71, 76);
    let socket = UdpSocket::bind((group, 0)).unwrap();
    socket.join_multicast_v4(&group, &Ipv4Addr::LOCALHOST).unwrap();
    socket.set_read_timeout(Some(TIMEOUT)).unwrap();
    let url = format!("udp://{}?localaddr=127.0.0.1&ttl=0", socket.local_addr().unwrap());
    let _server = Server::serve(&clock(&format!("push: ['{url}']")));
    let mut stream = Vec::new();
    let mut buffer = [0; 2000];
    for _ in 0..150 {
        let length = socket.recv(&mut buffer).unwrap();
        assert!(length <= 1316 && length.is_multiple_of(188), "{length}");
        stream.extend(&buffer[..length]);
    }
    assert!(decoded("mpegts", whole_frames(&stream)) > 10);

    // The layout is that of ISO/IEC 13818-1, sections 2.4.3.2 to 2.4.3.7.
    let video: Vec<&[u8]> = stream
        .chunks(188)
        .filter(|packet| [packet[0], packet[1] & 0x1f, packet[2]] == [0x47, 1, 0])
        .collect();
    assert!(video.windows(2).all(|pair| pair[1][3].wrapping_sub(pair[0][3]) & 15 == 1));
    let starts =
        video.iter().filter(|packet| packet[1] & 0x40 != 0 && packet[3] & 0x20 != 0 && packet[5] & 0x10 != 0);
    let lead = |packet: &&[u8]| {
        let number = |bytes: &[u8]| bytes.iter().fold(0, |number, &byte| number << 8 | i64::from(byte));
        let time = &packet[5 + usize::from(packet[4]) + 9..];
        let shown =
            (number(&time[..1]) >> 1 & 7) << 30 | number(&time[1..3]) >> 1 << 15 | number(&time[3..5]) >> 1;
        (shown - (number(&packet[6..11]) >> 7)) / 90
    };
    let milliseconds: Vec<i64> = starts.map(lead).collect();
    assert!(milliseconds.len() > 5 && milliseconds.iter().all(|lead| *lead == 200), "{milliseconds:?}");
}

#[test]
fn reload_starts_and_stops_pushes_leaves_the_rest_alone_and_interrupts_those_that_are_stuck() {
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("rtmp://127.0.0.1:{}/live/a", free_port());
    let stuck = format!(
        "'rtmp://{}/live/a', 'srt://127.0.0.1:{}?mode=listener'",
        mute.local_addr().unwrap(),
        free_udp_port()
    );
    let mut server = Server::serve(&clock(""));
    let mut receiver = Viewer::open(&format!("-listen 1 -i {url}"));
    server.reload(&clock(&format!("push: ['{url}', {stuck}]")));
    receiver.frame();
    pushes(&server, "three outputs", |list| list.len() == 3);

    server.reload(&clock(&format!("push: ['{url}']")));
    let left = pushes(&server, "one output", |list| list.len() == 1);
    assert_eq!((&left[0]["state"], &left[0]["connections"]), (&"sending".into(), &1.into()));

    server.reload(&clock(&format!("raster: 640x360p25, push: ['{url}', {stuck}]")));
    assert!(receiver.ends());
    assert_eq!(probe(&format!("-listen 1 -i {url}"), &[])["width"], 640);
    server.process.signal("TERM");
    assert!(server.process.wait().success());
}

#[test]
fn rtmps_talks_only_to_a_receiver_whose_certificate_it_trusts() {
    let server = Server::serve(&clock(""));
    let port = free_port();
    let openssl = |arguments: &str| {
        let mut command = Command::new("openssl");
        command.args(arguments.split(' ')).current_dir(&server.folder);
        Process::start(command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()))
    };
    let certify = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost -keyout key -out certificate";
    assert!(openssl(certify).wait().success());
    let mut receiver =
        openssl(&format!("s_server -quiet -accept 127.0.0.1:{port} -key key -cert certificate"));
    let mut output = receiver.0.stdout.take().unwrap();
    let (sender, handshakes) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        let mut handshake = [0; 1537];
        output.read_exact(&mut handshake).map(|()| sender.send(handshake[0]))
    });
    wait_for("the receiver", || std::net::TcpStream::connect(("127.0.0.1", port)), Result::is_ok).unwrap();

    server.reload(&clock(&format!("push: ['rtmps://localhost:{port}/live/a']")));
    pushes(&server, "a refusal", |list| {
        list.iter().any(|push| push["cause"].to_string().contains("certificate"))
    });
    assert!(handshakes.try_recv().is_err());
    server
        .reload(&clock(&format!("push: [{{url: 'rtmps://localhost:{port}/live/a', ca_file: certificate}}]")));
    assert_eq!(handshakes.recv_timeout(TIMEOUT), Ok(3), "the version in RTMP's handshake");
}

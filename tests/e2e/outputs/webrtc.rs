//! WebRTC, by WHEP.

use std::net::UdpSocket;

use super::whep_player::{Player, SDP, WHEP};
use super::*;

fn candidates(server: &Server) -> Vec<String> {
    let answer = server.request("POST", WHEP, SDP, Player::new().offer.as_bytes()).ok().body;
    let lines = str::from_utf8(&answer).unwrap().lines().filter(|line| line.starts_with("a=candidate:"));
    lines.map(|line| line.split(' ').skip(4).take(2).collect::<Vec<_>>().join(":")).collect()
}

#[test]
fn player_that_loses_one_packet_in_twenty_gets_every_frame_whole() {
    let camera = Camera::of(RED);
    let server = Server::showing(&[&camera], PADDED);
    let mut player = Player::of(&server);
    player.loses_one_in = 20;
    player.until("four seconds of video", |player| player.frames.len() >= 100);
    assert!(player.packets > 200 && player.frames[0].is_keyframe());
    assert!(player.frames.iter().all(|frame| frame.contiguous));
    assert_eq!(decoded("h264", &player.stream()), player.frames.len());
    let last = Image::decode(&ffmpeg(
        r"-f h264 -i - -vf select=eq(n\,99) -frames:v 1 -c:v png -f image2pipe -",
        &player.stream(),
    ));
    assert!(last.shows(last.whole(), RED), "{last:?}");
}

#[test]
fn keyframe_request_is_answered_and_a_flood_of_them_is_limited() {
    let server = Server::serve(&clock("encoder: {keyframe_seconds: 10}"));
    let mut player = Player::of(&server);
    for count in 2..=125 {
        player.ask_for_keyframe();
        player.until("a frame", |player| player.frames.len() >= count);
    }
    let keyframes = player.frames.iter().filter(|frame| frame.is_keyframe()).count();
    let seconds = (player.frames[124].network_time - player.frames[0].network_time).as_secs() as usize;
    assert!((3..=seconds + 3).contains(&keyframes), "{keyframes} in {seconds} s");
}

#[test]
fn full_server_says_so_and_has_room_again_when_a_session_is_deleted() {
    let server = Server::serve(&(clock("") + "server: {webrtc: {max_viewers: 2}}"));
    let [mut first, mut second] = [(); 2].map(|()| Player::of(&server));
    let refusal = server.request("POST", WHEP, SDP, Player::new().offer.as_bytes());
    assert!(refusal.status == 503 && detail(&refusal.json()).contains("server.webrtc.max_viewers"));
    assert!(refusal.header("retry-after").parse::<u32>().is_ok());

    assert_eq!([(); 2].map(|()| server.request("DELETE", &first.session, &[], &[]).status), [200, 404]);
    first.until("the end of the stream", |player| player.closed);
    viewers_are(&server, 1);
    let mut third = Player::of(&server);
    second.until("more frames", |player| player.frames.len() > 25);
    server.process.signal("TERM");
    third.until("the end of the stream", |player| player.closed);
}

#[test]
fn stray_datagrams_and_bad_offers_disturb_nobody_and_are_explained() {
    let server = Server::serve("mosaics: [{id: main, tiles: [clock]}, {id: late, encoder: {b_frames: 2}}]");
    let mut player = Player::of(&server);
    let offer = Player::new().offer;
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let port = candidates(&server).remove(0);
    let mut random = fastrand::Rng::with_seed(1);
    for length in 0..300_u16 {
        let stun = [[0, 1], length.to_be_bytes(), [0x21, 0x12], [0xa4, 0x42]].concat();
        let noise: Vec<u8> = (0..length + 12).map(|_| random.u8(..9)).collect();
        for datagram in [&[stun, noise.clone()].concat()[..], &noise[12..]] {
            socket.send_to(datagram, &port).unwrap();
        }
    }
    for (path, headers, body, status, words) in [
        (WHEP, SDP, "hello".to_owned(), 400, "SDP"),
        (WHEP, SDP, offer.replace("a=fingerprint", "a=other"), 400, "fingerprint"),
        (WHEP, SDP, offer.replace("H264", "AV1"), 406, "H.264"),
        (WHEP, SDP, offer.repeat(40), 413, "64 KiB"),
        (WHEP, &[("content-type", "text/plain")], offer.clone(), 415, "application/sdp"),
        ("mosaics/late/whep", SDP, offer.clone(), 409, "b_frames"),
        ("mosaics/none/whep", SDP, offer.clone(), 404, "none"),
    ] {
        let reply = server.request("POST", path, headers, body.as_bytes());
        assert!(
            reply.status == status && detail(&reply.json()).contains(words),
            "{status}: {}",
            reply.json()
        );
    }
    assert_eq!(server.request("DELETE", &player.session.replace("main", "late"), &[], &[]).status, 404);
    player.until("more frames", |player| player.frames.len() > 50);
    Player::of(&server);
}

#[test]
fn port_follows_http_and_advertised_addresses_replace_the_machines() {
    let mut server = Server::serve(&clock(""));
    server.restart();
    let own = server.http.trim_start_matches("http://").to_owned();
    assert_eq!(candidates(&server), [own.as_str()]);

    let settings = "server: {webrtc: {advertise: [192.0.2.7, '[2001:db8::7]:8189', 'localhost:7']}}";
    std::fs::write(server.file("genlock.yaml"), clock("") + settings).unwrap();
    server.restart();
    let offered = candidates(&server);
    assert_eq!(offered[..2], [own.replace("127.0.0.1", "192.0.2.7"), "2001:db8::7:8189".into()]);
    assert!(offered.contains(&"127.0.0.1:7".into()) && !offered.contains(&own), "{offered:?}");

    std::fs::write(
        server.file("second.yaml"),
        format!("server: {{http: 0, rtsp: 0, webrtc: {{listen: '{own}'}}}}"),
    )
    .unwrap();
    let second =
        genlock().args(["serve", "--config", "second.yaml"]).current_dir(&server.folder).output().unwrap();
    let error = String::from_utf8_lossy(&second.stderr);
    assert!(!second.status.success() && error.contains("server.webrtc.listen"), "{error}");
}

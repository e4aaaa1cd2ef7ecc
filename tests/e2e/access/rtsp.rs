//! The RTSP server's logins, and where it sends UDP.

use std::net::UdpSocket;

use super::*;

/// The head of the reply to one request.
pub(super) fn ask(
    server: &Server,
    stream: &mut TcpStream,
    method: &str,
    path: &str,
    headers: &[&str],
) -> String {
    let headers: String = headers.iter().map(|header| format!("{header}\r\n")).collect();
    exchange(stream, &format!("{method} {}/{path} RTSP/1.0\r\nCSeq: 1\r\n{headers}\r\n", server.rtsp))
}

pub(super) fn session_in(reply: &str) -> String {
    reply.lines().find(|line| line.starts_with("Session: ")).unwrap().split(';').next().unwrap().to_owned()
}

pub(super) const INTERLEAVED: &str = "Transport: RTP/AVP/TCP;unicast;interleaved=0-1";

#[test]
fn ffmpeg_plays_with_a_password_or_a_token_over_rtsp_and_http() {
    let server = locked("");
    let password: String = PASSWORD.bytes().map(|byte| format!("%{byte:02X}")).collect();
    let as_user = |address: &str, login: &str| address.replace("://", &format!("://{login}@"));
    for input in [
        format!("-rtsp_transport tcp -i {}/back", as_user(&server.rtsp, &format!("night:{password}"))),
        format!("-rtsp_transport udp -i {}/front", as_user(&server.rtsp, &format!("kiosk:{KIOSK}"))),
        format!("-i {}", as_user(&server.url("mosaics/back/stream.ts"), &format!("night:{password}"))),
        format!("-i {}?token={KIOSK}", server.url("mosaics/front/hls/index.m3u8")),
    ] {
        assert_eq!(probe(&input, &[])["width"], 160, "{input}");
    }
}

#[test]
fn no_way_into_a_mosaic_passes_the_login_and_failures_share_the_limit_with_http() {
    let server = locked("");
    let stream = &mut connect(&server.rtsp);
    let mut code =
        |method, path: &str, headers: &[&str]| ask(&server, stream, method, path, headers)[9..12].to_owned();
    let kiosk = format!("Authorization: {}", basic("", KIOSK));
    assert_eq!(code("OPTIONS", "front", &[]), "200");
    for method in ["DESCRIBE", "SETUP"] {
        assert_eq!(["front", "absent"].map(|path| code(method, path, &[INTERLEAVED])), ["401"; 2]);
        assert_eq!(
            ["back", "absent", "front/../back"].map(|path| code(method, path, &[INTERLEAVED, &kiosk])),
            ["404"; 3]
        );
    }
    assert_eq!(code("PLAY", "front", &["Session: 1"]), "454");
    assert_eq!(code("DESCRIBE", "front", &[&kiosk]), "200");
    assert_eq!(code("SETUP", "back/video", &[INTERLEAVED]), "401");
    assert_eq!(read_as(&server, VIEWER, "mosaics/back")["frames_composed"], 0);

    let wrong = format!("Authorization: {}", basic("day", "wrong"));
    let both = || {
        (
            code("DESCRIBE", "back", &[&wrong]),
            status(&server, "mosaics", ("authorization", &basic("day", PASSWORD))),
        )
    };
    wait_for("the limit on failures", both, |(rtsp, http)| rtsp == "429" && *http == 429);
}

#[test]
fn udp_goes_to_the_peer_that_asked_whatever_destination_it_names() {
    let server = Server::serve("mosaics: [{id: main, raster: 160x96p25}]");
    let own = UdpSocket::bind("127.0.0.1:0").unwrap();
    let port = own.local_addr().unwrap().port();
    let named = UdpSocket::bind(("127.0.0.2", port)).unwrap();
    let stream = &mut connect(&server.rtsp);
    let transport = format!("Transport: RTP/AVP;unicast;destination=127.0.0.2;client_port={port}-{port}");
    let session = session_in(&ask(&server, stream, "SETUP", "main/video", &[&transport]));
    assert!(ask(&server, stream, "PLAY", "main", &[&session]).starts_with("RTSP/1.0 200"));
    own.set_read_timeout(Some(TIMEOUT)).unwrap();
    (0..20).for_each(|_| assert!(own.recv(&mut [0; 2048]).unwrap() >= 12));
    named.set_nonblocking(true).unwrap();
    assert_eq!(named.recv(&mut [0; 2048]).unwrap_err().kind(), std::io::ErrorKind::WouldBlock);
}

//! The caps, and what a client is told at each.

use super::rtsp::{INTERLEAVED, ask, session_in};
use super::*;

const SMALL: &str = "mosaics: [{id: main, raster: 160x96p25}]\n";

#[test]
fn viewers_are_capped_across_http_and_rtsp_and_there_is_room_again_when_one_leaves() {
    let server = Server::serve(&format!("{SMALL}limits: {{viewers: 3, rtsp_sessions: 1}}"));
    let open = |file| server.open("GET", &format!("mosaics/main/{file}"), &[], &[]);
    let set_up = |stream: &mut TcpStream| ask(&server, stream, "SETUP", "main/video", &[INTERLEAVED]);
    let [first, second] = &mut [(); 2].map(|()| connect(&server.rtsp));
    let session = session_in(&set_up(first));
    assert!(set_up(second).starts_with("RTSP/1.0 503 the server is full (limits.rtsp_sessions is 1)"));
    let mp4 = open("stream.mp4");
    let mjpeg = open("stream.mjpeg");
    assert_eq!([mp4.status(), mjpeg.status()], [200; 2]);

    let refused = server.get("mosaics/main/stream.ts");
    assert_eq!((refused.status, refused.header("retry-after")), (503, "2"));
    assert!(refused.json()["detail"].as_str().unwrap().contains("limits.viewers is 3"));
    server.get("mosaics/main/snapshot.jpg").ok();

    ask(&server, first, "TEARDOWN", "main", &[&session]);
    let ts = open("stream.ts");
    assert!(ts.status() == 200 && set_up(second).contains("limits.viewers is 3"));
    drop(mjpeg);
    wait_for("room for a viewer", || set_up(second), |reply| reply.starts_with("RTSP/1.0 200"));
    edit(&server, |yaml| yaml.replace("viewers: 3", "viewers: 4"));
    wait_for("the new limit", || open("stream.mp4").status(), |status| *status == 200);
}

#[test]
fn connection_beyond_the_limit_is_told_so_and_a_health_check_still_passes() {
    let server = Server::serve(&format!("{SMALL}limits: {{connections: 16}}"));
    for (address, request) in [
        (&server.rtsp, "OPTIONS * RTSP/1.0\r\nCSeq: 1\r\n\r\n"),
        (&server.http, "GET /api/v1/status HTTP/1.1\r\nHost: localhost\r\n\r\n"),
    ] {
        let code = |stream: &mut TcpStream| exchange(stream, request)[9..12].to_owned();
        let mut held = Vec::from_iter((0..16).map(|_| connect(address)));
        assert!(held.iter_mut().all(|stream| code(stream) == "200"));
        let mut extra = connect(address);
        assert!(code(&mut extra) == "503" && ends(extra));
        if *address == server.http {
            server.get("/healthz").ok();
        }
        held.pop();
        wait_for("room", || code(&mut connect(address)), |code| code == "200");
    }
}

#[test]
fn request_that_is_never_finished_or_is_too_large_is_cut_off() {
    let server = Server::serve(SMALL);
    let begin = |address, text: &str| {
        let mut stream = connect(address);
        stream.write_all(text.as_bytes()).unwrap();
        stream
    };
    let mut body = begin(
        &server.http,
        "PATCH /api/v1/pattern HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{",
    );
    let unfinished = [
        (&server.http, ""),
        (&server.http, "GET / HTTP/1.1\r\nHo"),
        (&server.rtsp, ""),
        (&server.rtsp, "OPTIONS * RT"),
    ];
    let unfinished = unfinished.map(|(address, text)| begin(address, text));

    let login = server.send("POST", "session", &json!({ "username": "day", "password": "x".repeat(5000) }));
    assert!(login.status == 413 && login.json()["detail"].as_str().unwrap().contains("4 KiB"));
    let headers = format!("GET / HTTP/1.1\r\nX: {}", "x".repeat(64 << 10));
    assert!(exchange(&mut connect(&server.http), &headers[..64 << 10]).starts_with("HTTP/1.1 431"));
    assert_eq!(server.get("mosaics/main/snapshot.bmp?width=4097").status, 400);

    assert!(unfinished.into_iter().all(ends));
    assert!(exchange(&mut body, "").starts_with("HTTP/1.1 408"));
}

#[test]
fn stills_beyond_the_queue_get_429_and_the_rest_their_picture() {
    // At a frame a second, the requests all wait for the same frame.
    let server = Server::serve("mosaics: [{id: main, raster: 160x96p1}]");
    let crowd = || {
        let mut streams = Vec::from_iter((0..80).map(|_| connect(&server.http)));
        let request = b"GET /api/v1/mosaics/main/snapshot.jpg HTTP/1.1\r\nHost: localhost\r\n\r\n";
        streams.iter_mut().for_each(|stream| stream.write_all(request).unwrap());
        let codes = Vec::from_iter(streams.iter_mut().map(|stream| exchange(stream, "")[9..12].to_owned()));
        assert!(codes.iter().all(|code| code == "200" || code == "429"), "{codes:?}");
        codes.iter().filter(|code| *code == "200").count()
    };
    wait_for("a full queue", crowd, |served| *served == 64);
    server.get("mosaics/main/snapshot.jpg").ok();
}

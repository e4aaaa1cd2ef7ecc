//! The RTSP server, as a strict or a sloppy client sees it.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;

use super::*;

/// Sends a request whose lines end with `line_ending`, and returns the head of the response.
fn ask(connection: &mut BufReader<TcpStream>, request: &str, line_ending: &str) -> String {
    let request = format!("{request}\nCSeq: 1\n\n").replace('\n', line_ending);
    connection.get_mut().write_all(request.as_bytes()).unwrap();
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        assert!(connection.read_line(&mut head).unwrap() > 0, "{request:?} gave {head:?}");
    }
    head
}

fn connect(server: &Server) -> BufReader<TcpStream> {
    let socket = TcpStream::connect(server.rtsp.trim_start_matches("rtsp://")).unwrap();
    socket.set_read_timeout(Some(TIMEOUT)).unwrap();
    BufReader::new(socket)
}

#[test]
fn status_lines_are_those_of_rfc_2326() {
    let server = Server::serve(&clock(""));
    let url = &server.rtsp;
    // Section 7.1.1.
    for (request, status) in [
        ("OPTIONS * RTSP/1.0".to_owned(), "200 OK"),
        (format!("DESCRIBE {url}/main RTSP/1.0"), "200 OK"),
        ("GET / HTTP/1.1".to_owned(), "400 Bad Request"),
        (format!("DESCRIBE {url}/none RTSP/1.0"), "404 Not Found"),
        (format!("PLAY {url}/main RTSP/1.0\nSession: 1"), "454 Session Not Found"),
        (format!("SETUP {url}/main RTSP/1.0\nTransport: RTP/AVP;multicast"), "461 Unsupported transport"),
        (format!("RECORD {url}/main RTSP/1.0"), "501 Not Implemented"),
        ("OPTIONS * RTSP/2.0".to_owned(), "505 RTSP Version not supported"),
        ("OPTIONS * RTSP/1.0\nRequire: more".to_owned(), "551 Option not supported"),
    ] {
        let head = ask(&mut connect(&server), &request, "\r\n");
        assert_eq!(head.lines().next().unwrap(), format!("RTSP/1.0 {status}"));
    }
}

#[test]
fn client_that_ends_its_lines_with_lf_or_cr_alone_gets_video() {
    let server = Server::serve(&clock(""));
    let url = &server.rtsp;
    for line_ending in ["\n", "\r"] {
        let connection = &mut connect(&server);
        let head =
            ask(connection, &format!("SETUP {url}/main RTSP/1.0\nTransport: RTP/AVP/TCP"), line_ending);
        let session = head.lines().find(|line| line.starts_with("Session: ")).expect(&head);
        let head = ask(connection, &format!("PLAY {url}/main RTSP/1.0\n{session}"), line_ending);
        assert!(head.starts_with("RTSP/1.0 200 "), "{head}");
        assert_eq!(connection.fill_buf().unwrap()[0], b'$');
    }
}

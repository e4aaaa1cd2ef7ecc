//! Secrets, proxies and encoders that FFmpeg's libraries treat in ways of their own.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::process::Stdio;
use std::sync::mpsc::{Receiver, channel};

use base64::prelude::{BASE64_STANDARD, Engine};
use md5::{Digest, Md5};

use super::web::{Tls, listen};
use super::*;

#[test]
fn srt_passphrase_in_a_url_means_what_it_does_in_the_passphrase_field() {
    let address = || format!("srt://127.0.0.1:{}", free_udp_port());
    let mut cameras = Vec::new();
    let mut pushes = Vec::new();
    for (id, passphrase, written) in [
        ("encoded", "abcde+ghi &=%é", "abcde%2Bghi%20%26%3D%25%C3%A9"),
        ("pasted", "abcde+ghi&<é>", "abcde+ghi&<é>"),
    ] {
        let address = address();
        cameras.push(format!("{{id: {id}, url: '{address}?passphrase={written}'}}"));
        pushes.push(format!("{{url: '{address}?mode=listener', passphrase: '{passphrase}'}}"));
    }
    let cameras = cameras.join(", ");
    let pushes = pushes.join(", ");
    let server = Server::serve(&format!(
        "cameras: [{cameras}]\nmosaics: [{{id: main, raster: 320x180p25, tiles: [clock], push: [{pushes}]}}]"
    ));
    server.camera_is("encoded", "live");
    server.camera_is("pasted", "live");
}

/// An RTMP server that demands Adobe's login. It reports whether each answer was right for `password`.
fn rtmp_server(password: &'static str) -> (u16, Receiver<bool>) {
    let (sender, answers) = channel();
    let port = listen(move |mut socket| {
        let connect = read_rtmp_connect(&mut socket)?;
        let field = |name: &str| {
            let value = connect.split_once(&format!("&{name}="))?.1;
            value.split(|c: char| c == '&' || !c.is_ascii_graphic()).next()
        };
        let mut why: &[u8] = b"authmod=adobe ?reason=needauth&user=me&salt=salt&challenge=nonce";
        if let Some((challenge, response)) = field("challenge").zip(field("response")) {
            let hash = |text: String| BASE64_STANDARD.encode(Md5::digest(text));
            let secret = hash(format!("mesalt{password}"));
            let is_right = response == hash(format!("{secret}nonce{challenge}"));
            let _ = sender.send(is_right);
            if is_right {
                return Ok(());
            }
            why = b"authmod=adobe ?reason=authfailed";
        }
        // In AMF0: the reply's name, transaction 1, null, and an object with a description.
        let start = b"\x02\0\x06_error\0\x3f\xf0\0\0\0\0\0\0\x05\x03\0\x0bdescription\x02\0";
        let message = [&start[..], &[why.len() as u8], why, b"\0\0\x09"].concat();
        socket
            .write_all(&[&[3, 0, 0, 0, 0, 0, message.len() as u8, 20, 0, 0, 0, 0][..], &message].concat())?;
        socket.read_to_end(&mut Vec::new()).map(drop)
    });
    (port, answers)
}

/// Shakes hands, and reads the first message, which comes in chunks of 128 bytes.
fn read_rtmp_connect(socket: &mut TcpStream) -> io::Result<String> {
    let mut handshake = [0; 1537];
    socket.read_exact(&mut handshake)?;
    socket.write_all(&[&[3][..], &[0; 1536], &handshake[1..]].concat())?;
    socket.read_exact(&mut handshake[1..])?;
    let mut header = [0; 12];
    socket.read_exact(&mut header)?;
    let mut message = vec![0; usize::from(u16::from_be_bytes([header[5], header[6]]))];
    for (number, chunk) in message.chunks_mut(128).enumerate() {
        socket.read_exact(&mut header[..number.min(1)])?;
        socket.read_exact(chunk)?;
    }
    Ok(String::from_utf8_lossy(&message).into_owned())
}

#[test]
fn rtmp_login_hashes_the_password_itself_for_a_push_and_for_a_camera() {
    let [(push, pushed), (camera, pulled), (refusing, _)] = ["Pa!ss@:%+"; 3].map(rtmp_server);
    let address = |password, port| format!("rtmp://me:{password}@127.0.0.1:{port}/live/key");
    let server = Server::serve(&format!(
        "cameras: [{{id: a, url: '{}'}}]\nmosaics: [{{id: main, push: ['{}', '{}']}}]",
        address("Pa%21ss%40%3A%25%2B", camera),
        address("Pa!ss%40:%25+", push),
        address("Pa%2Fss", refusing),
    ));
    assert_eq!([pushed, pulled].map(|answers| answers.recv_timeout(TIMEOUT)), [Ok(true); 2]);
    wait_for(
        "the password that cannot be sent to be named as the cause",
        || server.json("mosaics/main/push").to_string(),
        |pushes| pushes.contains("cannot send an RTMP login that holds / ? or #"),
    );
}

#[test]
fn proxy_in_the_environment_is_ignored_by_rtmps_and_rtsps() {
    let folder = tempfile::tempdir().unwrap();
    let camera = Camera::of(GREEN);
    let rtsp = camera.url().split([':', '/']).find_map(|piece| piece.parse().ok()).unwrap();
    let [(push, pushed), (source, pulled)] = ["secret"; 2].map(rtmp_server);
    let [rtsps, push, source] = [rtsp, push, source].map(|port| Tls::before(port, folder.path()));
    let yaml = format!(
        "cameras:
  - {{id: a, url: 'rtsps://127.0.0.1:{}/stream', verify_tls: false, reader: libavformat}}
  - {{id: b, url: 'rtmps://me:secret@127.0.0.1:{}/live/key', verify_tls: false}}
mosaics: [{{id: main, push: [{{url: 'rtmps://me:secret@127.0.0.1:{}/live/key', ca_file: {}}}]}}]",
        rtsps.port,
        source.port,
        push.port,
        push.certificate.display(),
    );
    std::fs::write(folder.path().join("genlock.yaml"), yaml).unwrap();
    let mut command = genlock();
    command.args("serve --config genlock.yaml --http 0 --rtsp 0".split(' ')).current_dir(&folder);
    command.env("http_proxy", format!("http://127.0.0.1:{}", listen(|_| Ok(())))).env_remove("no_proxy");
    let _server = Process::start(command.stdout(Stdio::null()).stderr(Stdio::null()));
    assert_eq!([pushed, pulled].map(|answers| answers.recv_timeout(TIMEOUT)), [Ok(true); 2]);
    wait_for("the RTSP camera to play", || camera.requests("PLAY"), |count| *count > 0);
}

#[test]
fn encoder_with_no_global_header_gives_mp4_its_parameter_sets() {
    let server =
        Server::serve("mosaics: [{id: main, tiles: [clock], encoder: {options: {flags: -global_header}}}]");
    let mut start = [0; 1024];
    let mut body = server.open("GET", "mosaics/main/stream.mp4", &[], &[]).into_body().into_reader();
    body.read_exact(&mut start).unwrap();
    // ISO/IEC 14496-15 section 5.3.3.1: the version, then one sequence parameter set after its length.
    let record = &start[start.windows(4).position(|name| name == b"avcC").unwrap() + 4..];
    assert_eq!([record[0], record[5] & 0x1f, record[8] & 0x1f], [1, 1, 7]);
}

//! Logins, limits and what can be observed of the server.

mod accounts;
mod cameras;
mod https;
mod limits;
mod observing;
mod reloads;
mod routes;
mod rtsp;
mod sessions;
mod sites;

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::{Command, Output, Stdio};
use std::sync::LazyLock;

use base64::Engine;
use serde_json::{Value, json};

use crate::rig::*;

const PASSWORD: &str = "a horse: 7 été";
const OPERATOR: &str = "operator-0123456789";
const VIEWER: &str = "viewer-0123456789";
/// A viewer of the mosaic `front` alone.
const KIOSK: &str = "kiosk-0123456789";
/// An operator of the mosaic `front` alone.
const DESK: &str = "desk-0123456789ab";

/// What a program does with `input`.
fn pipe(command: &mut Command, input: &[u8]) -> Output {
    let command = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    child.stdin.take().unwrap().write_all(input).unwrap();
    child.wait_with_output().unwrap()
}

/// The `auth` key, one account to a line. The users are `day`, an operator, and `night`, a viewer.
fn accounts() -> String {
    static HASH: LazyLock<String> = LazyLock::new(|| {
        let output = pipe(genlock().arg("hash-password"), format!("{PASSWORD}\r\n").as_bytes());
        String::from_utf8(output.stdout).unwrap().trim().to_owned()
    });
    let hash = &*HASH;
    format!(
        "auth:\n  users:\n  - {{name: day, role: operator, password_hash: '{hash}'}}\n  \
         - {{name: night, password_hash: '{hash}'}}\n  tokens:\n  \
         - {{name: script, role: operator, token: {OPERATOR}}}\n  - {{name: player, token: {VIEWER}}}\n  \
         - {{name: kiosk, token: {KIOSK}, mosaics: [front]}}\n  \
         - {{name: desk, role: operator, token: {DESK}, mosaics: [front]}}\n"
    )
}

/// A server with those accounts and two small mosaics, `front` and `back`, which need no camera.
fn locked(more: &str) -> Server {
    let mosaic = |id| format!("{{id: {id}, raster: 160x96p25, tiles: [clock]}}");
    Server::serve(&format!("{}mosaics: [{}, {}]\n{more}", accounts(), mosaic("front"), mosaic("back")))
}

/// Edits the config file, as an editor that replaces it does.
fn edit(server: &Server, change: impl FnOnce(String) -> String) {
    let path = server.file("genlock.yaml");
    let fresh = server.file("fresh.yaml");
    std::fs::write(&fresh, change(std::fs::read_to_string(&path).unwrap())).unwrap();
    std::fs::rename(fresh, path).unwrap();
}

fn without(yaml: &str, word: &str) -> String {
    yaml.lines().filter(|line| !line.contains(word)).map(|line| format!("{line}\n")).collect()
}

fn basic(name: &str, password: &str) -> String {
    format!("Basic {}", base64::engine::general_purpose::STANDARD.encode(format!("{name}:{password}")))
}

fn bearer(token: &str) -> String {
    format!("Bearer {token}")
}

/// The status of a request with one header. An endless reply is not read.
#[track_caller]
fn status(server: &Server, path: &str, header: (&str, &str)) -> u16 {
    server.open("GET", path, &[header], &[]).status().as_u16()
}

#[track_caller]
fn read_as(server: &Server, token: &str, path: &str) -> Value {
    server.request("GET", path, &[("authorization", &bearer(token))], &[]).ok().json()
}

/// Logs in, and gives the cookie as a browser would send it back.
#[track_caller]
fn log_in(server: &Server, name: &str, password: &str) -> String {
    let reply = server.send("POST", "session", &json!({ "username": name, "password": password })).ok();
    reply.header("set-cookie").split(';').next().unwrap().to_owned()
}

/// A connection to an address such as `rtsp://127.0.0.1:40002`.
fn connect(address: &str) -> TcpStream {
    let stream = TcpStream::connect(address.split_once("://").unwrap().1).unwrap();
    stream.set_read_timeout(Some(TIMEOUT)).unwrap();
    stream
}

/// Sends a request as it stands, and gives the head of the reply. Its body is passed over.
fn exchange(stream: &mut TcpStream, request: &str) -> String {
    stream.write_all(request.as_bytes()).unwrap();
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        let mut byte = [0];
        stream.read_exact(&mut byte).unwrap();
        head.push(byte[0].into());
    }
    let length =
        head.to_lowercase().lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    stream.read_exact(&mut vec![0; length.unwrap_or(0)]).unwrap();
    head
}

/// Whether an endless reply or a connection comes to an end.
fn ends(mut reader: impl Read) -> bool {
    let began = std::time::Instant::now();
    while began.elapsed() < TIMEOUT {
        match reader.read(&mut [0; 4096]) {
            Ok(0) => return true,
            Ok(_) => {}
            Err(error) => return error.kind() == std::io::ErrorKind::ConnectionReset,
        }
    }
    false
}

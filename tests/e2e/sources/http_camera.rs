//! A camera whose web server replies as a test tells it to.

use std::io::{self, BufRead, BufReader, Write};
use std::net::TcpStream;
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::web::{PASSWORD, listen};
use super::*;

pub struct HttpCamera {
    pub port: u16,
    requests: Arc<Mutex<Vec<(Instant, String)>>>,
}

impl HttpCamera {
    /// Answers each request with `reply`, which is given the request's head.
    pub fn start(reply: impl Fn(&str, &mut TcpStream) -> io::Result<()> + Send + Sync + 'static) -> Self {
        let requests = Arc::<Mutex<Vec<_>>>::default();
        let log = Arc::clone(&requests);
        let port = listen(move |mut socket| {
            let lines = BufReader::new(&socket).lines().map_while(Result::ok);
            let head = lines.take_while(|line| !line.is_empty()).collect::<Vec<_>>().join("\n");
            log.lock().unwrap().push((Instant::now(), head.clone()));
            socket.set_nodelay(true)?;
            reply(&head, &mut socket)
        });
        Self { port, requests }
    }

    /// Sends `head`, and then each of `parts` in a loop, `rate` a second.
    pub fn streaming(head: impl Into<String>, parts: Vec<Vec<u8>>, rate: u32) -> Self {
        let head = head.into();
        Self::start(move |_, socket| stream(socket, &head, &parts, rate))
    }

    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}/video?a=1", self.port)
    }

    /// The time and head of each request so far.
    pub fn requests(&self) -> Vec<(Instant, String)> {
        self.requests.lock().unwrap().clone()
    }
}

pub fn stream(socket: &mut TcpStream, head: &str, parts: &[Vec<u8>], rate: u32) -> io::Result<()> {
    socket.write_all(head.as_bytes())?;
    let began = Instant::now();
    parts.iter().cycle().zip(0..).try_for_each(|(part, number)| {
        std::thread::sleep((Duration::from_secs(number) / rate).saturating_sub(began.elapsed()));
        socket.write_all(part)
    })
}

/// Each frame of the footage, coded on its own with these options of FFmpeg's.
pub fn coded_frames(coding: &'static str) -> Vec<Vec<u8>> {
    let folder = tempfile::tempdir().unwrap();
    record(Footage { coding, ..FOOTAGE }, &format!("-f image2 {}/%d", folder.path().display()));
    (1..=FOOTAGE.frames)
        .map(|number| std::fs::read(folder.path().join(number.to_string())).unwrap())
        .collect()
}

/// `layout` for each frame, with the frame in place of `@` and its length in place of `#`.
pub fn parts(layout: &str, frames: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let part = |frame: &Vec<u8>| {
        let layout = layout.replace('#', &frame.len().to_string());
        let (before, after) = layout.split_once('@').unwrap();
        [before.as_bytes(), frame, after.as_bytes()].concat()
    };
    frames.iter().map(part).collect()
}

/// The head of a successful reply of this type, which may be followed by further headers.
pub fn ok(content_type: &str) -> String {
    format!("HTTP/1.1 200 OK\r\nContent-Type: {content_type}\r\n\r\n")
}

/// The keys that give a camera the login of [`require_digest`].
pub fn login() -> String {
    format!(", username: admin, password: '{PASSWORD}'")
}

/// Returns whether the request has a valid Digest login (RFC 7616 section 3.4), and otherwise challenges it.
pub fn require_digest(head: &str, socket: &mut TcpStream, algorithm: &str, nonce: &str) -> io::Result<bool> {
    let hash = |text: String| {
        let mut command = Command::new(if algorithm == "MD5" { "md5sum" } else { "sha256sum" });
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
        String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap().replace("  -\n", "")
    };
    let given = head.lines().find_map(|line| line.strip_prefix("Authorization: Digest ")).unwrap_or_default();
    let field = |name: &str| {
        let value = given.split(',').find_map(|field| field.trim().strip_prefix(name)?.strip_prefix('='));
        value.unwrap_or_default().trim_matches('"')
    };
    let secret = hash(format!("admin:cam:{PASSWORD}"));
    let request = hash(format!("GET:{}", head.split(' ').nth(1).unwrap_or_default()));
    let is_valid = field("response")
        == hash(format!("{secret}:{nonce}:{}:{}:auth:{request}", field("nc"), field("cnonce")));
    if !is_valid {
        let challenge =
            format!("Digest realm=\"cam\", qop=\"auth\", nonce=\"{nonce}\", algorithm={algorithm}");
        write!(socket, "HTTP/1.1 401 Unauthorized\r\nWWW-Authenticate: {challenge}\r\n\r\n")?;
    }
    Ok(is_valid)
}

//! A running Genlock, and its API.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc::{Receiver, channel};

use serde_json::Value;
use tempfile::TempDir;
use ureq::http::{HeaderMap, Request};

use super::{BINARY, Camera, Image, Process, TIMEOUT, Viewer, wait_for};

pub struct Server {
    pub process: Process,
    /// The HTTP address, such as `http://127.0.0.1:40001`.
    pub http: String,
    /// The RTSP address, such as `rtsp://127.0.0.1:40002`.
    pub rtsp: String,
    /// The server's working folder, with `genlock.yaml`, `state` and `log`.
    pub folder: TempDir,
    /// What the server printed before it began to serve.
    pub printed: String,
    /// The program, and then its arguments.
    command: Vec<String>,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Reply {
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        assert!(self.status < 300, "{}: {}", self.status, String::from_utf8_lossy(&self.body));
        self
    }
}

impl Server {
    /// The `cameras` key for these, with the ids `a`, `b` and so on.
    pub fn yaml_of(cameras: &[&Camera]) -> String {
        let lines = cameras
            .iter()
            .zip('a'..)
            .map(|(camera, id)| format!("  - {{id: {id}, url: '{}'}}\n", camera.url()));
        lines.fold("cameras:\n".to_owned(), |yaml, line| yaml + &line)
    }

    /// Serves the cameras on one mosaic with these settings, and waits until they are live.
    pub fn showing(cameras: &[&Camera], mosaic: &str) -> Self {
        let server = Self::serve(&format!(
            "{}mosaics: [{{id: main, fit: stretch, {mosaic}}}]",
            Self::yaml_of(cameras)
        ));
        cameras.iter().zip('a'..).for_each(|(_, id)| drop(server.camera_is(&id.to_string(), "live")));
        server
    }

    pub fn serve(yaml: &str) -> Self {
        Self::serve_with(&BINARY, yaml)
    }

    /// Serves with one particular build of Genlock.
    pub fn serve_with(program: &Path, yaml: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("genlock.yaml"), yaml).unwrap();
        Self::run_with(program, folder, &["serve", "--config", "genlock.yaml"])
    }

    /// Runs a command that serves, in `folder`, on free ports of loopback unless it names others.
    pub fn run(folder: TempDir, arguments: &[&str]) -> Self {
        Self::run_with(&BINARY, folder, arguments)
    }

    fn run_with(program: &Path, folder: TempDir, arguments: &[&str]) -> Self {
        let words = [&[program.to_str().unwrap()], arguments].concat();
        let command: Vec<String> = words.into_iter().map(str::to_owned).collect();
        let (process, http, rtsp, printed) = launch(&folder, &command, "0");
        Self { process, http, rtsp, folder, printed, command }
    }

    /// Kills the server, and starts it again on the same HTTP port.
    pub fn restart(&mut self) {
        self.process.0.kill().unwrap();
        self.process.wait();
        (self.process, self.http, self.rtsp, self.printed) =
            launch(&self.folder, &self.command, self.http.rsplit(':').next().unwrap());
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.file("log")).unwrap()
    }

    /// Replaces the config, and waits until it has been applied.
    #[track_caller]
    pub fn reload(&self, yaml: &str) {
        let before = self.json("status")["reloads"].clone();
        std::fs::write(self.file("genlock.yaml"), yaml).unwrap();
        wait_for("the reload", || self.json("status"), |status| status["reloads"] != before);
    }

    /// Waits until the part of a route's report at a JSON pointer is as wanted.
    #[track_caller]
    pub fn becomes(&self, route: &str, pointer: &str, wanted: Value) {
        let look = || self.json(route).pointer(pointer).cloned();
        wait_for(&format!("{route} {pointer} to be {wanted}"), look, |seen| seen.as_ref() == Some(&wanted));
    }

    /// FFmpeg's input options for each way but WebRTC of playing something like `mosaics/main` or `cameras/a`.
    pub fn inputs(&self, subject: &str) -> [String; 4] {
        let path = subject.trim_start_matches("mosaics/");
        let http = |file| format!("-i {}", self.url(&format!("{subject}/{file}")));
        let rtsp = format!("-rtsp_transport tcp -i {}/{path}", self.rtsp);
        [rtsp, http("stream.mp4"), http("stream.ts"), http("hls/index.m3u8")]
    }

    /// The address of a path, which lies under `/api/v1` unless it begins with `/`.
    pub fn url(&self, path: &str) -> String {
        format!("{}{}{path}", self.http, if path.starts_with('/') { "" } else { "/api/v1/" })
    }

    /// The head of a reply, and its body as it comes.
    #[track_caller]
    pub fn open(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: &[u8],
    ) -> ureq::http::Response<ureq::Body> {
        let config = ureq::Agent::config_builder().http_status_as_error(false).proxy(None).max_redirects(0);
        let agent = config.timeout_global(Some(TIMEOUT * 3)).build().new_agent();
        let request = Request::builder().method(method).uri(self.url(path));
        let request = headers.iter().fold(request, |request, &(name, value)| request.header(name, value));
        if body.is_empty() {
            agent.run(request.body(()).unwrap())
        } else {
            agent.run(request.body(body).unwrap())
        }
        .unwrap()
    }

    #[track_caller]
    pub fn request(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &[u8]) -> Reply {
        let (head, body) = self.open(method, path, headers, body).into_parts();
        let body = body.into_with_config().limit(u64::MAX).read_to_vec().unwrap();
        Reply { status: head.status.as_u16(), headers: head.headers, body }
    }

    #[track_caller]
    pub fn send(&self, method: &str, path: &str, body: &Value) -> Reply {
        self.request(method, path, &[("content-type", "application/json")], body.to_string().as_bytes())
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Reply {
        self.request("GET", path, &[], &[])
    }

    #[track_caller]
    pub fn json(&self, path: &str) -> Value {
        self.get(path).ok().json()
    }

    #[track_caller]
    pub fn patch(&self, path: &str, patch: Value) -> Value {
        self.send("PATCH", path, &patch).ok().json()
    }

    /// Waits until a camera is in that state, and returns its report.
    #[track_caller]
    pub fn camera_is(&self, id: &str, state: &str) -> Value {
        wait_for(
            &format!("camera {id} to be {state}"),
            || self.json(&format!("cameras/{id}")),
            |camera| camera["state"] == state,
        )
    }

    /// The sources that the mosaic `main` has on screen, with spaces between.
    #[track_caller]
    pub fn screen(&self) -> String {
        Self::screen_in(&self.json("mosaics/main"))
    }

    /// The sources on screen in a mosaic's report or event.
    pub fn screen_in(mosaic: &Value) -> String {
        let tiles = mosaic["rectangles"].as_array().unwrap().iter();
        tiles.map(|tile| tile["source"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
    }

    #[track_caller]
    pub fn shows(&self, sources: &str) {
        wait_for(sources, || self.screen(), |screen| screen == sources);
    }

    /// A still of something like `mosaics/main`.
    #[track_caller]
    pub fn still(&self, subject: &str) -> Image {
        Image::of_bmp(&self.get(&format!("{subject}/snapshot.bmp")).ok().body)
    }

    /// Waits for a still of the mosaic `main` that is `good`.
    #[track_caller]
    pub fn picture(&self, what: &str, good: impl Fn(&Image) -> bool) -> Image {
        wait_for(what, || self.still("mosaics/main"), good)
    }

    /// A viewer of a mosaic by RTSP over TCP.
    pub fn watch(&self, mosaic: &str) -> Viewer {
        Viewer::open(&format!("-rtsp_transport tcp -i {}/{mosaic}", self.rtsp))
    }

    /// The data of each server-sent event from now on.
    pub fn events(&self) -> Receiver<Value> {
        let body = self.open("GET", "events", &[], &[]).into_body();
        let (sender, receiver) = channel();
        std::thread::spawn(move || {
            let lines = BufReader::new(body.into_reader()).lines().map_while(Result::ok);
            lines
                .filter_map(|line| serde_json::from_str(line.strip_prefix("data:")?).ok())
                .try_for_each(|data| sender.send(data))
        });
        receiver
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("Genlock's log:\n{}", self.log());
        } else {
            assert!(!self.log().contains("panicked"), "{}", self.log());
        }
    }
}

fn launch(folder: &TempDir, words: &[String], port: &str) -> (Process, String, String, String) {
    let log = folder.path().join("log");
    let (program, arguments) = words.split_first().unwrap();
    let mut command = Command::new(program);
    command.args(arguments).current_dir(folder).stdin(Stdio::null()).stdout(Stdio::piped());
    for option in [["--http", port], ["--rtsp", "0"]] {
        command.args(option.iter().filter(|_| !arguments.iter().any(|given| given == option[0])));
    }
    let mut process = Process::start(
        command.stderr(std::fs::File::options().create(true).append(true).open(&log).unwrap()),
    );
    let mut lines = BufReader::new(process.0.stdout.take().unwrap()).lines().map_while(Result::ok);
    let mut printed = String::new();
    let line = lines.find(|line| {
        printed += &format!("{line}\n");
        line.contains("rtsp://")
    });
    let line =
        line.unwrap_or_else(|| panic!("Genlock did not start: {}", std::fs::read_to_string(log).unwrap()));
    let address = |scheme: &str| {
        let url = line.split(' ').find(|word| word.starts_with(scheme)).unwrap();
        url.rsplit_once('/').unwrap().0.to_owned()
    };
    (process, address("http"), address("rtsp"), printed)
}

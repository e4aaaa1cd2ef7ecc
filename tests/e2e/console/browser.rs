//! A browser, which is Chromium unless a test asks for another, driven by WebDriver. Clicks and keys are real input, and what it sees is its screen.

use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::marionette::Marionette;
use crate::rig::*;

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --no-proxy-server --disable-dev-shm-usage \
                     --disable-features=WebRtcHideLocalIpsWithMdns --force-color-profile=srgb \
                     --window-size=1000,760";

enum Session {
    /// The address of a WebDriver session.
    Chromium(String),
    WebKit(String),
    Firefox(Marionette),
}

pub struct Browser {
    session: Session,
    folder: TempDir,
    _driver: Process,
}

fn post(url: &str, body: &Value) -> Result<Value, String> {
    send("POST", url, &body.to_string())
}

fn send(method: &str, url: &str, body: &str) -> Result<Value, String> {
    let config = ureq::Agent::config_builder().http_status_as_error(false).proxy(None);
    let agent = config.timeout_global(Some(TIMEOUT * 2)).build().new_agent();
    let request = ureq::http::Request::builder().method(method).uri(url).body(body).unwrap();
    let mut reply = agent.run(request).map_err(|error| error.to_string())?;
    let text = reply.body_mut().read_to_string().map_err(|error| error.to_string())?;
    let value = serde_json::from_str::<Value>(&text).map_err(|error| error.to_string())?["value"].take();
    if reply.status().is_success() { Ok(value) } else { Err(value["message"].to_string()) }
}

/// The path of WebDriver's commands for an element.
fn path_of(reference: &Value) -> String {
    format!("element/{}", reference.as_object().unwrap().values().next().unwrap().as_str().unwrap())
}

/// A WebDriver server, and its address.
fn start_driver(program: &str) -> (Process, String) {
    let port = free_port();
    let driver = Process::start(Command::new(program).arg(format!("--port={port}")).stdout(Stdio::null()));
    let root = format!("http://127.0.0.1:{port}");
    wait_for(program, || send("GET", &format!("{root}/status"), ""), Result::is_ok).unwrap();
    (driver, root)
}

fn new_session(root: &str, capabilities: &Value) -> String {
    let made = post(&format!("{root}/session"), &json!({ "capabilities": { "alwaysMatch": capabilities } }));
    format!("{root}/session/{}", made.unwrap()["sessionId"].as_str().unwrap())
}

impl Browser {
    pub fn at(url: &str) -> Self {
        Self::with_flags(url, &[])
    }

    pub fn with_flags(url: &str, flags: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let (driver, root) = start_driver("chromedriver");

        let profile = format!("--user-data-dir={}", folder.path().join("profile").display());
        let mut arguments: Vec<&str> = FLAGS.split_whitespace().chain(flags.iter().copied()).collect();
        arguments.push(&profile);
        arguments.extend((folder.path().metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
        let options = json!({
            "goog:chromeOptions": { "args": arguments, "prefs": { "download.default_directory": folder.path() } },
            "goog:loggingPrefs": { "browser": "SEVERE" },
            // An alert then fails the next command.
            "unhandledPromptBehavior": "dismiss and notify",
        });
        Self { session: Session::Chromium(new_session(&root, &options)), folder, _driver: driver }
            .opening(url)
    }

    pub fn firefox(url: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let (firefox, process) = Marionette::start(folder.path());
        Self { session: Session::Firefox(firefox), folder, _driver: process }.opening(url)
    }

    /// WebKitGTK, which needs a display.
    pub fn webkit(url: &str) -> Self {
        let (driver, root) = start_driver("WebKitWebDriver");
        let session = Session::WebKit(new_session(&root, &json!({})));
        Self { session, folder: tempfile::tempdir().unwrap(), _driver: driver }.opening(url)
    }

    fn opening(self, url: &str) -> Self {
        self.go(url);
        self
    }

    /// A command with a null body only reads.
    fn try_command(&self, name: &str, body: Value) -> Result<Value, String> {
        match &self.session {
            Session::Firefox(firefox) => firefox.command(name, body),
            Session::Chromium(root) | Session::WebKit(root) if body.is_null() => {
                send("GET", &format!("{root}/{name}"), "")
            }
            Session::Chromium(root) | Session::WebKit(root) => post(&format!("{root}/{name}"), &body),
        }
    }

    #[track_caller]
    pub fn command(&self, name: &str, body: Value) -> Value {
        self.try_command(name, body).unwrap()
    }

    #[track_caller]
    pub fn go(&self, url: &str) {
        self.command("url", json!({ "url": url }));
    }

    /// Sends a command of the DevTools protocol.
    #[track_caller]
    pub fn devtools(&self, command: &str, parameters: Value) {
        self.command("goog/cdp/execute", json!({ "cmd": command, "params": parameters }));
    }

    /// Lays the page out as on a screen of this size.
    pub fn resize(&self, width: u32, height: u32) {
        let screen = json!({ "width": width, "height": height, "deviceScaleFactor": 1, "mobile": false });
        self.devtools("Emulation.setDeviceMetricsOverride", screen);
    }

    /// The value of a JavaScript expression, in which `$` finds an element.
    #[track_caller]
    pub fn value(&self, expression: &str) -> Value {
        let script = format!("const $ = (selector) => document.querySelector(selector); return {expression}");
        self.command("execute/sync", json!({ "script": script, "args": [] }))
    }

    #[track_caller]
    pub fn until(&self, expression: &str, wanted: impl Into<Value>) {
        let wanted = wanted.into();
        wait_for(&format!("{expression} to be {wanted}"), || self.value(expression), |seen| *seen == wanted);
    }

    /// Waits until an element is on show, with `text` in it.
    #[track_caller]
    pub fn reads(&self, selector: &str, text: &str) {
        let shown = format!("$({selector:?})?.checkVisibility() ? $({selector:?}).innerText : null");
        let has_text = |seen: &Value| seen.as_str().is_some_and(|seen| seen.contains(text));
        wait_for(&format!("{selector} to read {text:?}"), || self.value(&shown), has_text);
    }

    /// Whether any element that matches is on show.
    #[track_caller]
    pub fn has(&self, selector: &str) -> bool {
        self.value(&format!("[...document.querySelectorAll({selector:?})].some((e) => e.checkVisibility())"))
            == true
    }

    /// WebDriver's reference to an element, once that is on show.
    #[track_caller]
    pub fn find(&self, selector: &str) -> Value {
        self.reads(selector, "");
        self.command("element", json!({ "using": "css selector", "value": selector }))
    }

    #[track_caller]
    fn element(&self, selector: &str) -> String {
        path_of(&self.find(selector))
    }

    #[track_caller]
    pub fn click(&self, selector: &str) {
        self.command(&format!("{}/click", self.element(selector)), json!({}));
    }

    #[track_caller]
    pub fn type_in(&self, selector: &str, text: &str) {
        self.command(&format!("{}/value", self.element(selector)), json!({ "text": text }));
    }

    /// Chooses from a drop-down list.
    #[track_caller]
    pub fn choose(&self, list: &str, value: &str) {
        let selector = format!("{list} [value='{value}']");
        self.until(&format!("$({selector:?}) !== null"), true);
        let option = self.command("element", json!({ "using": "css selector", "value": selector }));
        self.command(&format!("{}/click", path_of(&option)), json!({}));
    }

    /// Types over what a text box holds.
    #[track_caller]
    pub fn retype(&self, selector: &str, text: &str) {
        self.command(&format!("{}/clear", self.element(selector)), json!({}));
        self.type_in(selector, text);
    }

    /// The part of the screen where an element is.
    #[track_caller]
    pub fn look_at(&self, selector: &str) -> Image {
        let element = self.element(selector);
        let shoot = |name: &str| {
            Image::decode(&BASE64_STANDARD.decode(self.command(name, Value::Null).as_str().unwrap()).unwrap())
        };
        if !matches!(self.session, Session::WebKit(_)) {
            return shoot(&format!("{element}/screenshot"));
        }
        // WebKit's picture of the close-up's element takes in more of the page than that.
        let page = shoot("screenshot");
        let area = self.value(&format!("$({selector:?}).getBoundingClientRect().toJSON()"));
        let [x, y, width, height] =
            ["x", "y", "width", "height"].map(|key| area[key].as_f64().unwrap() as usize);
        let rows = page.rgb.chunks(page.width * 3).skip(y).take(height);
        Image { width, height, rgb: rows.flat_map(|row| &row[x * 3..][..width * 3]).copied().collect() }
    }

    /// Waits for a download whose name ends so.
    #[track_caller]
    pub fn download(&self, ending: &str) -> PathBuf {
        let look = || {
            let mut paths = self.folder.path().read_dir().unwrap().map(|entry| entry.unwrap().path());
            paths.find(|path| path.to_string_lossy().ends_with(ending))
        };
        wait_for("a download", look, Option::is_some).unwrap()
    }
}

/// Every test in Chromium fails if a script threw, or broke the Content-Security-Policy.
impl Drop for Browser {
    fn drop(&mut self) {
        let log = match self.session {
            Session::Chromium(_) => self.try_command("se/log", json!({ "type": "browser" })),
            Session::WebKit(_) | Session::Firefox(_) => Ok(json!([])),
        };
        let text = self
            .try_command("execute/sync", json!({ "script": "return document.body.innerText", "args": [] }));
        let _ = match &self.session {
            Session::Chromium(root) | Session::WebKit(root) => send("DELETE", root, ""),
            Session::Firefox(firefox) => firefox.call("Marionette:Quit", &json!({})),
        };
        if std::thread::panicking() {
            eprintln!("The page read {text:?}\nThe browser's log: {log:?}");
        } else {
            let log = log.unwrap();
            let faults: Vec<_> =
                log.as_array().unwrap().iter().filter(|line| line["source"] != "network").collect();
            assert!(faults.is_empty(), "{faults:#?}");
        }
    }
}

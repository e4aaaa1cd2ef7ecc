//! Firefox, by its own protocol, since Debian has no geckodriver. WebDriver's commands are translated to it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::rig::*;

pub struct Marionette(TcpStream);

impl Marionette {
    /// Starts Firefox with a new profile in `folder`. It calls home, so the test needs a network of its own.
    pub fn start(folder: &Path) -> (Self, Process) {
        let port = free_port();
        std::fs::write(folder.join("user.js"), format!("user_pref('marionette.port', {port});")).unwrap();
        let mut command = Command::new("firefox-esr");
        command
            .args(["--headless", "--marionette", "--no-remote", "--window-size", "1000,760", "--profile"])
            .arg(folder);
        let process = Process::start(command.env("HOME", folder).stdout(Stdio::null()).stderr(Stdio::null()));
        let socket = wait_for("Firefox", || TcpStream::connect(("127.0.0.1", port)), Result::is_ok).unwrap();
        socket.set_read_timeout(Some(TIMEOUT * 2)).unwrap();
        let firefox = Self(socket);
        firefox.receive().unwrap();
        firefox.call("WebDriver:NewSession", &json!({})).unwrap();
        (firefox, process)
    }

    /// Carries out the WebDriver command at `path`.
    pub fn command(&self, path: &str, mut body: Value) -> Result<Value, String> {
        let name = match path.split('/').collect::<Vec<_>>()[..] {
            ["url"] => "Navigate",
            ["execute", "sync"] => "ExecuteScript",
            ["actions"] => "PerformActions",
            ["element"] => "FindElement",
            ["element", id, verb @ ("click" | "screenshot")] => {
                body = json!({ "id": id, "full": false });
                if verb == "click" { "ElementClick" } else { "TakeScreenshot" }
            }
            _ => panic!("{path} is not translated for Firefox"),
        };
        self.call(&format!("WebDriver:{name}"), &body).map(|mut result| result["value"].take())
    }

    pub fn call(&self, name: &str, body: &Value) -> Result<Value, String> {
        let message = json!([0, 0, name, body]).to_string();
        write!(&self.0, "{}:{message}", message.len()).map_err(|error| error.to_string())?;
        let mut reply = self.receive().map_err(|error| error.to_string())?;
        if reply[2].is_null() { Ok(reply[3].take()) } else { Err(reply[2]["message"].to_string()) }
    }

    /// Firefox sends only when asked, so nothing beyond one message is ever read.
    fn receive(&self) -> std::io::Result<Value> {
        let mut reader = BufReader::new(&self.0);
        let mut length = Vec::new();
        reader.read_until(b':', &mut length)?;
        let length =
            String::from_utf8_lossy(&length).trim_end_matches(':').parse().map_err(std::io::Error::other)?;
        Ok(serde_json::from_reader(reader.take(length))?)
    }
}

//! Mosquitto, and its own clients.

use std::collections::BTreeMap;
use std::net::TcpStream;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use super::{Process, free_port, wait_for};

pub const BROKER_PASSWORD: &str = "Zq7@x#/?:!%0X";

pub struct Broker {
    pub port: u16,
    folder: TempDir,
    pub process: Option<Process>,
}

impl Broker {
    /// A broker that is not yet running.
    pub fn new() -> Self {
        let port = free_port();
        let folder = tempfile::tempdir().unwrap();
        let config = format!("user root\nlistener {port} 127.0.0.1\npassword_file passwords\n");
        std::fs::write(folder.path().join("mosquitto.conf"), config).unwrap();
        let mut passwords = Command::new("mosquitto_passwd");
        passwords.args(["-c", "-b", "passwords", "wall", BROKER_PASSWORD]).current_dir(&folder);
        assert!(Process::start(&mut passwords).wait().success());
        Self { port, folder, process: None }
    }

    /// Starts the broker afresh, with nothing retained.
    pub fn start(&mut self) {
        self.process = None;
        let mut command = Command::new("mosquitto");
        command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
        command.args(["-c", "mosquitto.conf"]).current_dir(&self.folder).stderr(Stdio::null());
        self.process = Some(Process::start(&mut command));
        wait_for("the broker", || TcpStream::connect(("127.0.0.1", self.port)), Result::is_ok).unwrap();
    }

    pub fn yaml(&self, password: &str) -> String {
        format!("mqtt: {{url: 'mqtt://127.0.0.1:{}', username: wall, password: '{password}'}}\n", self.port)
    }

    pub fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(["-h", "127.0.0.1", "-p", &self.port.to_string(), "-u", "wall", "-P", BROKER_PASSWORD]);
        command.args(arguments);
        command
    }

    pub fn client(&self, program: &str, arguments: &[&str]) -> String {
        String::from_utf8(self.command(program, arguments).output().unwrap().stdout).unwrap()
    }

    pub fn publish(&self, topic: &str, payload: &str) {
        self.client("mosquitto_pub", &["-q", "1", "-t", topic, "-m", payload]);
    }

    pub fn retained(&self) -> BTreeMap<String, String> {
        let lines = self.client("mosquitto_sub", &["-t", "#", "-v", "--retained-only", "-W", "1"]);
        lines.lines().filter_map(|line| line.split_once(' ')).map(|(a, b)| (a.into(), b.into())).collect()
    }

    /// Waits until a topic holds that payload, which is empty for none; and returns all that is retained.
    #[track_caller]
    pub fn holds(&self, topic: &str, payload: &str) -> BTreeMap<String, String> {
        wait_for(topic, || self.retained(), |all| all.get(topic).map_or("", String::as_str) == payload)
    }
}

//! Other programs.

use std::io::Write;
use std::net::{TcpListener, UdpSocket};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::LazyLock;

use serde_json::Value;

use super::wait_for;

/// The binary that `GENLOCK_BIN` names, or else this checkout's, brought up to date.
pub static BINARY: LazyLock<PathBuf> = LazyLock::new(|| {
    std::env::var_os("GENLOCK_BIN").map(PathBuf::from).unwrap_or_else(|| {
        // The same selection as `cargo test --workspace`, so that no dependency is built twice.
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["build", "--quiet", "--workspace", "--bins", "--test", "e2e"]);
        cargo.args((!cfg!(debug_assertions)).then_some("--release"));
        // Build scripts watch variables that Cargo sets for a running test.
        for (name, _) in std::env::vars()
            .filter(|(name, _)| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_"))
        {
            cargo.env_remove(name);
        }
        assert!(cargo.status().unwrap().success(), "cannot build genlock");
        std::env::current_exe().unwrap().ancestors().nth(2).unwrap().join("genlock")
    })
});

/// The command under test.
pub fn genlock() -> Command {
    let mut command = Command::new(&*BINARY);
    command.stdin(Stdio::null());
    command
}

/// A child that is killed when the test ends.
pub struct Process(pub Child);

impl Process {
    #[track_caller]
    pub fn start(command: &mut Command) -> Self {
        let program = command.get_program().to_owned();
        Self(
            command
                .spawn()
                .unwrap_or_else(|error| panic!("cannot run {program:?} ({error}); `make test` installs it")),
        )
    }

    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.0.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    #[track_caller]
    pub fn wait(&mut self) -> ExitStatus {
        wait_for("the process to end", || self.0.try_wait().unwrap(), Option::is_some).unwrap()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A port on which nothing is listening.
pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

pub fn free_udp_port() -> u16 {
    UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// What `ffmpeg` writes for `input`. The arguments are split at spaces, and it must print no error.
#[track_caller]
pub fn ffmpeg(arguments: &str, input: &[u8]) -> Vec<u8> {
    run("ffmpeg", arguments, input)
}

/// What `ffprobe` says of the first video stream at `address`, which is `-` for `input`.
#[track_caller]
pub fn probe(address: &str, input: &[u8]) -> Value {
    let arguments = format!("-analyzeduration 1000000 -select_streams v -show_streams -of json {address}");
    serde_json::from_slice::<Value>(&run("ffprobe", &arguments, input)).unwrap()["streams"][0].take()
}

#[track_caller]
fn run(program: &str, arguments: &str, input: &[u8]) -> Vec<u8> {
    let mut command = Command::new("timeout");
    command.args(["120", program, "-v", "error"]).args(arguments.split_whitespace());
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    });
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success() && errors.is_empty(),
        "{program} {arguments}: {}: {errors}",
        output.status
    );
    output.stdout
}

//! The choice of a device, and `genlock hardware`, which says what each one can do and why it cannot do the rest.

use std::fs::File;
use std::io::{self, Write};
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

use genlock_av::{Error, Hardware};
use genlock_config::HardwareChoice;
use genlock_pipeline::ChosenHardware;

const PROOF_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// One device to try, as `server.hardware` names it, such as vaapi:/dev/dri/renderD129 [default: each type]
    device: Option<HardwareChoice>,
    /// Only run the device's test, in this process
    #[arg(long, hide = true)]
    trial: bool,
}

/// Opens and proves the device that `server.hardware` asks for.
pub(crate) fn choose(choice: &HardwareChoice) -> ChosenHardware {
    let chosen = match choice {
        HardwareChoice::Device { kind, path } => {
            prove(kind, path.as_deref()).map_err(|cause| format!("{kind}: {cause}"))
        }
        HardwareChoice::Auto => types()
            .find_map(|kind| prove(kind, None).ok().filter(Hardware::is_useful))
            .ok_or_else(|| "no device here decodes or encodes H.264 or H.265".to_owned()),
        _ => return None,
    };
    match &chosen {
        Ok(hardware) => tracing::info!("hardware: using {} for what it has proved to do", hardware.name()),
        Err(cause) => {
            tracing::warn!("hardware: {cause}; all work is in software, and `genlock hardware` says more")
        }
    }
    Some(chosen.map(Arc::new))
}

/// A driver can crash or hang, and that must not keep the wall from starting. So a child process tries it first.
fn prove(kind: &'static str, path: Option<&str>) -> Result<Hardware, String> {
    let device = HardwareChoice::Device { kind, path: path.map(str::to_owned) };
    let start = || {
        let mut trial = Command::new(std::env::current_exe()?);
        trial
            .args(["hardware", "--trial", &device.to_string()])
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
    };
    let mut child = start().map_err(|error| format!("cannot start its test: {error}"))?;
    let began = Instant::now();
    loop {
        match child.try_wait().map_err(|error| error.to_string())? {
            Some(status) if status.success() => break,
            Some(status) => return Err(format!("its driver crashed in the test ({status})")),
            None if began.elapsed() > PROOF_TIMEOUT => {
                // A process that is stuck in a driver may never end, so it is not waited for.
                let _ = child.kill();
                return Err("its driver did not finish the test".into());
            }
            None => std::thread::sleep(Duration::from_millis(10)),
        }
    }
    Hardware::prove(kind, path).map_err(|error| format!("{error}{}", advice(kind, path).unwrap_or_default()))
}

pub(crate) fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let devices = match arguments.device.clone() {
        Some(HardwareChoice::Device { kind, path }) if arguments.trial => {
            drop(Hardware::prove(kind, path.as_deref()));
            return Ok(());
        }
        Some(HardwareChoice::Device { kind, path }) => vec![(kind, path)],
        _ => types().map(|kind| (kind, None)).collect(),
    };
    let mut out = io::stdout().lock();
    let mut first_useful = None;
    for (kind, path) in devices {
        match prove(kind, path.as_deref()) {
            Ok(hardware) => {
                writeln!(out, "{kind}:")?;
                let mut line = |work: &str, proof: Result<(), &Error>| match proof {
                    Ok(()) => writeln!(out, "  {work:<14}works"),
                    Err(cause) => writeln!(out, "  {work:<14}no: {cause}"),
                };
                for (codec, proof) in &hardware.decoding {
                    line(&format!("decode {codec}"), proof.as_ref().copied())?;
                }
                line("scale", hardware.scaling.as_ref().copied())?;
                line("encode h264", hardware.encoding.as_ref().map(drop))?;
                first_useful =
                    first_useful.or(hardware.is_useful().then_some(HardwareChoice::Device { kind, path }));
            }
            Err(cause) => writeln!(out, "{kind}: {cause}")?,
        }
    }
    match first_useful {
        Some(device) => {
            writeln!(out, "\nTo use it, put this in the config: server: {{ hardware: {device} }}")?
        }
        None => writeln!(out, "\nNo device that was tried decodes or encodes H.264 or H.265.")?,
    }
    Ok(())
}

/// FFmpeg says little of why a device does not open, so its file is looked at.
fn advice(kind: &str, path: Option<&str>) -> Option<String> {
    let (usual, driver) = match kind {
        "vaapi" | "qsv" | "drm" => {
            ("/dev/dri/renderD128", "a driver such as intel-media-va-driver or mesa-va-drivers")
        }
        "cuda" => ("/dev/nvidiactl", "NVIDIA's driver"),
        _ => return None,
    };
    let path = path.filter(|path| path.starts_with('/')).unwrap_or(usual);
    Some(match File::options().read(true).write(true).open(path).map_err(|error| error.kind()) {
        Err(io::ErrorKind::NotFound) => format!("; there is no {path}, and a container must be given it"),
        Err(io::ErrorKind::PermissionDenied) => {
            format!("; this user may not open {path}, so add it to that file's group")
        }
        _ => format!("; check that {driver} is installed"),
    })
}

/// The types of device that this FFmpeg has and the config can name.
fn types() -> impl Iterator<Item = &'static str> {
    Hardware::types().into_iter().filter(|kind| kind.parse::<HardwareChoice>().is_ok())
}

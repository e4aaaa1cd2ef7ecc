//! `genlock probe`: what a camera sends, or what is wrong and what to try.

mod measure;

use std::fmt::Write as _;
use std::io::{Write, stderr, stdout};
use std::sync::Arc;
use std::time::Duration;

use genlock_config::{Address, Config};
use genlock_ingest::{Cause, Reader, ReconnectState, Sink, Target, Transport, pull_once};
use tokio_util::sync::CancellationToken;

use self::measure::{Measurements, Meter};

/// Long enough for every route to a camera to be tried and to time out, and for one long wait.
const MAX_CONNECT_TIME: Duration = Duration::from_secs(105);

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// The camera's URL, or a file; ${NAME} in it stands for that environment variable
    #[arg(value_name = "URL")]
    url: String,
    /// How RTP travels: auto, tcp, udp or http
    #[arg(long, default_value = "auto")]
    transport: Transport,
    /// The reader for RTSP: auto, retina or libavformat
    #[arg(long, default_value = "auto")]
    reader: Reader,
    /// Accept a TLS certificate that the system does not trust
    #[arg(long)]
    no_verify_tls: bool,
    /// The longest to watch for two keyframes
    #[arg(long, default_value_t = 22, value_parser = clap::value_parser!(u64).range(1..=600))]
    seconds: u64,
}

pub(crate) fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let config = Config::of_addresses(std::slice::from_ref(&arguments.url))
        .map_err(|error| anyhow::anyhow!("{}", error.fault.message))?;
    let camera = &config.cameras[0];
    let address = &camera.url;
    let target = Target {
        transport: arguments.transport,
        reader: arguments.reader,
        verify_tls: camera.verify_tls && !arguments.no_verify_tls,
        ..genlock_pipeline::target_of(camera, address)
    };
    crate::serve::block_on(async {
        match watch(&target, Duration::from_secs(arguments.seconds)).await {
            Ok(measurements) => Ok(write!(
                stdout(),
                "{}\n{}",
                summary(address, &measurements),
                config_entry(address, &target, &measurements)
            )?),
            Err(Cause { step, what, advice }) => {
                anyhow::bail!(
                    "{address} does not play\n  step:   {step}\n  cause:  {what}\n  to try: {advice}"
                )
            }
        }
    })
}

async fn watch(target: &Target, longest: Duration) -> Result<Measurements, Cause> {
    let stop = CancellationToken::new();
    let state = ReconnectState::default();
    let meter = Arc::new(Meter::new(longest, stop.clone()));
    let give_up = stop.clone();
    tokio::spawn(async move {
        tokio::time::sleep(MAX_CONNECT_TIME + longest).await;
        give_up.cancel();
    });
    let sink: Arc<dyn Sink> = meter.clone();
    let mut failure = pull_once(target, &state, &sink, &stop).await;
    if let Some(cause) = failure.as_ref().filter(|cause| cause.is_timeout()) {
        // The note is a courtesy, so a closed standard error does not matter.
        let _ = writeln!(stderr(), "{}; trying once more, in case the camera is slow to wake", cause.what);
        failure = pull_once(target, &state, &sink, &stop).await;
    }
    failure.map_or_else(|| meter.measurements(), Err)
}

fn summary(address: &Address, found: &Measurements) -> String {
    let session = &found.session;
    let size = found.size;
    let scan = if found.interlaced { ", interlaced" } else { "" };
    let gop = match found.gop {
        Some(1) => "1 frame".to_owned(),
        Some(frames) => format!("{frames} frames ({:.1} s)", frames as f64 / found.rate),
        None => format!("more than {} frames", found.longest_run),
    };
    let transport = session.transport.map(|transport| format!(" over {transport}")).unwrap_or_default();
    let lines = [
        ("codec", Some(session.track.codec_name().to_owned())),
        ("size", Some(format!("{}x{}{scan}", size.width, size.height))),
        ("rate", Some(format!("{} frames a second", (found.rate * 100.0).round() / 100.0))),
        ("GOP", Some(gop)),
        ("bit rate", Some(format!("{:.0} kbit/s", found.bit_rate / 1000.0))),
        ("reader", Some(format!("{}{transport}", session.reader))),
        ("note", found.reroute_reason.as_ref().map(|why| format!("the usual way gave: {why}"))),
        ("note", found.reorders.then(|| "it sends B-frames, which add delay".to_owned())),
        ("note", (found.lost > 0).then(|| format!("{} packets were lost", found.lost))),
    ];
    let lines = lines
        .into_iter()
        .filter_map(|(name, value)| Some(format!("  {:9} {}\n", format!("{name}:"), value?)));
    format!("{address} plays\n{}", lines.collect::<String>())
}

/// YAML to paste, with variables in place of secrets.
fn config_entry(address: &Address, target: &Target, found: &Measurements) -> String {
    // JSON's strings are YAML's too, and `$${` is a config's way to write `${`.
    let quoted = |text: &str| serde_json::Value::from(text.replace("${", "$${")).to_string();
    let mut yaml = "cameras:\n  - id: camera1\n".to_owned();
    let mut add = |key: &str, value: &str| {
        // Writing to a string cannot fail.
        let _ = writeln!(yaml, "    {key}: {value}");
    };
    if address.prints_whole() {
        add("url", &quoted(&address.to_string()));
    } else {
        add("url", "${CAMERA1_URL}  # the URL that was probed; its path or query may hold a secret");
    }
    if let Some(login) = &address.login {
        // A user name with no password is how some services carry a token.
        let is_token = login.password.expose().is_empty();
        add("username", &if is_token { "${CAMERA1_USERNAME}".to_owned() } else { quoted(&login.username) });
        if !is_token {
            add("password", "${CAMERA1_PASSWORD}");
        }
    }
    if let Some(transport) = found.session.transport {
        if transport != Transport::Tcp {
            add("transport", transport.word());
        }
        if found.session.reader != Reader::Retina.word() {
            add("reader", found.session.reader);
        }
    }
    if !target.verify_tls {
        add("verify_tls", "false");
    }
    yaml
}

//! `genlock probe`: what a camera sends, or what is wrong and what to try.

mod survey;

use std::fmt::Write as _;
use std::io::{Write, stdout};
use std::sync::Arc;
use std::time::Duration;

use genlock_config::{Config, Reader, Transport};
use genlock_ingest::{Cause, Memory, Sink, Target, pull_once};
use tokio_util::sync::CancellationToken;

use self::survey::{Findings, Survey};

/// Long enough for every route to a camera to be tried and to time out.
const PATIENCE: Duration = Duration::from_secs(75);

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// The camera's URL, or a file; ${NAME} in it stands for that environment variable
    #[arg(value_name = "URL")]
    url: String,
    /// How RTP travels: auto, tcp or udp
    #[arg(long, default_value = "auto")]
    transport: Transport,
    /// The library that reads RTSP: auto, retina or libavformat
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
    let target = Target {
        transport: arguments.transport,
        reader: arguments.reader,
        verify_tls: !arguments.no_verify_tls,
        ..Target::of(&config.cameras[0], &config.cameras[0].url)
    };
    crate::serve::block_on(async {
        match watch(&target, Duration::from_secs(arguments.seconds)).await {
            Ok(findings) => {
                Ok(write!(stdout(), "{}\n{}", figures(&target, &findings), entry(&target, &findings))?)
            }
            Err(Cause { step, what, advice }) => {
                anyhow::bail!(
                    "{} does not play\n  step:   {step}\n  cause:  {what}\n  to try: {advice}",
                    target.address
                )
            }
        }
    })
}

async fn watch(target: &Target, longest: Duration) -> Result<Findings, Cause> {
    let stop = CancellationToken::new();
    let memory = Memory::default();
    let survey = Arc::new(Survey::new(longest, stop.clone()));
    let give_up = stop.clone();
    tokio::spawn(async move {
        tokio::time::sleep(PATIENCE + longest).await;
        give_up.cancel();
    });
    match pull_once(target, &memory, &(Arc::clone(&survey) as Arc<dyn Sink>), &stop).await {
        Some(cause) => Err(cause),
        None => survey.findings(),
    }
}

fn figures(target: &Target, found: &Findings) -> String {
    let session = &found.session;
    let size = found.size;
    let scan = if found.interlaced { ", interlaced" } else { "" };
    let group = match found.group {
        Some(1) => "1 frame".to_owned(),
        Some(frames) => format!("{frames} frames ({:.1} s)", frames as f64 / found.rate),
        None => format!("more than {} frames", found.longest_run),
    };
    let transport = session.transport.map(|transport| format!(" over {transport}")).unwrap_or_default();
    let lines = [
        ("codec", Some(session.track.codec_name().to_owned())),
        ("size", Some(format!("{}x{}{scan}", size.width, size.height))),
        ("rate", Some(format!("{} frames a second", (found.rate * 100.0).round() / 100.0))),
        ("GOP", Some(group)),
        ("bit rate", Some(format!("{:.0} kbit/s", found.bit_rate / 1000.0))),
        ("reader", Some(format!("{}{transport}", session.reader))),
        ("note", found.detour.as_ref().map(|why| format!("the usual way gave: {why}"))),
        ("note", found.reorders.then(|| "it sends B-frames, which add delay".to_owned())),
        ("note", (found.lost > 0).then(|| format!("{} packets were lost", found.lost))),
    ];
    let lines = lines
        .into_iter()
        .filter_map(|(name, value)| Some(format!("  {:9} {}\n", format!("{name}:"), value?)));
    format!("{} plays\n{}", target.address, lines.collect::<String>())
}

/// YAML to paste, with variables in place of secrets.
fn entry(target: &Target, found: &Findings) -> String {
    // JSON's strings are YAML's too, and `$${` is a config's way to write `${`.
    let quoted = |text: &str| serde_json::Value::from(text.replace("${", "$${")).to_string();
    let address = &target.address;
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
    if address.scheme() == "rtsp" {
        if found.session.transport == Some(Transport::Udp) {
            add("transport", "udp");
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

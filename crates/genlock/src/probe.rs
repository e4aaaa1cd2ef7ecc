//! `genlock probe`: a camera's streams and what they hold, or what is wrong and what to try.

mod entry;
mod host;
mod measure;

use std::io::{Write, stderr, stdout};
use std::net::Ipv6Addr;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use genlock_config::Configuration;
use genlock_ingest::{Cause, Login, Reader, ReconnectState, Sink, Target, Transport, pull_once};
use tokio_util::sync::CancellationToken;

use self::measure::{Measurements, Meter};

/// Long enough for every route to a camera to be tried and to time out, and for one long wait.
const MAX_CONNECT_TIME: Duration = Duration::from_secs(105);

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// The camera's host, to find its streams; or a stream's URL, or a file. ${NAME} in it stands for that
    /// environment variable
    #[arg(value_name = "HOST|URL")]
    address: String,
    /// The user name, if it is not in the address
    #[arg(long, visible_alias = "user")]
    username: Option<String>,
    /// The password, if it is not in the address
    #[arg(long, env = "GENLOCK_CAMERA_PASSWORD", hide_env_values = true)]
    password: Option<String>,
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
    let written = arguments.address.trim();
    let is_host = is_host(written);
    let url = match written.parse::<Ipv6Addr>() {
        Ok(host) => format!("rtsp://[{host}]"),
        Err(_) if is_host => format!("rtsp://{written}"),
        Err(_) => written.to_owned(),
    };
    let config =
        Configuration::of_addresses(&[url]).map_err(|error| anyhow::anyhow!("{}", error.fault.message))?;
    let camera = &config.cameras[0];
    let address = &camera.url;
    let mut target = Target {
        transport: arguments.transport,
        reader: arguments.reader,
        verify_tls: camera.verify_tls && !arguments.no_verify_tls,
        ..genlock_pipeline::target_of(camera, address)
    };
    target.address.login = login(arguments, target.address.login.take())?;
    let longest = Duration::from_secs(arguments.seconds);
    crate::serve::block_on(async {
        if is_host && address.expose().path().len() <= 1 {
            let host = address.expose().authority();
            return host::probe(host, host, &target, longest).await;
        }
        if address.scheme().starts_with("onvif") {
            return host::probe(address.expose().as_str(), &address.to_string(), &target, longest).await;
        }
        let measured = watch(&target, longest).await;
        let measured = measured.map_err(|cause| failure(&format!("{address} does not play"), &cause))?;
        let url = if address.prints_whole() {
            entry::quoted(&address.to_string())
        } else {
            "${CAMERA1_URL}  # the URL that was probed; its path or query may hold a secret".to_owned()
        };
        let lines = [vec![format!("url: {url}")], entry::settings(&target, Some(&measured.session))].concat();
        Ok(write!(stdout(), "{}\n{}", summary(&address.to_string(), &measured), entry::cameras(&[lines]))?)
    })
}

/// Whether the argument is a host, perhaps with a login and a port, rather than a URL, a file or a variable.
fn is_host(written: &str) -> bool {
    let host = written.rsplit('@').next().unwrap_or_default().trim_end_matches('/');
    let is_other = written.contains("://") || host.contains('/') || Path::new(written).is_file();
    !is_other && Configuration::of_addresses(&[written.to_owned()]).is_err()
}

/// The login of the options, each part of which wins over the address's own.
fn login(arguments: &Arguments, own: Option<Login>) -> anyhow::Result<Option<Login>> {
    let (username, password) = own.map(|login| (login.username, login.password)).unzip();
    match (arguments.username.clone().or(username), arguments.password.clone().or(password)) {
        (Some(username), password) => Ok(Some(Login { username, password: password.unwrap_or_default() })),
        (None, Some(_)) => anyhow::bail!("there is a password, but no username; add --username"),
        (None, None) => Ok(None),
    }
}

fn failure(headline: &str, Cause { step, what, advice }: &Cause) -> anyhow::Error {
    anyhow::anyhow!("{headline}\n  step:   {step}\n  cause:  {what}\n  to try: {advice}")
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

fn summary(address: &str, found: &Measurements) -> String {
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

//! `genlock probe HOST`: a camera's streams, from its address alone.

use std::io::{Write, stdout};
use std::path::Path;
use std::time::Duration;

use genlock_config::{Address, Camera, Environment};
use genlock_ingest::{Found, FoundChannel, FoundStream, Target, find};

use super::entry::{self, quoted};
use super::{failure, summary, watch};

/// Finds the streams at `address`, plays the first, and prints an entry for each channel. `settings` has the
/// login, and how to play.
pub(super) async fn probe(
    address: &str,
    shown: &str,
    settings: &Target,
    longest: Duration,
) -> anyhow::Result<()> {
    let login = settings.address.login.clone();
    let options = genlock_onvif::Options { login, verify_tls: settings.verify_tls, policy: settings.policy };
    let found = find(address, &options).await;
    let found = found.map_err(|cause| failure(&format!("no stream was found at {shown}"), &cause))?;
    write!(stdout(), "{}", listing(shown, &found))?;

    let main = &found.channels[0].main;
    let mut target = settings.clone();
    target.address.url = main.url.clone();
    let measured = watch(&target, longest).await;
    if let Ok(measurements) = &measured {
        writeln!(stdout(), "{}", summary(&printable(main), measurements))?;
    }
    let shared = entry::settings(&target, measured.as_ref().ok().map(|it| &it.session));
    let entries: Vec<_> =
        found.channels.iter().map(|channel| [addresses(channel), shared.clone()].concat()).collect();
    write!(stdout(), "{}", entry::cameras(&entries))?;
    measured.map(drop).map_err(|cause| failure(&format!("{} does not play", printable(main)), &cause))
}

/// A stream's URL, with anything that could be a secret hidden. Some cameras put the password in the path.
fn printable(stream: &FoundStream) -> String {
    let environment = Environment { variable: |_| None, ..Environment::of_file(Path::new("")) };
    let address = Address::parse(stream.url.as_str(), Camera::SCHEMES, &environment);
    address.map_or_else(|_| "its stream".to_owned(), |address| address.to_string())
}

fn describe(stream: Option<&FoundStream>) -> String {
    match stream {
        Some(FoundStream { size: Some((width, height)), .. }) => format!("{width}x{height}"),
        Some(_) => "of no stated size".to_owned(),
        None => "none".to_owned(),
    }
}

fn is_onvif(channel: &FoundChannel) -> bool {
    channel.url.scheme().starts_with("onvif")
}

fn listing(shown: &str, found: &Found) -> String {
    let way = if is_onvif(&found.channels[0]) { "ONVIF" } else { "RTSP" };
    let name = found.name.as_ref().map(|name| format!(": {name}")).unwrap_or_default();
    let lines = found.channels.iter().map(|channel| {
        let label = if found.channels.len() > 1 { format!("{}: ", channel.name) } else { String::new() };
        format!(
            "  {label}main stream {}, sub-stream {}\n",
            describe(Some(&channel.main)),
            describe(channel.sub.as_ref())
        )
    });
    format!("{shown} answers by {way}{name}\n{}\n", lines.collect::<String>())
}

/// The lines of an entry that name the channel and its streams.
fn addresses(channel: &FoundChannel) -> Vec<String> {
    let mut lines =
        vec![format!("name: {}", quoted(&channel.name)), format!("url: {}", quoted(channel.url.as_str()))];
    lines.extend(channel.sub_url.as_ref().map(|url| format!("sub_url: {}", quoted(url.as_str()))));
    if is_onvif(channel) {
        lines.push(format!("# main stream, asked of the camera: {}", printable(&channel.main)));
        lines.extend(
            channel.sub.as_ref().map(|sub| format!("# sub-stream, asked of the camera: {}", printable(sub))),
        );
    }
    lines
}

//! `genlock import`: a config from Frigate's, go2rtc's or MediaMTX's.

mod camera;
mod frigate;
mod go2rtc;
mod mediamtx;
#[cfg(test)]
mod tests;
mod tree;

use std::io::{Read, Write, stderr, stdout};
use std::path::PathBuf;

use anyhow::Context;

use self::camera::Import;
use self::tree::Node;

const MAX_BYTES: u64 = 1 << 20;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// The other program's YAML file, or - for standard input
    file: PathBuf,
}

pub(crate) fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let name = arguments.file.display();
    let import =
        read(arguments).and_then(|text| convert(&text)).with_context(|| format!("cannot import {name}"))?;
    write!(stdout(), "{}", import.yaml())?;
    Ok(write!(stderr(), "{}", import.report())?)
}

fn read(arguments: &Arguments) -> anyhow::Result<String> {
    let file: Box<dyn Read> = match arguments.file.to_str() {
        Some("-") => Box::new(std::io::stdin()),
        _ => Box::new(std::fs::File::open(&arguments.file)?),
    };
    let text = std::io::read_to_string(file.take(MAX_BYTES + 1))?;
    anyhow::ensure!(text.len() as u64 <= MAX_BYTES, "it is larger than the limit of 1 MiB");
    Ok(text)
}

fn convert(text: &str) -> anyhow::Result<Import> {
    let root = Node::parse(text)?;
    let is_ours = |camera: &Node| camera.has("url") || camera.text().is_some_and(|text| text.contains("://"));
    let cameras = root.get("cameras");
    anyhow::ensure!(
        !cameras.items().iter().chain(cameras.entries().map(|(_, camera)| camera)).any(is_ours),
        "it is already a config of Genlock's"
    );
    if root.has("cameras") || root.has("go2rtc") {
        Ok(frigate::import(&root))
    } else if root.has("streams") {
        Ok(go2rtc::import(&root))
    } else if root.has("paths") {
        Ok(mediamtx::import(&root))
    } else {
        anyhow::bail!("it has no cameras (Frigate), streams (go2rtc) or paths (MediaMTX)")
    }
}

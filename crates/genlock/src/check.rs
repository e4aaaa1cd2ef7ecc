//! `genlock check` and `genlock schema`.

use std::io::{Write, stdout};
use std::path::PathBuf;

use genlock_config::Config;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// The YAML file
    #[arg(short, long, env = "GENLOCK_CONFIG", value_name = "FILE")]
    config: PathBuf,
    /// Write the settings as JSON, with the defaults filled in and the secrets hidden
    #[arg(long)]
    print: bool,
}

pub(crate) fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let config = genlock_engine::load(&arguments.config)?;
    config.server.tls.as_ref().map(genlock_api::Tls::load).transpose()?;
    let count = |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let text = if arguments.print {
        serde_json::to_string_pretty(&config)?
    } else {
        let cameras = count(config.cameras.len(), "camera");
        let mosaics = count(config.mosaics.len(), "mosaic");
        format!("{} is in order: {cameras} and {mosaics}", arguments.config.display())
    };
    Ok(writeln!(stdout(), "{text}")?)
}

pub(crate) fn schema() -> anyhow::Result<()> {
    Ok(writeln!(stdout(), "{}", serde_json::to_string_pretty(&Config::schema())?)?)
}

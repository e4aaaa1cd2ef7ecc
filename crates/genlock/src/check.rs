//! `genlock check` and `genlock schema`.

use std::io::{Write, stderr, stdout};
use std::path::PathBuf;

use genlock_config::Configuration;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// The YAML file [default: ./genlock.yaml]
    file: Option<PathBuf>,
    /// The YAML file, as `serve` takes it
    #[arg(short, long, env = "GENLOCK_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
    /// Write the settings as JSON, with the defaults filled in and the secrets hidden
    #[arg(long)]
    print: bool,
}

pub(crate) fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let file = crate::config_file::find(arguments.config.as_deref(), arguments.file.as_deref())?;
    let config = genlock_engine::load(&file)?;
    config.server.tls.as_ref().map(genlock_api::Tls::load).transpose()?;
    for warning in genlock_config::warnings(&config, Some(&file)) {
        writeln!(stderr(), "genlock: warning: {warning}")?;
    }
    let count = |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let text = if arguments.print {
        serde_json::to_string_pretty(&config)?
    } else {
        let cameras = count(config.cameras.len(), "camera");
        let mosaics = count(config.mosaics.len(), "mosaic");
        format!("{} is valid: {cameras} and {mosaics}", file.display())
    };
    Ok(writeln!(stdout(), "{text}")?)
}

pub(crate) fn schema() -> anyhow::Result<()> {
    Ok(writeln!(stdout(), "{}", serde_json::to_string_pretty(&Configuration::schema())?)?)
}

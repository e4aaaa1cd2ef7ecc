//! The log, which goes to standard error.

use std::io::{IsTerminal, stderr};

use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(crate) struct Arguments {
    /// How much to log: off, error, warn, info, debug or trace
    #[arg(long, global = true, env = "GENLOCK_LOG", default_value = "info", value_name = "LEVEL")]
    log: LevelFilter,
    /// The form of the log's lines
    #[arg(long, global = true, env = "GENLOCK_LOG_FORMAT", default_value = "text", value_name = "FORMAT")]
    log_format: LogFormat,
}

/// Other libraries' lines are left out at every level: they quote cameras' addresses and replies.
pub(crate) fn start(arguments: &Arguments) {
    let ours = Targets::new().with_target("genlock", arguments.log).with_target("tower_http", arguments.log);
    let lines =
        tracing_subscriber::fmt::layer().with_writer(stderr).with_target(false).log_internal_errors(false);
    let lines = match arguments.log_format {
        LogFormat::Text => lines.with_ansi(stderr().is_terminal()).boxed(),
        LogFormat::Json => lines.json().flatten_event(true).boxed(),
    };
    // It fails only if there is a subscriber already.
    let _ =
        tracing::subscriber::set_global_default(tracing_subscriber::registry().with(lines.with_filter(ours)));
}

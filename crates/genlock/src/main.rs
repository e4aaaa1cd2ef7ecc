//! The `genlock` command: the command line, the demo, and the wiring of the other crates.

mod access;
mod account;
mod check;
mod cli;
mod config_file;
mod convert;
mod converter;
mod cvbs;
mod demo;
mod discover;
mod file_sink;
mod file_source;
mod hardware;
mod import;
mod logging;
mod manual;
mod pattern;
mod probe;
mod progress;
mod serve;

use std::process::ExitCode;

use clap::Parser;

use crate::cli::{Cli, Command};

fn main() -> ExitCode {
    #[allow(unsafe_code, reason = "only main knows that no thread has started")]
    // SAFETY: the process has no other thread yet.
    unsafe {
        genlock_av::ignore_proxy_variable();
    }
    let cli = Cli::parse();
    logging::start(&cli.logging);
    let outcome = match cli.command {
        Command::Demo(arguments) => demo::run(&arguments),
        Command::Serve(arguments) => serve::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Discover(arguments) => discover::run(&arguments),
        Command::Probe(arguments) => probe::run(&arguments),
        Command::Import(arguments) => import::run(&arguments),
        Command::Hardware(arguments) => hardware::run(&arguments),
        Command::Account(command) => account::run(&command),
        Command::Schema => check::schema(),
        Command::Pattern(arguments) => pattern::run(&arguments),
        Command::Convert(arguments) => convert::run(&arguments),
        Command::Cvbs(command) => cvbs::run(&command),
        Command::Completions { shell } => manual::completions(shell),
        Command::Manual { folder } => manual::pages(&folder),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("genlock: {error:#}");
            ExitCode::FAILURE
        }
    }
}

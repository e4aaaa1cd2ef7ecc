//! The `genlock` command: the command line, the demo, and the wiring of the other crates.

mod account;
mod check;
mod cli;
mod demo;
mod logging;
mod pattern;
mod probe;
mod serve;

use std::process::ExitCode;

use clap::Parser;

use crate::cli::{Cli, Command};

fn main() -> ExitCode {
    let cli = Cli::parse();
    logging::start(&cli.logging);
    let outcome = match cli.command {
        Command::Demo(arguments) => demo::run(&arguments),
        Command::Serve(arguments) => serve::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Probe(arguments) => probe::run(&arguments),
        Command::Account(command) => account::run(&command),
        Command::Schema => check::schema(),
        Command::Pattern(arguments) => pattern::run(&arguments),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("genlock: {error:#}");
            ExitCode::FAILURE
        }
    }
}

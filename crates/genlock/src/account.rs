//! The commands for passwords and tokens.

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {}

pub(crate) fn run(command: &Command) -> anyhow::Result<()> {
    match *command {}
}

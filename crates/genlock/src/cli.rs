//! The command line.

use clap::{Parser, Subcommand};

use crate::{account, check, discover, hardware, import, logging, pattern, probe, serve};

/// A CCTV multiviewer: network cameras in, one mosaic that never stops out.
#[derive(Debug, Parser)]
#[command(name = "genlock", version)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    #[command(flatten)]
    pub(crate) logging: logging::Arguments,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Serve eight simulated cameras and the pattern generator
    Demo(serve::Overrides),
    /// Serve the cameras of a config file, or those at the URLs given
    Serve(serve::Arguments),
    /// Check a config file
    Check(check::Arguments),
    /// List the ONVIF cameras on the local networks
    Discover(discover::Arguments),
    /// Find a camera's streams and say what they hold, or what is wrong and what to try
    Probe(probe::Arguments),
    /// Print a config made from Frigate's, go2rtc's or MediaMTX's
    Import(import::Arguments),
    /// Say which devices here can decode and encode, and why the others cannot
    Hardware(hardware::Arguments),
    #[command(flatten)]
    Account(account::Command),
    /// Print the config file's JSON Schema, for editors
    Schema,
    /// Write a test pattern as a still
    Pattern(pattern::Arguments),
    /// Convert a recording from one television standard to another
    Convert(crate::convert::Arguments),
    /// Encode and decode analogue PAL and NTSC
    #[command(subcommand)]
    Cvbs(crate::cvbs::Command),
    /// Print a shell's completions
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Write the manual pages
    #[command(hide = true)]
    Manual { folder: std::path::PathBuf },
}

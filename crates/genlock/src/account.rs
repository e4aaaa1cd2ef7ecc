//! The commands for passwords and tokens.

use std::io::{BufRead, IsTerminal, Read, Write, stdin, stdout};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use console::Term;
use genlock_config::{Configuration, ServerConfig};

const MIN_PASSWORD_CHARACTERS: usize = 8;
/// A password must fit in the body of a login.
const MAX_PASSWORD_BYTES: usize = 512;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Read a password, and print its hash for auth.users
    HashPassword,
    /// Print a random token for auth.tokens
    NewToken,
    /// Give the user admin a new password, and print it
    ResetPassword {
        /// The server's YAML file [default: ./genlock.yaml]
        #[arg(short, long, env = "GENLOCK_CONFIG", value_name = "FILE")]
        config: Option<PathBuf>,
        /// The server's state folder [default: the config's, or ./state]
        #[arg(long, env = "GENLOCK_STATE_DIR", value_name = "FOLDER")]
        state_dir: Option<PathBuf>,
    },
}

pub(crate) fn run(command: &Command) -> anyhow::Result<()> {
    let line = match command {
        Command::HashPassword => genlock_auth::hash_password(&read_password()?)?,
        Command::NewToken => genlock_auth::new_token()?,
        Command::ResetPassword { config, state_dir } => reset(config.as_deref(), state_dir.as_deref())?,
    };
    Ok(writeln!(stdout(), "{line}")?)
}

/// Shows a password that the server has made. It goes to standard output, and so is in no line of the log.
pub(crate) fn show_password(password: &str) {
    let advice = "It is shown only this once; `genlock reset-password` makes another.";
    let _ = writeln!(stdout(), "{}\n{advice}", announcement(password));
}

fn announcement(password: &str) -> String {
    format!("Log in as admin with the password: {password}")
}

fn reset(config: Option<&Path>, state_dir: Option<&Path>) -> anyhow::Result<String> {
    let config = match (config, state_dir) {
        // The file may need variables that only the service has.
        (Some(path), Some(_)) => Configuration::load(path).ok(),
        (Some(path), None) => {
            Some(Configuration::load(path).context("cannot find the state folder without --state-dir")?)
        }
        (None, Some(_)) => None,
        (None, None) => {
            crate::config_file::in_current_folder().and_then(|path| Configuration::load(path).ok())
        }
    };
    ensure!(
        config.as_ref().is_none_or(|config| config.auth.users.is_empty()),
        "the config has users, so there is no built-in admin; give one of them a new password_hash"
    );
    let configured = config.map_or_else(ServerConfig::default, |config| config.server).state_dir;
    let folder = state_dir.unwrap_or(&configured);
    // A password in a folder that no server reads would only puzzle its owner.
    ensure!(
        folder.is_dir(),
        "there is no folder {}; give the server's --config or --state-dir",
        folder.display()
    );
    Ok(announcement(&genlock_auth::reset_admin_password(folder)?))
}

/// Asks twice at the terminal with no echo, or else reads a line of standard input. A password is never an
/// argument, which other users of the machine could read.
fn read_password() -> anyhow::Result<String> {
    let password = if stdin().is_terminal() {
        let terminal = [Term::stderr(), Term::stdout()].into_iter().find(Term::is_term);
        let terminal = terminal.context("there is no terminal to ask on; pipe the password in")?;
        let ask = |prompt| terminal.write_str(prompt).and_then(|()| terminal.read_secure_line());
        let password = ask("Password: ")?;
        ensure!(password == ask("Again: ")?, "the two passwords differ");
        password
    } else {
        let mut line = String::new();
        stdin().lock().take(4096).read_line(&mut line).context("cannot read the password")?;
        line.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']).to_owned()
    };
    ensure!(
        password.chars().count() >= MIN_PASSWORD_CHARACTERS && password.len() <= MAX_PASSWORD_BYTES,
        "a password has at least {MIN_PASSWORD_CHARACTERS} characters, and at most {MAX_PASSWORD_BYTES} bytes"
    );
    Ok(password)
}

//! Finds the config file that a command line means.

use std::path::{Path, PathBuf};

use anyhow::{bail, ensure};

/// The names that are looked for in the current folder when no file is named.
const DEFAULT_NAMES: [&str; 2] = ["genlock.yaml", "genlock.yml"];

/// The config file for `genlock serve`, or `None` if `arguments` are cameras, or if nothing is named and the
/// current folder has no config. `option` is `--config`.
pub(crate) fn for_serve(option: Option<&Path>, arguments: &[String]) -> anyhow::Result<Option<PathBuf>> {
    match arguments {
        [] if option.is_none() && in_current_folder().is_none() => Ok(None),
        [] => find(option, None).map(Some),
        [file] if is_config_file(file) => find(option, Some(Path::new(file))).map(Some),
        _ if option.is_some() || arguments.iter().any(|argument| is_config_file(argument)) => {
            bail!("give a config file or cameras' URLs, not both")
        }
        _ => Ok(None),
    }
}

/// The file that is named as an `argument`, by `--config` or by `GENLOCK_CONFIG`, or else the one in the
/// current folder.
pub(crate) fn find(option: Option<&Path>, argument: Option<&Path>) -> anyhow::Result<PathBuf> {
    // The parser takes the option from the variable too, and an argument wins over a variable.
    let is_typed =
        |option: &Path| std::env::var_os("GENLOCK_CONFIG").is_none_or(|variable| variable != option);
    ensure!(argument.is_none() || !option.is_some_and(is_typed), "name one config file, not two");
    match argument.or(option).or_else(|| in_current_folder()) {
        Some(path) => Ok(with_home(path)),
        None => bail!("there is no genlock.yaml in this folder; name a config file, or see `genlock --help`"),
    }
}

/// The config file that a command uses when none is named.
pub(crate) fn in_current_folder() -> Option<&'static Path> {
    DEFAULT_NAMES.map(Path::new).into_iter().find(|name| name.exists())
}

fn is_config_file(argument: &str) -> bool {
    let name = argument.to_lowercase();
    !name.contains("://") && [".yaml", ".yml", ".json"].iter().any(|extension| name.ends_with(extension))
}

/// A shell leaves the `~` alone in `--config=~/genlock.yaml`, and systemd does in a variable.
fn with_home(path: &Path) -> PathBuf {
    match (path.strip_prefix("~"), std::env::home_dir()) {
        (Ok(under_home), Some(home)) if !path.exists() => home.join(under_home),
        _ => path.to_owned(),
    }
}

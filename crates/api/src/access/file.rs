//! Versioned files that only their owner may read.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

const VERSION: u32 = 1;
/// More than the limits on accounts and sessions allow a file to be.
const LARGEST: u64 = 64 << 20;

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    #[serde(flatten)]
    content: T,
}

/// The file's content, or `None` if there is no file. No error quotes it.
pub(super) fn read<T: DeserializeOwned>(path: &Path) -> io::Result<Option<T>> {
    let mut bytes = Vec::new();
    match File::open(path).and_then(|file| file.take(LARGEST).read_to_end(&mut bytes)) {
        Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
            return Ok(None);
        }
        read => read?,
    };
    let damaged = |_| io::Error::other("it is damaged");
    match serde_json::from_slice::<Versioned<Value>>(&bytes).map_err(damaged)? {
        Versioned { version: VERSION, content } => T::deserialize(content).map(Some).map_err(damaged),
        Versioned { version, .. } => {
            Err(io::Error::other(format!("it has version {version}, and this Genlock knows {VERSION}")))
        }
    }
}

/// Replaces the file. Whenever the machine stops, it holds the old content or the new, whole.
pub(super) fn write(path: &Path, content: &impl Serialize) -> io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    let fresh = path.with_extension("json.new");
    let write = || {
        fs::create_dir_all(folder)?;
        // One that was left behind may have another owner or mode, or be a link.
        let _ = fs::remove_file(&fresh);
        let mut file = File::options().write(true).create_new(true).mode(0o600).open(&fresh)?;
        // When root resets the password, the service's own user must still be able to read it.
        if rustix::process::geteuid().is_root() {
            let owner = fs::metadata(path).or_else(|_| fs::metadata(folder))?;
            let _ = fchown(&file, Some(owner.uid()), Some(owner.gid()));
        }
        file.write_all(&serde_json::to_vec_pretty(&Versioned { version: VERSION, content })?)?;
        file.sync_all()?;
        fs::rename(&fresh, path)?;
        File::open(folder)?.sync_all()
    };
    write().map_err(|error: io::Error| io::Error::other(format!("cannot save {}: {error}", path.display())))
}

//! The image files that tiles show. One thread reads and scales them, so that no tick waits for a disk.

use std::collections::HashMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::time::SystemTime;

use arc_swap::{ArcSwap, ArcSwapOption};
use genlock_av::Picture;
use genlock_picture::Controls;
use genlock_raster::Frame;
use genlock_raster::words::escaped;

use crate::wake_up::WakeUp;
use crate::{Renderer, View};

const MAX_FILE_BYTES: u64 = 32 << 20;

/// What differs when a file has been changed or replaced, or `None` if there is no such file.
pub type FileStamp = Option<(u64, u64, SystemTime, i64)>;

/// The stamp of the file at `path`.
pub fn file_stamp(path: &Path) -> FileStamp {
    let file = std::fs::metadata(path).ok()?;
    Some((file.ino(), file.len(), file.modified().ok()?, file.ctime_nsec()))
}

/// One size of one image, on its way to one raster.
#[derive(Debug)]
pub(crate) struct ImageTap {
    pub(crate) path: PathBuf,
    pub(crate) view: View,
    /// The frame, or why there is none, once the file has been read.
    pub(crate) content: ArcSwapOption<Result<Arc<Frame>, String>>,
}

/// The taps that rasters hold. Opening one takes no lock.
#[derive(Debug, Default)]
pub(crate) struct ImageTaps {
    taps: ArcSwap<Vec<Weak<ImageTap>>>,
    pub(crate) opened: WakeUp,
}

impl ImageTaps {
    /// A tap that is filled, and kept up to date, for as long as it is held.
    pub(crate) fn open(&self, path: &Path, view: View) -> Arc<ImageTap> {
        let tap = Arc::new(ImageTap { path: path.to_owned(), view, content: ArcSwapOption::empty() });
        self.taps.rcu(|old| {
            old.iter()
                .filter(|old| old.strong_count() > 0)
                .cloned()
                .chain([Arc::downgrade(&tap)])
                .collect::<Vec<_>>()
        });
        self.opened.wake();
        tap
    }
}

/// Fills taps from their files.
#[derive(Default)]
pub(crate) struct ImageReader {
    /// For each file in use, its stamp when it was read and when it was last looked at.
    stamps: HashMap<PathBuf, (FileStamp, FileStamp)>,
}

impl ImageReader {
    /// Fills the new taps, and those whose files have changed. A decoded image can be large, so none is kept.
    pub(crate) fn step(&mut self, taps: &ImageTaps) {
        let mut by_file: HashMap<PathBuf, Vec<Arc<ImageTap>>> = HashMap::new();
        for tap in taps.taps.load().iter().filter_map(Weak::upgrade) {
            by_file.entry(tap.path.clone()).or_default().push(tap);
        }
        self.stamps.retain(|path, _| by_file.contains_key(path));
        for (path, taps) in by_file {
            let stamp = file_stamp(&path);
            let (read, seen) = self.stamps.entry(path.clone()).or_insert((stamp, stamp));
            // A file that is still being written is left until it has been the same twice.
            let has_changed = std::mem::replace(seen, stamp) == stamp && *read != stamp;
            if has_changed || taps.iter().any(|tap| tap.content.load().is_none()) {
                *read = stamp;
                fill(&path, &taps);
            }
        }
    }
}

fn fill(path: &Path, taps: &[Arc<ImageTap>]) {
    let picture = read(path);
    if let Err(cause) = &picture {
        tracing::warn!("cannot show the image {}: {cause}", escaped(&path.to_string_lossy()));
    }
    for tap in taps {
        let render = |picture| {
            Renderer::new(tap.view, &Controls::default()).render(picture).map_err(|it| it.to_string())
        };
        tap.content.store(Some(Arc::new(picture.as_ref().map_err(String::clone).and_then(render))));
    }
}

fn read(path: &Path) -> Result<Picture, String> {
    let file = std::fs::metadata(path).map_err(|error| error.to_string())?;
    if !file.is_file() || file.len() > MAX_FILE_BYTES {
        return Err(format!("it is not a file of at most {} MiB", MAX_FILE_BYTES >> 20));
    }
    let bytes = std::fs::read(path).map_err(|error| error.to_string())?;
    Picture::of_image_file(bytes.into()).map_err(|error| error.to_string())
}

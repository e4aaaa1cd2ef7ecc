//! How each of a channel's push outputs is faring.

use std::sync::{Arc, Weak};

use parking_lot::Mutex;

genlock_raster::words! {
    /// Whether a push output has a receiver.
    pub enum State: "a push output's state" {
        /// It is calling its receiver, or waiting to be called.
        Connecting = "connecting",
        /// Frames are going out. By UDP, nothing shows whether they arrive.
        Sending = "sending",
    }
}

/// One push output's story so far.
#[derive(Clone, Debug)]
pub struct Progress {
    /// Its address, with no secrets.
    pub name: String,
    /// Whether it has a receiver.
    pub state: State,
    /// Why it has none.
    pub cause: Option<String>,
    /// Connections on which a frame has been sent.
    pub connections: u64,
    /// The bytes of those frames.
    pub bytes_sent: u64,
}

/// The push outputs that are running.
#[derive(Debug, Default)]
pub struct Board(Mutex<Vec<Weak<Mutex<Progress>>>>);

impl Board {
    /// Each one's progress, in the order of their names.
    pub fn read(&self) -> Vec<Progress> {
        let mut all: Vec<_> =
            self.0.lock().iter().filter_map(|line| Some(line.upgrade()?.lock().clone())).collect();
        all.sort_by(|one, other| one.name.cmp(&other.name));
        all
    }

    /// A line on the board, which stays for as long as it is held.
    pub fn enter(&self, name: &str) -> Arc<Mutex<Progress>> {
        let progress = Progress {
            name: name.into(),
            state: State::Connecting,
            cause: None,
            connections: 0,
            bytes_sent: 0,
        };
        let line = Arc::new(Mutex::new(progress));
        let mut lines = self.0.lock();
        lines.retain(|line| line.strong_count() > 0);
        lines.push(Arc::downgrade(&line));
        line
    }
}

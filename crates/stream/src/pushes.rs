//! The status of a stream's push outputs.

use std::sync::{Arc, Weak};

use parking_lot::Mutex;

genlock_raster::words! {
    /// Whether a push output has a receiver.
    pub enum State: "a push output's state" {
        /// The output is calling its receiver, or waiting to be called.
        Connecting = "connecting",
        /// Frames are being sent. Over UDP, nothing shows whether they arrive.
        Sending = "sending",
    }
}

/// The status of one push output.
#[derive(Clone, Debug)]
pub struct PushStatus {
    /// The receiver's address, with no secrets.
    pub name: String,
    /// Whether the output has a receiver.
    pub state: State,
    /// Why the last connection failed.
    pub cause: Option<String>,
    /// The number of connections on which a frame has been sent.
    pub connections: u64,
    /// The bytes sent over all connections.
    pub bytes_sent: u64,
}

/// The push outputs that are running.
#[derive(Debug, Default)]
pub struct PushRegistry(Mutex<Vec<Weak<Mutex<PushStatus>>>>);

impl PushRegistry {
    /// The status of each output, in the order of their names.
    pub fn read(&self) -> Vec<PushStatus> {
        let mut all: Vec<_> =
            self.0.lock().iter().filter_map(|status| Some(status.upgrade()?.lock().clone())).collect();
        all.sort_by(|one, other| one.name.cmp(&other.name));
        all
    }

    /// Adds an output, which stays listed for as long as the returned status is held.
    pub fn register(&self, name: &str) -> Arc<Mutex<PushStatus>> {
        let status = Arc::new(Mutex::new(PushStatus {
            name: name.into(),
            state: State::Connecting,
            cause: None,
            connections: 0,
            bytes_sent: 0,
        }));
        let mut outputs = self.0.lock();
        outputs.retain(|output| output.strong_count() > 0);
        outputs.push(Arc::downgrade(&status));
        status
    }
}

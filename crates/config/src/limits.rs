//! The limits on viewers and connections.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

genlock_raster::bounded! {
    /// A limit on how many streams there may be at once.
    pub struct Limit(usize): "a number", 0..=100000;
}

genlock_raster::bounded! {
    /// A limit on the connections to one listener.
    pub struct Connections(usize): "a number", 16..=1000000;
}

/// The limits on viewers and connections. Lowering a limit refuses new ones, and ends none that is open.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "limits such as viewers")]
pub struct Limits {
    /// The greatest number of live streams at once, by HTTP and RTSP together. WebRTC is limited by
    /// `server.webrtc.max_viewers`.
    pub viewers: Limit,
    /// The greatest number of live streams by RTSP; by default, as many as `viewers` allows.
    pub rtsp_sessions: Option<Limit>,
    /// The greatest number of connections to each of the HTTP and RTSP listeners. One client address may hold
    /// half of them.
    pub connections: Connections,
}

impl Default for Limits {
    fn default() -> Self {
        Self { viewers: Limit(256), rtsp_sessions: None, connections: Connections(2048) }
    }
}

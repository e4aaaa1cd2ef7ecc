//! How much the server takes on.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

genlock_raster::bounded! {
    /// The most of something that there may be at once.
    pub struct Most(usize): "a number", 0..=100000;
}

genlock_raster::bounded! {
    /// The most connections to one listener.
    pub struct Connections(usize): "a number", 16..=1000000;
}

/// How much the server takes on. A lower limit turns away newcomers, and ends nothing that is open.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "limits such as viewers")]
pub struct Limits {
    /// Live streams at once, by HTTP and RTSP together. WebRTC has `server.webrtc.max_viewers`.
    pub viewers: Most,
    /// How many of those may be by RTSP; by default, all.
    pub rtsp_sessions: Option<Most>,
    /// Connections to each of the HTTP and RTSP listeners. One address may hold half of them.
    pub connections: Connections,
}

impl Default for Limits {
    fn default() -> Self {
        Self { viewers: Most(256), rtsp_sessions: None, connections: Connections(2048) }
    }
}

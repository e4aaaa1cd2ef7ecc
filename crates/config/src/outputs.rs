//! The settings of WebRTC and of push outputs.

/// How WebRTC viewers reach the server.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
pub struct Webrtc {}

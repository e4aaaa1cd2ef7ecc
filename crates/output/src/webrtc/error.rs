//! Why a viewer's offer is refused.

/// Why an offer has no answer.
#[derive(Debug, thiserror::Error)]
pub enum OfferError {
    /// The offer is not valid WebRTC.
    #[error("the offer cannot be used: {0}")]
    Invalid(String),
    /// The offer does not ask for the stream's codec, which this describes.
    #[error("the offer does not ask to receive {0}; try stream.mp4 or HLS")]
    CodecNotOffered(&'static str),
    /// The stream has B-frames, which a browser would show out of order.
    #[error("the video has B-frames, which WebRTC cannot carry; try stream.mp4 or HLS")]
    BFrames,
    /// The server already has this many viewers, which is its limit.
    #[error("there are already {0} WebRTC viewers, the most that server.webrtc.max_viewers allows")]
    Full(usize),
    /// The server cannot serve any offer for this stream.
    #[error("WebRTC is not available: {0}")]
    Unavailable(String),
}

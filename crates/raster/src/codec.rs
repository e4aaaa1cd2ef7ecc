//! The kinds of compressed video.

crate::words! {
    /// A way of compressing video.
    pub enum Codec: "a codec" {
        /// ITU-T H.264.
        H264 = "h264",
        /// ITU-T H.265.
        H265 = "h265",
        /// A JPEG file for each frame.
        Mjpeg = "mjpeg",
        /// Any other codec that FFmpeg knows, or H.264 or H.265 in a file's own framing.
        Other = "other",
    }
}

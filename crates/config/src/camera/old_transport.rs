//! The released form of [`RtspTransport`](super::RtspTransport). Its variants can be matched exhaustively, so
//! adding one would break programs that use it.

#![allow(deprecated)]

genlock_raster::words! {
    /// How RTP travels from an RTSP camera, without the choice of an HTTP tunnel.
    #[deprecated(note = "use `RtspTransport`")]
    #[derive(Default)]
    pub enum Transport: "a transport" {
        /// TCP, or UDP if that is refused or brings nothing.
        #[default]
        Auto = "auto",
        /// Inside the RTSP connection.
        Tcp = "tcp",
        /// In datagrams.
        Udp = "udp",
    }
}

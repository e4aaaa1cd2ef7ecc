//! Where a stream is pushed.

/// How a pushed stream travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protocol {
    /// A transport stream in bare datagrams.
    Udp,
    /// A transport stream by SRT.
    Srt,
    /// FLV by RTMP.
    Rtmp,
}

/// The receiver of a push. It has no `Debug`, because its address and options hold secrets.
pub struct Target {
    /// The receiver's name in reports and log lines.
    pub name: String,
    /// How the stream travels.
    pub protocol: Protocol,
    /// The receiver's address, for FFmpeg.
    pub url: String,
    /// Options for FFmpeg's protocol. Options in the address override them.
    pub options: Vec<(&'static str, String)>,
    /// Whether the receiver calls us, in which case the wait for it has no limit.
    pub listens: bool,
}

impl Target {
    /// What to check when connecting fails, since FFmpeg reports most refusals as a bare I/O error.
    pub(super) fn advice(&self) -> &'static str {
        match self.protocol {
            Protocol::Udp => "check the address, and that there is a route to it",
            Protocol::Srt if self.listens => "check that the address is this machine's and the port is free",
            Protocol::Srt => "check that the receiver is listening, and the passphrase and streamid",
            Protocol::Rtmp if self.url.starts_with("rtmps") => {
                "check the address, the key and the receiver's certificate"
            }
            Protocol::Rtmp => "check that the receiver is running, and the address and key",
        }
    }
}

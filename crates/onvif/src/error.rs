//! Why a call failed.

use std::io;

use genlock_runtime::LookUpError;

/// A failure, in words that hold no secret.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The `onvif://` URL is wrong, in this way.
    #[error("{0}")]
    BadUrl(String),
    /// The host's name is not known.
    #[error("host name not found")]
    UnknownHost,
    /// The address policy allows none of the host's addresses.
    #[error("link-local address refused")]
    AddressRefused,
    /// The connection could not be made, or broke.
    #[error("network error ({0})")]
    Io(io::ErrorKind),
    /// The camera took the connection, and did not reply in time.
    #[error("no reply")]
    Timeout,
    /// TLS could not be set up.
    #[error("{}", if *untrusted { "certificate not trusted" } else { "secure connection failed" })]
    Tls {
        /// The certificate was the cause.
        untrusted: bool,
    },
    /// The login is wrong or missing, or its account may not make this call.
    #[error("login refused")]
    LoginRefused,
    /// The reply had this HTTP status, and no SOAP.
    #[error("ONVIF request refused ({0})")]
    Status(u16),
    /// The reply is not SOAP.
    #[error("not an ONVIF device")]
    NotOnvif,
    /// The reply is too large, or lacks what was asked for.
    #[error("cannot understand its reply: {0}")]
    BadReply(String),
    /// The camera does not offer this call.
    #[error("the camera does not offer this")]
    Unsupported,
    /// The camera answered with a fault that has this code.
    #[error("the camera refused: {0}")]
    Fault(String),
    /// The camera has no profile with video.
    #[error("no video profile")]
    NoProfiles,
    /// The URL's channel is not among the camera's.
    #[error("the channel in its URL is not among the {count} that have video")]
    NoSuchChannel {
        /// How many channels it has.
        count: usize,
    },
}

impl Error {
    /// Whether the camera is there, and only turned this call down. Another form of the call may work.
    pub(crate) fn is_rejection(&self) -> bool {
        matches!(
            self,
            Self::Status(_) | Self::NotOnvif | Self::BadReply(_) | Self::Unsupported | Self::Fault(_)
        )
    }

    /// Whether the camera took the request and gave no reply.
    pub(crate) fn is_unanswered(&self) -> bool {
        use io::ErrorKind::{ConnectionReset, UnexpectedEof};
        matches!(self, Self::Timeout | Self::Io(ConnectionReset | UnexpectedEof))
    }
}

impl From<LookUpError> for Error {
    fn from(error: LookUpError) -> Self {
        match error {
            LookUpError::NotFound => Self::UnknownHost,
            LookUpError::Refused => Self::AddressRefused,
        }
    }
}

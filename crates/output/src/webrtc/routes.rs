//! Finds the session that a datagram belongs to.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::Arc;

use genlock_stream::Stream;
use str0m::ice::StunMessage;
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;

use super::port::Datagram;

#[derive(Debug, Default)]
pub(super) struct Routes {
    /// The sessions, by their ICE user names.
    pub(super) sessions: HashMap<String, SessionHandle>,
    /// The sessions' inboxes, by the addresses from which they have had a valid STUN request.
    pub(super) addresses: HashMap<SocketAddr, mpsc::Sender<Datagram>>,
}

/// The server's hold on a session's task.
#[derive(Debug)]
pub(super) struct SessionHandle {
    pub(super) name: String,
    pub(super) stream: Arc<Stream>,
    pub(super) inbox: mpsc::Sender<Datagram>,
    pub(super) end: CancellationToken,
}

impl Routes {
    pub(super) fn inbox_for(&self, source: SocketAddr, datagram: &[u8]) -> Option<&mpsc::Sender<Datagram>> {
        // The first byte tells STUN from DTLS and SRTP (RFC 7983 section 7).
        match datagram {
            [0..=3, ..] => {
                let message = StunMessage::parse(datagram).ok()?;
                self.sessions.get(message.split_username()?.0).map(|session| &session.inbox)
            }
            _ => self.addresses.get(&source),
        }
    }
}

//! The other end of a connection, and the client behind it.

use std::net::{IpAddr, SocketAddr};

use axum::http::{HeaderMap, StatusCode};
use genlock_config::Network;

use crate::problem::Problem;

/// The other end of a request's connection.
#[derive(Clone, Copy)]
pub(crate) struct Peer {
    pub(crate) address: IpAddr,
    /// The connection's own end.
    pub(crate) local: SocketAddr,
    /// Whether the connection is HTTPS.
    pub(crate) is_secure: bool,
    /// Whether the connection is plain HTTP on a port that is set up for HTTPS.
    pub(crate) lacks_tls: bool,
    pub(crate) is_within_limits: bool,
}

impl Peer {
    /// Refuses a connection that may be used only for a health check.
    pub(crate) fn check(&self) -> Result<(), Problem> {
        if self.lacks_tls {
            let detail = "this port speaks HTTPS; begin the address with https://";
            Err(Problem::new(StatusCode::BAD_REQUEST, detail))
        } else if !self.is_within_limits {
            let detail = "too many connections are open (see limits.connections); try again later";
            Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, detail))
        } else {
            Ok(())
        }
    }
}

/// The address of whoever made a request, behind any trusted proxies.
#[derive(Clone, Copy)]
pub(crate) struct ClientAddress(pub(crate) IpAddr);

impl ClientAddress {
    /// Each proxy appends the address of its own peer to `X-Forwarded-For`. The last address that is not a
    /// trusted proxy's is the client's; the client could have written any that come before it.
    pub(crate) fn behind(proxies: &[Network], peer: IpAddr, headers: &HeaderMap) -> Self {
        let lines = headers.get_all("x-forwarded-for").iter().rev();
        let mut hops = lines.flat_map(|line| line.as_bytes().rsplit(|&byte| byte == b','));
        let mut client = peer;
        while proxies.iter().any(|proxy| proxy.contains(client))
            && let Some(earlier) = hops.next().and_then(|hop| str::from_utf8(hop).ok()?.trim().parse().ok())
        {
            client = earlier;
        }
        Self(client)
    }
}

#[cfg(test)]
mod tests {
    use axum::http::HeaderValue;

    use super::*;

    #[test]
    fn forwarded_address_is_believed_only_as_far_as_the_proxies_go() {
        let client = |peer: &str, forwarded: &'static str| {
            let mut headers = HeaderMap::new();
            headers.insert("x-forwarded-for", HeaderValue::from_static(forwarded));
            let proxies = ["10.0.0.0/8".parse().unwrap()];
            ClientAddress::behind(&proxies, peer.parse().unwrap(), &headers).0.to_string()
        };
        assert_eq!(client("192.0.2.1", "192.0.2.9"), "192.0.2.1");
        assert_eq!(client("10.0.0.1", "192.0.2.9, 192.0.2.1, 10.0.0.2"), "192.0.2.1");
        assert_eq!(client("10.0.0.1", "192.0.2.9, unknown"), "10.0.0.1");
    }
}

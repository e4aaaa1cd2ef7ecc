//! The addresses at which a WebRTC viewer is told to try the server.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Duration;

use axum::http::uri::Authority;
use genlock_config::{Advertised, ServerConfig};
use genlock_output::webrtc::Webrtc;

const LOOKUP_TIMEOUT: Duration = Duration::from_secs(2);

pub(crate) struct IceAddresses {
    webrtc: Webrtc,
    advertise: Vec<Advertised>,
    /// Whether the UDP port has the number of the HTTP port, and so is likely to be forwarded like it.
    shares_http_port: bool,
}

impl IceAddresses {
    pub(crate) fn new(webrtc: &Webrtc, server: &ServerConfig) -> Self {
        Self {
            webrtc: webrtc.clone(),
            advertise: server.webrtc.advertise.clone(),
            shares_http_port: webrtc.address().port() == server.http.0.port(),
        }
    }

    /// The addresses for a viewer whose request had this `Host` header, the likeliest first.
    pub(crate) async fn for_viewer(&self, host: Option<&str>) -> Vec<SocketAddr> {
        let bound = self.webrtc.address();
        if self.advertise.is_empty() {
            let by_host = host.map(|host| from_host_header(host, bound.port(), self.shares_http_port));
            let by_host = by_host.filter(|_| !bound.ip().is_loopback()).unwrap_or_default();
            return [by_host, self.webrtc.own_addresses()].concat();
        }
        // Names are looked up for each viewer, since the address of a home's router changes.
        let mut addresses = Vec::new();
        for Advertised { host, port } in &self.advertise {
            let lookup = tokio::net::lookup_host((host.as_str(), port.unwrap_or(bound.port())));
            match tokio::time::timeout(LOOKUP_TIMEOUT, lookup).await {
                Ok(Ok(found)) => addresses.extend(found),
                _ => tracing::warn!("server.webrtc.advertise: cannot find the address of {host}"),
            }
        }
        addresses
    }
}

/// Behind Docker or NAT, the address that brought the request will most likely bring UDP too. A name is
/// not looked up, because anyone can write one in a request.
fn from_host_header(host: &str, port: u16, shares_http_port: bool) -> Vec<SocketAddr> {
    let Ok(authority) = host.parse::<Authority>() else { return Vec::new() };
    let ip: Option<IpAddr> = match authority.host() {
        "localhost" => Some(Ipv4Addr::LOCALHOST.into()),
        host => host.trim_matches(['[', ']']).parse().ok(),
    };
    let forwarded = authority.port_u16().filter(|&outer| shares_http_port && outer != port);
    forwarded.into_iter().chain([port]).filter_map(|port| Some(SocketAddr::new(ip?, port))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn address_that_brought_the_request_is_offered_but_a_name_is_not() {
        let offered = |host, shares_http_port| {
            from_host_header(host, 8080, shares_http_port).iter().map(ToString::to_string).collect::<Vec<_>>()
        };
        assert_eq!(offered("198.51.100.7:8080", true), ["198.51.100.7:8080"]);
        assert_eq!(offered("localhost:9000", true), ["127.0.0.1:9000", "127.0.0.1:8080"]);
        assert_eq!(offered("[2001:db8::7]:9000", false), ["[2001:db8::7]:8080"]);
        assert!(offered("wall.example:8080", true).is_empty() && offered("", true).is_empty());
    }
}

//! How a session's packets travel (RFC 2326 section 12.39).

use std::io;
use std::net::SocketAddr;

use tokio::net::UdpSocket;

/// The indexes of RTP and RTCP in a pair of channels, ports or sockets.
pub(super) const RTP: usize = 0;
pub(super) const RTCP: usize = 1;

/// The transport that a viewer asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TransportRequest {
    Interleaved([u8; 2]),
    Udp([u16; 2]),
}

impl TransportRequest {
    /// The first offer in a Transport header that can be granted. A `destination` is ignored, since it
    /// would let anyone aim video at a third party. An offer that names no channel gets `first_channel`.
    pub(super) fn parse(header: &str, first_channel: &str) -> Option<Self> {
        header.to_ascii_lowercase().split(',').find_map(|offer| {
            let parts: Vec<&str> = offer.split(';').map(str::trim).collect();
            let value = |key: &str| parts.iter().find_map(|part| part.strip_prefix(key));
            let pair = |text: &str| match text.split_once('-') {
                Some((first, second)) => first.parse().ok().zip(second.parse().ok()).map(<[u16; 2]>::from),
                None => text.parse().ok().and_then(|first: u16| Some([first, first.checked_add(1)?])),
            };
            if parts.contains(&"multicast") || value("mode=").is_some_and(|mode| mode.contains("record")) {
                return None;
            }
            match parts[0] {
                "rtp/avp/tcp" => {
                    let [rtp, rtcp] = pair(value("interleaved=").unwrap_or(first_channel))?.map(u8::try_from);
                    Some(Self::Interleaved([rtp.ok()?, rtcp.ok()?]))
                }
                "rtp/avp" | "rtp/avp/udp" => {
                    // Behind a relay the peer is another machine, whose services must not be sent video.
                    let unprivileged = |ports: &[u16; 2]| ports.iter().all(|&port| port >= 1024);
                    pair(value("client_port=")?).filter(unprivileged).map(Self::Udp)
                }
                _ => None,
            }
        })
    }
}

/// The transport that a session uses.
#[derive(Debug)]
pub(super) enum Transport {
    Interleaved([u8; 2]),
    Udp([UdpSocket; 2]),
}

impl Transport {
    /// A transport to the `peer` of the RTSP connection, and the Transport header that describes it.
    pub(super) async fn open(
        request: TransportRequest,
        local: SocketAddr,
        peer: SocketAddr,
    ) -> io::Result<(Self, String)> {
        match request {
            TransportRequest::Interleaved([rtp, rtcp]) => {
                Ok((Self::Interleaved([rtp, rtcp]), format!("RTP/AVP/TCP;unicast;interleaved={rtp}-{rtcp}")))
            }
            TransportRequest::Udp(ports @ [rtp, rtcp]) => {
                let sockets = bind_port_pair(local).await?;
                for (socket, port) in sockets.iter().zip(ports) {
                    socket.connect(with_port(peer, port)).await?;
                }
                let server_port = sockets[0].local_addr()?.port();
                let header = format!(
                    "RTP/AVP;unicast;client_port={rtp}-{rtcp};server_port={server_port}-{}",
                    server_port + 1
                );
                Ok((Self::Udp(sockets), header))
            }
        }
    }
}

fn with_port(mut address: SocketAddr, port: u16) -> SocketAddr {
    address.set_port(port);
    address
}

/// An even port and the one after it (RFC 3550 section 11).
async fn bind_port_pair(local: SocketAddr) -> io::Result<[UdpSocket; 2]> {
    for _ in 0..32 {
        let one = UdpSocket::bind(with_port(local, 0)).await?;
        let port = one.local_addr()?.port();
        if let Ok(other) = UdpSocket::bind(with_port(local, port ^ 1)).await {
            return Ok(if port % 2 == 0 { [one, other] } else { [other, one] });
        }
    }
    Err(io::ErrorKind::AddrInUse.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn first_offer_that_can_be_granted_is_taken() {
        let offers = "RTP/AVP;multicast;port=5000, RTP/SAVP;unicast;client_port=2000-2001, RTP/AVP/UDP;unicast;client_port=4588";
        assert_eq!(TransportRequest::parse(offers, "0"), Some(TransportRequest::Udp([4588, 4589])));
        assert_eq!(
            TransportRequest::parse("RTP/AVP/TCP;unicast", "0"),
            Some(TransportRequest::Interleaved([0, 1]))
        );
        for refused in [
            "",
            "RTP/AVP;client_port=53-54",
            "RTP/AVP;client_port=65535",
            "RTP/AVP/TCP;interleaved=255",
            "RTP/AVP/TCP;mode=RECORD",
        ] {
            assert_eq!(TransportRequest::parse(refused, "0"), None, "{refused}");
        }
    }
}

//! How a session's packets travel (RFC 2326 section 12.39).

use std::io;
use std::net::SocketAddr;

use tokio::net::UdpSocket;

/// What a viewer asks for. Each pair is for RTP and RTCP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wish {
    Interleaved([u8; 2]),
    Datagrams([u16; 2]),
}

impl Wish {
    /// The first in a Transport header that can be granted. A `destination` is passed over, since it
    /// would let anyone aim video at a third party.
    pub(super) fn parse(header: &str) -> Option<Self> {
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
                    let [rtp, rtcp] = pair(value("interleaved=").unwrap_or("0"))?.map(u8::try_from);
                    Some(Self::Interleaved([rtp.ok()?, rtcp.ok()?]))
                }
                "rtp/avp" | "rtp/avp/udp" => {
                    // Behind a relay the peer is another machine, whose services must not be sent video.
                    let unprivileged = |ports: &[u16; 2]| ports.iter().all(|&port| port >= 1024);
                    pair(value("client_port=")?).filter(unprivileged).map(Self::Datagrams)
                }
                _ => None,
            }
        })
    }
}

/// A granted wish.
#[derive(Debug)]
pub(super) enum Route {
    Interleaved([u8; 2]),
    Datagrams([UdpSocket; 2]),
}

impl Route {
    /// A route to the `peer` of the RTSP connection, and the Transport header that says so.
    pub(super) async fn open(wish: Wish, local: SocketAddr, peer: SocketAddr) -> io::Result<(Self, String)> {
        match wish {
            Wish::Interleaved([rtp, rtcp]) => {
                Ok((Self::Interleaved([rtp, rtcp]), format!("RTP/AVP/TCP;unicast;interleaved={rtp}-{rtcp}")))
            }
            Wish::Datagrams(ports @ [rtp, rtcp]) => {
                let sockets = neighbours(local).await?;
                for (socket, port) in sockets.iter().zip(ports) {
                    socket.connect(at_port(peer, port)).await?;
                }
                let ours = sockets[0].local_addr()?.port();
                let header =
                    format!("RTP/AVP;unicast;client_port={rtp}-{rtcp};server_port={ours}-{}", ours + 1);
                Ok((Self::Datagrams(sockets), header))
            }
        }
    }
}

fn at_port(mut address: SocketAddr, port: u16) -> SocketAddr {
    address.set_port(port);
    address
}

/// An even port and the one after it (RFC 3550 section 11).
async fn neighbours(local: SocketAddr) -> io::Result<[UdpSocket; 2]> {
    for _ in 0..32 {
        let one = UdpSocket::bind(at_port(local, 0)).await?;
        let port = one.local_addr()?.port();
        if let Ok(other) = UdpSocket::bind(at_port(local, port ^ 1)).await {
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
        assert_eq!(Wish::parse(offers), Some(Wish::Datagrams([4588, 4589])));
        assert_eq!(Wish::parse("RTP/AVP/TCP;unicast"), Some(Wish::Interleaved([0, 1])));
        for refused in [
            "",
            "RTP/AVP;client_port=53-54",
            "RTP/AVP;client_port=65535",
            "RTP/AVP/TCP;interleaved=255",
            "RTP/AVP/TCP;mode=RECORD",
        ] {
            assert_eq!(Wish::parse(refused), None, "{refused}");
        }
    }
}

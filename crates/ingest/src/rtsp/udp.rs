//! The pair of UDP sockets for a track's RTP and RTCP.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use tokio::net::UdpSocket;

use super::message::parameter;
use crate::rtp::packet::is_rtcp;

/// Room for the burst of a large keyframe. The system may allow less.
const RECEIVE_BUFFER: usize = 2 << 20;
/// The most datagrams that are read from a socket before other tasks have a turn.
const BATCH: usize = 128;
const MAX_BIND_TRIES: usize = 64;
/// An RTP header with no payload.
const EMPTY_PACKET: [u8; 12] = [0x80, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];

pub(super) struct UdpPair {
    rtp: UdpSocket,
    rtcp: UdpSocket,
    /// The port of `rtp`, which is even. The port of `rtcp` is the next.
    pub(super) port: u16,
    /// The hosts whose packets are taken: the RTSP server, and the source that it names.
    senders: [IpAddr; 2],
    /// Where receiver reports go.
    report_address: Option<SocketAddr>,
    buffer: Vec<u8>,
}

impl UdpPair {
    pub(super) fn bind(camera: IpAddr) -> io::Result<Self> {
        let any =
            if camera.is_ipv4() { IpAddr::from(Ipv4Addr::UNSPECIFIED) } else { Ipv6Addr::UNSPECIFIED.into() };
        for _ in 0..MAX_BIND_TRIES {
            let first = std::net::UdpSocket::bind((any, 0))?;
            let port = first.local_addr()?.port();
            let Ok(second) = std::net::UdpSocket::bind((any, port ^ 1)) else { continue };
            let [rtp, rtcp] = if port % 2 == 0 { [first, second] } else { [second, first] };
            socket2::SockRef::from(&rtp).set_recv_buffer_size(RECEIVE_BUFFER)?;
            let [rtp, rtcp] =
                [rtp, rtcp].map(|it| it.set_nonblocking(true).and_then(|()| UdpSocket::from_std(it)));
            return Ok(Self {
                rtp: rtp?,
                rtcp: rtcp?,
                port: port & !1,
                senders: [camera; 2],
                report_address: None,
                buffer: vec![0; u16::MAX.into()],
            });
        }
        Err(io::ErrorKind::AddrInUse.into())
    }

    /// Takes the camera's side from its `Transport` header, and sends a packet there so that a firewall
    /// or NAT lets the camera's own in. Nothing is ever sent to another host than the RTSP server.
    pub(super) async fn connect(&mut self, transport: &str) {
        let camera = self.senders[0];
        self.senders[1] = parameter(transport, "source").and_then(|it| it.parse().ok()).unwrap_or(camera);
        let ports = parameter(transport, "server_port").unwrap_or_default();
        let mut ports = ports.split('-').map_while(|port| port.trim().parse::<u16>().ok());
        if let Some(rtp_port) = ports.next() {
            self.report_address = Some((camera, ports.next().unwrap_or(rtp_port.wrapping_add(1))).into());
            // If the way is blocked, that shows as a lack of video.
            let _ = self.rtp.send_to(&EMPTY_PACKET, (camera, rtp_port)).await;
        }
    }

    pub(super) async fn readable(&self) {
        tokio::select! {
            biased;
            _ = self.rtp.readable() => {}
            _ = self.rtcp.readable() => {}
        }
    }

    /// Calls `each` with the camera's datagrams that are waiting. Returns whether there may be more.
    pub(super) fn drain(&mut self, mut each: impl FnMut(&[u8])) -> bool {
        let mut has_more = false;
        for socket in [&self.rtp, &self.rtcp] {
            let mut count = 0;
            while count < BATCH
                && let Ok((length, from)) = socket.try_recv_from(&mut self.buffer)
            {
                count += 1;
                let datagram = &self.buffer[..length];
                if from.ip() == self.senders[0] && is_rtcp(datagram) {
                    self.report_address = Some(from);
                } else if from.ip() == self.senders[0] && self.report_address.is_none() {
                    self.report_address = Some((from.ip(), from.port().wrapping_add(1)).into());
                }
                if self.senders.contains(&from.ip()) {
                    each(datagram);
                }
            }
            has_more |= count == BATCH;
        }
        has_more
    }

    pub(super) async fn send_report(&self, report: &[u8]) {
        if let Some(address) = self.report_address {
            // Another report follows soon.
            let _ = self.rtcp.send_to(report, address).await;
        }
    }
}

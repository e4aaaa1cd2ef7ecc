//! The UDP port that all sessions share.

use std::io::{self, IoSliceMut};
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use quinn_udp::{RecvMeta, Transmit, UdpSocketState};
use tokio::io::Interest;
use tokio::net::UdpSocket;

/// Room for a keyframe to each of many viewers, if the system allows so much.
const SEND_BUFFER: usize = 4 << 20;
/// Room for many viewers' reports and handshakes, which come while frames are being sent.
const RECEIVE_BUFFER: usize = 1 << 20;
/// The most bytes that one call can send.
const MAX_BATCH_SIZE: usize = 60_000;

/// The two ends of an exchange. Replies must come from the address that the viewer chose, which on a
/// machine with several is not always the one that the kernel would.
#[derive(Clone, Copy, Debug)]
pub(super) struct Path {
    pub(super) remote: SocketAddr,
    local: Option<IpAddr>,
}

#[derive(Debug)]
pub(super) struct Datagram {
    pub(super) path: Path,
    pub(super) bytes: Vec<u8>,
}

#[derive(Debug)]
pub(super) struct Port {
    socket: UdpSocket,
    state: UdpSocketState,
    pub(super) address: SocketAddr,
}

impl Port {
    pub(super) fn open(address: SocketAddr) -> io::Result<Self> {
        let socket = std::net::UdpSocket::bind(address)?;
        socket.set_nonblocking(true)?;
        let state = UdpSocketState::new((&socket).into())?;
        let _ = state.set_send_buffer_size((&socket).into(), SEND_BUFFER);
        let _ = state.set_recv_buffer_size((&socket).into(), RECEIVE_BUFFER);
        Ok(Self { address: socket.local_addr()?, socket: UdpSocket::from_std(socket)?, state })
    }

    /// The next datagrams; the kernel may hand over several from one sender at once.
    pub(super) async fn receive<'a>(
        &self,
        buffer: &'a mut [u8],
    ) -> impl Iterator<Item = (Path, &'a [u8])> + use<'a> {
        let mut meta = [RecvMeta::default()];
        loop {
            let receive =
                || self.state.recv((&self.socket).into(), &mut [IoSliceMut::new(buffer)], &mut meta);
            let Err(error) = self.socket.async_io(Interest::READABLE, receive).await else { break };
            tracing::debug!("WebRTC: cannot receive: {error}");
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        let [meta] = meta;
        let path = Path { remote: meta.addr, local: meta.dst_ip };
        buffer[..meta.len].chunks(meta.stride.max(1)).map(move |bytes| (path, bytes))
    }

    /// Sends datagrams in order. A run of one size, as most of a frame's are, takes one system call.
    pub(super) async fn send(&self, path: Path, mut datagrams: &[Vec<u8>]) {
        while let Some(first) = datagrams.first() {
            let (batch, rest) = datagrams.split_at(batch_length(datagrams, self.state.max_gso_segments()));
            let transmit = Transmit {
                destination: path.remote,
                ecn: None,
                contents: &batch.concat(),
                segment_size: (batch.len() > 1).then_some(first.len()),
                src_ip: path.local,
            };
            let send = || self.state.try_send((&self.socket).into(), &transmit);
            // To the viewer this is loss, and it asks again.
            if let Err(error) = self.socket.async_io(Interest::WRITABLE, send).await {
                tracing::trace!("WebRTC viewer {}: {error}", path.remote);
            }
            datagrams = rest;
        }
    }
}

/// How many of the first datagrams can go together: all are of one size, but the last may be shorter.
fn batch_length(datagrams: &[Vec<u8>], max_count: usize) -> usize {
    let size = datagrams.first().map_or(0, Vec::len);
    let equal = datagrams.iter().take_while(|datagram| datagram.len() == size).count();
    let shorter = datagrams.get(equal).is_some_and(|next| next.len() < size);
    (equal + usize::from(shorter)).min(max_count).min(MAX_BATCH_SIZE / size.max(1)).max(1)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn batch_cut_at_its_first_length_gives_the_same_datagrams(
            sizes in prop::collection::vec(prop_oneof![9 => Just(1200_usize), 1 => 1..1400_usize], 1..200),
            max_count in 1..=64_usize,
        ) {
            let datagrams: Vec<_> = sizes.iter().map(|&size| vec![0; size]).collect();
            let length = batch_length(&datagrams, max_count);
            let joined = datagrams[..length].concat();
            prop_assert!(length <= max_count && joined.len() <= 65_507);
            prop_assert_eq!(joined.chunks(sizes[0]).map(<[u8]>::len).collect::<Vec<_>>(), &sizes[..length]);
        }
    }

    #[tokio::test]
    async fn frame_of_packets_arrives_as_it_was_sent() {
        let loopback = "127.0.0.1:0".parse().unwrap();
        let port = Port::open(loopback).unwrap();
        let viewer = UdpSocket::bind(loopback).await.unwrap();
        let mut buffer = [0; 2000];
        viewer.send_to(b"hello", port.address).await.unwrap();
        let (path, _) = port.receive(&mut buffer).await.next().unwrap();
        let datagrams: Vec<_> =
            [40, 1200, 1200, 1200, 700, 900].into_iter().zip(0..).map(|(size, at)| vec![at; size]).collect();
        port.send(path, &datagrams).await;
        for datagram in datagrams {
            let length = viewer.recv(&mut buffer).await.unwrap();
            assert_eq!(buffer[..length], datagram);
        }
    }
}

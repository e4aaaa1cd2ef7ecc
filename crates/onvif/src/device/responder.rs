//! The sockets on which the device answers discovery.

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Duration;

use futures_util::future::join_all;
use if_addrs::{IfAddr, Ifv4Addr};
use socket2::{Domain, Socket, Type};
use tokio::net::UdpSocket;

use super::Identity;
use super::announce::Announcer;
use crate::address::DEVICE_PATH;
use crate::discovery::GROUP;

/// How often the machine's addresses are looked at, since one may come from DHCP long after the start.
const RESCAN_INTERVAL: Duration = Duration::from_secs(5);
/// The least time between two answers on one interface, so that forged probes cannot make it flood anyone.
const ANSWER_INTERVAL: Duration = Duration::from_millis(20);

/// Where the device's services listen.
#[derive(Clone, Copy, Debug)]
pub struct Listener {
    /// The HTTP listener's address.
    pub address: SocketAddr,
    /// Whether it speaks HTTPS.
    pub is_secure: bool,
}

/// Answers probes on the IPv4 interfaces where `listener` listens, and on no other. It says goodbye when dropped.
pub async fn answer_discovery(identity: Identity, listener: Listener) {
    loop {
        let served = interfaces(listener.address.ip());
        let answer = |interface: &Ifv4Addr| {
            let interface = interface.clone();
            async move {
                let address = interface.ip;
                let Err(error) = async { Responder::open(identity, listener, interface)?.run().await }.await;
                tracing::warn!(
                    "cannot answer ONVIF discovery on {address}: {error}; recorders can still add it by address"
                );
            }
        };
        let changed = async {
            while interfaces(listener.address.ip()) == served {
                tokio::time::sleep(RESCAN_INTERVAL).await;
            }
        };
        let answering = async {
            join_all(served.iter().map(answer)).await;
            std::future::pending().await
        };
        tokio::select! { () = changed => {}, () = answering => {} }
    }
}

fn interfaces(listening: IpAddr) -> Vec<Ifv4Addr> {
    let all = if_addrs::get_if_addrs().unwrap_or_default().into_iter();
    all.filter_map(|interface| match interface.addr {
        IfAddr::V4(own) if listening.is_unspecified() || listening.to_canonical() == own.ip => Some(own),
        _ => None,
    })
    .collect()
}

struct Responder {
    interface: Ifv4Addr,
    multicast: UdpSocket,
    /// Takes probes that are sent to this address alone, and sends everything.
    unicast: UdpSocket,
    announcer: Announcer,
}

impl Responder {
    fn open(identity: Identity, listener: Listener, interface: Ifv4Addr) -> io::Result<Self> {
        let multicast = shared_socket(*GROUP.ip())?;
        // Otherwise Linux delivers the group's datagrams from every interface on which any program has joined it.
        #[cfg(target_os = "linux")]
        multicast.set_multicast_all_v4(false)?;
        multicast.join_multicast_v4(GROUP.ip(), &interface.ip)?;
        let unicast = shared_socket(interface.ip)?;
        unicast.set_multicast_if_v4(&interface.ip)?;
        unicast.set_multicast_ttl_v4(1)?;
        let scheme = if listener.is_secure { "https" } else { "http" };
        let url = format!("{scheme}://{}:{}{DEVICE_PATH}", interface.ip, listener.address.port());
        Ok(Self {
            interface,
            multicast: UdpSocket::from_std(multicast.into())?,
            unicast: UdpSocket::from_std(unicast.into())?,
            announcer: Announcer {
                identity,
                url,
                instance: jiff::Timestamp::now().as_second(),
                messages_sent: 0,
            },
        })
    }

    async fn run(mut self) -> io::Result<std::convert::Infallible> {
        self.greet("Hello");
        let [mut first, mut second] = [(); 2].map(|()| vec![0; 8192]);
        loop {
            let (received, buffer) = tokio::select! {
                received = self.multicast.recv_from(&mut first) => (received, &first),
                received = self.unicast.recv_from(&mut second) => (received, &second),
            };
            let (length, sender) = received?;
            if self.is_neighbour(sender.ip())
                && let Some(answer) = self.announcer.answer(&buffer[..length])
            {
                // A client that misses this probes again.
                let _ = self.unicast.send_to(answer.as_bytes(), sender).await;
                tokio::time::sleep(ANSWER_INTERVAL).await;
            }
        }
    }

    /// An answer is larger than its probe, so none is sent beyond the interface's own network.
    fn is_neighbour(&self, sender: IpAddr) -> bool {
        let Ifv4Addr { ip, netmask, .. } = self.interface;
        matches!(sender, IpAddr::V4(sender) if sender & netmask == ip & netmask)
    }

    fn greet(&mut self, action: &str) {
        // An interface may have no multicast, and greetings are only a courtesy.
        let _ = socket2::SockRef::from(&self.unicast)
            .send_to(self.announcer.greeting(action).as_bytes(), &GROUP.into());
    }
}

impl Drop for Responder {
    fn drop(&mut self) {
        self.greet("Bye");
    }
}

/// A socket on discovery's port, which other programs on this machine may have too.
fn shared_socket(address: Ipv4Addr) -> io::Result<Socket> {
    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    socket.set_reuse_address(true)?;
    socket.set_nonblocking(true)?;
    socket.bind(&SocketAddr::from((address, GROUP.port())).into())?;
    Ok(socket)
}

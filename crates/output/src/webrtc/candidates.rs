//! The addresses that viewers are told to try.

use std::net::{IpAddr, SocketAddr};

/// The addresses at which a port that is bound to `bound` can be reached, with loopback last. They are looked
/// up each time, since they change while a server runs.
pub(super) fn of_machine(bound: SocketAddr) -> Vec<SocketAddr> {
    let interfaces =
        || if_addrs::get_if_addrs().unwrap_or_default().into_iter().map(|interface| interface.ip());
    if bound.ip().is_unspecified() { reachable(interfaces(), bound) } else { vec![bound] }
}

fn reachable(interfaces: impl Iterator<Item = IpAddr>, bound: SocketAddr) -> Vec<SocketAddr> {
    let usable = interfaces.filter(|ip| match ip {
        IpAddr::V4(ip) => !ip.is_link_local(),
        IpAddr::V6(ip) => bound.is_ipv6() && !ip.is_unicast_link_local(),
    });
    let mut addresses: Vec<_> = usable.map(|ip| SocketAddr::new(ip, bound.port())).collect();
    addresses.sort_by_key(|address| (address.ip().is_loopback(), address.is_ipv6()));
    addresses
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wildcard_offers_each_routable_address_that_it_listens_on_with_loopback_last() {
        let offered = |bound: &str| {
            let machine = ["127.0.0.1", "2001:db8::7", "fe80::1", "169.254.3.4", "198.51.100.7"];
            let addresses =
                reachable(machine.into_iter().map(|ip| ip.parse().unwrap()), bound.parse().unwrap());
            addresses.iter().map(SocketAddr::to_string).collect::<Vec<_>>()
        };
        assert_eq!(offered("0.0.0.0:80"), ["198.51.100.7:80", "127.0.0.1:80"]);
        assert_eq!(offered("[::]:80"), ["198.51.100.7:80", "[2001:db8::7]:80", "127.0.0.1:80"]);
    }
}

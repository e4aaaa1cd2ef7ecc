//! The grouping of client addresses for limits.

use std::net::{IpAddr, Ipv6Addr};

/// The address by which a client is counted: its IPv4 address, or its IPv6 /64, since one IPv6 host can use
/// any address in that.
pub(crate) fn client_network(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) if !address.is_loopback() => {
            Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into()
        }
        address => address,
    }
}

//! Which addresses a client may connect to.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

/// The addresses that may be reached. A host that a request names is held to [`Self::NoLinkLocal`], since a
/// cloud machine's metadata service, with its credentials, is at a link-local address.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum AddressPolicy {
    /// Every address.
    #[default]
    Any,
    /// Every address but those in 169.254.0.0/16 and fe80::/10, and the IPv6 forms of the first.
    NoLinkLocal,
    /// Every address but this one. With it a test can show, on loopback, that a client obeys its policy.
    Except(IpAddr),
}

/// Why a host has no address to connect to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LookUpError {
    /// The name is not known.
    NotFound,
    /// The policy allows none of its addresses.
    Refused,
}

impl AddressPolicy {
    /// Whether `address` may be reached.
    pub fn allows(self, address: IpAddr) -> bool {
        match (self, address) {
            (Self::Any, _) => true,
            (Self::NoLinkLocal, IpAddr::V4(address)) => !address.is_link_local(),
            (Self::NoLinkLocal, IpAddr::V6(address)) => {
                !address.is_unicast_link_local()
                    && !embedded_ipv4(address).is_some_and(|it| it.is_link_local())
            }
            (Self::Except(refused), _) => address.to_canonical() != refused,
        }
    }

    /// Whether a URL's host may be reached, as far as its text shows. A name is judged by [`Self::look_up`].
    pub fn allows_host(self, host: &str) -> bool {
        let host = host.trim_matches(['[', ']']);
        let without_zone = host.split('%').next().unwrap_or_default();
        let literal = without_zone.parse().ok().or_else(|| parse_loose_ipv4(host).map(IpAddr::V4));
        literal.is_none_or(|address| self.allows(address))
    }

    /// The addresses of `host` that may be reached. Connect to these, not to the name, whose next look-up
    /// could give others.
    pub async fn look_up(self, host: &str, port: u16) -> Result<Vec<SocketAddr>, LookUpError> {
        let found = tokio::net::lookup_host((host.trim_matches(['[', ']']), port)).await;
        self.keep_allowed(found.map_err(|_| LookUpError::NotFound)?)
    }

    fn keep_allowed(self, found: impl Iterator<Item = SocketAddr>) -> Result<Vec<SocketAddr>, LookUpError> {
        let allowed: Vec<_> = found.filter(|address| self.allows(address.ip())).collect();
        if allowed.is_empty() { Err(LookUpError::Refused) } else { Ok(allowed) }
    }
}

/// The IPv4 address in a mapped or compatible address (RFC 4291 section 2.5.5), or one for NAT64 (RFC 6052).
fn embedded_ipv4(address: Ipv6Addr) -> Option<Ipv4Addr> {
    match address.segments() {
        [0x64, 0xff9b, 0, 0, 0, 0, ..] => Some(Ipv4Addr::from_bits(address.to_bits() as u32)),
        _ => address.to_ipv4(),
    }
}

/// Reads an address as `inet_aton` does: one to four numbers, in decimal, octal or hexadecimal.
fn parse_loose_ipv4(host: &str) -> Option<Ipv4Addr> {
    let number = |part: &str| match part.strip_prefix("0x").or_else(|| part.strip_prefix("0X")) {
        Some(digits) => u32::from_str_radix(digits, 16).ok(),
        None => u32::from_str_radix(part, if part.starts_with('0') { 8 } else { 10 }).ok(),
    };
    let numbers: Vec<u32> = host.trim_end_matches('.').split('.').map(number).collect::<Option<_>>()?;
    let (&last, first) = numbers.split_last().filter(|(_, first)| first.len() < 4)?;
    let mut octets = last.to_be_bytes();
    for (octet, &number) in octets.iter_mut().zip(first) {
        *octet = u8::try_from(number).ok().filter(|_| *octet == 0)?;
    }
    Some(octets.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn link_local_hosts_are_refused_in_every_spelling() {
        let hosts = "169.254.0.0 169.254.255.255 169.254.1.2. 169.254.258 169.16646402 2851995906 0xA9FE0102 \
            0251.0376.1.2 [fe80::1] FEBF::1 [fe80::1%25eth0] ::ffff:169.254.1.2 [::ffff:a9fe:102] ::169.254.1.2 \
            64:ff9b::a9fe:102";
        for host in hosts.split_whitespace() {
            assert!(!AddressPolicy::NoLinkLocal.allows_host(host), "{host}");
            assert!(AddressPolicy::Any.allows_host(host), "{host}");
        }
    }

    #[test]
    fn other_hosts_are_allowed() {
        let hosts = "169.253.255.255 169.255.0.0 192.168.1.2 127.0.0.1 [::1] fec0::1 fd00::1 ::ffff:10.0.0.1 \
            2001:db8::a9fe:102 gate.example 169.254.1.2.example 169.254.1.258 1.169.254.1.2";
        for host in hosts.split_whitespace() {
            assert!(AddressPolicy::NoLinkLocal.allows_host(host), "{host}");
        }
    }

    #[test]
    fn look_up_keeps_only_the_allowed_addresses() {
        let [local, ordinary] =
            ["[fe80::1]:554", "192.0.2.1:554"].map(|it| it.parse::<SocketAddr>().unwrap());
        let policy = AddressPolicy::NoLinkLocal;
        assert_eq!(policy.keep_allowed([local, ordinary].into_iter()), Ok(vec![ordinary]));
        assert_eq!(policy.keep_allowed([local].into_iter()), Err(LookUpError::Refused));
    }
}

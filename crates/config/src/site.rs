//! The names of the server, and of the sites and proxies around it.

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;

use genlock_raster::words::{BadValue, quoted};

/// A name by which the server is reached, in lower case.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HostName(pub String);

impl FromStr for HostName {
    type Err = BadValue;

    fn from_str(text: &str) -> Result<Self, BadValue> {
        match url::Host::parse(text.trim_end_matches('.')) {
            Ok(host) if !text.contains('*') => Ok(Self(host.to_string())),
            _ => Err(BadValue(format!("{} is not a name such as cctv.example, with no port", quoted(text)))),
        }
    }
}

impl fmt::Display for HostName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

genlock_raster::serde_as_text!(HostName, "a host's name");

/// A web site, as a browser names it (RFC 6454 section 6.2).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin(String);

impl Origin {
    /// The site of a page.
    pub fn of_page(address: &str) -> Option<Self> {
        let url = url::Url::parse(address).ok().filter(|url| matches!(url.scheme(), "http" | "https"))?;
        Some(Self(url.origin().ascii_serialization()))
    }
}

impl FromStr for Origin {
    type Err = BadValue;

    fn from_str(text: &str) -> Result<Self, BadValue> {
        // An origin goes into a Content-Security-Policy, where other characters have meanings.
        let is_plain =
            |origin: &Self| origin.0.chars().all(|c| c.is_ascii_alphanumeric() || ":/.-_[]".contains(c));
        let has_no_path = text.trim_end_matches('/').matches('/').count() == 2;
        Self::of_page(text).filter(|origin| has_no_path && is_plain(origin)).ok_or_else(|| {
            BadValue("this is not an origin such as https://dashboard.example:8123, with no path".into())
        })
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

genlock_raster::serde_as_text!(Origin, "a web site's scheme, host and port");

/// An IP address, or a block of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Network {
    address: IpAddr,
    prefix: u32,
}

impl Network {
    /// Whether `address` is in this block.
    pub fn contains(self, address: IpAddr) -> bool {
        let same_bits = match (self.address, address.to_canonical()) {
            (IpAddr::V4(ours), IpAddr::V4(theirs)) => (ours.to_bits() ^ theirs.to_bits()).leading_zeros(),
            (IpAddr::V6(ours), IpAddr::V6(theirs)) => (ours.to_bits() ^ theirs.to_bits()).leading_zeros(),
            _ => return false,
        };
        same_bits >= self.prefix
    }
}

impl FromStr for Network {
    type Err = BadValue;

    fn from_str(text: &str) -> Result<Self, BadValue> {
        let read = || {
            let (address, prefix) = text.split_once('/').map_or((text, None), |(one, two)| (one, Some(two)));
            let address: IpAddr = address.parse().ok()?;
            let bits = if address.is_ipv4() { 32 } else { 128 };
            let prefix = prefix.map_or(Some(bits), |prefix| prefix.parse().ok())?;
            (prefix <= bits).then_some(Self { address, prefix })
        };
        read().ok_or_else(|| {
            BadValue(format!("{} is not an IP address, or a block such as 10.0.0.0/8", quoted(text)))
        })
    }
}

impl fmt::Display for Network {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.address, self.prefix)
    }
}

genlock_raster::serde_as_text!(Network, "an IP address, or a block of them");

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn block_holds_the_addresses_that_share_its_prefix() {
        let holds =
            |block: &str, address: &str| block.parse::<Network>().unwrap().contains(address.parse().unwrap());
        assert!(holds("192.0.2.0/25", "192.0.2.127") && !holds("192.0.2.0/25", "192.0.2.128"));
        assert!(holds("192.0.2.7", "::ffff:192.0.2.7") && !holds("192.0.2.7", "192.0.2.6"));
        assert!(holds("2001:db8::/32", "2001:db8:1::1") && !holds("0.0.0.0/0", "2001:db8::1"));
        assert!("192.0.2.0/33".parse::<Network>().is_err());
    }

    #[test]
    fn origin_is_written_as_a_browser_writes_it() {
        assert_eq!(
            "HTTPS://Wall.example:443/".parse::<Origin>().unwrap().to_string(),
            "https://wall.example"
        );
        for refused in
            ["*", "null", "wall.example", "https://wall.example/page", "https://*.example", "http://a;b"]
        {
            assert!(refused.parse::<Origin>().is_err(), "{refused}");
        }
    }
}

//! The `onvif://` URL, and the addresses that a camera states, which are kept to the host in that URL.

use url::Url;

use crate::Error;

/// The ports that are tried for a URL that names none.
pub const USUAL_PORTS: [u16; 5] = [80, 8000, 8080, 2020, 8899];
/// Where every device has its Device service (ONVIF Core, section 5.1.1).
pub(crate) const DEVICE_PATH: &str = "/onvif/device_service";

/// What an `onvif://` URL says.
#[derive(Clone, Debug)]
pub(crate) struct DeviceAddress {
    /// Where the Device service may be, the likeliest first. There is at least one.
    pub(crate) candidates: Vec<Url>,
    pub(crate) channel: Option<usize>,
    pub(crate) rtsp_port: Option<u16>,
}

impl DeviceAddress {
    pub(crate) fn parse(url: &Url) -> Result<Self, Error> {
        let bad = |advice: &str| Error::BadUrl(advice.to_owned());
        let (scheme, ports) = match (url.scheme(), url.port()) {
            ("onvif", None) => ("http", USUAL_PORTS.to_vec()),
            ("onvifs", port) | ("onvif", port @ Some(443)) => ("https", vec![port.unwrap_or(443)]),
            ("onvif", Some(port)) => ("http", vec![port]),
            _ => return Err(bad("an ONVIF address begins with onvif:// or onvifs://")),
        };
        let host = url.host_str().filter(|host| !host.is_empty());
        let host = host.ok_or_else(|| bad("an ONVIF address needs a host"))?;
        let path = if url.path().len() > 1 { url.path() } else { DEVICE_PATH };
        let candidates = ports.iter().map(|port| Url::parse(&format!("{scheme}://{host}:{port}{path}")));
        let candidates = candidates.collect::<Result<_, _>>().map_err(|_| bad("its host is not valid"))?;
        let mut address = Self { candidates, channel: None, rtsp_port: None };
        for (key, value) in url.query_pairs() {
            let number = value.parse::<u16>().ok().filter(|&number| number > 0);
            match &*key {
                "channel" => {
                    address.channel = Some(number.ok_or_else(|| bad("channel is a number, from 1"))?.into());
                }
                "rtsp_port" => {
                    address.rtsp_port = Some(number.ok_or_else(|| bad("rtsp_port is from 1 to 65535"))?);
                }
                _ => return Err(bad("after the ? an ONVIF address takes only channel=N and rtsp_port=N")),
            }
        }
        Ok(address)
    }
}

/// An address from a camera. It is split by hand, since its host may be empty or malformed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct StatedAddress {
    pub(crate) scheme: String,
    pub(crate) host: String,
    pub(crate) port: Option<u16>,
    /// The path and the query. It is empty, or begins with `/` or `?`.
    pub(crate) path: String,
}

impl StatedAddress {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let (scheme, rest) = text.split_once("://").or(text.starts_with('/').then_some(("http", text)))?;
        let (authority, path) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
        let authority = authority.rsplit('@').next().unwrap_or_default();
        let (host, port) = match authority.rsplit_once(':') {
            Some((host, port)) if !port.ends_with(']') => (host, port.parse().ok().filter(|&port| port > 0)),
            _ => (authority, None),
        };
        Some(Self { scheme: scheme.to_ascii_lowercase(), host: host.into(), port, path: path.into() })
    }

    /// The first of a list of addresses with white space between them.
    pub(crate) fn first_of(list: &str) -> Option<Self> {
        list.split_whitespace().find_map(Self::parse)
    }

    pub(crate) fn web_port(&self) -> u16 {
        self.port.unwrap_or(if self.scheme == "https" { 443 } else { 80 })
    }

    /// The stream's URL at the host of `device`.
    pub(crate) fn stream_url(&self, device: &Url, port: Option<u16>) -> Option<Url> {
        let is_stream = matches!(&*self.scheme, "rtsp" | "rtsps" | "http" | "https");
        self.at(&self.scheme, device, port.or(self.port)).filter(|_| is_stream)
    }

    /// Where a service may really be, the likeliest first: at the port that is known to reach the camera, at
    /// the stated port, or at the `known` address itself. None leaves its host, or gives up its TLS.
    pub(crate) fn service_urls(&self, known: &Url, stated_port_first: bool) -> Vec<Url> {
        let scheme = if self.scheme == "https" { "https" } else { known.scheme() };
        let known_port = self.at(known.scheme(), known, known.port());
        let stated_port = self.at(scheme, known, Some(self.web_port()));
        let order = if stated_port_first {
            [stated_port, known_port, Some(known.clone())]
        } else {
            [known_port, stated_port, Some(known.clone())]
        };
        let mut urls = Vec::new();
        for url in order.into_iter().flatten() {
            if !urls.contains(&url) {
                urls.push(url);
            }
        }
        urls
    }

    fn at(&self, scheme: &str, device: &Url, port: Option<u16>) -> Option<Url> {
        let port = port.map(|port| format!(":{port}")).unwrap_or_default();
        Url::parse(&format!("{scheme}://{}{port}{}", device.host_str()?, self.path)).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn device(url: &str) -> Result<DeviceAddress, Error> {
        DeviceAddress::parse(&url.parse().unwrap())
    }

    #[test]
    fn url_gives_the_device_service_and_the_channel() {
        let first = |url| device(url).unwrap().candidates[0].to_string();
        assert_eq!(first("onvif://gate.example:8000/"), "http://gate.example:8000/onvif/device_service");
        assert_eq!(first("onvifs://[2001:db8::1]/soap"), "https://[2001:db8::1]/soap");
        assert_eq!(first("onvif://gate.example:443"), "https://gate.example/onvif/device_service");
        let address = device("onvif://gate.example?channel=3&rtsp_port=5540").unwrap();
        assert_eq!((address.candidates.len(), address.channel, address.rtsp_port), (5, Some(3), Some(5540)));
        for query in ["channel=0", "channel=two", "rtsp_port=70000", "subtype=1"] {
            assert!(matches!(device(&format!("onvif://gate.example?{query}")), Err(Error::BadUrl(_))));
        }
    }

    #[test]
    fn stream_stays_at_the_named_host_whatever_is_stated() {
        let device = "http://gate.example:8000/".parse().unwrap();
        let kept = |stated| StatedAddress::parse(stated)?.stream_url(&device, None).map(String::from);
        for (stated, expected) in [
            ("rtsp://other.example:8554/a?b=1&c=2", "rtsp://gate.example:8554/a?b=1&c=2"),
            ("RTSP://admin:p@ss@other.example/a", "rtsp://gate.example/a"),
            ("rtsp://:554/a", "rtsp://gate.example:554/a"),
            ("rtsp://[2001:db8::1]/a", "rtsp://gate.example/a"),
            ("rtsp://0.0.0.0:0/@other.example/", "rtsp://gate.example/@other.example/"),
            ("http://x\\@other.example/a", "http://gate.example/a"),
        ] {
            assert_eq!(kept(stated).as_deref(), Some(expected));
        }
        assert_eq!(kept("file:///etc/passwd"), None);
    }

    #[test]
    fn service_is_sought_at_the_named_host_and_never_without_its_tls() {
        let stated = StatedAddress::first_of(" http://other.example:81/media http://[::1]/media").unwrap();
        let urls = stated.service_urls(&"https://gate.example:8443/device".parse().unwrap(), false);
        let expected = [
            "https://gate.example:8443/media",
            "https://gate.example:81/media",
            "https://gate.example:8443/device",
        ];
        assert_eq!(urls.iter().map(Url::as_str).collect::<Vec<_>>(), expected);
    }
}

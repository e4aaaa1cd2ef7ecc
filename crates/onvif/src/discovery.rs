//! WS-Discovery: a multicast probe on each IPv4 interface, and the cameras that answer it.

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, SocketAddrV4};
use std::time::Duration;

use futures_util::future::join_all;
use percent_encoding::percent_decode_str;
use socket2::{Domain, Socket, Type};
use tokio::net::UdpSocket;
use tokio::time::{Instant, timeout_at};
use url::Url;

use crate::address::{DEVICE_PATH, StatedAddress};
use crate::security::random_uuid;
use crate::soap::{self, Message};
use crate::xml::{Element, label};

/// Long enough for cameras to answer, even if a probe is lost.
pub const DISCOVERY_WAIT: Duration = Duration::from_secs(3);
pub(crate) const GROUP: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::new(239, 255, 255, 250), 3702);
pub(crate) const DISCOVERY: &str = "http://schemas.xmlsoap.org/ws/2005/04/discovery";
pub(crate) const ADDRESSING: &str = "http://schemas.xmlsoap.org/ws/2004/08/addressing";
/// The types that are asked for. Older cameras answer only to the first, and some recorders only to the second.
pub(crate) const TYPES: [(&str, &str, &str); 2] = [
    ("dn", "http://www.onvif.org/ver10/network/wsdl", "NetworkVideoTransmitter"),
    ("tds", soap::DEVICE, "Device"),
];
/// How many times the probes are sent, since UDP may lose them.
const ROUNDS: u32 = 3;
/// The most cameras that are taken from one interface.
const MAX_CAMERAS: usize = 1024;

/// A camera that answered.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Discovered {
    /// Its `onvif://` URL, at the address from which it answered.
    pub url: Url,
    /// The name that it gives itself.
    pub name: Option<String>,
    /// Its model.
    pub model: Option<String>,
}

struct Answer {
    sender: IpAddr,
    /// The device's id for itself.
    endpoint: String,
    camera: Discovered,
}

/// Searches the local networks for `wait`, and returns the cameras in the order of their addresses. It fails
/// only if no interface could be searched.
pub async fn discover(wait: Duration) -> io::Result<Vec<Discovered>> {
    let own: Vec<IpAddr> = if_addrs::get_if_addrs()?.iter().map(if_addrs::Interface::ip).collect();
    let searches = own.iter().filter_map(|address| match *address {
        IpAddr::V4(interface) => Some(search(interface, wait)),
        IpAddr::V6(_) => None,
    });
    let mut outcome =
        Err(io::Error::new(io::ErrorKind::NetworkDown, "no network interface has an IPv4 address"));
    for searched in join_all(searches).await {
        match (&mut outcome, searched) {
            (Ok(answers), more) => Vec::extend(answers, more.unwrap_or_default()),
            (failed, searched) => *failed = searched,
        }
    }
    Ok(distinct(outcome?, &own))
}

async fn search(interface: Ipv4Addr, wait: Duration) -> io::Result<Vec<Answer>> {
    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    socket.bind(&SocketAddr::from((interface, 0)).into())?;
    socket.set_multicast_if_v4(&interface)?;
    socket.set_multicast_ttl_v4(1)?;
    socket.set_nonblocking(true)?;
    let socket = UdpSocket::from_std(socket.into())?;
    let began = Instant::now();
    let mut answers: Vec<Answer> = Vec::new();
    let mut datagram = vec![0; 1 << 16];
    for round in 1..=ROUNDS {
        for kind in TYPES {
            socket.send_to(probe(kind).as_bytes(), GROUP).await?;
        }
        let end = began + wait * round / ROUNDS;
        while Instant::now() < end
            && let Ok(received) = timeout_at(end, socket.recv_from(&mut datagram)).await
        {
            let Ok((length, sender)) = received else { continue };
            for answer in read_answers(&datagram[..length], sender.ip()) {
                if answers.len() < MAX_CAMERAS && answers.iter().all(|it| it.camera.url != answer.camera.url)
                {
                    answers.push(answer);
                }
            }
        }
    }
    Ok(answers)
}

fn probe((prefix, namespace, name): (&str, &str, &str)) -> String {
    let header = |name: &str, value: &str| format!("<a:{name} xmlns:a=\"{ADDRESSING}\">{value}</a:{name}>");
    let headers = [
        header("MessageID", &format!("urn:uuid:{}", random_uuid())),
        header("To", "urn:schemas-xmlsoap-org:ws:2005:04:discovery"),
        header("Action", &format!("{DISCOVERY}/Probe")),
    ];
    let body = format!(
        "<d:Probe xmlns:d=\"{DISCOVERY}\" xmlns:{prefix}=\"{namespace}\"><d:Types>{prefix}:{name}</d:Types></d:Probe>"
    );
    soap::envelope(&headers.concat(), &body)
}

fn read_answers(datagram: &[u8], sender: IpAddr) -> Vec<Answer> {
    let Ok(message) = Message::parse(datagram) else { return Vec::new() };
    // Some devices leave out the ProbeMatches element round the match.
    let wrapped = message.content.all("ProbeMatch");
    let bare = Some(&message.content).filter(|content| content.name() == "ProbeMatch");
    wrapped.chain(bare).filter_map(|found| read_match(found, sender)).collect()
}

/// Reads one match, unless it is from a printer or a computer, which answer these probes too.
fn read_match(found: &Element, sender: IpAddr) -> Option<Answer> {
    let text = |name| found.text_at(name).unwrap_or_default();
    if !(text("Scopes").contains("onvif")
        || text("XAddrs").contains("onvif")
        || text("Types").contains("Video"))
    {
        return None;
    }
    let stated = text("XAddrs").split_whitespace().filter_map(StatedAddress::parse);
    let stated = stated.min_by_key(|it| (it.host != sender.to_string(), it.scheme == "https"))?;
    let scheme = if stated.scheme == "https" { "onvifs" } else { "onvif" };
    let path = stated.path.split(['?', '#']).next().filter(|path| ![DEVICE_PATH, "/"].contains(path));
    let url =
        format!("{scheme}://{}{}", SocketAddr::new(sender, stated.web_port()), path.unwrap_or_default());
    let scope = |name: &str| {
        let start = format!("onvif://www.onvif.org/{name}/");
        let value = text("Scopes").split_whitespace().find_map(|scope| scope.strip_prefix(&start))?;
        Some(label(&percent_decode_str(value).decode_utf8_lossy())).filter(|value| !value.is_empty())
    };
    let url = Url::parse(&url).ok().filter(|url| url.as_str().len() <= 256)?;
    let camera = Discovered { url, name: scope("name"), model: scope("hardware") };
    Some(Answer { sender, endpoint: label(text("EndpointReference/Address")), camera })
}

/// A device on this machine answers at each of its `own` addresses. Others are told apart by address alone,
/// since cheap cameras share one id.
fn distinct(mut answers: Vec<Answer>, own: &[IpAddr]) -> Vec<Discovered> {
    answers.sort_by_key(|answer| (answer.sender.is_loopback(), answer.sender, answer.camera.url.port()));
    let mut kept: Vec<Answer> = Vec::new();
    for answer in answers {
        let is_same = |other: &Answer| {
            let is_local = own.contains(&answer.sender) && own.contains(&other.sender);
            let is_alike =
                other.endpoint == answer.endpoint && other.camera.url.port() == answer.camera.url.port();
            other.camera.url == answer.camera.url || is_local && is_alike
        };
        if !kept.iter().any(is_same) {
            kept.push(answer);
        }
    }
    kept.into_iter().map(|answer| answer.camera).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn answers(sender: &str, scopes: &str, addresses: &str) -> Vec<Answer> {
        let body = format!(
            "<ProbeMatches><ProbeMatch><EndpointReference><Address>urn:uuid:1</Address></EndpointReference>\
             <Scopes>{scopes}</Scopes><XAddrs>{addresses}</XAddrs></ProbeMatch></ProbeMatches>"
        );
        read_answers(soap::envelope("", &body).as_bytes(), sender.parse().unwrap())
    }

    #[test]
    fn camera_is_listed_at_the_address_that_it_answered_from() {
        let scopes = "onvif://www.onvif.org/name/Front%20door%1B onvif://www.onvif.org/hardware/D1";
        let camera =
            answers("192.0.2.7", scopes, "http://other.example:8000/onvif/device_service").remove(0).camera;
        assert_eq!(camera.url.as_str(), "onvif://192.0.2.7:8000");
        assert_eq!((camera.name.as_deref(), camera.model.as_deref()), (Some("Front door"), Some("D1")));
        let secure = answers("192.0.2.7", scopes, "http://[2001:db8::1]/a https://192.0.2.7/soap");
        assert_eq!(secure[0].camera.url.as_str(), "onvifs://192.0.2.7:443/soap");
        assert!(answers("192.0.2.8", "", "http://192.0.2.8:5357/printer").is_empty());
    }

    #[test]
    fn match_that_is_not_within_a_list_of_matches_is_read() {
        let body = "<ProbeMatch><XAddrs>http://192.0.2.7/onvif/device_service</XAddrs></ProbeMatch>";
        assert_eq!(read_answers(soap::envelope("", body).as_bytes(), [192, 0, 2, 7].into()).len(), 1);
    }

    #[test]
    fn cameras_that_share_an_id_are_all_listed_but_one_on_this_machine_only_once() {
        let senders = ["192.0.2.10", "127.0.0.1", "192.0.2.9", "192.0.2.1", "192.0.2.9"];
        let all = senders
            .into_iter()
            .flat_map(|sender| answers(sender, "", "http://a.example/onvif/device_service"));
        let own = ["127.0.0.1", "192.0.2.1"].map(|address| address.parse().unwrap());
        let urls: Vec<String> = distinct(all.collect(), &own).into_iter().map(|it| it.url.into()).collect();
        assert_eq!(urls, ["onvif://192.0.2.1:80", "onvif://192.0.2.9:80", "onvif://192.0.2.10:80"]);
    }
}

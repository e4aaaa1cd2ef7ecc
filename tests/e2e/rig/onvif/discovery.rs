//! The fake ONVIF camera's answers to WS-Discovery probes, on loopback.

use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::sync::Arc;

use socket2::{Domain, Socket, Type};

use super::Shared;
use super::text::text_of;

const DISCOVERY: &str = "http://schemas.xmlsoap.org/ws/2005/04/discovery";

pub fn answer(shared: &Arc<Shared>, name: &str) {
    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None).unwrap();
    socket.set_reuse_address(true).unwrap();
    socket.bind(&SocketAddr::from((Ipv4Addr::UNSPECIFIED, 3702)).into()).unwrap();
    socket.join_multicast_v4(&Ipv4Addr::new(239, 255, 255, 250), &Ipv4Addr::LOCALHOST).unwrap();
    let socket = UdpSocket::from(socket);
    let name: String = name.bytes().map(|byte| format!("%{byte:02X}")).collect();
    let weak = Arc::downgrade(shared);
    std::thread::spawn(move || {
        let mut datagram = [0; 8192];
        while let (Ok((length, sender)), Some(shared)) = (socket.recv_from(&mut datagram), weak.upgrade()) {
            let probe = String::from_utf8_lossy(&datagram[..length]);
            shared.state().calls.push(("Probe".into(), probe.to_string()));
            let is_wanted = text_of(&probe, "Action") == Some(&format!("{DISCOVERY}/Probe"))
                && text_of(&probe, "Types").is_some_and(|types| types.ends_with(":NetworkVideoTransmitter"));
            let Some(id) = text_of(&probe, "MessageID").filter(|_| is_wanted) else { continue };
            let reply = format!(
                "<s:Envelope xmlns:s=\"http://www.w3.org/2003/05/soap-envelope\" xmlns:d=\"{DISCOVERY}\" \
                 xmlns:a=\"http://schemas.xmlsoap.org/ws/2004/08/addressing\" \
                 xmlns:dn=\"http://www.onvif.org/ver10/network/wsdl\"><s:Header><a:RelatesTo>{id}</a:RelatesTo>\
                 <a:Action>{DISCOVERY}/ProbeMatches</a:Action></s:Header><s:Body><d:ProbeMatches><d:ProbeMatch>\
                 <a:EndpointReference><a:Address>urn:acme:{port}</a:Address></a:EndpointReference>\
                 <d:Types>dn:NetworkVideoTransmitter</d:Types>\
                 <d:Scopes>onvif://www.onvif.org/name/{name} onvif://www.onvif.org/hardware/Dome</d:Scopes>\
                 <d:XAddrs>http://{host}:{port}/onvif/device_service</d:XAddrs></d:ProbeMatch></d:ProbeMatches>\
                 </s:Body></s:Envelope>",
                host = shared.stated.0,
                port = shared.port,
            );
            socket.send_to(reply.as_bytes(), sender).unwrap();
        }
    });
}

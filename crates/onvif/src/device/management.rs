//! The Device service.

use std::net::Ipv4Addr;

use jiff::tz::TimeZone;

use super::{Device, Refusal, m, media, ptz, tt};
use crate::soap::{DEVICE, MEDIA, PTZ};
use crate::xml::Element;

const CAPABILITIES: &str = "<m:Network IPFilter=\"false\" ZeroConfiguration=\"false\" IPVersion6=\"false\" DynDNS=\"false\"/>\
    <m:Security UsernameToken=\"true\" HttpDigest=\"true\"/><m:System DiscoveryResolve=\"true\" DiscoveryBye=\"true\"/>";

pub(super) fn answer(operation: &Element, device: &Device<'_>) -> Result<String, Refusal> {
    let identity = device.identity;
    Ok(match operation.name() {
        "GetSystemDateAndTime" => m!(SystemDateAndTime: date_and_time(device)),
        "GetCapabilities" => m!(Capabilities: capabilities(operation, device)?),
        "GetServices" => {
            services(matches!(operation.text_at("IncludeCapability"), Some("true" | "1")), device)
        }
        "GetServiceCapabilities" => m!(Capabilities: CAPABILITIES),
        "GetDeviceInformation" => m!(
            Manufacturer: "Genlock",
            Model: "Multiviewer",
            FirmwareVersion: env!("CARGO_PKG_VERSION"),
            SerialNumber: identity.serial_number(),
            HardwareId: "Multiviewer",
        ),
        "GetScopes" => {
            identity.scopes().map(|scope| m!(Scopes: tt!(ScopeDef: "Fixed", ScopeItem: scope))).concat()
        }
        "GetNetworkInterfaces" => interface(device),
        "GetNetworkProtocols" => {
            let http = if device.is_secure { "HTTPS" } else { "HTTP" };
            [(http, device.http_port), ("RTSP", device.rtsp_port)]
                .map(|(name, port)| m!(NetworkProtocols: tt!(Name: name, Enabled: true, Port: port)))
                .concat()
        }
        "GetHostname" => m!(HostnameInformation: tt!(FromDHCP: false, Name: "genlock")),
        "GetDiscoveryMode" => m!(DiscoveryMode: "Discoverable"),
        "GetEndpointReference" => m!(GUID: identity.endpoint()),
        _ => return Err(Refusal::NOT_SUPPORTED),
    })
}

/// The clock is said to follow NTP, so that no recorder tries to set it.
fn date_and_time(device: &Device<'_>) -> String {
    let utc = TimeZone::UTC.to_datetime(device.now);
    let time = tt!(
        Time: tt!(Hour: utc.hour(), Minute: utc.minute(), Second: utc.second()),
        Date: tt!(Year: utc.year(), Month: utc.month(), Day: utc.day()),
    );
    tt!(DateTimeType: "NTP", DaylightSavings: false, TimeZone: tt!(TZ: "UTC0"), UTCDateTime: time, LocalDateTime: time)
}

fn version() -> String {
    tt!(Major: 2, Minor: 60)
}

fn capabilities(operation: &Element, device: &Device<'_>) -> Result<String, Refusal> {
    let system = tt!(
        DiscoveryResolve: true, DiscoveryBye: true, RemoteDiscovery: false, SystemBackup: false, SystemLogging: false,
        FirmwareUpgrade: false, SupportedVersions: version(),
    );
    let streaming = tt!(RTPMulticast: false, RTP_TCP: true, RTP_RTSP_TCP: true);
    let categories = [
        ("Device", tt!(Device: tt!(XAddr: device.url("device_service"), System: system))),
        ("Media", tt!(Media: tt!(XAddr: device.url("media_service"), StreamingCapabilities: streaming))),
        ("PTZ", tt!(PTZ: tt!(XAddr: device.url("ptz_service")))),
    ];
    let asked: Vec<&str> = operation.all("Category").map(Element::text).collect();
    let is_asked = |name: &str| asked.is_empty() || asked.contains(&"All") || asked.contains(&name);
    let found: String =
        categories.into_iter().filter(|(name, _)| is_asked(name)).map(|(_, xml)| xml).collect();
    if found.is_empty() {
        return Err(Refusal::receiver(&["ActionNotSupported", "NoSuchService"], "There is no such service"));
    }
    Ok(found)
}

fn services(with_capabilities: bool, device: &Device<'_>) -> String {
    let service = |(namespace, path, own): (&str, &str, String)| {
        // Each service's capabilities are in its own namespace.
        let own = own.replacen("<m:Capabilities", &format!("<m:Capabilities xmlns:m=\"{namespace}\""), 1);
        let capabilities = if with_capabilities { m!(Capabilities: own) } else { String::new() };
        m!(Service: m!(Namespace: namespace, XAddr: device.url(path)) + &capabilities + &m!(Version: version()))
    };
    [
        (DEVICE, "device_service", m!(Capabilities: CAPABILITIES)),
        (MEDIA, "media_service", media::CAPABILITIES.to_owned()),
        (PTZ, "ptz_service", ptz::CAPABILITIES.to_owned()),
    ]
    .map(service)
    .concat()
}

/// One interface, with the identity's hardware address and the address by which the client came.
fn interface(device: &Device<'_>) -> String {
    let info = tt!(Enabled: true, Info: tt!(Name: "eth0", HwAddress: device.identity.hardware_address()));
    let address = device.host.parse::<Ipv4Addr>().map(|address| {
        let interfaces = if_addrs::get_if_addrs().unwrap_or_default().into_iter();
        let prefix = interfaces.filter(|it| it.ip() == address).find_map(|it| match it.addr {
            if_addrs::IfAddr::V4(own) => Some(own.prefixlen),
            if_addrs::IfAddr::V6(_) => None,
        });
        let manual = tt!(Address: address, PrefixLength: prefix.unwrap_or(32));
        tt!(IPv4: tt!(Enabled: true, Config: tt!(Manual: manual, DHCP: false)))
    });
    format!("<m:NetworkInterfaces token=\"eth0\">{info}{}</m:NetworkInterfaces>", address.unwrap_or_default())
}

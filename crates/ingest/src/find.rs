//! Finds a camera's streams from its address: by ONVIF, or else by trying makers' RTSP paths.

mod makers;

use std::time::Duration;

use genlock_onvif::{Client, Error, Options, Profile};
use percent_encoding::percent_decode_str;
use url::{Position, Url};

use crate::{Address, Cause, Login, Reader, Step, Target, Transport};

const RTSP_PORTS: [u16; 2] = [554, 8554];
/// The longest search, however slowly a camera answers each request.
const MAX_SEARCH_TIME: Duration = Duration::from_secs(90);

/// What was found at an address. It has no `Debug`, since its login and URLs may be secret.
#[derive(Clone)]
pub struct Found {
    /// The device's maker and model, if it tells them.
    pub name: Option<String>,
    /// The login that was given, or else the one in the address.
    pub login: Option<Login>,
    /// Its channels, of which there is at least one.
    pub channels: Vec<FoundChannel>,
}

/// One picture of a camera or recorder. No URL has a login.
#[derive(Clone)]
pub struct FoundChannel {
    /// A caption for it.
    pub name: String,
    /// The `url` of its entry in a config.
    pub url: Url,
    /// The `sub_url` of that entry. An `onvif://` entry needs none.
    pub sub_url: Option<Url>,
    /// Its main stream.
    pub main: FoundStream,
    /// Its sub-stream.
    pub sub: Option<FoundStream>,
}

/// A stream that can be played.
#[derive(Clone)]
pub struct FoundStream {
    /// Where it is.
    pub url: Url,
    /// Its width and height, if the camera states them.
    pub size: Option<(u32, u32)>,
}

impl FoundChannel {
    fn of_streams(main: FoundStream, sub: Option<FoundStream>) -> Self {
        let sub_url = sub.as_ref().map(|sub| sub.url.clone());
        Self { name: "Camera".into(), url: main.url.clone(), sub_url, main, sub }
    }
}

/// Finds the streams at `HOST`, `HOST:PORT` or a URL, and stops at the first refused login, since cameras lock
/// accounts. A URL that already names a stream is given back untried.
pub async fn find(address: &str, options: &Options) -> Result<Found, Cause> {
    let (url, own_login) = read_address(address)?;
    let options = Options { login: options.login.clone().or(own_login), ..options.clone() };
    let search = tokio::time::timeout(MAX_SEARCH_TIME, search(url, &options));
    match search.await.unwrap_or_else(|_| Err(Cause::no_reply())) {
        Err(cause) if cause.step == Step::Login && options.login.is_none() => {
            Err(Cause::new(Step::Login, "login needed", "give its username and password"))
        }
        found => found,
    }
}

/// A bare host gets the scheme `host`.
fn read_address(address: &str) -> Result<(Url, Option<Login>), Cause> {
    let bad = || Cause::new(Step::LookUp, "not an address", "give a host such as gate.example, or a URL");
    let address = address.trim();
    let scheme = match (address.contains("://"), address.trim_end_matches('/').contains('/')) {
        (true, _) => "",
        (false, true) => "rtsp://",
        (false, false) => "host://",
    };
    let address =
        address.parse::<std::net::Ipv6Addr>().map_or(address.to_owned(), |host| format!("[{host}]"));
    let mut url = Url::parse(&format!("{scheme}{address}")).map_err(|_| bad())?;
    let decoded = |part| percent_decode_str(part).decode_utf8_lossy().into_owned();
    let login =
        Login { username: decoded(url.username()), password: decoded(url.password().unwrap_or_default()) };
    url.set_password(None).and(url.set_username("")).map_err(|()| bad())?;
    Ok((url, Some(login).filter(|login| !login.username.is_empty())))
}

async fn search(url: Url, options: &Options) -> Result<Found, Cause> {
    let unnamed = |channel| Found { name: None, login: options.login.clone(), channels: vec![channel] };
    let as_given = || unnamed(FoundChannel::of_streams(FoundStream { url: url.clone(), size: None }, None));
    let at = |scheme: &str, port: Option<u16>| {
        let port = port.map(|port| format!(":{port}")).unwrap_or_default();
        let host = &url[Position::BeforeHost..Position::AfterHost];
        Url::parse(&format!("{scheme}://{host}{port}")).map_err(|_| Cause::unknown_host())
    };
    let is_bare = url.path().len() <= 1 && url.query().is_none();
    match url.scheme() {
        "onvif" | "onvifs" => Ok(by_onvif(&url, options).await?),
        "rtsp" | "rtsps" if is_bare => makers::search(&url, options).await.map(unnamed),
        // This may be a camera's web page, or a stream at the root of a server.
        scheme @ ("http" | "https") if is_bare || url.path() == "/onvif/device_service" => {
            let device = at(if scheme == "http" { "onvif" } else { "onvifs" }, url.port_or_known_default())?;
            match by_onvif(&device, options).await {
                Err(error) if ends_search(&error) || !is_bare => Err(error.into()),
                found => Ok(found.unwrap_or_else(|_| as_given())),
            }
        }
        "host" => {
            let onvif_error = match by_onvif(&at("onvif", url.port())?, options).await {
                Ok(found) => return Ok(found),
                Err(error) if ends_search(&error) => return Err(error.into()),
                Err(error) => error,
            };
            for port in url.port().map_or(RTSP_PORTS.to_vec(), |port| vec![port]) {
                match makers::search(&at("rtsp", Some(port))?, options).await {
                    Err(cause) if matches!(cause.step, Step::Connect | Step::Protocol) => {}
                    found => return found.map(unnamed),
                }
            }
            Err(nothing_found(onvif_error))
        }
        _ => Ok(as_given()),
    }
}

fn ends_search(error: &Error) -> bool {
    matches!(error, Error::LoginRefused | Error::UnknownHost | Error::AddressRefused)
}

/// The cause to give when RTSP did not answer either.
fn nothing_found(onvif_error: Error) -> Cause {
    const ADVICE: &str = "check its address and port, and that ONVIF or RTSP is switched on";
    match onvif_error {
        Error::Io(std::io::ErrorKind::ConnectionRefused) => {
            Cause::new(Step::Connect, "connection refused", ADVICE)
        }
        Error::NotOnvif | Error::Status(_) => {
            Cause::new(Step::Protocol, "neither ONVIF nor RTSP answers", ADVICE)
        }
        error => error.into(),
    }
}

async fn by_onvif(url: &Url, options: &Options) -> Result<Found, Error> {
    let client = Client::new(url, options.clone())?;
    let names_channel = url.query_pairs().any(|(key, _)| key == "channel");
    let channels = if names_channel { vec![client.channel().await?] } else { client.channels().await? };
    let name = client.device_information().await.ok().map(|it| {
        let maker = if it.model.starts_with(&it.manufacturer) { "" } else { &it.manufacturer };
        format!("{maker} {}", it.model).trim().chars().take(80).collect::<String>()
    });
    let name = name.filter(|name| !name.is_empty());
    let mut device = url.clone();
    if url.port().is_none() {
        // The port that answered saves the server from trying the others. A redirect to HTTPS happens again.
        let answered = client.device_service().filter(|service| service.scheme() == "http");
        device
            .set_port(answered.and_then(|it| it.port_or_known_default()))
            .map_err(|()| Error::UnknownHost)?;
    }
    let stream = async |profile: &Profile| {
        client.stream_url(profile).await.map(|url| FoundStream { url, size: profile.size })
    };
    let mut found = Vec::new();
    let mut failure = Error::NoProfiles;
    for channel in &channels {
        let main = match stream(&channel.main).await {
            Ok(main) => main,
            // A recorder refuses for an input with no camera.
            Err(error @ Error::Fault(_)) => {
                failure = error;
                continue;
            }
            Err(error) => return Err(error),
        };
        let sub = match &channel.sub {
            Some(sub) => stream(sub).await.ok(),
            None => None,
        };
        let mut url = device.clone();
        let mut caption = name.clone().unwrap_or_else(|| "Camera".into());
        if channels.len() > 1 || channel.number > 1 {
            caption = format!("Channel {}", channel.number);
            if !names_channel {
                url.query_pairs_mut().append_pair("channel", &channel.number.to_string());
            }
        }
        found.push(FoundChannel { name: caption, url, sub_url: None, main, sub });
    }
    if found.is_empty() {
        Err(failure)
    } else {
        Ok(Found { name, login: options.login.clone(), channels: found })
    }
}

/// The stream at `url`, with a camera's default settings.
pub(crate) fn target_at(url: Url, options: &Options) -> Target {
    Target {
        address: Address { login: options.login.clone(), ..Address::of_url(url) },
        transport: Transport::Auto,
        reader: Reader::Auto,
        verify_tls: options.verify_tls,
        policy: options.policy,
        audio: false,
        silence: Duration::from_secs(2),
        poll_interval: Duration::from_secs(1),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn address_is_read_as_people_type_it() {
        let read = |text| {
            read_address(text).ok().map(|(url, login)| (String::from(url), login.map(|it| it.password)))
        };
        assert_eq!(read(" gate.example:8000 "), Some(("host://gate.example:8000".into(), None)));
        assert_eq!(read("2001:db8::1"), Some(("host://[2001:db8::1]".into(), None)));
        assert_eq!(
            read("me:p%40ss@gate.example/main"),
            Some(("rtsp://gate.example/main".into(), Some("p@ss".into())))
        );
        for bad in ["", "two words", "gate.example:port", "file:///clip.mkv", "/clip.mkv"] {
            assert_eq!(read(bad), None, "{bad}");
        }
    }
}

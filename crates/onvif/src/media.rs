//! Profiles and their streams, by the Media2 service or else by Media.

mod channels;
#[cfg(test)]
pub(crate) mod tests;

use std::sync::atomic::Ordering::Relaxed;

use url::Url;

pub use self::channels::Channel;
use crate::address::StatedAddress;
use crate::client::{Request, Services};
use crate::ptz::PtzConfiguration;
use crate::soap::{MEDIA, MEDIA2};
use crate::xml::{Element, escape, label};
use crate::{Client, Error};

/// The most profiles that are read. The largest recorders have 256 channels.
const MAX_PROFILES: usize = 1024;

/// One stream that a device offers.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    /// The device's id for it.
    pub token: String,
    /// Its name.
    pub name: String,
    /// Its width and height, if they are stated.
    pub size: Option<(u32, u32)>,
    is_jpeg: bool,
    frame_rate: u32,
    /// The tokens of its video source, and of its view of that source.
    source: String,
    view: String,
    /// The view's corner and size on the sensor.
    origin: (u32, u32),
    bounds: Option<(u32, u32)>,
    ptz: Option<PtzConfiguration>,
    is_media2: bool,
}

impl Profile {
    /// Reads a profile of either service, unless it has no video.
    fn read(profile: &Element, is_media2: bool) -> Option<Self> {
        let configuration = |name: &str| {
            profile
                .at(&format!("Configurations/{name}"))
                .or_else(|| profile.at(&format!("{name}Configuration")))
        };
        let source = configuration("VideoSource");
        let encoder = configuration("VideoEncoder");
        source.or(encoder)?;
        let encoding = |path| encoder?.text_at(path);
        let bound = |name| source?.at("Bounds")?.attribute(name);
        let view = source.and_then(|source| source.attribute("token")).unwrap_or_default();
        Some(Self {
            token: profile.attribute("token")?.to_owned(),
            name: label(profile.text_at("Name").unwrap_or_default()),
            size: number(encoding("Resolution/Width")).zip(number(encoding("Resolution/Height"))),
            is_jpeg: encoding("Encoding").is_some_and(|name| name.to_ascii_uppercase().contains("JPEG")),
            frame_rate: number(encoding("RateControl/FrameRateLimit")).unwrap_or(0),
            source: source.and_then(|source| source.text_at("SourceToken")).unwrap_or(view).to_owned(),
            view: view.to_owned(),
            origin: (number(bound("x")).unwrap_or(0), number(bound("y")).unwrap_or(0)),
            bounds: number(bound("width")).zip(number(bound("height"))),
            ptz: configuration("PTZ").map(PtzConfiguration::read),
            is_media2,
        })
    }

    fn read_all(response: &Element, is_media2: bool) -> Vec<Self> {
        response
            .all("Profiles")
            .filter_map(|profile| Self::read(profile, is_media2))
            .take(MAX_PROFILES)
            .collect()
    }

    fn token_argument(&self) -> String {
        format!("<ProfileToken>{}</ProfileToken>", escape(&self.token))
    }
}

/// A positive number, less any fraction.
fn number(text: Option<&str>) -> Option<u32> {
    text?.split('.').next()?.parse::<u16>().ok().filter(|&number| number > 0).map(u32::from)
}

impl Client {
    /// Asks for the channels that have video, of which there is at least one.
    pub async fn channels(&self) -> Result<Vec<Channel>, Error> {
        let services = self.learn_services().await?;
        let profiles = self.profiles(&services).await?;
        let first = profiles.first().ok_or(Error::NoProfiles)?;
        // A recorder may drop the profiles of a camera that is off, which must not renumber the others.
        let needs_sources =
            self.0.address.channel.is_some() || profiles.iter().any(|profile| profile.source != first.source);
        let mut sources = Element::default();
        if needs_sources {
            match self.call(&services.media, &Request::new(MEDIA, "GetVideoSources", "")).await {
                Ok(response) => sources = response,
                Err(error) if error.is_rejection() || error == Error::LoginRefused => {}
                Err(Error::Io(std::io::ErrorKind::UnexpectedEof)) => {}
                Err(error) => return Err(error),
            }
        }
        let tokens: Vec<&str> = sources.all("VideoSources").filter_map(|it| it.attribute("token")).collect();
        Ok(channels::group(&profiles, &tokens))
    }

    /// Asks for the channel that the URL names, or else the first.
    pub async fn channel(&self) -> Result<Channel, Error> {
        let channels = self.channels().await?;
        let count = channels.len();
        let is_wanted =
            |channel: &Channel| self.0.address.channel.is_none_or(|number| number == channel.number);
        channels.into_iter().find(is_wanted).ok_or(Error::NoSuchChannel { count })
    }

    async fn profiles(&self, services: &Services) -> Result<Vec<Profile>, Error> {
        let mut newer = Vec::new();
        if let Some(media2) = &services.media2 {
            match self.call(media2, &Request::new(MEDIA2, "GetProfiles", "<Type>All</Type>")).await {
                Ok(response) => newer = Profile::read_all(&response, true),
                Err(Error::LoginRefused) => return Err(Error::LoginRefused),
                Err(error) => tracing::debug!("Media2 gave no profiles: {error}"),
            }
        }
        if newer.iter().any(|profile| profile.size.is_some()) {
            return Ok(newer);
        }
        let older = self.call(&services.media, &Request::new(MEDIA, "GetProfiles", "")).await;
        match older.map(|response| Profile::read_all(&response, false)) {
            Ok(older) if !older.is_empty() => Ok(older),
            Err(error) if newer.is_empty() => Err(error),
            _ => Ok(newer),
        }
    }

    /// Asks for a profile's stream. The URL is at the host that the client was given, and has no login.
    pub async fn stream_url(&self, profile: &Profile) -> Result<Url, Error> {
        const SETUP: &str = "<StreamSetup><tt:Stream>RTP-Unicast</tt:Stream>\
            <tt:Transport><tt:Protocol>RTSP</tt:Protocol></tt:Transport></StreamSetup>";
        let services = self.services().await?;
        let read = |response: Element| {
            let stated = response.find("Uri").and_then(|uri| StatedAddress::parse(uri.text()));
            let url = stated.and_then(|it| it.stream_url(services.device.url(), self.0.address.rtsp_port));
            url.ok_or_else(|| Error::BadReply("it gives no stream address".into()))
        };
        let token = profile.token_argument();
        if let Some(media2) = services.media2.as_ref().filter(|_| profile.is_media2) {
            let request = Request::new(MEDIA2, "GetStreamUri", &format!("<Protocol>RTSP</Protocol>{token}"));
            match self.call(media2, &request).await.and_then(read) {
                Err(error) if error.is_rejection() => {}
                outcome => return outcome,
            }
        }
        read(
            self.call(&services.media, &Request::new(MEDIA, "GetStreamUri", &format!("{SETUP}{token}")))
                .await?,
        )
    }

    /// Asks for a keyframe in a profile's stream. A camera that cannot, or will not for this account, is not
    /// asked again.
    pub async fn request_keyframe(&self, profile: &Profile) -> Result<(), Error> {
        if self.0.refuses_keyframes.load(Relaxed) {
            return Err(Error::Unsupported);
        }
        let services = self.services().await?;
        let (namespace, service) = match &services.media2 {
            Some(media2) if profile.is_media2 => (MEDIA2, media2),
            _ => (MEDIA, &services.media),
        };
        let request = Request::new(namespace, "SetSynchronizationPoint", &profile.token_argument());
        let outcome = self.call(service, &request).await.map(drop);
        if matches!(outcome, Err(Error::Unsupported | Error::LoginRefused)) {
            self.0.refuses_keyframes.store(true, Relaxed);
        }
        outcome
    }
}

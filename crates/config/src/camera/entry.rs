//! A camera as it is written in the config, and the checks on it.

use std::path::PathBuf;

use genlock_mosaic::Source;
use genlock_picture::{AlarmSettings, Controls, Mask};
use genlock_raster::{Aspect, Id};
use schemars::JsonSchema;
use serde::Deserialize;

use super::activity::ActivitySources;
use super::alarm::{AlarmKind, CallUpEntry, onvif_alarms};
use super::resolved::{Camera, CameraOrigin};
use super::settings::{NoSignalSeconds, PollSeconds, Reader, RtspTransport, SourceScan};
use crate::address::Address;
use crate::bare_url::{FromUrl, UrlOr};
use crate::environment::Environment;
use crate::error::FieldError;
use crate::list::Item;
use crate::secret::Secret;
use crate::typography::refuse_curly_quotes;

const MAX_NAME_CHARS: usize = 120;
const MAX_MASKS: usize = 32;

/// A camera. Only `url` is required.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a camera with a url")]
#[schemars(rename = "Camera")]
pub(crate) struct CameraEntry {
    /// The camera's name in tiles, routes and topics; by default cam1, cam2 and so on, by its place.
    pub(super) id: Option<Id>,
    /// The camera's caption; the id by default.
    name: Option<String>,
    /// The camera's main stream: an RTSP, HTTP, HLS, RTMP or SRT URL, a video file, or cvbs:// and a file of
    /// samples. With onvif://HOST, the camera is asked for both its streams.
    url: Secret,
    /// The camera's low-resolution stream, for small tiles.
    sub_url: Option<Secret>,
    /// The camera's onvif:// address, for its events and PTZ, if `url` names a stream.
    onvif: Option<Secret>,
    /// The alarms that are taken from the camera's ONVIF events; by default motion, person, vehicle, tamper and
    /// doorbell.
    onvif_alarms: Option<Vec<AlarmKind>>,
    /// The user name for the camera, if it is not in the URL.
    username: Option<String>,
    /// The password for the camera, if it is not in the URL.
    #[serde(default, deserialize_with = "Secret::not_null")]
    password: Option<Secret>,
    /// A file that holds the password for the camera.
    password_file: Option<PathBuf>,
    /// How an RTSP camera's packets travel: by tcp, by udp, or tunnelled through http; auto by default.
    transport: Option<RtspTransport>,
    /// The library that reads an RTSP camera; auto by default.
    reader: Option<Reader>,
    /// Whether the camera's TLS certificate must be one that the system trusts; false accepts a self-signed one.
    verify_tls: Option<bool>,
    /// How the camera's frames are scanned; auto by default.
    scan: Option<SourceScan>,
    /// The shape of the camera's scene, such as 16:9, for a stream that squeezes it and does not say so.
    aspect: Option<Aspect>,
    /// The time between requests to a URL that gives a single picture; 1 second by default.
    poll_seconds: Option<PollSeconds>,
    /// How long the camera may be silent before it has no signal; 2 seconds by default, or more with a long
    /// `poll_seconds`.
    no_signal_seconds: Option<NoSignalSeconds>,
    /// Whether the camera's sound is taken; false by default, since recording speech is often unlawful.
    audio: Option<bool>,
    /// The parts of the camera's picture that are blacked out, wherever it is shown or sent.
    masks: Option<Vec<Mask>>,
    /// The camera's picture controls.
    picture: Option<Controls>,
    /// The settings of the camera's frozen, black and motion alarms.
    alarms: Option<AlarmSettings>,
    /// The MQTT topics that mark the camera as active.
    activity: Option<ActivitySources>,
    /// Which alarms bring the camera up full screen.
    pub(super) call_up: Option<CallUpEntry>,
    /// Cameras with a lower priority lose frames first in an overload, and tiles first on a wall of active
    /// cameras; 0 by default.
    priority: Option<i32>,
    /// Whether the camera is decoded in full even for small tiles; false by default.
    exact_decoding: Option<bool>,
}

impl CameraEntry {
    /// A camera that has only a URL and a caption.
    pub(crate) fn named(url: &str, name: String) -> Self {
        Self { name: Some(name), ..Self::from_url(url.to_owned().into()) }
    }

    /// The addresses of the main stream, the sub-stream and the `onvif` key, each with its login.
    fn addresses(&self, environment: &Environment) -> Result<(Address, [Option<Address>; 2]), FieldError> {
        let username = self.username.as_deref();
        refuse_curly_quotes(username.unwrap_or_default())
            .map_err(|error| FieldError::new("username", error))?;
        let username = username.map(|name| environment.expand("username", name)).transpose()?;
        let password = environment.secret("password", self.password.clone(), self.password_file.clone())?;
        let address = |field: &str, text: &Secret, schemes: &[&str]| {
            let address = Address::parse(text.expose(), schemes, environment);
            let address = address.map_err(|error| FieldError::new(field, error))?;
            if address.scheme() == "rtsps" && self.transport == Some(RtspTransport::Udp) {
                return Err(FieldError::new("transport", "an rtsps:// stream travels only by tcp or http"));
            }
            let gives_rtsp = address.scheme().starts_with("rtsp") || is_onvif(&address);
            if !gives_rtsp && self.reader == Some(Reader::Retina) {
                return Err(FieldError::new("reader", "retina reads only rtsp:// and rtsps:// streams"));
            }
            address.with_login(username.clone(), password.clone())
        };
        let url = address("url", &self.url, Camera::SCHEMES)?;
        let sub_url =
            self.sub_url.as_ref().map(|text| address("sub_url", text, Camera::SCHEMES)).transpose()?;
        let onvif =
            self.onvif.as_ref().map(|text| address("onvif", text, Camera::ONVIF_SCHEMES)).transpose()?;
        if sub_url.as_ref().is_some_and(is_onvif) {
            return Err(FieldError::new(
                "sub_url",
                "an onvif:// address goes in url, and gives both streams",
            ));
        }
        if onvif.is_some() && is_onvif(&url) {
            return Err(FieldError::new("onvif", "url is already an onvif:// address; remove this key"));
        }
        let mut others = [sub_url, onvif];
        // A login is never offered to a host for which it was not given.
        for other in others.iter_mut().flatten() {
            if other.login.is_none() && other.expose().host() == url.expose().host() {
                other.login = url.login.clone();
            }
        }
        Ok((url, others))
    }

    pub(crate) fn resolve(
        self,
        id: Id,
        mosaics: &[Id],
        environment: &Environment,
    ) -> Result<Camera, FieldError> {
        if id.as_str().parse() != Ok(Source::Camera(id.clone())) {
            return Err(FieldError::new(
                "id",
                format!("\"{id}\" is the name of a built-in source; choose another"),
            ));
        }
        let name = self.name.as_deref().map_or(id.as_str(), str::trim).to_owned();
        if name.chars().count() > MAX_NAME_CHARS {
            return Err(FieldError::new("name", format!("a name has at most {MAX_NAME_CHARS} characters")));
        }
        if let Some(aspect) = self.aspect.filter(|aspect| !(0.125..=8.0).contains(&aspect.ratio())) {
            return Err(FieldError::new(
                "aspect",
                format!("{aspect} is out of range; give one from 1:8 to 8:1"),
            ));
        }
        if self.masks.as_ref().is_some_and(|masks| masks.len() > MAX_MASKS) {
            return Err(FieldError::new("masks", format!("a camera has at most {MAX_MASKS} masks")));
        }
        let (mut url, [mut sub_url, onvif]) = self.addresses(environment)?;
        let verify_tls = verifies_tls(self.verify_tls, &mut url, sub_url.as_mut(), onvif.as_ref())?;
        let onvif = onvif.or_else(|| is_onvif(&url).then(|| url.clone()));
        let may_poll =
            std::iter::once(&url).chain(&sub_url).any(|address| address.scheme().starts_with("http"));
        let no_signal_seconds =
            no_signal_timeout(self.no_signal_seconds, self.poll_seconds.filter(|_| may_poll))?;
        let transport = self.transport.unwrap_or_default();
        #[allow(deprecated)]
        let mut camera = Camera {
            id,
            name,
            login: url.login.clone(),
            url,
            sub_url,
            onvif_alarms: onvif_alarms(self.onvif_alarms, onvif.is_some())?,
            event_call_ups: Vec::new(),
            activity: self.activity.unwrap_or_default().checked()?,
            onvif,
            origin: CameraOrigin::Config,
            rtsp_transport: transport,
            transport: transport.word().parse().unwrap_or(super::old_transport::Transport::Tcp),
            reader: self.reader.unwrap_or_default(),
            verify_tls,
            scan: self.scan.unwrap_or_default(),
            aspect: self.aspect,
            poll_seconds: self.poll_seconds.unwrap_or_default(),
            no_signal_seconds,
            audio: self.audio.unwrap_or(false),
            masks: self.masks.unwrap_or_default(),
            picture: self.picture.unwrap_or_default(),
            alarms: self.alarms.unwrap_or_default(),
            call_up: None,
            priority: self.priority.unwrap_or(0),
            exact_decoding: self.exact_decoding.unwrap_or(false),
        };
        if let Some(call_up) = self.call_up {
            call_up.apply_to(&mut camera, mosaics)?;
        }
        Ok(camera)
    }
}

fn is_onvif(address: &Address) -> bool {
    Camera::ONVIF_SCHEMES.contains(&address.scheme())
}

impl FromUrl for CameraEntry {
    const EXPECTED: &str = "a URL, or a camera such as { id: gate, url: rtsp://gate.example/main }";

    fn from_url(url: Secret) -> Self {
        Self { url, ..Self::default() }
    }
}

impl Item for UrlOr<CameraEntry> {
    const EXPECTED: &str = "a list of cameras, such as [rtsp://gate.example/main], or a map of them by id";
    const COMMON_KEYS: &[&str] = &["id", "name", "url", "sub_url", "username", "password"];

    fn empty() -> Option<Self> {
        None
    }

    fn from_whole_text(url: &str) -> Option<Self> {
        Some(Self::of_url(url))
    }

    fn id(&self) -> Option<&Id> {
        self.0.id.as_ref()
    }

    fn numbered_id(number: usize) -> String {
        format!("cam{number}")
    }
}

/// A polled camera is silent between its pictures, which must not count as a loss of signal.
fn no_signal_timeout(
    setting: Option<NoSignalSeconds>,
    poll: Option<PollSeconds>,
) -> Result<NoSignalSeconds, FieldError> {
    const DEFAULT: f64 = 2.0;
    const MAX_WAIT_FOR_A_REPLY: f64 = 5.0;
    let poll = poll.map_or(0.0, |poll| poll.0);
    match setting {
        Some(timeout) if timeout.0 <= poll => {
            Err(FieldError::new("no_signal_seconds", "make this longer than poll_seconds, or leave it out"))
        }
        Some(timeout) => Ok(timeout),
        None => Ok(NoSignalSeconds((poll + poll.min(MAX_WAIT_FOR_A_REPLY)).max(DEFAULT))),
    }
}

/// Whether a camera's certificates are checked. An `rtspx://` address stands for `verify_tls: false`, which
/// covers both streams, so it must not silently stop the check of another server.
fn verifies_tls(
    setting: Option<bool>,
    url: &mut Address,
    sub_url: Option<&mut Address>,
    onvif: Option<&Address>,
) -> Result<bool, FieldError> {
    let mut addresses: Vec<&mut Address> = std::iter::once(url).chain(sub_url).collect();
    let Some(unchecked) = addresses.iter().find(|address| address.accepts_any_certificate()) else {
        return Ok(setting.unwrap_or(true));
    };
    if setting == Some(true) {
        let message = "rtspx:// accepts any certificate; remove verify_tls: true, or write rtsps://";
        return Err(FieldError::new("verify_tls", message));
    }
    let is_checked_elsewhere = |address: &Address| {
        ["rtsps", "https", "rtmps", "onvifs"].contains(&address.scheme())
            && !address.accepts_any_certificate()
            && address.expose().host() != unchecked.expose().host()
    };
    if setting.is_none() && addresses.iter().map(|address| &**address).chain(onvif).any(is_checked_elsewhere)
    {
        let message = "rtspx:// would stop the check of the other stream's certificate too; if that is meant, \
                       add verify_tls: false";
        return Err(FieldError::new("sub_url", message));
    }
    addresses.iter_mut().for_each(|address| address.any_certificate = false);
    Ok(false)
}

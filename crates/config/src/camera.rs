//! A camera's settings.

use std::path::PathBuf;
use std::time::Duration;

use genlock_mosaic::Source;
use genlock_picture::{Alarm, AlarmSettings, Controls};
use genlock_raster::setting::Seconds;
use genlock_raster::words::BadValue;
use genlock_raster::{Aspect, Id};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::secret::refuse_curly_quotes;
use crate::{Address, Fault, Login, Secret, Surroundings};

genlock_raster::words! {
    /// How RTP travels from an RTSP camera.
    #[derive(Default)]
    pub enum RtspTransport: "a transport" {
        /// TCP, or UDP if that is refused or brings nothing.
        #[default]
        Auto = "auto",
        /// Inside the RTSP connection.
        Tcp = "tcp",
        /// In datagrams.
        Udp = "udp",
        /// Inside the RTSP connection, which is itself tunnelled through HTTP.
        Http = "http",
    }
}

genlock_raster::words! {
    /// The library that reads an RTSP camera.
    #[derive(Default)]
    pub enum Reader: "a reader" {
        /// retina, or libavformat if that cannot follow the camera.
        #[default]
        Auto = "auto",
        /// retina alone.
        Retina = "retina",
        /// FFmpeg's library alone.
        Libavformat = "libavformat" | "ffmpeg",
    }
}

genlock_raster::words! {
    /// How a camera's frames are scanned.
    #[derive(Default)]
    pub enum SourceScan: "a camera's scan" {
        /// As the stream says, or as the pictures show.
        #[default]
        Auto = "auto",
        /// Whole frames.
        Progressive = "progressive",
        /// Two fields, the top one first.
        TopFirst = "top-first" | "tff" | "interlaced",
        /// Two fields, the bottom one first.
        BottomFirst = "bottom-first" | "bff",
    }
}

/// Which alarms bring a camera up full screen.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "alarms, seconds and mosaics")]
pub struct AlarmCallUp {
    /// The alarms; motion by default.
    pub alarms: Vec<Alarm>,
    /// Whether the loss of its signal does too.
    pub no_signal: bool,
    /// For how long.
    pub seconds: Seconds,
    /// On which mosaics; by default, those that have the camera in a tile or tour.
    pub mosaics: Option<Vec<Id>>,
}

impl Default for AlarmCallUp {
    fn default() -> Self {
        Self { alarms: vec![Alarm::Motion], no_signal: false, seconds: Seconds(10.0), mosaics: None }
    }
}

genlock_raster::bounded! {
    /// How long a camera may be silent before it has no signal.
    pub struct Silence(f64): "seconds", 0.5..=60.0;
}

genlock_raster::bounded! {
    /// The time between requests to a URL that gives a single picture.
    pub struct PollSeconds(f64): "seconds", 0.05..=3600.0;
}

impl PollSeconds {
    /// The time as a `Duration`.
    pub fn duration(self) -> Duration {
        Duration::from_secs_f64(self.0)
    }
}

impl Default for PollSeconds {
    fn default() -> Self {
        Self(1.0)
    }
}

/// A camera.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Camera {
    /// Its name in tiles, routes and topics.
    pub id: Id,
    /// Its caption.
    pub name: String,
    /// Its main stream.
    pub url: Address,
    /// Its low-resolution stream.
    pub sub_url: Option<Address>,
    /// The login of its main stream, for the record: each address carries its own.
    #[serde(flatten)]
    login: Option<Login>,
    /// How its RTP travels.
    #[serde(rename = "transport")]
    pub rtsp_transport: RtspTransport,
    /// How the camera's RTP travels, with an HTTP tunnel given as TCP.
    #[deprecated(note = "use `rtsp_transport`")]
    #[allow(deprecated)]
    #[serde(skip)]
    pub transport: crate::deprecated::Transport,
    /// The library that reads it, if it is RTSP.
    pub reader: Reader,
    /// Whether its TLS certificate must be one that the system trusts.
    pub verify_tls: bool,
    /// How its frames are scanned.
    pub scan: SourceScan,
    /// The shape of the camera's scene, if the config overrides what its streams say.
    pub aspect: Option<Aspect>,
    /// The time between requests, if the camera's URL gives a single picture.
    pub poll_seconds: PollSeconds,
    /// How long it may be silent before it has no signal.
    pub no_signal_seconds: Silence,
    /// Its picture controls.
    pub picture: Controls,
    /// Its detectors.
    pub alarms: AlarmSettings,
    /// Which alarms bring it up full screen.
    pub call_up: Option<AlarmCallUp>,
    /// Its importance when the machine is overloaded.
    pub priority: i32,
    /// Whether it is decoded in full even for small tiles.
    pub exact_decoding: bool,
}

impl Camera {
    /// The kinds of URL that a camera can have.
    pub const SCHEMES: &[&str] =
        &["rtsp", "rtsps", "rtspx", "http", "https", "rtmp", "rtmps", "srt", "file", "cvbs"];
    const LONGEST_NAME: usize = 120;

    pub(crate) fn check_call_up(&self, mosaics: &[Id]) -> Result<(), Fault> {
        let Some(call_up) = &self.call_up else { return Ok(()) };
        let known: Vec<&str> = mosaics.iter().map(Id::as_str).collect();
        if let Some(id) = call_up.mosaics.iter().flatten().find(|id| !mosaics.contains(id)) {
            return Err(Fault::new("call_up.mosaics", BadValue::not_one_of(id.as_str(), "a mosaic", &known)));
        }
        if call_up.alarms.contains(&Alarm::Motion) && !self.alarms.motion.enabled {
            return Err(Fault::new("call_up", "motion is off for this camera; add alarms: { motion: true }"));
        }
        Ok(())
    }
}

/// A camera. Only `id` and `url` are required.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a camera with an id and a url")]
#[schemars(rename = "Camera")]
pub(crate) struct Entry {
    /// Its name in tiles, routes and topics.
    id: Id,
    /// Its caption; the id by default.
    name: Option<String>,
    /// Its main stream: an RTSP, HTTP, HLS, RTMP or SRT URL, a video file, or cvbs:// and a file of samples.
    url: Secret,
    /// Its low-resolution stream, for small tiles.
    sub_url: Option<Secret>,
    /// The user name, if it is not in the URL.
    username: Option<String>,
    /// The password, if it is not in the URL.
    #[serde(default, deserialize_with = "Secret::written")]
    password: Option<Secret>,
    /// A file that holds the password.
    password_file: Option<PathBuf>,
    /// How its RTP travels.
    transport: Option<RtspTransport>,
    /// The library that reads it, if it is RTSP.
    reader: Option<Reader>,
    /// Whether its TLS certificate must be one that the system trusts; false admits a self-signed one.
    verify_tls: Option<bool>,
    /// How its frames are scanned.
    scan: Option<SourceScan>,
    /// The shape of the camera's scene, such as 16:9, for a stream that squeezes it and does not say so.
    aspect: Option<Aspect>,
    /// The time between requests to a URL that gives a single picture; 1 second by default.
    poll_seconds: Option<PollSeconds>,
    /// How long it may be silent before it has no signal; 2 by default.
    no_signal_seconds: Option<Silence>,
    /// Its picture controls.
    picture: Option<Controls>,
    /// Its detectors.
    alarms: Option<AlarmSettings>,
    /// Which alarms bring it up full screen.
    call_up: Option<AlarmCallUp>,
    /// When the machine is overloaded, cameras with a lower number lose frames first; 0 by default.
    priority: Option<i32>,
    /// Decode it in full even for small tiles.
    exact_decoding: Option<bool>,
}

impl Entry {
    /// The camera at that place on the command line.
    pub(crate) fn numbered(number: usize, url: &str) -> Result<Self, Fault> {
        let entry = serde_json::json!({ "id": format!("cam{number}"), "name": format!("Camera {number}"), "url": url });
        Self::deserialize(entry).map_err(|error| Fault::new("", error))
    }

    pub(crate) fn resolve(self, surroundings: &Surroundings) -> Result<Camera, Fault> {
        if self.id.as_str().parse() != Ok(Source::Camera(self.id.clone())) {
            return Err(Fault::new(
                "id",
                format!("\"{}\" is the name of a built-in source; choose another", self.id),
            ));
        }
        let name = self.name.map_or_else(|| self.id.to_string(), |name| name.trim().to_owned());
        if name.chars().count() > Camera::LONGEST_NAME {
            return Err(Fault::new(
                "name",
                format!("a name has at most {} characters", Camera::LONGEST_NAME),
            ));
        }
        refuse_curly_quotes(self.username.as_deref().unwrap_or_default())
            .map_err(|error| Fault::new("username", error))?;
        let username = self.username.map(|name| surroundings.expand("username", &name)).transpose()?;
        let password = surroundings.secret("password", self.password, self.password_file)?;
        if let Some(aspect) = self.aspect.filter(|aspect| !(0.125..=8.0).contains(&aspect.ratio())) {
            return Err(Fault::new("aspect", format!("{aspect} is out of range; give one from 1:8 to 8:1")));
        }
        let transport = self.transport.unwrap_or_default();
        let address = |field: &str, text: &Secret| {
            let address = Address::parse(text.expose(), Camera::SCHEMES, surroundings);
            let address = address.map_err(|error| Fault::new(field, error))?;
            if address.scheme() == "rtsps" && transport == RtspTransport::Udp {
                return Err(Fault::new("transport", "an rtsps:// stream travels only by tcp or http"));
            }
            if !address.scheme().starts_with("rtsp") && self.reader == Some(Reader::Retina) {
                return Err(Fault::new("reader", "retina reads only rtsp:// and rtsps:// streams"));
            }
            with_login(address, username.clone(), password.clone())
        };
        let mut url = address("url", &self.url)?;
        let mut sub_url = self.sub_url.map(|text| address("sub_url", &text)).transpose()?;
        // A login is never offered to a host for which it was not given.
        if let Some(sub) =
            sub_url.as_mut().filter(|sub| sub.login.is_none() && sub.expose().host() == url.expose().host())
        {
            sub.login = url.login.clone();
        }
        let verify_tls = verifies_tls(self.verify_tls, &mut url, sub_url.as_mut())?;
        let may_poll =
            std::iter::once(&url).chain(&sub_url).any(|address| address.scheme().starts_with("http"));
        let no_signal_seconds =
            no_signal_timeout(self.no_signal_seconds, self.poll_seconds.filter(|_| may_poll))?;
        #[allow(deprecated)]
        Ok(Camera {
            id: self.id,
            name,
            login: url.login.clone(),
            url,
            sub_url,
            rtsp_transport: transport,
            transport: transport.word().parse().unwrap_or(crate::deprecated::Transport::Tcp),
            reader: self.reader.unwrap_or_default(),
            verify_tls,
            scan: self.scan.unwrap_or_default(),
            aspect: self.aspect,
            poll_seconds: self.poll_seconds.unwrap_or_default(),
            no_signal_seconds,
            picture: self.picture.unwrap_or_default(),
            alarms: self.alarms.unwrap_or_default(),
            call_up: self.call_up,
            priority: self.priority.unwrap_or(0),
            exact_decoding: self.exact_decoding.unwrap_or(false),
        })
    }
}

/// A polled camera is silent between its pictures, which must not count as a loss of signal.
fn no_signal_timeout(setting: Option<Silence>, poll: Option<PollSeconds>) -> Result<Silence, Fault> {
    const DEFAULT: f64 = 2.0;
    const MAX_WAIT_FOR_A_REPLY: f64 = 5.0;
    let poll = poll.map_or(0.0, |poll| poll.0);
    match setting {
        Some(timeout) if timeout.0 <= poll => {
            Err(Fault::new("no_signal_seconds", "make this longer than poll_seconds, or leave it out"))
        }
        Some(timeout) => Ok(timeout),
        None => Ok(Silence((poll + poll.min(MAX_WAIT_FOR_A_REPLY)).max(DEFAULT))),
    }
}

/// Whether a camera's certificates are checked. An `rtspx://` address stands for `verify_tls: false`, which
/// covers both streams, so it must not silently stop the check of another server.
fn verifies_tls(
    setting: Option<bool>,
    url: &mut Address,
    sub_url: Option<&mut Address>,
) -> Result<bool, Fault> {
    let mut addresses: Vec<&mut Address> = std::iter::once(url).chain(sub_url).collect();
    let Some(unchecked) = addresses.iter().find(|address| address.accepts_any_certificate()) else {
        return Ok(setting.unwrap_or(true));
    };
    if setting == Some(true) {
        let message = "rtspx:// accepts any certificate; remove verify_tls: true, or write rtsps://";
        return Err(Fault::new("verify_tls", message));
    }
    let is_checked_elsewhere = |address: &Address| {
        ["rtsps", "https", "rtmps"].contains(&address.scheme())
            && !address.accepts_any_certificate()
            && address.expose().host() != unchecked.expose().host()
    };
    if setting.is_none() && addresses.iter().any(|address| is_checked_elsewhere(address)) {
        let message = "rtspx:// would stop the check of the other stream's certificate too; if that is meant, \
                       add verify_tls: false";
        return Err(Fault::new("sub_url", message));
    }
    addresses.iter_mut().for_each(|address| address.any_certificate = false);
    Ok(false)
}

/// The fields win over the URL, each on its own.
pub(crate) fn with_login(
    mut address: Address,
    username: Option<String>,
    password: Option<Secret>,
) -> Result<Address, Fault> {
    let (in_url, its_password) = address.login.take().map(|login| (login.username, login.password)).unzip();
    address.login = match (username.or(in_url), password.or(its_password)) {
        (Some(username), password) => Some(Login { username, password: password.unwrap_or_default() }),
        (None, Some(_)) => return Err(Fault::new("username", "there is a password, but no username")),
        (None, None) => None,
    };
    Ok(address)
}

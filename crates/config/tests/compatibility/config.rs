//! What the first release of `genlock_config` exported.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};

use genlock_config::*;
use genlock_cvbs::{DecoderSettings, SampleFormat};
use genlock_mosaic::{Arrangement, Dressing};
use genlock_patterns::Generator;
use genlock_picture::{Alarm, AlarmSettings, Controls};
use genlock_raster::setting::{Forms, Seconds};
use genlock_raster::words::BadValue;
use genlock_raster::{Aspect, Format, Id, Matrix, Range, Raster};
use url::Url;

use crate::checks::*;

traits!(Account: Send + Sync + Clone + Debug + PartialEq + Serialize);
fields! { Account { name: String, secret: Secret, role: Role, mosaics: Option<Vec<Id>> } }

traits!(Address: Send + Sync + Serialize + Debug + Display + Clone + PartialEq + Eq);
fields! { Address { login: Option<Login> } .. }
const _: fn(&Address) -> Option<Composite> = Address::composite;
const _: fn(&Address) -> &Url = Address::expose;
const _: fn(&Address) -> String = Address::expose_with_login;
const _: fn(&str, &[&str], &Surroundings) -> Result<Address, BadValue> = Address::parse;
const _: fn(&Address) -> Option<PathBuf> = Address::path;
const _: fn(&Address) -> bool = Address::prints_whole;
const _: fn(&Address) -> &str = Address::scheme;
const _: fn(&Address, &str) -> String = Address::scrub;

traits!(Advertised: Send + Sync + FromStr + Display + Serialize + DeserializeOwned + JsonSchema + Clone
    + Debug + PartialEq + Eq);
fields! { Advertised { host: String, port: Option<u16> } }

traits!(AlarmCallUp: Send + Sync + Default + Clone + Debug + PartialEq + Serialize + DeserializeOwned +
    JsonSchema);
fields! { AlarmCallUp { alarms: Vec<Alarm>, no_signal: bool, seconds: Seconds, mosaics: Option<Vec<Id>> } }

traits!(Auth: Send + Sync + Clone + Debug + PartialEq + Serialize);
fields! { Auth { login: Lock, users: Vec<Account>, tokens: Vec<Account> } }

traits!(BitRate: Send + Sync + DeserializeOwned + Forms + JsonSchema + Clone + Copy + Debug + PartialEq
    + Eq + Serialize);
const _: fn(u64) -> BitRate = BitRate;

traits!(Camera: Send + Sync + Clone + Debug + PartialEq + Serialize);
fields! { Camera {
    id: Id, name: String, url: Address, sub_url: Option<Address>, transport: Transport, reader: Reader,
    verify_tls: bool, scan: SourceScan, no_signal_seconds: Silence, picture: Controls,
    alarms: AlarmSettings, call_up: Option<AlarmCallUp>, priority: i32, exact_decoding: bool
} .. }
const _: &[&str] = Camera::SCHEMES;

traits!(Composite: Send + Sync + Clone + Copy + Debug + Default + PartialEq);
fields! { Composite { format: SampleFormat, decoder: DecoderSettings } }

traits!(Config: Send + Sync + Clone + Debug + PartialEq + Serialize);
fields! { Config {
    server: Server, auth: Auth, limits: Limits, cameras: Vec<Camera>, mosaics: Vec<Mosaic>,
    pattern: Generator, webhooks: Vec<Webhook>, mqtt: Option<Mqtt>
} }
const _: fn(&Config) -> Vec<Id> = Config::camera_ids;
const _: fn(&Path) -> Result<Config, ConfigError> = Config::load;
const _: fn(&[String]) -> Result<Config, ConfigError> = Config::of_addresses;
const _: fn(&str, &Surroundings) -> Result<Config, ConfigError> = Config::parse;
const _: fn() -> schemars::Schema = Config::schema;

traits!(ConfigError: Send + Sync + From<Fault> + Display + Error + Clone + Debug + PartialEq + Eq);
fields! { ConfigError { file: Option<PathBuf>, line: Option<u64>, fault: Fault } }

traits!(Conversion: Send + Sync + Words + Default);
const _: fn(Conversion) = |value| {
    use Conversion::*;
    let (Nearest | Blend) = value;
};

traits!(Encoding: Send + Sync + Clone + Debug + PartialEq + Serialize);
fields! { Encoding {
    codec: String, preset: Option<String>, tune: Option<String>, bitrate: BitRate, keyframe_seconds: _,
    b_frames: _, matrix: Matrix, range: Range, options: BTreeMap<String, String>
} }
const _: fn(&Encoding) -> Vec<(String, String)> = Encoding::all_options;

traits!(EventKind: Send + Sync + Words);
const _: fn(EventKind) = |value| {
    use EventKind::*;
    let (Camera | Alarm | Mosaic | Pattern | Status) = value;
};

traits!(Fault: Send + Sync + From<(String, BadValue)> + Display + Error + Clone + Debug + PartialEq + Eq);
fields! { Fault { field: String, message: String } }
const _: fn(&serde_path_to_error::Path, &str) -> Fault = Fault::from_serde;
const _: fn(String, u32) -> Fault = Fault::new;
const _: fn(Fault, &str) -> Fault = Fault::within;

traits!(HostName: Send + Sync + FromStr + Display + Serialize + DeserializeOwned + JsonSchema + Clone +
    Debug + PartialEq + Eq);
const _: fn(String) -> HostName = HostName;

traits!(Limits: Send + Sync + Default + Clone + Copy + Debug + PartialEq + Serialize + DeserializeOwned
    + JsonSchema);
fields! { Limits { viewers: _, rtsp_sessions: Option<_>, connections: _ } }

traits!(Listen: Send + Sync + FromStr + Display + Serialize + DeserializeOwned + JsonSchema + Clone +
    Copy + Debug + PartialEq + Eq);
const _: fn(SocketAddr) -> Listen = Listen;

traits!(Lock: Send + Sync + Words);
const _: fn(Lock) = |value| {
    use Lock::*;
    let (Auto | Required | None) = value;
};

traits!(Login: Send + Sync + Clone + Debug + PartialEq + Eq + Serialize);
fields! { Login { username: String, password: Secret } }

const _: usize = MOST_CAMERAS;

const _: usize = MOST_MOSAICS;

traits!(Mosaic: Send + Sync + Clone + Debug + PartialEq + Serialize);
fields! { Mosaic {
    id: Id, raster: Raster, scan: Scan, aspect: Aspect, conversion: Conversion, arrangement: Arrangement,
    dressing: Dressing, encoder: Encoding, push: Vec<Push>, shows_all: bool
} }
const _: fn(&Mosaic) -> Format = Mosaic::format;

traits!(MostViewers: Send + Sync + Bounded);
const _: fn(u32) -> MostViewers = MostViewers;

traits!(Mqtt: Send + Sync + Clone + Debug + PartialEq + Serialize);
fields! { Mqtt { url: Address, topic: Id, discovery: bool, discovery_prefix: Id } }

traits!(Network: Send + Sync + FromStr + Display + Serialize + DeserializeOwned + JsonSchema + Clone +
    Copy + Debug + PartialEq + Eq);
const _: fn(Network, IpAddr) -> bool = Network::contains;

traits!(Origin: Send + Sync + FromStr + Display + Serialize + DeserializeOwned + JsonSchema + Clone +
    Debug + PartialEq + Eq);
const _: fn(&str) -> Option<Origin> = Origin::of_page;

traits!(Push: Send + Sync + Serialize + Debug + Display + Clone + PartialEq);
fields! { Push { kind: PushKind } .. }
const _: fn(&Push) -> Vec<(&'static str, String)> = Push::expose_options;
const _: fn(&Push) -> String = Push::expose_url;
const _: fn(&Push) -> bool = Push::listens;

traits!(PushKind: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
const _: fn(PushKind) = |value| {
    use PushKind::*;
    let (Udp | Srt | Rtmp) = value;
};

traits!(Reader: Send + Sync + Words + Default);
const _: fn(Reader) = |value| {
    use Reader::*;
    let (Auto | Retina | Libavformat) = value;
};

traits!(Role: Send + Sync + Words);
const _: fn(Role) = |value| {
    use Role::*;
    let (Viewer | Operator) = value;
};

traits!(Scan: Send + Sync + Words + Default);
const _: fn(Scan) = |value| {
    use Scan::*;
    let (Progressive | Interlaced) = value;
};

traits!(Secret: Send + Sync + From<String> + Serialize + Debug + JsonSchema + Clone + Default +
    PartialEq + Eq + DeserializeOwned);
const _: fn(&Secret) -> &str = Secret::expose;

traits!(Server: Send + Sync + Default + Clone + Debug + PartialEq + Serialize + DeserializeOwned +
    JsonSchema);
fields! { Server {
    http: Listen, rtsp: Listen, webrtc: Webrtc, state_dir: PathBuf, tls: Option<Tls>, hosts: Vec<HostName>,
    origins: Vec<Origin>, proxies: Vec<Network>
} }
const _: fn(&Server) -> bool = Server::is_exposed;

traits!(Silence: Send + Sync + Bounded);
const _: fn(f64) -> Silence = Silence;

traits!(SourceScan: Send + Sync + Words + Default);
const _: fn(SourceScan) = |value| {
    use SourceScan::*;
    let (Auto | Progressive | TopFirst | BottomFirst) = value;
};

traits!(Surroundings: Send + Sync);
fields! { Surroundings { folder: PathBuf, variable: fn(&str) -> Option<String> } }
const _: fn(&Path) -> Surroundings = Surroundings::of_file;

traits!(Tls: Send + Sync + Clone + Debug + PartialEq + Serialize + DeserializeOwned + JsonSchema);
fields! { Tls { certificate: PathBuf, key: PathBuf } }

traits!(Transport: Send + Sync + Words + Default);
const _: fn(Transport) = |value| {
    use Transport::*;
    let (Auto | Tcp | Udp) = value;
};

traits!(Webhook: Send + Sync + Clone + Debug + PartialEq + Serialize);
fields! { Webhook { url: Address, events: Vec<EventKind> } }

traits!(Webrtc: Send + Sync + Default + Clone + Debug + PartialEq + Serialize + DeserializeOwned +
    JsonSchema);
fields! { Webrtc { listen: Option<Listen>, advertise: Vec<Advertised>, max_viewers: MostViewers } }

const _: fn(&str) -> Result<(), BadValue> = check_password_hash;

const _: fn(&str) -> String = explain;

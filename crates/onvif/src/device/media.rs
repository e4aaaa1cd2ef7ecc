//! The Media service. The config file sets a mosaic's encoding, so each option has one value.

use super::{Action, Device, Mosaic, Refusal, Reply, m, ptz, tt};
use crate::xml::{Element, escape};

pub(super) const CAPABILITIES: &str = "<m:Capabilities SnapshotUri=\"true\" Rotation=\"false\" OSD=\"false\">\
    <m:ProfileCapabilities MaximumNumberOfProfiles=\"64\"/>\
    <m:StreamingCapabilities RTPMulticast=\"false\" RTP_TCP=\"true\" RTP_RTSP_TCP=\"true\"/></m:Capabilities>";
const FIXED: Refusal =
    Refusal::sender(&["InvalidArgVal", "ConfigModify"], "This is set in Genlock's config file");
/// The sound's bit rate in kbit/s, and its sample rate in kHz.
const SOUND: (u32, u32) = (64, 48);

/// Gives the content of one of a mosaic's configurations, if the mosaic has it.
type Describe = fn(&Mosaic) -> Option<String>;

/// The kinds of configuration that a profile has, in the schema's order.
const KINDS: [(&str, Describe); 4] = [
    ("VideoSource", video_source),
    ("AudioSource", audio_source),
    ("VideoEncoder", video_encoder),
    ("AudioEncoder", audio_encoder),
];

pub(super) fn answer(operation: &Element, device: &Device<'_>) -> Reply {
    let each = |describe: &dyn Fn(&Mosaic) -> String| device.mosaics.iter().map(describe).collect::<String>();
    let in_profile = || device.named(operation, "ProfileToken");
    let content = match operation.name() {
        "GetServiceCapabilities" => CAPABILITIES.to_owned(),
        "GetProfiles" => each(&|mosaic| profile("Profiles", mosaic)),
        "GetProfile" => profile("Profile", in_profile()?),
        "GetVideoSources" => each(&|mosaic| {
            with_token(
                "m:VideoSources",
                mosaic,
                &tt!(Framerate: mosaic.frame_rate, Resolution: resolution(mosaic)),
            )
        }),
        "GetAudioSources" => {
            let with_sound = device.mosaics.iter().filter(|mosaic| mosaic.has_sound);
            with_sound.map(|mosaic| with_token("m:AudioSources", mosaic, &tt!(Channels: 1))).collect()
        }
        "GetAudioOutputs" | "GetMetadataConfigurations" | "GetVideoAnalyticsConfigurations" => String::new(),
        "GetGuaranteedNumberOfVideoEncoderInstances" => {
            device.named(operation, "ConfigurationToken").map(|_| m!(TotalNumber: 1, H264: 1))?
        }
        "GetStreamUri" => {
            let id = &in_profile()?.id;
            if operation.text_at("StreamSetup/Stream") == Some("RTP-Multicast")
                || operation.text_at("StreamSetup/Transport/Protocol") == Some("HTTP")
            {
                let reason = "Streams are unicast, by UDP or within RTSP";
                return Err(Refusal::sender(&["InvalidArgVal", "InvalidStreamSetup"], reason));
            }
            media_uri(&escape(&format!("rtsp://{}:{}/onvif/{id}", device.host, device.rtsp_port)))
        }
        "GetSnapshotUri" => media_uri(&device.url(&format!("mosaics/{}/snapshot.jpg", in_profile()?.id))),
        "SetSynchronizationPoint" => {
            return Ok((String::new(), Some((in_profile()?.id.clone(), Action::Keyframe))));
        }
        "SetVideoEncoderConfiguration" => check_unchanged(operation, device).map(|()| String::new())?,
        "CreateProfile" => {
            return Err(Refusal::receiver(
                &["Action", "MaxNVTProfiles"],
                "Each mosaic has one fixed profile",
            ));
        }
        "DeleteProfile" => {
            in_profile()?;
            return Err(Refusal::sender(&["Action", "DeletionOfFixedProfile"], "The profile is fixed"));
        }
        _ => about_configurations(operation, device)?,
    };
    Ok((content, None))
}

/// Answers the operations that each kind of configuration has, such as `GetVideoSourceConfigurations`.
fn about_configurations(operation: &Element, device: &Device<'_>) -> Result<String, Refusal> {
    let split = |&(kind, describe): &(&'static str, Describe)| {
        Some((kind, describe, operation.name().split_once(kind)?))
    };
    let (kind, describe, verb_and_noun) = KINDS.iter().find_map(split).ok_or(Refusal::NOT_SUPPORTED)?;
    let one = |tag: &str, mosaic: &Mosaic| configuration(tag, mosaic, describe);
    match verb_and_noun {
        ("Get", "Configurations") => {
            Ok(device.mosaics.iter().filter_map(|it| one("m:Configurations", it)).collect())
        }
        ("GetCompatible", "Configurations") => {
            Ok(one("m:Configurations", device.named(operation, "ProfileToken")?).unwrap_or_default())
        }
        ("Get", "Configuration") => {
            one("m:Configuration", device.named(operation, "ConfigurationToken")?).ok_or(Refusal::NO_CONFIG)
        }
        ("Get", "ConfigurationOptions") => {
            let key = ["ConfigurationToken", "ProfileToken"]
                .into_iter()
                .find(|key| operation.text_at(key).is_some());
            let first = || device.mosaics.first().ok_or(Refusal::NO_CONFIG);
            Ok(m!(Options: options(kind, key.map_or_else(first, |key| device.named(operation, key))?)))
        }
        // A recorder may add to a profile what it already has.
        ("Add", "Configuration") => {
            let profile = device.named(operation, "ProfileToken")?;
            let is_its_own = profile.id == device.named(operation, "ConfigurationToken")?.id;
            let conflict = Refusal::receiver(&["Action", "ConfigurationConflict"], "The profile is fixed");
            is_its_own.then(String::new).ok_or(conflict)
        }
        ("Set", "Configuration") => Err(FIXED),
        _ => Err(Refusal::NOT_SUPPORTED),
    }
}

/// Recorders write back what they have read. That is accepted, and a real change is not.
fn check_unchanged(operation: &Element, device: &Device<'_>) -> Result<(), Refusal> {
    let wanted = operation.at("Configuration").ok_or(Refusal::NO_CONFIG)?;
    let mosaic = device
        .mosaics
        .iter()
        .find(|it| wanted.attribute("token") == Some(&it.id))
        .ok_or(Refusal::NO_CONFIG)?;
    let current = [
        ("Resolution/Width", mosaic.size.0),
        ("Resolution/Height", mosaic.size.1),
        ("RateControl/FrameRateLimit", mosaic.frame_rate),
        ("RateControl/BitrateLimit", mosaic.bit_rate),
        ("H264/GovLength", mosaic.keyframe_interval),
    ];
    let is_same = current
        .iter()
        .all(|(path, value)| wanted.text_at(path).is_none_or(|text| text.parse() == Ok(*value)));
    if is_same && wanted.text_at("Encoding") == Some("H264") { Ok(()) } else { Err(FIXED) }
}

pub(super) fn with_token(tag: &str, mosaic: &Mosaic, content: &str) -> String {
    format!("<{tag} token=\"{}\">{content}</{tag}>", mosaic.id)
}

pub(super) fn configuration(tag: &str, mosaic: &Mosaic, describe: Describe) -> Option<String> {
    Some(with_token(tag, mosaic, &(tt!(Name: mosaic.id, UseCount: 1) + &describe(mosaic)?)))
}

fn profile(tag: &str, mosaic: &Mosaic) -> String {
    let kinds = KINDS.into_iter().chain([("PTZ", ptz::settings as Describe)]);
    let parts: String = kinds
        .filter_map(|(kind, describe)| configuration(&format!("tt:{kind}Configuration"), mosaic, describe))
        .collect();
    format!("<m:{tag} token=\"{}\" fixed=\"true\">{}{parts}</m:{tag}>", mosaic.id, tt!(Name: mosaic.id))
}

fn resolution(mosaic: &Mosaic) -> String {
    tt!(Width: mosaic.size.0, Height: mosaic.size.1)
}

fn video_source(mosaic: &Mosaic) -> Option<String> {
    let (width, height) = mosaic.size;
    Some(
        tt!(SourceToken: mosaic.id)
            + &format!("<tt:Bounds x=\"0\" y=\"0\" width=\"{width}\" height=\"{height}\"/>"),
    )
}

fn audio_source(mosaic: &Mosaic) -> Option<String> {
    mosaic.has_sound.then(|| tt!(SourceToken: mosaic.id))
}

fn video_encoder(mosaic: &Mosaic) -> Option<String> {
    let encoding = tt!(
        Encoding: "H264",
        Resolution: resolution(mosaic),
        Quality: 5,
        RateControl: tt!(FrameRateLimit: mosaic.frame_rate, EncodingInterval: 1, BitrateLimit: mosaic.bit_rate),
        H264: tt!(GovLength: mosaic.keyframe_interval, H264Profile: "High"),
    );
    Some(encoding + &session())
}

fn audio_encoder(mosaic: &Mosaic) -> Option<String> {
    mosaic.has_sound.then(|| tt!(Encoding: "AAC", Bitrate: SOUND.0, SampleRate: SOUND.1) + &session())
}

/// The schema requires multicast settings even where there is no multicast.
fn session() -> String {
    let address = tt!(Type: "IPv4", IPv4Address: "0.0.0.0");
    tt!(Multicast: tt!(Address: address, Port: 0, TTL: 1, AutoStart: false), SessionTimeout: "PT60S")
}

fn options(kind: &str, mosaic: &Mosaic) -> String {
    let only = |value: u32| tt!(Min: value, Max: value);
    let (width, height) = mosaic.size;
    match kind {
        "VideoSource" => tt!(
            BoundsRange: tt!(XRange: only(0), YRange: only(0), WidthRange: only(width), HeightRange: only(height)),
            VideoSourceTokensAvailable: mosaic.id,
        ),
        "VideoEncoder" => {
            let h264 = tt!(
                ResolutionsAvailable: resolution(mosaic),
                GovLengthRange: only(mosaic.keyframe_interval),
                FrameRateRange: only(mosaic.frame_rate),
                EncodingIntervalRange: only(1),
                H264ProfilesSupported: "High",
            );
            let with_bit_rate = h264.clone() + &tt!(BitrateRange: only(mosaic.bit_rate));
            tt!(QualityRange: only(5), H264: h264, Extension: tt!(H264: with_bit_rate))
        }
        "AudioSource" => tt!(InputTokensAvailable: mosaic.id),
        _ => {
            tt!(Options: tt!(Encoding: "AAC", BitrateList: tt!(Items: SOUND.0), SampleRateList: tt!(Items: SOUND.1)))
        }
    }
}

fn media_uri(uri: &str) -> String {
    m!(MediaUri: tt!(Uri: uri, InvalidAfterConnect: false, InvalidAfterReboot: false, Timeout: "PT0S"))
}

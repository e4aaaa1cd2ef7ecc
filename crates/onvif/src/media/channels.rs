//! Groups profiles into channels, and chooses each channel's streams.

use std::cmp::Reverse;

use super::Profile;
use crate::ptz::PtzConfiguration;

/// A sub-stream with this many pixels fills a tile of a 3x3 mosaic in HD.
const TILE_PIXELS: u32 = 640 * 360;

/// One video source: a camera, one of its sensors, or one input of a recorder.
#[derive(Clone, Debug, PartialEq)]
pub struct Channel {
    /// Its place among the device's video sources, from 1.
    pub number: usize,
    /// Its best stream.
    pub main: Profile,
    /// A smaller stream of the same view, if it has one.
    pub sub: Option<Profile>,
    /// The shape of its scene in lowest terms, if the device states one that can be believed.
    pub aspect: Option<(u32, u32)>,
    /// The token of a profile by which it moves, and that profile's PTZ settings.
    pub(crate) ptz: Option<(String, PtzConfiguration)>,
    /// The tokens by which events name it: as a video source, and as a source's configuration.
    pub(crate) source_tokens: Vec<String>,
    pub(crate) view_tokens: Vec<String>,
    pub(crate) is_first: bool,
    pub(crate) is_only: bool,
}

/// The channels, numbered by the device's list of `sources` if that has them all.
pub(super) fn group(profiles: &[Profile], sources: &[&str]) -> Vec<Channel> {
    let is_listed = profiles.iter().all(|profile| sources.contains(&profile.source.as_str()));
    let named: Vec<&str> =
        if is_listed { sources.to_vec() } else { profiles.iter().map(|it| &*it.source).collect() };
    let mut order = Vec::new();
    for source in named.into_iter().take(super::MAX_PROFILES) {
        if !order.contains(&source) {
            order.push(source);
        }
    }
    let mut channels: Vec<Channel> =
        order.iter().zip(1..).filter_map(|(source, number)| channel(profiles, source, number)).collect();
    let is_only = order.len() == 1;
    for (index, channel) in channels.iter_mut().enumerate() {
        channel.is_first = index == 0;
        channel.is_only = is_only;
    }
    channels
}

fn channel(profiles: &[Profile], source: &str, number: usize) -> Option<Channel> {
    let (own, others): (Vec<&Profile>, Vec<&Profile>) = profiles.iter().partition(|it| it.source == source);
    let main =
        *own.iter().min_by_key(|it| (it.size.is_none(), it.is_jpeg, Reverse((pixels(it), it.frame_rate))))?;
    let movable = [main].into_iter().chain(own.iter().copied());
    // Cameras mix the two kinds of token up, so each also stands for the other unless another channel has it.
    let views = || own.iter().map(|profile| profile.view.clone());
    let source_tokens = views().filter(|view| others.iter().all(|other| other.source != *view));
    let spare_view = others.iter().all(|other| other.view != source).then(|| source.to_owned());
    Some(Channel {
        number,
        main: main.clone(),
        sub: sub_stream(&own, main).cloned(),
        aspect: scene_shape(main),
        ptz: movable.into_iter().find_map(|profile| Some((profile.token.clone(), profile.ptz.clone()?))),
        source_tokens: source_tokens.chain([source.to_owned()]).collect(),
        view_tokens: views().chain(spare_view).collect(),
        is_first: false,
        is_only: false,
    })
}

fn pixels(profile: &Profile) -> u32 {
    profile.size.map_or(0, |(width, height)| width * height)
}

/// The stream whose size is nearest, as a ratio, to a tile's.
fn sub_stream<'a>(profiles: &[&'a Profile], main: &Profile) -> Option<&'a Profile> {
    let smaller =
        profiles.iter().filter(|it| it.origin == main.origin && (1..pixels(main)).contains(&pixels(it)));
    let fit =
        |it: &Profile| u64::from(pixels(it).max(TILE_PIXELS)) * 100 / u64::from(pixels(it).min(TILE_PIXELS));
    smaller.min_by_key(|it| (it.view != main.view, it.is_jpeg, fit(it), Reverse(it.frame_rate))).copied()
}

/// The shape of the view's bounds, unless they are unlikely to be in square pixels of this picture.
fn scene_shape(main: &Profile) -> Option<(u32, u32)> {
    let (width, height) = main.bounds?;
    let (coded_width, coded_height) = main.size.unwrap_or((width, height));
    let is_analogue = matches!((width, height), (352 | 704 | 720 | 944 | 960, 240 | 288 | 480 | 576));
    // A recorder's half-width modes, such as 960x1080, state that size as their bounds.
    let is_half_width = width < height;
    let is_turned = coded_width * 4 <= coded_height * 3 && coded_width * 3 != coded_height * 2;
    let is_outgrown = coded_width > width || coded_height > height + 8;
    if is_analogue || is_half_width || is_turned || is_outgrown {
        return None;
    }
    let mut divisor = width;
    let mut rest = height;
    while rest > 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    Some((width / divisor, height / divisor))
}

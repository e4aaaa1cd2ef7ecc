//! A mosaic's settings.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use genlock_mosaic::{
    ActiveSettings, Arrangement, Fade, Fit, Layout, MAX_TILES, OverlaySettings, Overscan, Show, Source, Tile,
    Tour,
};
use genlock_raster::{Aspect, Format, Id, Raster};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::audio::Audio;
use crate::bare_url::UrlOr;
use crate::camera::Camera;
use crate::encoder::{EncoderEntry, Encoding};
use crate::environment::Environment;
use crate::error::FieldError;
use crate::list::Item;
use crate::preset::{Preset, Presets};
use crate::push::{Push, PushEntry, resolve_pushes};
use crate::schedule::Schedule;

genlock_raster::words! {
    /// How a mosaic is scanned.
    #[derive(Default)]
    pub enum Scan: "a scan" {
        /// Each frame is from one moment.
        #[default]
        Progressive = "progressive",
        /// There are two fields to a frame, each from its own moment, the top one first.
        Interlaced = "interlaced",
    }
}

genlock_raster::words! {
    /// How a camera's rate is converted to the raster's.
    #[derive(Default)]
    pub enum Conversion: "a conversion" {
        /// Pictures are dropped or repeated, evenly.
        #[default]
        Nearest = "nearest",
        /// The pictures on each side of a tick are mixed by their distance from it.
        Blend = "blend",
    }
}

/// A mosaic.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MosaicConfig {
    /// The mosaic's name in routes and topics.
    pub id: Id,
    /// The mosaic's size and frame rate.
    pub raster: Raster,
    /// How the mosaic is scanned.
    pub scan: Scan,
    /// The shape of the mosaic's picture.
    pub aspect: Aspect,
    /// How cameras' rates are converted.
    pub conversion: Conversion,
    /// What the mosaic shows until an operator says otherwise.
    #[serde(flatten)]
    pub arrangement: Arrangement,
    /// The mosaic's captions, clock, borders and margins.
    #[serde(flatten)]
    pub dressing: OverlaySettings,
    /// Whether the mosaic shows all its tiles, or its active cameras.
    pub show: Show,
    /// How the mosaic behaves while it shows its active cameras.
    pub active: ActiveSettings,
    /// The mosaic's presets.
    pub presets: Presets,
    /// When presets are recalled.
    pub schedule: Schedule,
    /// The preset that these settings come from, if they come from one.
    #[serde(skip)]
    pub preset: Option<Id>,
    /// Whether an operator has changed these settings from those of the preset or the config.
    #[serde(skip)]
    pub is_changed: bool,
    /// Where each image that a tile may show is, by its path as it is written.
    #[serde(skip)]
    pub images: BTreeMap<String, PathBuf>,
    /// The sound that the mosaic carries.
    pub audio: Audio,
    /// Whether the tiles of cameras with sound have a level meter.
    pub meters: bool,
    /// How the mosaic is encoded.
    pub encoder: Encoding,
    /// Whether libx264 has Genlock's own tuning for surveillance, in place of the encoder's `preset` and `tune`.
    pub surveillance_tuning: bool,
    /// The receivers to which the mosaic is pushed.
    pub push: Vec<Push>,
    /// Whether the mosaic's tiles are all the cameras because none were listed.
    #[serde(skip)]
    pub shows_all: bool,
}

impl MosaicConfig {
    /// The format of the mosaic's frames.
    pub fn format(&self) -> Format {
        self.encoder.format_of(self.raster, self.aspect)
    }

    /// This mosaic with a preset in force.
    pub fn with_preset(&self, name: &Id, preset: &Preset) -> Self {
        Self {
            arrangement: preset.applied_to(&self.arrangement),
            show: preset.show.unwrap_or(self.show),
            audio: preset.audio.clone().unwrap_or_else(|| self.audio.clone()),
            shows_all: self.shows_all && preset.tiles.is_none(),
            preset: Some(name.clone()),
            ..self.clone()
        }
    }

    /// The cameras that the mosaic or any of its presets can show or play, in the order of their first mention.
    pub fn cameras(&self) -> Vec<Id> {
        let mut cameras: Vec<Id> = Vec::new();
        let presets = self.presets.0.iter().map(|(name, preset)| self.with_preset(name, preset));
        for mosaic in [self.clone()].into_iter().chain(presets) {
            let sources = mosaic.arrangement.sources().chain(mosaic.audio.source());
            for id in sources.filter_map(Source::camera).chain(&self.active.pinned) {
                if !cameras.contains(id) {
                    cameras.push(id.clone());
                }
            }
        }
        cameras
    }

    pub(crate) fn check_sound(&self, cameras: &[Camera]) -> Result<(), FieldError> {
        self.audio.check(cameras).map_err(|error| FieldError::new("audio", error))?;
        self.presets.0.iter().try_for_each(|(name, preset)| {
            let checked = preset.audio.iter().try_for_each(|audio| audio.check(cameras));
            checked.map_err(|error| FieldError::new(format!("presets.{name}.audio"), error))
        })
    }
}

/// A mosaic. Every setting is optional.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a mosaic's settings, such as { id: main, layout: 2x2 }")]
#[schemars(rename = "Mosaic")]
pub(crate) struct MosaicEntry {
    /// The mosaic's name in routes and topics; by default main for the first, and then mosaic2 and so on.
    id: Option<Id>,
    /// The mosaic's size and frame rate: 625/50 (the default), 525/60, 1080p, 720p50, WIDTHxHEIGHT or
    /// WIDTHxHEIGHTpRATE. The rate is 25 unless it is given.
    raster: Option<Raster>,
    /// Whether the mosaic is progressive, as it is by default, or interlaced.
    scan: Option<Scan>,
    /// The shape of the mosaic's picture; 16:9 at 625/50 and 525/60, and square pixels otherwise.
    aspect: Option<Aspect>,
    /// How the cameras' frame rates are converted to the mosaic's.
    conversion: Option<Conversion>,
    /// Where the mosaic's tiles go.
    layout: Option<Layout>,
    /// What the mosaic's tiles show; by default, the cameras in order.
    tiles: Option<Vec<Tile>>,
    /// A source to show full screen.
    solo: Option<Source>,
    /// What is done when a picture and its tile differ in shape.
    fit: Option<Fit>,
    /// How far the whole mosaic is faded to black or white.
    fade: Option<Fade>,
    /// Scenes that are shown in turn, in place of the layout and tiles.
    tour: Option<Tour>,
    /// Whether the mosaic shows all its tiles, as it does by default, or its active cameras.
    show: Option<Show>,
    /// How the mosaic behaves while it has `show: active`.
    active: Option<ActiveSettings>,
    /// Sets of layout, tiles, fit, tour, show and audio, by the names by which they are recalled.
    presets: Option<Presets>,
    /// The local times in the week at which presets are recalled.
    schedule: Option<Schedule>,
    /// Whether tiles have captions; true by default.
    captions: Option<bool>,
    /// Whether the mosaic has a clock; true by default.
    clock: Option<bool>,
    /// Whether there are lines between tiles; true by default.
    borders: Option<bool>,
    /// Whether cameras with no signal give up their tiles; false by default.
    hide_offline: Option<bool>,
    /// The margins for a monitor that does not show the edges of its picture.
    overscan: Option<Overscan>,
    /// The sound that the mosaic carries; none by default.
    audio: Option<Audio>,
    /// Whether the tiles of cameras with sound have a level meter; false by default.
    meters: Option<bool>,
    /// How the mosaic is encoded.
    encoder: Option<EncoderEntry>,
    /// The receivers to which the mosaic is pushed, by UDP, SRT or RTMP.
    push: Option<Vec<UrlOr<PushEntry>>>,
}

impl Item for MosaicEntry {
    const EXPECTED: &str = "a list of mosaics, such as [{ id: main, layout: 2x2 }], or a map of them by id";
    const COMMON_KEYS: &[&str] = &["id", "layout", "tiles", "raster"];

    fn empty() -> Option<Self> {
        Some(Self::default())
    }

    fn from_whole_text(_: &str) -> Option<Self> {
        None
    }

    fn id(&self) -> Option<&Id> {
        self.id.as_ref()
    }

    fn numbered_id(number: usize) -> String {
        if number == 1 { "main".to_owned() } else { format!("mosaic{number}") }
    }
}

impl MosaicEntry {
    pub(crate) fn resolve(
        self,
        id: Id,
        cameras: &[Id],
        environment: &Environment,
    ) -> Result<MosaicConfig, FieldError> {
        let shows_all = self.tiles.is_none();
        if shows_all && cameras.len() > MAX_TILES {
            let count = cameras.len();
            let message = format!(
                "a mosaic has at most {MAX_TILES} tiles; list mosaics and tiles for the {count} cameras"
            );
            return Err(FieldError::new("tiles", message));
        }
        let all = || cameras.iter().map(|id| Source::Camera(id.clone()).into()).collect();
        let arrangement = Arrangement {
            layout: self.layout.unwrap_or_default(),
            tiles: self.tiles.unwrap_or_else(all),
            solo: self.solo,
            fit: self.fit.unwrap_or_default(),
            fade: self.fade.unwrap_or_default(),
            tour: self.tour.unwrap_or_default(),
        };
        arrangement.check(cameras)?;
        let mut images = images_of(&arrangement, environment)?;
        let presets = self.presets.unwrap_or_default();
        for (name, preset) in &presets.0 {
            let recalled = preset.applied_to(&arrangement);
            let checked = recalled.check(cameras).map_err(FieldError::from);
            let named = checked.and_then(|()| images_of(&recalled, environment));
            images.extend(named.map_err(|error| error.within(&format!("presets.{name}")))?);
        }
        let schedule = self.schedule.unwrap_or_default();
        schedule.check(&presets)?;
        let active = self.active.unwrap_or_default();
        active.check(cameras).map_err(|error| FieldError::from(error).within("active"))?;
        if let Some(name) = &active.idle {
            presets.find(name).map_err(|error| FieldError::new("active.idle", error))?;
        }

        let raster = self.raster.unwrap_or(Raster::SD_625);
        let scan = self.scan.unwrap_or_default();
        if scan == Scan::Interlaced
            && (!raster.size.height.is_multiple_of(4) || raster.rate.per_second() > 30.0)
        {
            let message = "an interlaced raster needs a multiple of 4 lines, and at most 30 frames a second";
            return Err(FieldError::new("scan", message));
        }
        let aspect = self.aspect.unwrap_or(raster.usual_aspect());
        if !(0.25..=4.0).contains(&aspect.of_pixel(raster.size).ratio()) {
            return Err(FieldError::new(
                "aspect",
                format!("{aspect} is too far from the shape of {}", raster.size),
            ));
        }
        let encoder = self.encoder.unwrap_or_default();
        let default = OverlaySettings::default();
        Ok(MosaicConfig {
            id,
            raster,
            scan,
            aspect,
            conversion: self.conversion.unwrap_or_default(),
            arrangement,
            dressing: OverlaySettings {
                captions: self.captions.unwrap_or(default.captions),
                clock: self.clock.unwrap_or(default.clock),
                borders: self.borders.unwrap_or(default.borders),
                hide_offline: self.hide_offline.unwrap_or(default.hide_offline),
                overscan: self.overscan.unwrap_or(default.overscan),
            },
            show: self.show.unwrap_or_default(),
            active,
            presets,
            schedule,
            preset: None,
            is_changed: false,
            images,
            audio: self.audio.unwrap_or_default(),
            meters: self.meters.unwrap_or(false),
            surveillance_tuning: scan == Scan::Progressive && encoder.allows_own_tuning(),
            encoder: encoder.resolve(raster).map_err(|error| error.within("encoder"))?,
            push: resolve_pushes(self.push, environment)?,
            shows_all,
        })
    }
}

/// Where each image of an arrangement is, by its path as it is written.
fn images_of(
    arrangement: &Arrangement,
    environment: &Environment,
) -> Result<BTreeMap<String, PathBuf>, FieldError> {
    let paths = arrangement.all_tiles().filter_map(|tile| tile.card()?.image_path());
    paths.map(|path| Ok((path.to_owned(), environment.path("tiles", Path::new(path))?))).collect()
}

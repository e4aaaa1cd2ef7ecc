//! A mosaic's status.

use genlock_config::{Audio, Conversion, Scan};
use genlock_mosaic::{Card, Fade, Fit, Layout, Show, Source, TickPlan, Tile, Tour};
use genlock_pipeline::Mosaic;
use genlock_raster::{Aspect, Id, Raster, Rect};
use schemars::JsonSchema;
use serde::Serialize;

use super::round;

/// A mosaic's settings, what it shows, and its statistics.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[schemars(rename = "Mosaic")]
pub struct MosaicReport {
    /// The mosaic's name in routes and topics.
    pub id: Id,
    /// The mosaic's size and frame rate.
    pub raster: Raster,
    /// The mosaic's width, in pixels.
    pub width: u32,
    /// The mosaic's height, in lines.
    pub height: u32,
    /// How many frames the mosaic has in a second.
    pub frame_rate: f64,
    /// The shape of the mosaic's picture.
    pub aspect: Aspect,
    /// How the mosaic is scanned.
    pub scan: Scan,
    /// How cameras' frame rates are converted to the mosaic's.
    pub conversion: Conversion,
    /// Where the mosaic's tiles go.
    pub layout: Layout,
    /// What the mosaic's tiles show.
    pub tiles: Vec<Tile>,
    /// The source that is shown full screen.
    pub solo: Option<Source>,
    /// What is done when a picture and its tile differ in shape.
    pub fit: Fit,
    /// How far the whole mosaic is faded to black or white.
    pub fade: Fade,
    /// Scenes that are shown in turn, in place of the layout and tiles.
    pub tour: Tour,
    /// The sound that the mosaic carries.
    pub audio: Audio,
    /// Whether the mosaic shows all its tiles, or its active cameras.
    pub show: Show,
    /// The preset that was last recalled, or null for the config's own settings.
    pub preset: Option<Id>,
    /// Whether an operator has changed the mosaic since then.
    pub changed: bool,
    /// The mosaic's presets: the config's, and then the saved ones.
    pub presets: Vec<PresetReport>,
    /// The type of device that encodes the mosaic, or null for software.
    pub hardware: Option<&'static str>,
    /// Why the mosaic is encoded in software, although `server.hardware` asks for a device.
    pub hardware_cause: Option<String>,
    /// What is on screen now.
    #[serde(flatten)]
    pub screen: Screen,
    /// The mosaic's work so far.
    #[serde(flatten)]
    pub stats: MosaicStats,
}

/// One of a mosaic's presets.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[schemars(rename = "Preset")]
pub struct PresetReport {
    /// The name by which the preset is recalled.
    pub name: Id,
    /// Whether the preset was saved by a request, so that a request can replace or delete it.
    pub editable: bool,
    /// The number of the PTZ preset by which an ONVIF client recalls it.
    pub number: u32,
}

impl PresetReport {
    /// The number of the config's first preset. Those below it are left for cameras.
    pub const FIRST_NUMBER: u32 = 101;
}

/// What a mosaic is showing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, JsonSchema)]
pub struct Screen {
    /// The source that is called up.
    pub call_up: Option<Source>,
    /// The scene that the tour has reached, from 0.
    pub scene: Option<usize>,
    /// The tiles that are on screen, lowest first.
    pub rectangles: Vec<Rectangle>,
    /// The cameras that have no signal and no tile on a wall of active cameras. The picture names them.
    pub hidden_without_signal: Vec<Id>,
}

/// A tile on screen, in the raster's pixels.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
pub struct Rectangle {
    /// What the tile shows, which is `empty` for a text or an image.
    pub source: Source,
    /// The tile's text or image, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub card: Option<Card>,
    /// The tile's index in `tiles`, unless it belongs to a tour, solo, call-up or wall of active cameras.
    pub tile: Option<usize>,
    /// The tile's left edge.
    pub x: u32,
    /// The tile's top edge.
    pub y: u32,
    /// The tile's width.
    pub width: u32,
    /// The tile's height.
    pub height: u32,
}

/// A mosaic's work since it started.
#[derive(Clone, Debug, Default, Serialize, JsonSchema)]
pub struct MosaicStats {
    /// How many viewers are watching the mosaic.
    pub viewers: usize,
    /// How many frames have been composed.
    pub frames_composed: u64,
    /// The total time that composing has taken.
    pub compose_seconds: f64,
    /// How many frames have been encoded.
    pub frames_encoded: u64,
    /// The total time that encoding has taken.
    pub encode_seconds: f64,
    /// How many frames the encoder failed to encode.
    pub encode_errors: u64,
    /// How many ticks ran more than a period late, or not at all.
    pub late_ticks: u64,
    /// How many frames were composed when the encoder had no room for them.
    pub frames_dropped: u64,
    /// How many frames viewers missed by falling behind.
    pub frames_skipped: u64,
    /// How many coded bytes viewers have taken.
    pub bytes_sent: u64,
}

impl MosaicReport {
    pub(crate) fn of(mosaic: &Mosaic) -> Self {
        let snapshot = mosaic.snapshot();
        let config = &snapshot.config;
        let acceleration = mosaic.acceleration.get();
        let arrangement = config.arrangement.clone();
        Self {
            id: mosaic.id.clone(),
            raster: config.raster,
            width: config.raster.size.width,
            height: config.raster.size.height,
            frame_rate: round(config.raster.rate.per_second(), 2),
            aspect: config.aspect,
            scan: config.scan,
            conversion: config.conversion,
            layout: arrangement.layout,
            tiles: arrangement.tiles,
            solo: arrangement.solo,
            fit: arrangement.fit,
            fade: arrangement.fade,
            tour: arrangement.tour,
            audio: config.audio.clone(),
            show: config.show,
            preset: config.preset.clone(),
            changed: config.is_changed,
            presets: (config.presets.0.iter().zip(PresetReport::FIRST_NUMBER..))
                .map(|((name, preset), in_config)| PresetReport {
                    name: name.clone(),
                    editable: preset.saved_as.is_some(),
                    number: preset.saved_as.unwrap_or(in_config),
                })
                .collect(),
            hardware: acceleration.device,
            hardware_cause: acceleration.cause,
            screen: Screen::of(&snapshot.plan),
            stats: MosaicStats::of(mosaic),
        }
    }
}

impl Screen {
    pub(crate) fn of(plan: &TickPlan) -> Self {
        let rectangles = plan.placements.iter().zip(&plan.cards).map(|(placement, card)| {
            let Rect { x, y, width, height } = placement.rect;
            Rectangle {
                source: placement.source.clone(),
                card: card.clone(),
                tile: placement.tile,
                x,
                y,
                width,
                height,
            }
        });
        Self {
            call_up: plan.call_up.clone(),
            scene: plan.scene,
            rectangles: rectangles.collect(),
            hidden_without_signal: plan.hidden_without_signal.clone(),
        }
    }
}

impl MosaicStats {
    fn of(mosaic: &Mosaic) -> Self {
        let counters = &mosaic.counters;
        Self {
            viewers: mosaic.stream.viewers(),
            frames_composed: counters.frames_composed.count(),
            compose_seconds: counters.compose_time.time().as_secs_f64(),
            frames_encoded: counters.frames_encoded.count(),
            encode_seconds: counters.encode_time.time().as_secs_f64(),
            encode_errors: counters.encode_errors.count(),
            late_ticks: counters.late_ticks.count(),
            frames_dropped: counters.frames_dropped.count(),
            frames_skipped: mosaic.stream.frames_skipped(),
            bytes_sent: mosaic.stream.bytes_sent(),
        }
    }
}

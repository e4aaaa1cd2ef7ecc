//! A mosaic's settings.

use genlock_mosaic::{Arrangement, Dressing, Fade, Fit, Layout, MOST_TILES, Overscan, Source, Tile, Tour};
use genlock_raster::{Aspect, Colourimetry, Format, Id, Raster};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::outputs::{PushEntry, resolve_pushes};
use crate::{Encoding, Fault, Push, Surroundings, encoder};

genlock_raster::words! {
    /// How a mosaic is scanned.
    #[derive(Default)]
    pub enum Scan: "a scan" {
        /// Whole frames.
        #[default]
        Progressive = "progressive",
        /// Two fields to a frame, each from its own moment, the top one first.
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
pub struct Mosaic {
    /// Its name in routes and topics.
    pub id: Id,
    /// Its size and rate.
    pub raster: Raster,
    /// How it is scanned.
    pub scan: Scan,
    /// The shape of its picture.
    pub aspect: Aspect,
    /// How cameras' rates are converted.
    pub conversion: Conversion,
    /// What it shows until an operator says otherwise.
    #[serde(flatten)]
    pub arrangement: Arrangement,
    /// Its look.
    #[serde(flatten)]
    pub dressing: Dressing,
    /// How it is encoded.
    pub encoder: Encoding,
    /// Where it is pushed.
    pub push: Vec<Push>,
    /// Whether its tiles are all the cameras because none were listed.
    #[serde(skip)]
    pub shows_all: bool,
}

impl Mosaic {
    /// The format of its frames.
    pub fn format(&self) -> Format {
        let colourimetry = Colourimetry { matrix: self.encoder.matrix, range: self.encoder.range };
        Format { colourimetry, ..self.raster.format(self.aspect) }
    }
}

/// A mosaic. Only `id` is required.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a mosaic with an id")]
#[schemars(rename = "Mosaic")]
pub(crate) struct Entry {
    /// Its name in routes and topics.
    id: Id,
    /// Its size and rate: 625/50 (the default), 525/60, 720p50, 1080p25, or WIDTHxHEIGHTpRATE.
    raster: Option<Raster>,
    /// How it is scanned.
    scan: Option<Scan>,
    /// The shape of its picture; 16:9 at 625/50 and 525/60, and square pixels otherwise.
    aspect: Option<Aspect>,
    /// How cameras' rates are converted.
    conversion: Option<Conversion>,
    /// Where the tiles go.
    layout: Option<Layout>,
    /// What they show; by default, the cameras in order.
    tiles: Option<Vec<Tile>>,
    /// A source to show full screen.
    solo: Option<Source>,
    /// What is done when a picture and its tile differ in shape.
    fit: Option<Fit>,
    /// The fader.
    fade: Option<Fade>,
    /// Scenes that are shown in turn, in place of the layout and tiles.
    tour: Option<Tour>,
    /// Whether tiles have captions; they do by default.
    captions: Option<bool>,
    /// Whether the mosaic has a clock; it does by default.
    clock: Option<bool>,
    /// Whether there are lines between tiles; there are by default.
    borders: Option<bool>,
    /// Whether cameras with no signal give up their tiles.
    hide_offline: Option<bool>,
    /// Room for a monitor's overscan.
    overscan: Option<Overscan>,
    /// How it is encoded.
    encoder: Option<encoder::Entry>,
    /// Receivers to which it is pushed, by UDP, SRT or RTMP.
    push: Option<Vec<PushEntry>>,
}

impl Entry {
    /// The mosaic of a config that lists none.
    pub(crate) fn main() -> Result<Self, Fault> {
        Self::deserialize(serde_json::json!({ "id": "main" })).map_err(|error| Fault::new("mosaics", error))
    }

    pub(crate) fn resolve(self, cameras: &[Id], surroundings: &Surroundings) -> Result<Mosaic, Fault> {
        let shows_all = self.tiles.is_none();
        if shows_all && cameras.len() > MOST_TILES {
            let count = cameras.len();
            let message = format!(
                "a mosaic has at most {MOST_TILES} tiles; list mosaics and tiles for the {count} cameras"
            );
            return Err(Fault::new("tiles", message));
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

        let raster = self.raster.unwrap_or(Raster::SD_625);
        let scan = self.scan.unwrap_or_default();
        if scan == Scan::Interlaced && (raster.size.height % 4 != 0 || raster.rate.per_second() > 30.0) {
            let message = "an interlaced raster needs a multiple of 4 lines, and at most 30 frames a second";
            return Err(Fault::new("scan", message));
        }
        let aspect = self.aspect.unwrap_or(raster.usual_aspect());
        if !(0.25..=4.0).contains(&aspect.of_pixel(raster.size).ratio()) {
            return Err(Fault::new(
                "aspect",
                format!("{aspect} is too far from the shape of {}", raster.size),
            ));
        }
        let usual = Dressing::default();
        Ok(Mosaic {
            id: self.id,
            raster,
            scan,
            aspect,
            conversion: self.conversion.unwrap_or_default(),
            arrangement,
            dressing: Dressing {
                captions: self.captions.unwrap_or(usual.captions),
                clock: self.clock.unwrap_or(usual.clock),
                borders: self.borders.unwrap_or(usual.borders),
                hide_offline: self.hide_offline.unwrap_or(usual.hide_offline),
                overscan: self.overscan.unwrap_or(usual.overscan),
            },
            encoder: self
                .encoder
                .unwrap_or_default()
                .resolve(raster)
                .map_err(|fault| fault.within("encoder"))?,
            push: resolve_pushes(self.push, surroundings)?,
            shows_all,
        })
    }
}

//! A running mosaic: its raster's thread, its encoder's thread, and what they share with the rest.

mod coder;
mod feeds;
mod raster;

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use genlock_config::Mosaic as Settings;
use genlock_mosaic::{Director, Plan};
use genlock_raster::{Frame, Id, RasterTime};
use genlock_stream::Stream;
use parking_lot::{Condvar, Mutex};
use tokio::sync::watch;

pub(crate) use self::coder::encoder_settings;
pub use self::raster::wall_clock;
use crate::report::{MosaicReport, MosaicStats, Rectangle, Screen};
use crate::studio::Studio;

/// A frame of a mosaic, before it is encoded.
#[derive(Clone, Debug)]
pub struct ComposedFrame {
    /// The frame.
    pub frame: Arc<Frame>,
    /// When work on it began: it shows every change that was made before then.
    pub time: RasterTime,
    /// Whether every live camera in it had a picture ready.
    pub complete: bool,
}

/// A mosaic. It lasts for as long as its id is in the config, so that no change drops a viewer.
#[derive(Debug)]
pub(crate) struct Mosaic {
    pub(crate) id: Id,
    pub(crate) channel: Arc<Stream>,
    pub(crate) desk: Mutex<Desk>,
    /// Tells its raster, between ticks, that an operator has changed the desk.
    pub(crate) changed: Condvar,
    /// Its newest frame. It is composed for as long as this has a receiver.
    pub(crate) frames: watch::Sender<Option<ComposedFrame>>,
    pub(crate) stats: Mutex<MosaicStats>,
    pub(crate) last_tick: Mutex<RasterTime>,
    studio: Arc<Studio>,
    closed: AtomicBool,
}

/// A mosaic's controls.
#[derive(Debug)]
pub(crate) struct Desk {
    /// Its settings. The director has the arrangement that is in use.
    pub(crate) settings: Arc<Settings>,
    pub(crate) director: Director,
}

impl Mosaic {
    pub(crate) fn start(settings: Settings, studio: &Arc<Studio>) -> io::Result<Arc<Self>> {
        let now = RasterTime::now();
        let mosaic = Arc::new(Self {
            id: settings.id.clone(),
            channel: Arc::new(
                Stream::default().named(genlock_stream::Source::Mosaic(settings.id.to_string())),
            ),
            desk: Mutex::new(Desk { director: director_of(&settings, now), settings: Arc::new(settings) }),
            changed: Condvar::new(),
            frames: watch::Sender::new(None),
            stats: Mutex::default(),
            last_tick: Mutex::new(now),
            studio: Arc::clone(studio),
            closed: AtomicBool::new(false),
        });
        let coder = coder::Coder::start(&mosaic)?;
        let for_raster = Arc::clone(&mosaic);
        genlock_runtime::spawn_thread(format!("mosaic {}", mosaic.id), move || {
            raster::run(&for_raster, &coder)
        })?;
        Ok(mosaic)
    }

    pub(crate) fn configure(&self, settings: Settings) {
        let mut desk = self.desk.lock();
        let now = RasterTime::now();
        if desk.settings.format() == settings.format() {
            desk.director.rearrange(settings.dressing, settings.arrangement.clone(), now);
        } else {
            desk.director = director_of(&settings, now);
        }
        desk.settings = Arc::new(settings);
    }

    /// Ends its threads and its viewers' streams.
    pub(crate) fn close(&self) {
        self.closed.store(true, Relaxed);
        self.channel.close();
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.closed.load(Relaxed)
    }

    fn plan(&self, desk: &mut Desk, now: RasterTime) -> Plan {
        let cameras = self.studio.cameras();
        desk.director.plan(now, &|id| cameras.sight(id, now))
    }

    pub(crate) fn screen(&self, now: RasterTime) -> Screen {
        screen_of(self.plan(&mut self.desk.lock(), now))
    }

    pub(crate) fn report(&self, now: RasterTime) -> MosaicReport {
        let mut desk = self.desk.lock();
        let plan = self.plan(&mut desk, now);
        let settings = Arc::clone(&desk.settings);
        let arrangement = desk.director.arrangement().clone();
        drop(desk);
        MosaicReport {
            id: self.id.clone(),
            raster: settings.raster,
            width: settings.raster.size.width,
            height: settings.raster.size.height,
            frame_rate: (settings.raster.rate.per_second() * 100.0).round() / 100.0,
            aspect: settings.aspect,
            scan: settings.scan,
            conversion: settings.conversion,
            layout: arrangement.layout,
            tiles: arrangement.tiles,
            solo: arrangement.solo,
            fit: arrangement.fit,
            fade: arrangement.fade,
            tour: arrangement.tour,
            screen: screen_of(plan),
            stats: MosaicStats {
                viewers: self.channel.viewers(),
                frames_skipped: self.channel.frames_skipped(),
                bytes_sent: self.channel.bytes_sent(),
                ..self.stats.lock().clone()
            },
        }
    }
}

fn director_of(settings: &Settings, now: RasterTime) -> Director {
    Director::new(settings.format(), settings.dressing, settings.arrangement.clone(), now)
}

fn screen_of(plan: Plan) -> Screen {
    let rectangles = plan.placements.into_iter().map(|placement| {
        let genlock_raster::Rect { x, y, width, height } = placement.rect;
        Rectangle { source: placement.source, tile: placement.tile, x, y, width, height }
    });
    Screen { call_up: plan.call_up, scene: plan.scene, rectangles: rectangles.collect() }
}

//! What each tile gets from its camera: the choice of stream, and the taps on it.

use std::sync::{Arc, Weak};
use std::time::Duration;

use genlock_config::{self as config, AlarmKind, Conversion};
use genlock_mosaic::{Badge, Cell, Content, EventBadge, Placement, Plan};
use genlock_picture::Alarm;
use genlock_raster::{Format, RasterTime};

use crate::{Camera, CameraStream, Cameras, DecodeLevel, SignalState, Tap, TileFrame, View};

/// A sub-stream covers a tile if it need not be enlarged by more than this.
const MAX_ENLARGEMENT: f64 = 1.15;

/// What a tile has to show at one tick.
#[derive(Debug, Default)]
pub(crate) struct TileInput {
    /// The tile's camera and its signal, unless the source is built in.
    pub(crate) camera: Option<(Arc<config::Camera>, SignalState)>,
    pub(crate) picture: Option<TileFrame>,
    pub(crate) badges: Vec<Badge>,
    pub(crate) events: Vec<EventBadge>,
    /// The level of the camera's sound in dBFS, if the tile has a meter.
    pub(crate) level: Option<f32>,
    /// The text that the tile shows in place of a picture.
    pub(crate) text: Option<Arc<str>>,
    /// Whether a picture is on its way, from a live camera or from a file.
    pub(crate) is_awaited: bool,
}

impl TileInput {
    pub(super) fn cell(&self, placement: &Placement) -> Cell<'_> {
        let content = match (&self.picture, self.camera.as_ref().map(|(_, signal)| signal)) {
            (Some(picture), _) => {
                Content::Picture(&picture.frame, placement.inner.centre(picture.frame.size()))
            }
            (None, Some(SignalState::NoSignal(cause))) => Content::NoSignal(&cause.what),
            (None, Some(SignalState::WaitingForKeyframe)) => Content::WAITING_FOR_KEYFRAME,
            (None, Some(SignalState::Connecting | SignalState::Live)) => Content::Connecting,
            (None, None) => Content::BuiltIn,
        };
        let caption = self.camera.as_ref().map_or("", |(config, _)| &config.name);
        Cell { content, caption, badges: self.badges.clone() }
    }
}

/// How a tile looks at its camera.
#[derive(Clone, Copy)]
struct TileView {
    view: View,
    /// Whether the tile fills the screen, and so has the main stream, decoded exactly.
    is_alone: bool,
}

struct OpenTap {
    stream: Weak<CameraStream>,
    tap: Arc<Tap>,
    /// The version of the masks when the tap was opened. It may hold pictures that lack any later mask.
    masks_version: u64,
    /// Whether a tile has asked for this tick's picture, which tiles with the same view share.
    is_used: bool,
    picture: Option<TileFrame>,
}

/// The taps that one raster holds.
pub(super) struct TileTaps {
    format: Format,
    period: Duration,
    conversion: Conversion,
    /// Whether the tiles of cameras with sound have a level meter.
    pub(super) has_meters: bool,
    taps: Vec<OpenTap>,
}

impl TileTaps {
    pub(super) fn new(format: Format, period: Duration, conversion: Conversion) -> Self {
        Self { format, period, conversion, has_meters: false, taps: Vec::new() }
    }

    /// What each of the plan's tiles shows at `time`.
    pub(super) fn inputs(&mut self, plan: &Plan, cameras: &Cameras, time: RasterTime) -> Vec<TileInput> {
        for camera in plan.upcoming.iter().filter_map(|id| cameras.get(id)) {
            camera.best_stream(time).preroll(time);
        }
        let input = |placement: &Placement| {
            let camera = placement.source.camera().and_then(|id| cameras.get(id))?;
            Some(self.input(camera, self.view_of(plan, placement), time))
        };
        plan.placements.iter().map(input).map(Option::unwrap_or_default).collect()
    }

    /// Opens the taps that a plan will need, and takes nothing from them.
    pub(super) fn open(&mut self, plan: &Plan, cameras: &Cameras, now: RasterTime) {
        for placement in &plan.placements {
            if let Some(camera) = placement.source.camera().and_then(|id| cameras.get(id)) {
                self.tap_on(camera.best_stream(now), self.view_of(plan, placement));
            }
        }
    }

    /// Closes the taps that no tile has asked for since the last call.
    pub(super) fn close_unused(&mut self) {
        self.taps.retain_mut(|tap| std::mem::take(&mut tap.is_used));
    }

    fn view_of(&self, plan: &Plan, placement: &Placement) -> TileView {
        let tile = Format { size: placement.inner.size(), ..self.format };
        TileView {
            view: View { tile, zoom: placement.zoom, fit: plan.fit },
            is_alone: plan.placements.len() == 1,
        }
    }

    fn input(&mut self, camera: &Camera, tile: TileView, time: RasterTime) -> TileInput {
        let settings = camera.settings();
        let (signal, alarms) = camera.status(time);
        let mut badges = Vec::new();
        let mut picture = None;
        if settings.held.is_some() {
            badges.push(Badge::Hold);
            // A tile that was showing the main stream keeps it until the other has the held picture too.
            picture = self.picture(camera.base_stream(), tile, time).or_else(|| {
                self.position(&camera.main, tile)?;
                self.picture(&camera.main, tile, time)
            });
        } else {
            badges.extend(alarms.iter().filter_map(|alarm| alarm.in_picture()).map(badge_of));
            if let Some((stream, shown)) = self.live_picture(camera, tile, time) {
                let is_old = stream.signal().is_stale(shown.arrived, time);
                badges.extend(
                    (is_old || settings.level == DecodeLevel::Keyframes).then_some(Badge::ReducedRate),
                );
                picture = Some(shown);
            }
        }
        let is_awaited = picture.is_none() && (settings.held.is_some() || signal == SignalState::Live);
        let events = alarms.into_iter().filter_map(event_badge_of).collect();
        TileInput {
            camera: Some((Arc::clone(&settings.config), signal)),
            picture,
            badges,
            events,
            level: (self.has_meters && settings.config.audio)
                .then(|| camera.want_sound(time).sound.level(time)),
            text: None,
            is_awaited,
        }
    }

    /// A picture from the stream that suits the tile. The other stream stands in until that has one.
    fn live_picture<'a>(
        &mut self,
        camera: &'a Camera,
        tile: TileView,
        time: RasterTime,
    ) -> Option<(&'a Arc<CameraStream>, TileFrame)> {
        let settings = camera.settings();
        let covers = |format| {
            tile.view.reduction(settings.reshape(format), &settings.config.picture) * MAX_ENLARGEMENT >= 1.0
        };
        let base = camera.base_stream();
        let is_enough = !tile.is_alone && base.signal().format.is_none_or(covers);
        let chosen = if is_enough { base } else { camera.want_main(time) };
        let is_live = |stream: &CameraStream| stream.signal().is_live(time);
        let stand_in = camera.streams().find(|other| !Arc::ptr_eq(other, chosen) && is_live(other));
        [chosen].into_iter().chain(stand_in).find_map(|stream| {
            // The decoder empties its taps before it calls a returning stream live, so this is read first.
            let was_live = is_live(stream);
            Some((stream, self.picture(stream, tile, time).filter(|_| was_live)?))
        })
    }

    fn picture(&mut self, stream: &Arc<CameraStream>, tile: TileView, time: RasterTime) -> Option<TileFrame> {
        if stream.batch.is_late(time) {
            stream.wake();
        }
        let open = self.tap_on(stream, tile);
        if !std::mem::replace(&mut open.is_used, true) {
            open.picture = open.tap.tick(time);
        }
        open.picture.clone()
    }

    fn position(&self, stream: &Arc<CameraStream>, tile: TileView) -> Option<usize> {
        let masks_version = stream.settings.load().masks_version;
        self.taps.iter().position(|open| {
            open.stream.as_ptr() == Arc::as_ptr(stream)
                && open.masks_version == masks_version
                && open.tap.view == tile.view
                && open.tap.exact == tile.is_alone
        })
    }

    fn tap_on(&mut self, stream: &Arc<CameraStream>, tile: TileView) -> &mut OpenTap {
        let index = self.position(stream, tile).unwrap_or_else(|| {
            let tap = Arc::new(Tap::new(tile.view, tile.is_alone, self.period, self.conversion));
            let masks_version = stream.settings.load().masks_version;
            stream.add_tap(&tap);
            self.taps.push(OpenTap {
                stream: Arc::downgrade(stream),
                tap,
                masks_version,
                is_used: false,
                picture: None,
            });
            self.taps.len() - 1
        });
        &mut self.taps[index]
    }
}

fn event_badge_of(alarm: AlarmKind) -> Option<EventBadge> {
    match alarm {
        AlarmKind::Person => Some(EventBadge::Person),
        AlarmKind::Vehicle => Some(EventBadge::Vehicle),
        AlarmKind::Tamper => Some(EventBadge::Tamper),
        AlarmKind::Doorbell => Some(EventBadge::Doorbell),
        AlarmKind::Activity => Some(EventBadge::Activity),
        _ => None,
    }
}

fn badge_of(alarm: Alarm) -> Badge {
    match alarm {
        Alarm::Frozen => Badge::Frozen,
        Alarm::Black => Badge::Black,
        Alarm::Motion => Badge::Motion,
    }
}

//! What each tile gets from its camera: the choice of stream, and the taps on it.

use std::sync::{Arc, Weak};
use std::time::Duration;

use genlock_config::{Camera as Settings, Conversion};
use genlock_mosaic::{Badge, Cell, Content, Placement, Plan};
use genlock_picture::Alarm;
use genlock_raster::{Format, RasterTime};

use crate::DecodeLevel;
use crate::camera::{Camera, Setup};
use crate::render::View;
use crate::stream::{CameraStream, Shot, Standing, Tap};
use crate::studio::Cameras;

/// A sub-stream covers a tile if it need not be enlarged by more than this.
const ENLARGEMENT: f64 = 1.15;
/// A picture older than this is marked, if newer frames are arriving.
const OLD: Duration = Duration::from_millis(1500);

/// The taps that one raster holds.
pub(super) struct Feeds {
    format: Format,
    period: Duration,
    conversion: Conversion,
    feeds: Vec<Feed>,
}

struct Feed {
    stream: Weak<CameraStream>,
    tap: Arc<Tap>,
    /// Its picture for this tick, if a tile has asked.
    shot: Option<Option<Shot>>,
}

/// What a tile has to show at one tick.
#[derive(Default)]
pub(super) struct Supply {
    settings: Option<Arc<Settings>>,
    shot: Option<Shot>,
    /// What happened to its signal.
    lost: Option<String>,
    badges: Vec<Badge>,
    /// Whether its camera is live, and a picture is on its way.
    pub(super) awaited: bool,
}

impl Supply {
    pub(super) fn cell(&self, placement: &Placement) -> Cell<'_> {
        let content = match (&self.shot, &self.lost, &self.settings) {
            (Some(shot), ..) => Content::Picture(&shot.frame, placement.inner.centre(shot.frame.size())),
            (None, Some(cause), _) => Content::NoSignal(cause),
            (None, None, Some(_)) => Content::Connecting,
            (None, None, None) => Content::BuiltIn,
        };
        let caption = self.settings.as_ref().map_or("", |settings| &settings.name);
        Cell { content, caption, badges: self.badges.clone() }
    }
}

impl Feeds {
    pub(super) fn new(format: Format, period: Duration, conversion: Conversion) -> Self {
        Self { format, period, conversion, feeds: Vec::new() }
    }

    /// What each of the plan's tiles shows at `time`.
    pub(super) fn supply(&mut self, plan: &Plan, cameras: &Cameras, time: RasterTime) -> Vec<Supply> {
        for camera in plan.upcoming.iter().filter_map(|id| cameras.get(id)) {
            camera.usual.keep_warm(time);
        }
        let supply = |placement: &Placement| {
            let camera = placement.source.camera().and_then(|id| cameras.get(id))?;
            Some(self.supply_one(camera, self.view_of(plan, placement), plan.placements.len() == 1, time))
        };
        plan.placements.iter().map(supply).map(Option::unwrap_or_default).collect()
    }

    /// Opens the taps that a plan will need, and takes nothing from them.
    pub(super) fn order(&mut self, plan: &Plan, cameras: &Cameras, now: RasterTime) {
        for placement in &plan.placements {
            if let Some(camera) = placement.source.camera().and_then(|id| cameras.get(id)) {
                self.feed(
                    &camera.best_stream(now),
                    self.view_of(plan, placement),
                    plan.placements.len() == 1,
                );
            }
        }
    }

    fn view_of(&self, plan: &Plan, placement: &Placement) -> View {
        View {
            tile: Format { size: placement.inner.size(), ..self.format },
            zoom: placement.zoom,
            fit: plan.fit,
        }
    }

    /// Lets go of the taps that no tile has asked for since the last call.
    pub(super) fn sweep(&mut self) {
        self.feeds.retain_mut(|feed| feed.shot.take().is_some());
    }

    fn supply_one(&mut self, camera: &Camera, view: View, alone: bool, time: RasterTime) -> Supply {
        let Setup { settings, treatment, pace } = camera.setup();
        let mut supply = Supply { settings: Some(settings), ..Supply::default() };
        if treatment.held.is_some() {
            supply.shot = self.tick(&camera.usual, view, alone, time);
            supply.awaited = supply.shot.is_none();
            supply.badges = vec![Badge::Hold];
            return supply;
        }

        let small = camera.usual.signal().format;
        let covered =
            small.is_none_or(|small| view.reduction(small, &treatment.controls) * ENLARGEMENT >= 1.0);
        let first = if covered && !alone { Arc::clone(&camera.usual) } else { camera.want_main(time) };
        let others = camera.streams().filter(|other| !Arc::ptr_eq(other, &first));
        // The other stream stands in until the chosen one has a picture.
        for stream in [Arc::clone(&first)].into_iter().chain(others) {
            let (live, arriving) = {
                let signal = stream.signal();
                (signal.is_live(time), signal.is_arriving(time))
            };
            supply.shot = self.tick(&stream, view, alone, time).filter(|_| live);
            if let Some(shot) = &supply.shot {
                let old = arriving && time - shot.arrived > OLD;
                supply.badges.extend((old || pace == DecodeLevel::Keyframes).then_some(Badge::ReducedRate));
                break;
            }
        }

        match camera.condition(time) {
            (Standing::Live, alarms) => {
                supply.awaited = supply.shot.is_none();
                supply.badges.splice(..0, alarms.into_iter().map(badge_of));
            }
            (Standing::Connecting, _) => {}
            (Standing::NoSignal(cause), _) => supply.lost = Some(cause.what),
        }
        supply
    }

    fn tick(
        &mut self,
        stream: &Arc<CameraStream>,
        view: View,
        exact: bool,
        time: RasterTime,
    ) -> Option<Shot> {
        let Feed { tap, shot, .. } = self.feed(stream, view, exact);
        shot.get_or_insert_with(|| tap.tick(time)).clone()
    }

    fn feed(&mut self, stream: &Arc<CameraStream>, view: View, exact: bool) -> &mut Feed {
        let serves = |feed: &Feed| {
            feed.stream.as_ptr() == Arc::as_ptr(stream) && feed.tap.view == view && feed.tap.exact == exact
        };
        let at = self.feeds.iter().position(serves).unwrap_or_else(|| {
            let tap = Arc::new(Tap::new(view, exact, self.period, self.conversion));
            stream.tap(&tap);
            self.feeds.push(Feed { stream: Arc::downgrade(stream), tap, shot: None });
            self.feeds.len() - 1
        });
        &mut self.feeds[at]
    }
}

fn badge_of(alarm: Alarm) -> Badge {
    match alarm {
        Alarm::Frozen => Badge::Frozen,
        Alarm::Black => Badge::Black,
        Alarm::Motion => Badge::Motion,
    }
}

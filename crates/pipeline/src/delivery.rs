//! The timing and scaling of a stream's pictures for its taps.

use std::sync::{Arc, Weak};
use std::time::Duration;

use genlock_av::Picture;
use genlock_raster::{Format, RasterTime};
use genlock_scheduler::{CameraClock, Timebase};

use crate::decode::Clock;
use crate::{CameraSettings, CapturedPicture, Renderer, Tap, TileFrame};

/// Whether a tap has a picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum TapState {
    /// The tap is new, or its picture is out of date, and it needs one at once.
    Empty,
    /// The tap has a picture, and takes the stream's next ones as they come.
    Filled,
}

/// Whether pictures are being timed.
#[derive(Debug, Default)]
enum Pacing {
    /// No run of consecutive pictures has begun.
    #[default]
    Stopped,
    /// Consecutive pictures are coming.
    Running(Box<Run>),
}

#[derive(Debug)]
struct Run {
    clock: CameraClock,
    /// The verdict on the stream's timestamps with which the clock was started.
    timebase: Timebase,
    /// When the last picture arrived, and when it was due.
    last: Option<(RasterTime, RasterTime)>,
}

/// Fills taps, scaling each picture once for each view however many taps share that view.
#[derive(Debug, Default)]
pub(crate) struct Delivery {
    taps: Vec<(Weak<Tap>, TapState)>,
    renderers: Vec<Renderer>,
    pacing: Pacing,
    /// How long the last picture took to scale.
    scaling_time: Duration,
    /// How long the last packet waited for its batch. That is no lateness, and must not add to the delay.
    pub(crate) batch_wait: Duration,
    /// The time from the last picture's arrival until it was due.
    pub(crate) delay: Duration,
    /// Why a picture on a device could not be scaled or downloaded.
    pub(crate) device_error: Option<genlock_av::Error>,
}

impl Delivery {
    /// Takes the stream's present list of taps.
    pub(crate) fn set_taps(&mut self, taps: &[Weak<Tap>]) {
        self.taps.retain(|(tap, _)| tap.strong_count() > 0);
        for tap in taps.iter().filter(|tap| tap.strong_count() > 0) {
            if !self.taps.iter().any(|(known, _)| known.ptr_eq(tap)) {
                self.taps.push((Weak::clone(tap), TapState::Empty));
            }
        }
        let taps = &self.taps;
        self.renderers.retain(|renderer| open_taps(taps).any(|tap| tap.view == renderer.view));
    }

    pub(crate) fn has_taps(&self) -> bool {
        !self.taps.is_empty()
    }

    pub(crate) fn has_empty_taps(&self) -> bool {
        self.taps.iter().any(|(_, state)| *state == TapState::Empty)
    }

    pub(crate) fn needs_exact_pictures(&self) -> bool {
        open_taps(&self.taps).any(|tap| tap.exact)
    }

    /// The reduction of the view that shows the most detail.
    pub(crate) fn least_reduction(&self, source: Format, settings: &CameraSettings) -> Option<f64> {
        let source = settings.reshape(source);
        open_taps(&self.taps).map(|tap| tap.view.reduction(source, &settings.config.picture)).reduce(f64::min)
    }

    /// Notes that the next picture will not follow on from the last.
    pub(crate) fn stop_clock(&mut self) {
        self.pacing = Pacing::Stopped;
    }

    /// Has every tap given a new picture at once, by new settings.
    pub(crate) fn redraw(&mut self) {
        self.renderers.clear();
        self.taps.iter_mut().for_each(|(_, state)| *state = TapState::Empty);
    }

    /// Takes the pictures out of the taps.
    pub(crate) fn clear_taps(&mut self) {
        open_taps(&self.taps).for_each(|tap| tap.cut_to(None));
        self.taps.iter_mut().for_each(|(_, state)| *state = TapState::Empty);
        self.stop_clock();
    }

    /// Shows `picture` at once in the taps that need one.
    pub(crate) fn fill_empty_taps(
        &mut self,
        picture: &Picture,
        arrived: RasterTime,
        settings: &CameraSettings,
    ) {
        let empty = self.taps.iter_mut().filter(|(_, state)| *state == TapState::Empty);
        let taps = empty
            .filter_map(|(tap, state)| {
                *state = TapState::Filled;
                tap.upgrade()
            })
            .collect();
        self.render(taps, picture, arrived, settings, |tap, frame| tap.cut_to(Some(frame)));
    }

    /// Shows a picture that stands alone in every tap, at once.
    pub(crate) fn show_at_once(&mut self, captured: &CapturedPicture, settings: &CameraSettings) {
        self.stop_clock();
        self.taps.iter_mut().for_each(|(_, state)| *state = TapState::Empty);
        self.fill_empty_taps(&captured.picture, captured.arrived, settings);
    }

    /// Hands the stream's next picture to the taps, to wait for its tick. `timebase` is the verdict on the
    /// stream's timestamps so far.
    pub(crate) fn schedule(
        &mut self,
        captured: &CapturedPicture,
        settings: &CameraSettings,
        timebase: Timebase,
        clock: Clock<'_>,
    ) {
        let mut run = match std::mem::take(&mut self.pacing) {
            Pacing::Running(run) if run.timebase == timebase || run.clock.timebase() == timebase => run,
            _ => Box::new(Run { clock: CameraClock::starting_with(timebase), timebase, last: None }),
        };
        let now = clock();
        let arrived = captured.arrived;
        let work = (now - arrived).saturating_sub(self.batch_wait);
        let timing = run.clock.time(captured.picture.time(), arrived, arrived + work + self.scaling_time);
        // The next picture can be shown only once it is due and has arrived.
        let next_ready = run.last.replace((arrived, timing.due)).map(|(last_arrived, last_due)| {
            (timing.due + (timing.due - last_due)).max(arrived + (arrived - last_arrived))
        });
        self.pacing = Pacing::Running(run);
        self.delay = timing.due - arrived;

        let is_wanted = |tap: &Arc<Tap>| next_ready.is_none_or(|next_ready| tap.wants(next_ready, now));
        let taps: Vec<_> = open_taps(&self.taps).filter(is_wanted).collect();
        if !taps.is_empty() {
            self.render(taps, &captured.picture, arrived, settings, |tap, frame| {
                tap.push(timing, frame, now)
            });
            self.scaling_time = clock() - now;
        }
    }

    fn render(
        &mut self,
        mut taps: Vec<Arc<Tap>>,
        picture: &Picture,
        arrived: RasterTime,
        settings: &CameraSettings,
        hand_over: impl Fn(&Tap, TileFrame),
    ) {
        while let Some(view) = taps.first().map(|tap| tap.view) {
            let index =
                self.renderers.iter().position(|renderer| renderer.view == view).unwrap_or_else(|| {
                    self.renderers.push(Renderer::new(view, &settings.config.picture));
                    self.renderers.len() - 1
                });
            let frame = self.renderers[index]
                .render_as(picture, settings.reshape(picture.format()))
                .inspect_err(|error| tracing::debug!(camera = %settings.config.id, "{error}"));
            if let (Err(error), true) = (&frame, picture.is_on_device()) {
                self.device_error = Some(error.clone());
            }
            for tap in taps.extract_if(.., |tap| tap.view == view) {
                frame
                    .iter()
                    .for_each(|frame| hand_over(&tap, TileFrame { frame: Arc::clone(frame), arrived }));
            }
        }
    }
}

fn open_taps(taps: &[(Weak<Tap>, TapState)]) -> impl Iterator<Item = Arc<Tap>> {
    taps.iter().filter_map(|(tap, _)| tap.upgrade())
}

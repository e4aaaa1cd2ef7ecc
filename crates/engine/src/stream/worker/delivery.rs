//! The timing and scaling of pictures for a stream's taps.

use std::sync::{Arc, Weak};
use std::time::Duration;

use genlock_av::Picture;
use genlock_picture::Controls;
use genlock_raster::{Format, RasterTime};
use genlock_scheduler::{CameraClock, Timebase};

use crate::render::Renderer;
use crate::stream::{Shot, Tap};

/// Fills taps, scaling each picture once for each view however many taps share that.
#[derive(Debug, Default)]
pub(super) struct Delivery {
    /// Each tap, and whether it needs a picture at once.
    taps: Vec<(Weak<Tap>, bool)>,
    renderers: Vec<Renderer>,
    clock: CameraClock,
    /// When the last picture was due.
    last_due: Option<RasterTime>,
    /// How long the last picture took to scale.
    scaling: Duration,
    /// From the last picture's arrival until it was due.
    pub(super) delay: Duration,
}

impl Delivery {
    /// Takes the present list of taps.
    pub(super) fn serve(&mut self, taps: impl Iterator<Item = Arc<Tap>>) {
        self.taps.retain(|(tap, _)| tap.strong_count() > 0);
        for tap in taps {
            if !self.taps.iter().any(|(known, _)| known.as_ptr() == Arc::as_ptr(&tap)) {
                self.taps.push((Arc::downgrade(&tap), true));
            }
        }
        let taps = &self.taps;
        self.renderers.retain(|renderer| live(taps).any(|tap| tap.view == renderer.view));
    }

    pub(super) fn is_exact(&self) -> bool {
        live(&self.taps).any(|tap| tap.exact)
    }

    /// The reduction of the view that shows the most detail.
    pub(super) fn least_reduction(&self, source: Format, controls: &Controls) -> Option<f64> {
        live(&self.taps).map(|tap| tap.view.reduction(source, controls)).reduce(f64::min)
    }

    pub(super) fn timebase(&self) -> Timebase {
        self.clock.timebase()
    }

    /// Begins to time pictures afresh.
    pub(super) fn restart_clock(&mut self) {
        self.clock = CameraClock::default();
        self.last_due = None;
    }

    /// Has every tap given a new picture at once, by new controls.
    pub(super) fn redraw(&mut self) {
        self.renderers.clear();
        self.taps.iter_mut().for_each(|(_, blank)| *blank = true);
    }

    /// Empties the taps, so that no picture from before a loss of signal is shown after it.
    pub(super) fn blank(&mut self) {
        live(&self.taps).for_each(|tap| tap.cut_to(None));
        self.taps.iter_mut().for_each(|(_, blank)| *blank = true);
        self.restart_clock();
    }

    /// Shows `picture` at once in the taps that need one.
    pub(super) fn fill_blanks(&mut self, picture: &Picture, arrived: RasterTime, controls: &Controls) {
        let blank =
            self.taps.iter_mut().filter_map(|(tap, blank)| tap.upgrade().filter(|_| std::mem::take(blank)));
        let taps = blank.collect();
        self.render(taps, picture, arrived, controls, |tap, shot| tap.cut_to(Some(shot)));
    }

    /// Hands the stream's next picture to the taps: to wait for its tick if the pictures come `evenly`,
    /// and else to be shown at once.
    pub(super) fn deliver(
        &mut self,
        picture: &Picture,
        arrived: RasterTime,
        evenly: bool,
        controls: &Controls,
    ) {
        if !evenly {
            return self.render(live(&self.taps).collect(), picture, arrived, controls, |tap, shot| {
                tap.cut_to(Some(shot))
            });
        }
        let now = RasterTime::now();
        let timing = self.clock.time(picture.time(), arrived, now + self.scaling);
        let spacing = self.last_due.replace(timing.due).map(|last| timing.due - last);
        self.delay = timing.due - arrived;
        let wanted = |tap: &Arc<Tap>| spacing.is_none_or(|spacing| tap.wants(timing.due + spacing, now));
        let taps: Vec<_> = live(&self.taps).filter(wanted).collect();
        if !taps.is_empty() {
            self.render(taps, picture, arrived, controls, |tap, shot| tap.push(timing, shot, now));
            self.scaling = RasterTime::now() - now;
        }
    }

    fn render(
        &mut self,
        mut taps: Vec<Arc<Tap>>,
        picture: &Picture,
        arrived: RasterTime,
        controls: &Controls,
        hand: impl Fn(&Tap, Shot),
    ) {
        while let Some(view) = taps.first().map(|tap| tap.view) {
            let at = self.renderers.iter().position(|renderer| renderer.view == view).unwrap_or_else(|| {
                self.renderers.push(Renderer::new(view, controls));
                self.renderers.len() - 1
            });
            let frame = self.renderers[at].render(picture).inspect_err(|error| tracing::debug!("{error}"));
            for tap in taps.extract_if(.., |tap| tap.view == view) {
                frame.iter().for_each(|frame| hand(&tap, Shot { frame: Arc::clone(frame), arrived }));
            }
        }
    }
}

fn live(taps: &[(Weak<Tap>, bool)]) -> impl Iterator<Item = Arc<Tap>> {
    taps.iter().filter_map(|(tap, _)| tap.upgrade())
}

//! A mosaic's thread: at each tick it takes what the cameras have ready, and draws a frame.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use genlock_config::{Mosaic as Settings, Scan};
use genlock_mosaic::{Compositor, Plan, WallClock};
use genlock_raster::{Frame, FramePool, RasterTime, Rate};
use genlock_scheduler::{Tick, Ticker};

use super::coder::{Coder, Run, encoder_settings};
use super::feeds::{Feeds, Supply};
use super::{ComposedFrame, Mosaic};

/// The longest that a cut, or a new stream, waits for cameras that were not being decoded.
const PATIENCE: Duration = Duration::from_millis(600);
/// How long composing goes on after a still, since another often follows.
const LINGER: Duration = Duration::from_secs(3);

/// Ticks until the mosaic is closed.
pub(super) fn run(mosaic: &Mosaic, coder: &Coder) {
    while !mosaic.is_closed() {
        let settings = Arc::clone(&mosaic.desk.lock().settings);
        Raster::new(mosaic, coder, settings).run();
    }
}

struct Raster<'a> {
    mosaic: &'a Mosaic,
    coder: &'a Coder,
    settings: Arc<Settings>,
    run: Run,
    ticker: Ticker,
    period: Duration,
    feeds: Feeds,
    compositor: Compositor,
    frames: FramePool,
    /// The plan that is on screen, unless nothing is being composed.
    shown: Option<Plan>,
    /// Since when a new plan has been waiting for its pictures.
    waiting: Option<RasterTime>,
    /// The picture for the top field, and the number of its tick.
    top_field: Option<(Arc<Frame>, u64)>,
    compose_until: RasterTime,
}

impl<'a> Raster<'a> {
    fn new(mosaic: &'a Mosaic, coder: &'a Coder, settings: Arc<Settings>) -> Self {
        let (frames, seconds) = settings.raster.rate.terms();
        let rate = Rate::new(if settings.scan == Scan::Interlaced { frames * 2 } else { frames }, seconds);
        let compositor = Compositor::new(settings.format());
        let period = rate.time_of(1);
        // A whole frame after any that the last run sent, so that viewers' timestamps go on rising.
        let start = RasterTime::now() + settings.raster.rate.time_of(1);
        Self {
            mosaic,
            coder,
            run: Arc::new((encoder_settings(&settings), start)),
            ticker: Ticker::new(start, rate),
            period,
            feeds: Feeds::new(settings.format(), period, settings.conversion),
            compositor,
            frames: FramePool::default(),
            shown: None,
            waiting: None,
            top_field: None,
            compose_until: RasterTime::ZERO,
            settings,
        }
    }

    /// Ticks until the mosaic is closed, or its settings call for a new raster or encoder.
    fn run(mut self) {
        while !self.mosaic.is_closed() {
            self.wait();
            let now = RasterTime::now();
            let Some(tick) = self.ticker.tick(now) else { continue };
            if self.mosaic.frames.receiver_count() > 0 {
                self.compose_until = now + LINGER;
            }
            let watched = self.mosaic.channel.is_watched(now);

            let mut desk = self.mosaic.desk.lock();
            if !Arc::ptr_eq(&desk.settings, &self.settings) {
                if encoder_settings(&desk.settings) != self.run.0
                    || desk.settings.conversion != self.settings.conversion
                {
                    return;
                }
                self.settings = Arc::clone(&desk.settings);
            }
            let plan = (watched || now < self.compose_until).then(|| self.mosaic.plan(&mut desk, now));
            drop(desk);
            match plan {
                Some(plan) => self.tick(tick, now, plan, watched),
                None => self.rest(),
            }
            self.feeds.sweep();
            // Last, so that a raster whose every tick fails does not pass for healthy.
            *self.mosaic.last_tick.lock() = now;
        }
    }

    /// Waits for the next tick, or for a change. A change's pictures are ordered at once, so that they are
    /// ready for that tick and not the one after.
    fn wait(&mut self) {
        let mut desk = self.mosaic.desk.lock();
        let waited = self.mosaic.changed.wait_for(&mut desk, self.ticker.due() - RasterTime::now());
        if !waited.timed_out() && self.shown.is_some() {
            let now = RasterTime::now();
            let plan = self.mosaic.plan(&mut desk, now);
            drop(desk);
            self.feeds.order(&plan, &self.mosaic.studio.cameras(), now);
        }
    }

    fn rest(&mut self) {
        if self.shown.take().is_some() {
            self.frames = FramePool::default();
            self.top_field = None;
            self.mosaic.frames.send_replace(None);
        }
        self.waiting = None;
    }

    fn tick(&mut self, tick: Tick, now: RasterTime, plan: Plan, watched: bool) {
        let Some((plan, supplies, complete)) = self.choose(plan, tick.time) else { return };
        let cells: Vec<_> =
            supplies.iter().zip(&plan.placements).map(|(supply, place)| supply.cell(place)).collect();
        let generator = *self.mosaic.studio.generator.lock();
        let clock = wall_clock_before(now - tick.time);
        let Ok(picture) = self.frames.draw::<Infallible>(self.settings.format(), |frame| {
            self.compositor.draw(frame, &plan, &cells, self.settings.dressing, &generator, &clock);
            Ok(())
        });
        self.shown = Some(plan);
        let finished = match self.settings.scan {
            Scan::Progressive => Some((picture, tick.number)),
            Scan::Interlaced => self.weave(picture, tick.number),
        };

        let mut figures = self.mosaic.stats.lock();
        figures.compose_seconds += (RasterTime::now() - now).as_secs_f64();
        figures.late_ticks += tick.missed + u64::from(now - tick.time > self.period);
        let Some((frame, number)) = finished else { return };
        figures.frames_composed += 1;
        figures.frames_dropped += u64::from(watched && !self.coder.offer(&self.run, &frame, number));
        drop(figures);
        self.mosaic.frames.send_replace(Some(ComposedFrame { frame, time: now, complete }));
    }

    /// The plan to draw, its tiles' pictures, and whether it is `wanted` with nothing missing. A cut waits
    /// a moment for its pictures, with the old plan still live, so that it does not flash blank tiles.
    fn choose(&mut self, wanted: Plan, time: RasterTime) -> Option<(Plan, Vec<Supply>, bool)> {
        let cameras = self.mosaic.studio.cameras();
        let supplies = self.feeds.supply(&wanted, &cameras, time);
        let complete = !supplies.iter().any(|supply| supply.awaited);
        let is_cut = self
            .shown
            .as_ref()
            .is_none_or(|shown| shown.placements != wanted.placements || shown.fit != wanted.fit);
        if complete || !is_cut || time - *self.waiting.get_or_insert(time) >= PATIENCE {
            self.waiting = None;
            return Some((wanted, supplies, complete));
        }
        let old = Plan { tint: wanted.tint, ..self.shown.clone()? };
        let supplies = self.feeds.supply(&old, &cameras, time);
        Some((old, supplies, false))
    }

    /// Keeps the picture of an even tick for the top field, and makes a frame of it and the next.
    fn weave(&mut self, picture: Arc<Frame>, tick: u64) -> Option<(Arc<Frame>, u64)> {
        if tick.is_multiple_of(2) {
            self.top_field = Some((picture, tick));
            return None;
        }
        let top = self.top_field.take().filter(|(_, its)| its + 1 == tick);
        let Ok(frame) = self.frames.draw::<Infallible>(picture.format(), |frame| {
            genlock_picture::weave(top.as_ref().map_or(&picture, |(top, _)| top), &picture, frame);
            Ok(())
        });
        Some((frame, tick / 2))
    }
}

/// The local time, as a mosaic shows it.
pub fn wall_clock() -> WallClock {
    wall_clock_before(Duration::ZERO)
}

fn wall_clock_before(ago: Duration) -> WallClock {
    let now = jiff::Zoned::now().datetime().saturating_sub(ago);
    WallClock {
        time: now.strftime("%H:%M:%S").to_string(),
        date: now.strftime("%a %Y-%m-%d").to_string(),
        fraction: f64::from(now.subsec_nanosecond()) / 1e9,
    }
}

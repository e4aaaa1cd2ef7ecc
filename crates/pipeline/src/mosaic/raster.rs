//! A mosaic's ticks: when they are, whether they compose, and what each one shows.

use std::sync::Arc;
use std::time::Duration;

use genlock_config::{self as config, Scan};
use genlock_mosaic::TickPlan;
use genlock_raster::{RasterTime, Rate};
use genlock_scheduler::{Tick, Ticker};

use super::cards::CardTaps;
use super::encoder::EncoderRun;
use super::tiles::{TileInput, TileTaps};
use super::{Mosaic, MosaicSnapshot};

/// The longest that a cut, or a new stream, waits for cameras that were not being decoded.
const MAX_CUT_WAIT: Duration = Duration::from_millis(600);
/// How long composing goes on after a still, since another often follows.
const COMPOSE_AFTER_STILL: Duration = Duration::from_secs(3);
/// How often the tours and cycles of a mosaic that nobody watches are moved on.
const IDLE_PLAN_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Debug)]
enum RasterState {
    /// Nobody needs frames, so the raster holds no taps.
    Idle { next_plan: RasterTime },
    /// Frames are needed, and the first one waits for its cameras' pictures.
    Starting { since: RasterTime },
    /// This plan is on screen.
    Showing(TickPlan),
    /// A new plan waits for its cameras' pictures while the old one stays live, so that no blank tile flashes.
    Cutting { old: TickPlan, since: RasterTime },
}

/// All that one tick shows, before it is drawn.
pub(crate) struct Composition {
    pub(crate) tick: Tick,
    pub(crate) config: Arc<config::MosaicConfig>,
    pub(crate) plan: TickPlan,
    /// One input for each of the plan's placements.
    pub(crate) inputs: Vec<TileInput>,
    /// Whether this is the plan that is wanted, with a picture of every live camera.
    pub(crate) is_complete: bool,
    /// The encoder's run, if anyone needs packets.
    pub(crate) encoder_run: Option<Arc<EncoderRun>>,
}

/// One run of a mosaic's ticks, which lasts until its size, rate or encoding changes.
pub(crate) struct Raster {
    mosaic: Arc<Mosaic>,
    config: Arc<config::MosaicConfig>,
    encoder_run: Arc<EncoderRun>,
    ticker: Ticker,
    period: Duration,
    taps: TileTaps,
    cards: CardTaps,
    state: RasterState,
    compose_until: RasterTime,
}

impl Raster {
    pub(crate) fn new(mosaic: Arc<Mosaic>, config: Arc<config::MosaicConfig>, now: RasterTime) -> Self {
        let (frames, seconds) = config.raster.rate.terms();
        let rate = Rate::new(if config.scan == Scan::Interlaced { frames * 2 } else { frames }, seconds);
        let period = rate.time_of(1);
        // A whole frame after any that the last run sent, so that viewers' timestamps go on rising.
        let start = now + config.raster.rate.time_of(1);
        mosaic.encoder_failing_since.store(None);
        Self {
            mosaic,
            encoder_run: Arc::new(EncoderRun::new(&config, start)),
            ticker: Ticker::new(start, rate),
            period,
            taps: TileTaps::new(config.format(), period, config.conversion),
            cards: CardTaps::default(),
            state: RasterState::Idle { next_plan: now },
            compose_until: RasterTime::ZERO,
            config,
        }
    }

    /// When the next tick is due.
    pub(crate) fn due(&self) -> RasterTime {
        self.ticker.due()
    }

    /// Whether the last tick composed nothing because nobody needed it.
    pub(crate) fn is_idle(&self) -> bool {
        matches!(self.state, RasterState::Idle { .. })
    }

    /// Whether the mosaic's config now calls for another raster or encoder.
    pub(crate) fn is_outdated(&mut self) -> bool {
        !self.follow(&self.mosaic.snapshot())
    }

    /// Asks at once for the pictures that a change needs, so that they are ready for the next tick and not
    /// the one after.
    pub(crate) fn prepare(&mut self, now: RasterTime) {
        let snapshot = self.mosaic.snapshot();
        if !self.is_idle() && self.follow(&snapshot) {
            self.taps.open(&snapshot.plan, &self.mosaic.sources.cameras(), now);
        }
    }

    /// Runs the tick that is due at `now`, if one is, and returns what it shows if anyone needs that.
    pub(crate) fn tick(&mut self, now: RasterTime) -> Option<Composition> {
        let tick = self.ticker.tick(now)?;
        let is_watched = self.mosaic.stream.is_watched(now);
        if self.mosaic.frames.receiver_count() > 0 {
            self.compose_until = now + COMPOSE_AFTER_STILL;
        }
        if !is_watched {
            self.mosaic.encoder_progress.set(now);
        }
        let composition = if is_watched || now < self.compose_until {
            self.mosaic.counters.late_ticks.add(tick.missed + u64::from(now - tick.time > self.period));
            self.compose(tick, is_watched, now)
        } else {
            self.idle(now);
            None
        };
        self.taps.close_unused();
        self.cards.close_unused();
        composition
    }

    /// Notes that the work for `now` is done. A raster whose every tick panics never gets here.
    pub(crate) fn finished(&self, now: RasterTime) {
        self.mosaic.last_tick.set(now);
    }

    /// Takes the snapshot's config, unless that calls for another raster or encoder.
    fn follow(&mut self, snapshot: &MosaicSnapshot) -> bool {
        let new = &snapshot.config;
        let fits = Arc::ptr_eq(new, &self.config)
            || new.conversion == self.config.conversion && self.encoder_run.suits(new);
        if fits {
            self.config = Arc::clone(new);
        }
        fits
    }

    fn idle(&mut self, now: RasterTime) {
        match self.state {
            RasterState::Idle { next_plan } if now < next_plan => return,
            RasterState::Idle { .. } => {}
            _ => drop(self.mosaic.frames.send_replace(None)),
        }
        self.mosaic.advance(false, now);
        self.state = RasterState::Idle { next_plan: now + IDLE_PLAN_INTERVAL };
    }

    fn compose(&mut self, tick: Tick, is_watched: bool, now: RasterTime) -> Option<Composition> {
        let snapshot = self.mosaic.advance(true, now);
        if !self.follow(&snapshot) {
            return None;
        }
        let wanted = &snapshot.plan;
        self.taps.has_meters = self.config.meters;
        let inputs = self.inputs(wanted, tick.time);
        let is_ready = !inputs.iter().any(|input| input.is_awaited);
        self.state.advance(wanted, is_ready, tick.time);
        let (plan, inputs, is_complete) = match &self.state {
            RasterState::Idle { .. } | RasterState::Starting { .. } => return None,
            RasterState::Showing(plan) => (plan.clone(), inputs, is_ready),
            RasterState::Cutting { old, .. } => {
                let mut old = old.clone();
                old.plan.tint = wanted.tint;
                let inputs = self.inputs(&old, tick.time);
                (old, inputs, false)
            }
        };
        let encoder_run = is_watched.then(|| Arc::clone(&self.encoder_run));
        Some(Composition { tick, config: Arc::clone(&self.config), plan, inputs, is_complete, encoder_run })
    }

    fn inputs(&mut self, plan: &TickPlan, time: RasterTime) -> Vec<TileInput> {
        let sources = &self.mosaic.sources;
        let mut inputs = self.taps.inputs(plan, &sources.cameras(), time);
        self.cards.fill(&mut inputs, plan, &self.config, &sources.images);
        inputs
    }
}

impl RasterState {
    /// Moves on, given the plan that is `wanted` and whether its pictures are ready.
    fn advance(&mut self, wanted: &TickPlan, is_ready: bool, time: RasterTime) {
        let is_cut = |shown: &TickPlan| {
            shown.placements != wanted.placements || shown.fit != wanted.fit || shown.cards != wanted.cards
        };
        let may_wait = |since: RasterTime| time - since < MAX_CUT_WAIT;
        *self = match std::mem::replace(self, Self::Starting { since: time }) {
            _ if is_ready => Self::Showing(wanted.clone()),
            Self::Idle { .. } => Self::Starting { since: time },
            Self::Starting { since } if may_wait(since) => Self::Starting { since },
            Self::Showing(old) if is_cut(&old) => Self::Cutting { old, since: time },
            Self::Cutting { old, since } if is_cut(&old) && may_wait(since) => Self::Cutting { old, since },
            _ => Self::Showing(wanted.clone()),
        };
    }
}

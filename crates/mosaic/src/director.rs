//! What is on screen at each tick: call-ups over solo, solo over the active cameras, those over a tour,
//! and a tour over the layout.

use std::time::Duration;

use genlock_raster::{Aspect, Format, Id, RasterTime, Rect, Region};

use crate::active::{ActiveWall, Surroundings};
use crate::fade::Fader;
use crate::layout::best_grid;
use crate::tour::{Step, Stepper};
use crate::{
    ActiveSettings, Arrangement, CameraActivity, Fit, Layout, OverlaySettings, Placement, Plan, Scene,
    Source, TickPlan, Tile,
};

/// How long before a cut the next cameras are asked for, so that it lands on a live picture.
const PRELOAD_TIME: Duration = Duration::from_secs(3);

/// What the director needs to know of a camera.
#[derive(Clone, Copy, Debug, Default)]
pub struct SourceInfo {
    /// Whether the camera has a signal.
    pub live: bool,
    /// Width over height of the camera's last picture, as displayed.
    pub shape: Option<f64>,
}

/// Runs one mosaic's tour, cycles, call-ups and fader. Time is passed in.
#[derive(Debug)]
pub struct Director {
    format: Format,
    overlay_settings: OverlaySettings,
    arrangement: Arrangement,
    /// The tour's scenes, or those made up for a tour that has none.
    scenes: Vec<Scene>,
    tour: Stepper,
    /// The state of the cycle in each tile of the layout or scene in use.
    cycles: Vec<Stepper>,
    /// The tiles that have a signal, in the order in which they got it.
    online: Vec<usize>,
    /// Sources and their ends, newest last.
    call_ups: Vec<(Source, RasterTime)>,
    fader: Fader,
    /// The settings and the cameras of a mosaic that follows activity.
    following: Option<(ActiveSettings, Vec<Id>)>,
    active_wall: ActiveWall,
    /// The fit of active cameras, if that is not the arrangement's.
    active_fit: Option<Fit>,
}

impl Director {
    /// A director for a raster of `format`.
    pub fn new(
        format: Format,
        overlay_settings: OverlaySettings,
        arrangement: Arrangement,
        now: RasterTime,
    ) -> Self {
        Self {
            format,
            overlay_settings,
            scenes: scenes_of(&arrangement),
            fader: Fader::at(arrangement.fade),
            arrangement,
            tour: Stepper::new(now),
            cycles: Vec::new(),
            online: Vec::new(),
            call_ups: Vec::new(),
            following: None,
            active_wall: ActiveWall::default(),
            active_fit: None,
        }
    }

    /// What the mosaic has been asked to show.
    pub fn arrangement(&self) -> &Arrangement {
        &self.arrangement
    }

    /// The mosaic's captions, clock, borders and margins.
    pub fn overlay_settings(&self) -> OverlaySettings {
        self.overlay_settings
    }

    /// Takes new settings. Only what they change starts afresh.
    pub fn rearrange(
        &mut self,
        overlay_settings: OverlaySettings,
        arrangement: Arrangement,
        now: RasterTime,
    ) {
        if arrangement.tour != self.arrangement.tour {
            self.tour = Stepper::new(now);
            self.restart_tiles();
        } else if arrangement.tiles != self.arrangement.tiles {
            self.restart_tiles();
        }
        self.fader.set_target(arrangement.fade, now);
        self.scenes = scenes_of(&arrangement);
        self.overlay_settings = overlay_settings;
        self.arrangement = arrangement;
    }

    /// Shows `source` full screen `until` then. The newest call-up is on top; when it ends, an older one
    /// that has time left comes back. A second call for a source can lengthen it, and never shortens it.
    pub fn call_up(&mut self, source: Source, until: RasterTime) {
        let earlier = self.call_ups.extract_if(.., |(other, _)| *other == source).map(|(_, end)| end);
        let until = earlier.fold(until, RasterTime::max);
        self.call_ups.push((source, until));
    }

    /// Ends the call-ups whose source `is_over`.
    pub fn end_call_ups(&mut self, is_over: impl Fn(&Source) -> bool) {
        self.call_ups.retain(|(source, _)| !is_over(source));
    }

    /// Shows whichever of these cameras are active, and the arrangement only while none is. `None` ends that.
    pub fn follow_activity(&mut self, following: Option<(ActiveSettings, Vec<Id>)>) {
        // A camera that has been taken off the mosaic must not stay for the rest of a dwell time.
        let is_kept = |id: &Id| {
            following
                .as_ref()
                .is_some_and(|(settings, cameras)| cameras.contains(id) || settings.pinned.contains(id))
        };
        if !self.active_wall.grid().is_some_and(|grid| grid.cells.iter().flatten().all(is_kept))
            && following != self.following
        {
            self.active_wall = ActiveWall::default();
        }
        self.following = following;
    }

    /// Gives active cameras a fit of their own, for a mosaic whose arrangement is only its idle one.
    pub fn set_active_fit(&mut self, fit: Fit) {
        self.active_fit = Some(fit);
    }

    /// The plan for the tick at `now`, with no camera active.
    pub fn plan(&mut self, now: RasterTime, source_info: &dyn Fn(&Id) -> SourceInfo) -> Plan {
        self.plan_tick(now, source_info, &|_| CameraActivity::default()).plan
    }

    /// The plan for the tick at `now`.
    pub fn plan_tick(
        &mut self,
        now: RasterTime,
        source_info: &dyn Fn(&Id) -> SourceInfo,
        activity: &dyn Fn(&Id) -> CameraActivity,
    ) -> TickPlan {
        let plan = Plan {
            area: self.overlay_settings.overscan.area(self.format.size.rect()),
            fit: self.arrangement.fit,
            tint: self.fader.tint(now),
            ..Plan::default()
        };
        let mut tick = TickPlan { plan, ..TickPlan::default() };
        // The tour and the cycles run on beneath whatever covers them, ready for its end.
        self.step_tour(now, source_info, &mut tick.plan);
        self.place_tiles(now, source_info, &mut tick);
        self.place_active_cameras(now, source_info, activity, &mut tick);
        self.place_full_screen(now, &mut tick);
        if let Some((_, cameras)) = &self.following {
            let is_hidden =
                |id: &&Id| activity(id).has_lost_signal && tick.cameras().all(|shown| shown != *id);
            tick.hidden_without_signal = cameras.iter().filter(is_hidden).cloned().collect();
        }
        tick
    }

    fn place_full_screen(&mut self, now: RasterTime, tick: &mut TickPlan) {
        self.call_ups.retain(|(_, until)| now < *until);
        tick.plan.call_up = self.call_ups.last().map(|(source, _)| source.clone());
        if let Some(source) = tick.call_up.clone().or_else(|| self.arrangement.solo.clone()) {
            let beneath = tick.clear();
            tick.push(
                Placement { source, tile: None, rect: tick.area, inner: tick.area, zoom: Region::WHOLE },
                None,
            );
            let waiting = self.call_ups.iter().map(|(source, _)| source).chain(&self.arrangement.solo);
            if self.call_ups.last().is_some_and(|(_, until)| *until - now < PRELOAD_TIME) {
                tick.plan
                    .upcoming
                    .extend(beneath.into_iter().chain(waiting.filter_map(Source::camera).cloned()));
            } else {
                tick.plan.upcoming.clear();
            }
        }
        let plan = &mut tick.plan;
        if plan.is_bare_pattern() && plan.placements[0].rect == plan.area {
            // Patterns are how overscan is measured, so they take no account of it.
            plan.area = self.format.size.rect();
            plan.placements[0].rect = plan.area;
            plan.placements[0].inner = plan.area;
        }
    }

    fn place_active_cameras(
        &mut self,
        now: RasterTime,
        source_info: &dyn Fn(&Id) -> SourceInfo,
        activity: &dyn Fn(&Id) -> CameraActivity,
        tick: &mut TickPlan,
    ) {
        let Some((settings, cameras)) = &self.following else { return };
        let screen = self.format.shape_of(tick.area.size());
        let best_grid = |ids: &[Id]| {
            let shape_of = |id| source_info(id).shape.unwrap_or(Aspect::WIDE.ratio());
            best_grid(screen, &ids.iter().map(shape_of).collect::<Vec<_>>())
        };
        let idle_cameras: Vec<Id> = tick.cameras().cloned().collect();
        let around =
            Surroundings { settings, cameras, idle_cameras: &idle_cameras, activity, best_grid: &best_grid };
        let entering = self.active_wall.step(&around, now);
        if let Some(grid) = self.active_wall.grid() {
            tick.clear();
            tick.plan.scene = None;
            tick.plan.fit = self.active_fit.unwrap_or(tick.fit);
            tick.plan.upcoming.clear();
            let (columns, rows) = grid.size;
            for (region, cell) in
                (Layout::Grid { columns, rows }).regions(screen, &[]).into_iter().zip(&grid.cells)
            {
                let rect = tick.area.part(region);
                let inner = self.within_border(rect, tick.area, false);
                let source = cell.clone().map_or(Source::Empty, Source::Camera);
                if !inner.is_empty() {
                    tick.push(Placement { source, tile: None, rect, inner, zoom: Region::WHOLE }, None);
                }
            }
        }
        tick.plan.upcoming.extend(entering);
    }

    fn restart_tiles(&mut self) {
        self.cycles.clear();
        self.online.clear();
    }

    fn step_tour(&mut self, now: RasterTime, source_info: &dyn Fn(&Id) -> SourceInfo, plan: &mut Plan) {
        if !self.arrangement.tour.running || self.scenes.is_empty() {
            return;
        }
        let step = |scene: &Scene| {
            let mut cameras = cameras_of(&scene.tiles).peekable();
            (scene.seconds.duration(), cameras.peek().is_none() || cameras.any(|id| source_info(id).live))
        };
        let steps: Vec<Step> = self.scenes.iter().map(step).collect();
        let before = self.tour.at;
        self.tour.advance(&steps, now);
        if self.tour.at != before {
            self.restart_tiles();
        }
        if self.tour.left(&steps, now) < PRELOAD_TIME {
            plan.upcoming.extend(cameras_of(&self.scenes[self.tour.next(&steps)].tiles).cloned());
        }
        plan.scene = Some(self.tour.at);
    }

    fn place_tiles(&mut self, now: RasterTime, source_info: &dyn Fn(&Id) -> SourceInfo, tick: &mut TickPlan) {
        let (layout, tiles) = match tick.scene {
            Some(at) => (&self.scenes[at].layout, &self.scenes[at].tiles),
            None => (&self.arrangement.layout, &self.arrangement.tiles),
        };
        let is_live = |source: &Source| source.camera().is_none_or(|id| source_info(id).live);
        self.cycles.resize(tiles.len(), Stepper::new(now));
        let mut showing = Vec::with_capacity(tiles.len());
        for (tile, cycle) in tiles.iter().zip(&mut self.cycles) {
            if let sources @ [_, _, ..] = tile.sources() {
                let steps: Vec<Step> =
                    sources.iter().map(|one| (tile.seconds.duration(), is_live(one))).collect();
                cycle.advance(&steps, now);
                if cycle.left(&steps, now) < PRELOAD_TIME {
                    tick.plan.upcoming.extend(sources[cycle.next(&steps)].camera().cloned());
                }
            }
            showing.push(&tile.sources()[cycle.at]);
        }

        self.online.retain(|&at| is_live(showing[at]));
        for (at, source) in showing.iter().enumerate() {
            if is_live(source)
                && (**source != Source::Empty || tiles[at].card().is_some())
                && !self.online.contains(&at)
            {
                self.online.push(at);
            }
        }
        // With nothing online, tiles that say why are of more use than a blank screen.
        let hiding = self.overlay_settings.hide_offline && !self.online.is_empty();
        let order: Vec<usize> = if hiding { self.online.clone() } else { (0..tiles.len()).collect() };

        let shape_of = |&at: &usize| {
            // A cycling tile counts as its first source, or the grid could change at every step.
            let shape = tiles[at].sources()[0].camera().and_then(|id| source_info(id).shape);
            let zoom = tiles[at].zoom.unwrap_or(Region::WHOLE);
            shape.unwrap_or(Aspect::WIDE.ratio()) * zoom.width / zoom.height
        };
        let shapes: Vec<f64> = order.iter().map(shape_of).collect();
        let regions = layout.regions(self.format.shape_of(tick.area.size()), &shapes);
        for (place, region) in regions.into_iter().enumerate() {
            let rect = tick.area.part(region);
            let at = order.get(place).copied();
            let source = at.map_or(Source::Empty, |at| showing[at].clone());
            let overlaps = tick.placements.iter().any(|lower| !lower.rect.intersection(rect).is_empty());
            let inner = self.within_border(rect, tick.area, overlaps);
            let card = at.and_then(|at| tiles[at].card()).cloned();
            if !(inner.is_empty() || overlaps && source == Source::Empty && card.is_none()) {
                let tile = (tick.scene.is_none() && !hiding)
                    .then_some(place)
                    .or(at.filter(|_| tick.scene.is_none()));
                let zoom = at.and_then(|at| tiles[at].zoom).unwrap_or(Region::WHOLE);
                tick.push(Placement { source, tile, rect, inner, zoom }, card);
            }
        }
    }

    /// Neighbours share one line, at the right and the bottom of each. A tile over another has all four.
    fn within_border(&self, rect: Rect, area: Rect, overlaps: bool) -> Rect {
        let line = 2 * (self.format.size.width.min(self.format.size.height) / 1080).max(1);
        let side = |wanted: bool| if wanted && self.overlay_settings.borders { line } else { 0 };
        let left = side(overlaps && rect.x > area.x);
        let top = side(overlaps && rect.y > area.y);
        let right = side(rect.right() < area.right());
        let bottom = side(rect.bottom() < area.bottom());
        let width = rect.width.saturating_sub(left + right);
        let height = rect.height.saturating_sub(top + bottom);
        Rect::new(rect.x + left, rect.y + top, width, height)
    }
}

fn cameras_of(tiles: &[Tile]) -> impl Iterator<Item = &Id> {
    tiles.iter().flat_map(Tile::sources).filter_map(Source::camera)
}

/// A tour with no scenes of its own is the classic sequential switcher.
fn scenes_of(arrangement: &Arrangement) -> Vec<Scene> {
    let mut scenes = arrangement.tour.scenes.clone();
    if scenes.is_empty() {
        for id in cameras_of(&arrangement.tiles) {
            let tiles = vec![Source::Camera(id.clone()).into()];
            if scenes.iter().all(|scene| scene.tiles != tiles) {
                scenes.push(Scene { layout: Layout::Auto, tiles, seconds: Scene::default_seconds() });
            }
        }
    }
    scenes
}

#[cfg(test)]
mod tests;

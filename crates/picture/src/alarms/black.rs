//! The black-picture detector. It judges cells' means, which noise hardly moves.

use genlock_raster::{RasterTime, Region};

use super::grid::{SampleGrid, area, cells_outside};
use super::settings::BlackSettings;

#[derive(Clone, Debug)]
pub(super) struct Black {
    settings: BlackSettings,
    watched: Vec<usize>,
    dark_since: Option<RasterTime>,
    active: bool,
}

impl Black {
    pub fn new(settings: &BlackSettings, masked: &[Region]) -> Self {
        Self { settings: settings.clone(), watched: cells_outside(masked), dark_since: None, active: false }
    }

    pub fn observe(&mut self, grid: &SampleGrid) {
        let brightest = grid.black + self.settings.threshold * grid.span;
        let lit = self.watched.iter().copied().filter(|&cell| grid.cells[cell].mean() > brightest);
        let visible = self.watched.len() as f64 / grid.cells.len() as f64;
        let dark =
            visible > 0.0 && 1.0 - area(lit, self.settings.overlay * visible) / visible >= self.settings.area;
        self.dark_since = dark.then(|| self.dark_since.unwrap_or(grid.time).min(grid.time));
        self.active = self.dark_since.is_some_and(|since| grid.since(since) >= self.settings.after);
    }

    /// Whether the last picture was black, for however short a time.
    pub fn is_dark(&self) -> bool {
        self.dark_since.is_some()
    }

    pub fn is_active(&self) -> bool {
        self.active
    }
}

//! The black-picture detector. It judges cells' means, which noise hardly moves.

use genlock_raster::RasterTime;

use super::grid::{SampleGrid, area};
use super::settings::BlackSettings;

#[derive(Clone, Debug)]
pub(super) struct Black {
    settings: BlackSettings,
    dark_since: Option<RasterTime>,
    active: bool,
}

impl Black {
    pub fn new(settings: &BlackSettings) -> Self {
        Self { settings: settings.clone(), dark_since: None, active: false }
    }

    pub fn observe(&mut self, grid: &SampleGrid) {
        let brightest = grid.black + self.settings.threshold * grid.span;
        let lit = (0..grid.cells.len()).filter(|&cell| grid.cells[cell].mean() > brightest);
        let dark = 1.0 - area(lit, self.settings.overlay) >= self.settings.area;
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

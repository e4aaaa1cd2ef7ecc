//! The black-picture detector. It judges cells' means, which noise hardly moves.

use genlock_raster::RasterTime;

use super::BlackSettings;
use super::survey::{Survey, area};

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

    pub fn observe(&mut self, survey: &Survey) {
        let brightest = survey.black + self.settings.threshold * survey.span;
        let lit = (0..survey.cells.len()).filter(|&cell| survey.cells[cell].mean() > brightest);
        let dark = 1.0 - area(lit, self.settings.overlay) >= self.settings.area;
        self.dark_since = dark.then(|| self.dark_since.unwrap_or(survey.time).min(survey.time));
        self.active = self.dark_since.is_some_and(|since| survey.since(since) >= self.settings.after);
    }

    /// Whether the last picture was black, for however short a time.
    pub fn is_dark(&self) -> bool {
        self.dark_since.is_some()
    }

    pub fn is_active(&self) -> bool {
        self.active
    }
}

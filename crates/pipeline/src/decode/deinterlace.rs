//! From a source's frames, however they are scanned, to whole pictures.

use genlock_av::{Deinterlacer, Error, FieldOrder, Picture, ScanDetector};
use genlock_config::SourceScan;

/// Passes progressive frames through, and makes two pictures of each interlaced one.
#[derive(Default)]
pub struct AutoDeinterlacer {
    declared: SourceScan,
    detector: ScanDetector,
    deinterlacer: Deinterlacer,
    /// The order of the last frame's fields.
    pub order: Option<FieldOrder>,
}

impl AutoDeinterlacer {
    /// A deinterlacer for a source whose config gives this scan.
    pub fn new(declared: SourceScan) -> Self {
        Self { declared, ..Self::default() }
    }

    /// A fresh deinterlacer that takes the scan to be what this one last found.
    pub fn with_detected_scan(&self) -> Self {
        Self::new(match self.order {
            None => SourceScan::Progressive,
            Some(FieldOrder::TopFirst) => SourceScan::TopFirst,
            Some(FieldOrder::BottomFirst) => SourceScan::BottomFirst,
        })
    }

    /// Judges the scan from a recording's first frames, so that they too come out right.
    pub fn detect<'a>(&mut self, frames: impl Iterator<Item = &'a Picture>) {
        for frame in frames {
            self.order = self.declared_order().unwrap_or_else(|| self.detector.order(frame));
        }
    }

    /// The pictures that are ready after `frame`, which follows on from the one before.
    pub fn push(&mut self, frame: Picture) -> Result<Vec<Picture>, Error> {
        self.order = self.declared_order().unwrap_or_else(|| self.detector.order(&frame));
        match self.order {
            Some(order) => self.deinterlacer.push(frame, order),
            None => Ok(self.finish()?.into_iter().chain([frame]).collect()),
        }
    }

    /// One picture from a frame that stands alone.
    pub fn single(&mut self, frame: Picture) -> Result<Vec<Picture>, Error> {
        self.restart();
        self.order = self.declared_order().unwrap_or_else(|| self.detector.order_after_gap(&frame));
        let Some(order) = self.order else { return Ok(vec![frame]) };
        self.deinterlacer.push(frame, order)?;
        Ok(self.finish()?.into_iter().take(1).collect())
    }

    /// The pictures that are still held back.
    pub fn finish(&mut self) -> Result<Vec<Picture>, Error> {
        self.deinterlacer.finish()
    }

    /// Forgets the frames so far.
    pub fn restart(&mut self) {
        self.deinterlacer = Deinterlacer::default();
    }

    fn declared_order(&self) -> Option<Option<FieldOrder>> {
        match self.declared {
            SourceScan::Auto => None,
            SourceScan::Progressive => Some(None),
            SourceScan::TopFirst => Some(Some(FieldOrder::TopFirst)),
            SourceScan::BottomFirst => Some(Some(FieldOrder::BottomFirst)),
        }
    }
}

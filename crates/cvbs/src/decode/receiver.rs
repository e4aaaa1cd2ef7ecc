//! All that lasts as long as one lock on a signal, and the path of a line through it.

use genlock_raster::Frame;

use super::burst::BurstLock;
use super::fields::LineCounter;
use super::pulse::Trace;
use super::scan::Scanner;
use super::separate::Separator;
use super::timebase::Timebase;
use super::weave::Weaver;
use crate::{DecoderSettings, NoSync, Signal, Standard};

pub(super) struct Receiver {
    pub timebase: Timebase,
    standard: Standard,
    counter: LineCounter,
    scanner: Scanner,
    burst: BurstLock,
    separator: Separator,
    weaver: Weaver,
}

impl Receiver {
    pub fn new(timebase: Timebase, standard: Standard, settings: &DecoderSettings) -> Self {
        Self {
            timebase,
            standard,
            counter: LineCounter::new(standard),
            scanner: Scanner::new(standard, settings.rate),
            burst: BurstLock::new(standard, settings.rate),
            separator: Separator::new(standard),
            weaver: Weaver::new(standard, settings),
        }
    }

    /// Decodes the next line, and says whether it completes a frame.
    pub fn next_line(&mut self, trace: Trace) -> Result<bool, NoSync> {
        let line = self.timebase.next_line(trace).ok_or(NoSync::NoLines)?;
        self.counter.count(trace, &line);
        if self.counter.is_overdue() {
            return Err(NoSync::NoFields);
        }
        self.scanner.scan(trace, &line, self.burst.frequency(&line));
        let (burst, variance) = self.scanner.burst(&line);
        // Blank lines go through too, so that each field's first row has a true line above it.
        let row = match self.burst.follow(&line, burst, variance) {
            Some(reference) => self.separator.colour(&self.scanner, &reference),
            None => self.separator.grey(&self.scanner),
        };
        let y = self.counter.number().and_then(|number| self.standard.row(number));
        Ok(y.is_some_and(|y| self.weaver.add(y, row)))
    }

    pub fn frame(&self) -> &Frame {
        self.weaver.frame()
    }

    pub fn signal(&self) -> Result<Signal, NoSync> {
        self.counter.number().ok_or(NoSync::NoFields)?;
        Ok(Signal { standard: self.standard, colour: self.burst.has_colour() })
    }
}

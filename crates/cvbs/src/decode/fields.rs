//! Field sync: gives lines their numbers.

use super::pulse::Trace;
use super::timebase::Line;
use crate::Standard;

/// Broad pulses in a row that count as field sync. A full set is five or six.
const MIN_BROAD_PULSES: u32 = 3;
/// Lines that are counted on without field sync: a little over three fields.
const MAX_LINES_WITHOUT_SYNC: u32 = 1000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Field {
    First,
    Second,
}

pub(super) struct LineCounter {
    standard: Standard,
    number: Option<u32>,
    broad_run: u32,
    lines_since_sync: u32,
    /// The field that the last field sync announced.
    announced: Option<Field>,
}

impl LineCounter {
    pub fn new(standard: Standard) -> Self {
        Self { standard, number: None, broad_run: 0, lines_since_sync: 0, announced: None }
    }

    /// The last line's number, once there has been a field sync.
    pub fn number(&self) -> Option<u32> {
        self.number
    }

    pub fn is_overdue(&self) -> bool {
        self.lines_since_sync > MAX_LINES_WITHOUT_SYNC
    }

    pub fn count(&mut self, trace: Trace, line: &Line) {
        self.number = self.number.map(|number| number % self.standard.parameters().lines + 1);
        self.lines_since_sync += 1;
        for mid_line in [false, true] {
            let start = line.edge + if mid_line { line.period / 2.0 } else { 0.0 };
            if trace.mean(start, 5.0, 19.0) < line.blanking - line.sync_depth / 2.0 {
                self.broad_run += 1;
            } else if std::mem::take(&mut self.broad_run) >= MIN_BROAD_PULSES {
                self.start_field(mid_line);
            }
        }
    }

    /// Which half of a line follows the broad pulses tells the fields apart. The end of the run is used,
    /// since a recording may begin inside it.
    fn start_field(&mut self, mid_line: bool) {
        let (first_ends_mid_line, first, second) = match self.standard {
            Standard::Pal => (true, 3, 316),
            Standard::Ntsc => (false, 7, 269),
        };
        let announced = if mid_line == first_ends_mid_line { Field::First } else { Field::Second };
        // Games and some cameras do not interlace, and announce the same field every time.
        let repeated = self.announced == Some(announced)
            && self.lines_since_sync.abs_diff(self.standard.parameters().lines / 2) <= 2;
        let field = match self.number {
            Some(number) if repeated && number.abs_diff(second) <= 4 => Field::Second,
            Some(_) if repeated => Field::First,
            _ => announced,
        };
        self.number = Some(if field == Field::First { first } else { second });
        self.announced = Some(announced);
        self.lines_since_sync = 0;
    }
}

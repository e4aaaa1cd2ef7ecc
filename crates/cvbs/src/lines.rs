//! What each line of a frame carries. Lines are numbered from 1, as in the standards; rows, from 0.

use crate::Standard;

/// How the chroma of a 4:2:0 frame is shared between its rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ChromaRows {
    /// Neighbouring rows share chroma, as in a still or in progressive video.
    #[default]
    Progressive,
    /// Each field has its own, in alternate chroma rows, as in interlaced video.
    Interlaced,
}

impl ChromaRows {
    /// The chroma row that serves luma row `row`.
    pub(crate) fn serving(self, row: usize) -> usize {
        match self {
            Self::Progressive => row / 2,
            Self::Interlaced => row / 4 * 2 + row % 2,
        }
    }

    /// The luma rows that chroma row `row` serves.
    pub(crate) fn served_by(self, row: usize) -> [usize; 2] {
        match self {
            Self::Progressive => [2 * row, 2 * row + 1],
            Self::Interlaced => [0, 2].map(|below| row / 2 * 4 + row % 2 + below),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pulse {
    Line,
    Equalising,
    Broad,
}

impl Standard {
    /// The pulse at the start of `line`, and the one in its middle.
    pub(crate) fn pulses(self, line: u32) -> (Pulse, Option<Pulse>) {
        use Pulse::{Broad, Equalising, Line};
        use Standard::{Ntsc, Pal};
        match (self, line) {
            (Pal, 1 | 2 | 314 | 315) | (Ntsc, 4..=6 | 267 | 268) => (Broad, Some(Broad)),
            (Pal, 3) | (Ntsc, 269) => (Broad, Some(Equalising)),
            (Pal, 313) | (Ntsc, 266) => (Equalising, Some(Broad)),
            (Pal, 318) | (Ntsc, 272) => (Equalising, None),
            (Pal, 623) | (Ntsc, 263) => (Line, Some(Equalising)),
            (Pal, 4 | 5 | 311..=317 | 624 | 625) | (Ntsc, 1..=9 | 264..=271) => {
                (Equalising, Some(Equalising))
            }
            _ => (Line, None),
        }
    }

    /// The row that `line` shows. The first field has the top row.
    pub(crate) fn row(self, line: u32) -> Option<usize> {
        let row = match (self, line) {
            (Self::Pal, 23..=310) | (Self::Ntsc, 23..=262) => 2 * (line - 23),
            (Self::Pal, 336..=623) => 2 * (line - 336) + 1,
            (Self::Ntsc, 286..=525) => 2 * (line - 286) + 1,
            _ => return None,
        };
        Some(row as usize)
    }

    /// When the picture starts and ends on `line`, in microseconds. PAL's first and last are half lines.
    pub(crate) fn picture_span(self, line: u32) -> (f64, f64) {
        let parameters = self.parameters();
        let start = parameters.picture_start_us;
        let end = parameters.picture_start_us + parameters.picture_us;
        match (self, line) {
            (Self::Pal, 23) => (start + parameters.line_us() / 2.0, end),
            (Self::Pal, 623) => (start, end - parameters.line_us() / 2.0),
            _ => (start, end),
        }
    }

    /// What V is multiplied by on `line` of `frame`.
    pub(crate) fn v_sign(self, frame: u64, line: u32) -> f32 {
        if self == Self::Pal && (frame + u64::from(line)).is_multiple_of(2) { -1.0 } else { 1.0 }
    }

    /// PAL's burst blanking moves from field to field, so that every field's bursts start and end at +135°.
    pub(crate) fn has_burst(self, frame: u64, line: u32) -> bool {
        match self {
            Self::Pal if frame.is_multiple_of(2) => matches!(line, 7..=309 | 319..=621),
            Self::Pal => matches!(line, 6..=310 | 320..=622),
            Self::Ntsc => self.pulses(line).0 == Pulse::Line,
        }
    }
}

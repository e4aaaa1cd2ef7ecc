//! The two colour standards, with the parameters of ITU-R BT.470.

use std::f64::consts::PI;

use genlock_raster::Raster;

/// Pixels in a row. They span the picture part of the line, so none is lost in blanking.
pub(crate) const WIDTH: usize = 720;
/// The width of a line sync pulse in both standards.
pub(crate) const LINE_SYNC_US: f64 = 4.7;
/// U as a share of B − Y.
pub(crate) const U_WEIGHT: f64 = 0.493;
/// V as a share of R − Y.
pub(crate) const V_WEIGHT: f64 = 0.877;

genlock_raster::words! {
    /// A composite colour standard.
    #[derive(Default)]
    pub enum Standard: "a composite standard" {
        /// 625 lines and 50 fields, with colour at 4.43 MHz.
        #[default]
        Pal = "pal",
        /// 525 lines and 59.94 fields, with colour at 3.58 MHz and black at 7.5 IRE.
        Ntsc = "ntsc",
    }
}

impl Standard {
    /// The size and rate of its frames.
    pub const fn raster(self) -> Raster {
        match self {
            Self::Pal => Raster::SD_625,
            Self::Ntsc => Raster::SD_525,
        }
    }

    pub(crate) const fn parameters(self) -> &'static Parameters {
        match self {
            Self::Pal => &PAL,
            Self::Ntsc => &NTSC,
        }
    }

    /// The burst's angle from the U axis, on a line whose V is multiplied by `v_sign`.
    pub(crate) fn burst_angle(self, v_sign: f32) -> f64 {
        match self {
            Self::Pal => 0.75 * PI * f64::from(v_sign),
            Self::Ntsc => PI,
        }
    }
}

/// A frequency as an exact fraction.
#[derive(Clone, Copy)]
pub(crate) struct Frequency {
    pub cycles: u32,
    pub seconds: u32,
}

impl Frequency {
    pub fn mhz(self) -> f64 {
        f64::from(self.cycles) / f64::from(self.seconds) / 1e6
    }
}

/// Times run from the middle of the line sync's leading edge, and levels are volts above blanking. Rise
/// times are from 10% to 90%.
pub(crate) struct Parameters {
    pub lines: u32,
    pub line_rate: Frequency,
    pub subcarrier: Frequency,
    pub equalising_us: f64,
    pub broad_us: f64,
    pub sync_rise_us: f64,
    pub burst_start_us: f64,
    pub burst_cycles: f64,
    pub picture_start_us: f64,
    pub picture_us: f64,
    pub picture_rise_us: f64,
    /// Where the encoder's luma is 6 dB down.
    pub luma_cutoff_mhz: f64,
    pub sync_depth: f32,
    pub burst_peak: f32,
    pub black: f32,
    pub white: f32,
}

impl Parameters {
    pub fn line_us(&self) -> f64 {
        1.0 / self.line_rate.mhz()
    }

    pub fn burst_end_us(&self) -> f64 {
        self.burst_start_us + self.burst_cycles / self.subcarrier.mhz()
    }

    pub fn pixels_per_us(&self) -> f64 {
        WIDTH as f64 / self.picture_us
    }

    /// The column, whole at a pixel's centre, that is scanned at `time_us`.
    pub fn column_at(&self, time_us: f64) -> f64 {
        (time_us - self.picture_start_us) * self.pixels_per_us() - 0.5
    }
}

const PAL: Parameters = Parameters {
    lines: 625,
    line_rate: Frequency { cycles: 15_625, seconds: 1 },
    subcarrier: Frequency { cycles: 17_734_475, seconds: 4 },
    equalising_us: 2.35,
    broad_us: 27.3,
    sync_rise_us: 0.2,
    burst_start_us: 5.6,
    burst_cycles: 10.0,
    picture_start_us: 10.5,
    picture_us: 52.0,
    picture_rise_us: 0.3,
    luma_cutoff_mhz: 6.2,
    sync_depth: 0.3,
    burst_peak: 0.15,
    black: 0.0,
    white: 0.7,
};

const IRE: f32 = 1.0 / 140.0;

const NTSC: Parameters = Parameters {
    lines: 525,
    line_rate: Frequency { cycles: 4_500_000, seconds: 286 },
    subcarrier: Frequency { cycles: 315_000_000, seconds: 88 },
    equalising_us: 2.3,
    broad_us: 27.1,
    sync_rise_us: 0.14,
    burst_start_us: 5.3,
    burst_cycles: 9.0,
    picture_start_us: 9.4,
    picture_us: 52.6,
    picture_rise_us: 0.14,
    luma_cutoff_mhz: 5.4,
    sync_depth: 40.0 * IRE,
    burst_peak: 20.0 * IRE,
    black: 7.5 * IRE,
    white: 100.0 * IRE,
};

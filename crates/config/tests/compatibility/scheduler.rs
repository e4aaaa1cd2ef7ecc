//! What the first release of `genlock_scheduler` exported.

use std::time::Duration;

use genlock_raster::{RasterTime, Rate, RtpTime};
use genlock_scheduler::*;

use crate::checks::*;

traits!(CameraClock: Send + Sync + Default + Debug);
const _: fn(&CameraClock) -> Duration = CameraClock::margin;
const _: fn(&mut CameraClock, RtpTime, RasterTime, RasterTime) -> Timing = CameraClock::time;
const _: fn(&CameraClock) -> Timebase = CameraClock::timebase;

traits!(Schedule<u8>: Send + Sync + Default + Debug);
const _: fn(&mut Schedule<u8>, RasterTime) -> Option<(&u8, Option<(&u8, f64)>)> = Schedule::blend;
const _: fn(&Schedule<u8>) -> u64 = Schedule::overflowed;
const _: fn(&mut Schedule<u8>, Timing, u8) = Schedule::push;
const _: fn(&mut Schedule<u8>, RasterTime) -> Option<&u8> = Schedule::tick;

traits!(Tick: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
fields! { Tick { number: u64, time: RasterTime, missed: u64 } }

traits!(Ticker: Send + Sync + Debug);
const _: fn(&Ticker) -> RasterTime = Ticker::due;
const _: fn(RasterTime, Rate) -> Ticker = Ticker::new;
const _: fn(&mut Ticker, RasterTime) -> Option<Tick> = Ticker::tick;

traits!(Timebase: Send + Sync + Words);
const _: fn(Timebase) = |value| {
    use Timebase::*;
    let (Timestamps | Arrival) = value;
};

traits!(Timing: Send + Sync + Clone + Copy + Debug + PartialEq);
fields! { Timing { due: RasterTime } .. }
const _: fn(RasterTime) -> Timing = Timing::exact;

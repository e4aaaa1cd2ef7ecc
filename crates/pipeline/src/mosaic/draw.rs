//! From what a tick shows to a finished frame.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use genlock_config::Scan;
use genlock_mosaic::{Compositor, WallClock};
use genlock_raster::{Format, Frame, FramePool, Id, RasterTime};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::raster::Composition;
use super::{ComposedFrame, EncodeJob, Mosaic};
use crate::Cameras;

/// Draws one raster's frames, and weaves them if it is interlaced.
pub(crate) struct Painter {
    compositor: Compositor,
    frames: FramePool,
    /// The picture for the top field, and the number of its tick.
    top_field: Option<(Arc<Frame>, u64)>,
}

impl Painter {
    /// This starts the thread that shapes text, so it is called before the raster's first tick.
    pub(crate) fn new(format: Format) -> Self {
        Self { compositor: Compositor::real_time(format), frames: FramePool::default(), top_field: None }
    }

    /// Gives back the memory of the frames.
    pub(crate) fn release_frames(&mut self) {
        self.frames = FramePool::default();
        self.top_field = None;
    }

    /// Draws a tick that began at `now`. A frame that this finishes is published, and returned if it is to
    /// be encoded.
    pub(crate) fn paint(
        &mut self,
        mosaic: &Mosaic,
        composition: Composition,
        now: RasterTime,
    ) -> Option<EncodeJob> {
        let Composition { tick, config, plan, inputs, is_complete, encoder_run } = composition;
        let cells: Vec<_> =
            inputs.iter().zip(&plan.placements).map(|(input, place)| input.cell(place)).collect();
        self.compositor.set_event_badges(inputs.iter().map(|input| input.events.clone()).collect());
        self.compositor.set_sound_levels(inputs.iter().map(|input| input.level).collect());
        self.compositor.set_texts(inputs.iter().map(|input| input.text.clone()).collect());
        self.compositor
            .set_warning(no_signal_warning(&plan.hidden_without_signal, &mosaic.sources.cameras()));
        let generator = mosaic.sources.generator();
        let clock = wall_clock_in(mosaic.sources.time_zone(), now - tick.time);
        let Ok(picture) = self.frames.draw::<Infallible>(config.format(), |frame| {
            self.compositor.draw(frame, &plan, &cells, config.dressing, &generator, &clock);
            Ok(())
        });
        let (frame, number) = match config.scan {
            Scan::Progressive => (picture, tick.number),
            Scan::Interlaced => self.weave(picture, tick.number)?,
        };
        mosaic.counters.frames_composed.add(1);
        let complete = is_complete && self.compositor.is_complete();
        mosaic.frames.send_replace(Some(ComposedFrame { frame: Arc::clone(&frame), time: now, complete }));
        Some(EncodeJob { run: encoder_run?, frame, number })
    }

    /// Keeps the picture of an even tick for the top field, and makes a frame of it and the next.
    fn weave(&mut self, picture: Arc<Frame>, tick: u64) -> Option<(Arc<Frame>, u64)> {
        if tick.is_multiple_of(2) {
            self.top_field = Some((picture, tick));
            return None;
        }
        let top = self.top_field.take().filter(|(_, number)| number + 1 == tick);
        let Ok(frame) = self.frames.draw::<Infallible>(picture.format(), |frame| {
            genlock_picture::weave(top.as_ref().map_or(&picture, |(top, _)| top), &picture, frame);
            Ok(())
        });
        Some((frame, tick / 2))
    }
}

/// Names the cameras that have no signal and no tile. Their number comes first, since the line may be cut short.
fn no_signal_warning(hidden: &[Id], cameras: &Cameras) -> Option<String> {
    let names: Vec<String> =
        hidden.iter().filter_map(|id| Some(cameras.get(id)?.settings().config.name.clone())).collect();
    match names.as_slice() {
        [] => None,
        [name] => Some(format!("NO SIGNAL: {name}")),
        _ => Some(format!("NO SIGNAL ({}): {}", names.len(), names.join(", "))),
    }
}

/// The local time, as a mosaic shows it.
pub fn wall_clock() -> WallClock {
    wall_clock_in(TimeZone::system(), Duration::ZERO)
}

fn wall_clock_in(zone: TimeZone, ago: Duration) -> WallClock {
    let time = zone.to_datetime(Timestamp::now()).saturating_sub(ago);
    WallClock {
        time: time.strftime("%H:%M:%S").to_string(),
        date: time.strftime("%a %Y-%m-%d").to_string(),
        fraction: f64::from(time.subsec_nanosecond()) / 1e9,
    }
}

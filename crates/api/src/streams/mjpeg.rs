//! Motion JPEG.

use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::time::Duration;

use axum::Extension;
use axum::extract::{Path, State};
use axum::response::Response;
use futures_util::stream;
use genlock_av::{Still, StillFormat};
use genlock_engine::{CommandError, ComposedFrame, StillOptions};
use genlock_output::mjpeg::{MEDIA_TYPE, Press};
use genlock_raster::RasterTime;
use parking_lot::Mutex;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::App;
use crate::extract::{Query, Switch};
use crate::pass::Pass;
use crate::problem::Problem;
use crate::route::Route;

/// Coarser than a snapshot, since every frame is sent whole.
const JPEG: Still = Still { quantiser: 6, ..Still::new(StillFormat::Jpeg) };

genlock_raster::bounded! {
    /// Frames in a second.
    pub struct FrameRate(f64): "frames a second", 0.1..=120.0;
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
struct Options {
    /// The most frames in a second.
    fps: Option<FrameRate>,
    /// Make the pixels square, so that a browser shows the right shape.
    #[serde(alias = "square_pixels")]
    square: Option<Switch>,
}

/// The presses that have viewers, by their mosaic and whether their pixels are square.
#[derive(Clone, Default)]
pub(super) struct Presses(Arc<Mutex<HashMap<Edition, Weak<Press>>>>);

type Edition = (String, bool);

impl Presses {
    fn of(&self, edition: Edition) -> Arc<Press> {
        let mut presses = self.0.lock();
        presses.retain(|_, press| press.strong_count() > 0);
        let press = presses.get(&edition).and_then(Weak::upgrade).unwrap_or_default();
        presses.insert(edition, Arc::downgrade(&press));
        press
    }
}

pub(super) fn routes() -> Vec<Route> {
    let route = Route::get("mosaics/{id}/stream.mjpeg", "The live mosaic as Motion JPEG", mjpeg);
    vec![route.query::<Options>().gives_media("multipart/x-mixed-replace")]
}

async fn mjpeg(
    State(app): State<App>,
    Path(id): Path<String>,
    Query(options): Query<Options>,
    Extension(pass): Extension<Pass>,
) -> Result<Response, Problem> {
    let channel = app.engine.mosaic_stream(&id)?;
    let frames = app.engine.mosaic_frames(&id)?;
    let framing =
        StillOptions { square: options.square.is_some_and(|switch| switch.0), ..StillOptions::default() };
    let frames = stream::unfold((frames, RasterTime::now()), move |(mut frames, due)| async move {
        let is_due = |frame: &Option<ComposedFrame>| frame.as_ref().is_some_and(|frame| frame.time >= due);
        let ComposedFrame { frame, time, .. } = frames.wait_for(is_due).await.ok()?.clone()?;
        let encode = move || {
            let jpeg = framing.apply(frame).and_then(|frame| JPEG.encode(&frame).map_err(CommandError::from));
            jpeg.inspect_err(|error| tracing::error!("Motion JPEG: {error}")).ok()
        };
        Some(((time, encode), (frames, next_due(time, options.fps))))
    });
    let press = app.streams.presses.of((id, framing.square));
    Ok(super::endless(MEDIA_TYPE, press.stream(channel, frames), pass))
}

/// Times are due on a grid that is the same for all, so viewers who want the same rate share their frames.
fn next_due(last: RasterTime, rate: Option<FrameRate>) -> RasterTime {
    let on_grid = |FrameRate(rate)| RasterTime::from_secs(((last.as_secs() * rate).floor() + 1.0) / rate);
    rate.map_or(last, on_grid).max(last + Duration::from_nanos(1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rate_that_does_not_divide_the_rasters_is_kept_over_a_minute() {
        for (rate, wanted) in [(None, 1500), (Some(60.0), 1500), (Some(10.0), 600), (Some(0.5), 30)] {
            let mut due = RasterTime::ZERO;
            let ticks = (0..1500).map(|tick| RasterTime::ZERO + Duration::from_millis(tick * 40 + 7));
            let sent = ticks
                .filter(|&time| (time >= due).then(|| due = next_due(time, rate.map(FrameRate))).is_some());
            assert_eq!(sent.count(), wanted, "{rate:?}");
        }
    }
}

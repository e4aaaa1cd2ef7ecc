//! Motion JPEG.

use std::time::Duration;

use axum::extract::{Path, State};
use axum::response::Response;
use futures_util::stream::unfold;
use genlock_av::{Still, StillFormat};
use genlock_engine::{CommandError, ComposedFrame, StillOptions};
use genlock_output::mjpeg::MEDIA_TYPE;
use genlock_raster::RasterTime;
use schemars::JsonSchema;
use serde::Deserialize;

use super::streams::endless_response;
use crate::extract::{Query, Switch};
use crate::permission::Permission::Viewer;
use crate::permission::Resource::Mosaic;
use crate::permission::RouteKind;
use crate::problem::Problem;
use crate::route::Route;
use crate::state::AppState;

/// The quality is lower than a snapshot's, since every frame is sent whole.
const JPEG: Still = Still { quantiser: 6, ..Still::new(StillFormat::Jpeg) };

genlock_raster::bounded! {
    /// A frame rate, in frames a second.
    pub struct FrameRate(f64): "frames a second", 0.1..=120.0;
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
struct Options {
    /// The highest number of frames to send in a second.
    fps: Option<FrameRate>,
    /// Whether to make the pixels square, so that a browser shows the right shape.
    #[serde(alias = "square_pixels")]
    square: Option<Switch>,
    /// Whether to label the same bytes `application/octet-stream`, since WebKit's `fetch` fails on multipart.
    raw: Option<Switch>,
}

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::get("mosaics/{id}/stream.mjpeg", Viewer(Mosaic), "Watch a mosaic as Motion JPEG", mjpeg)
            .kind(RouteKind::Stream)
            .query::<Options>()
            .returns_media("multipart/x-mixed-replace"),
    ]
}

async fn mjpeg(
    State(app): State<AppState>,
    Path(id): Path<String>,
    Query(options): Query<Options>,
) -> Result<Response, Problem> {
    let stream = app.engine.mosaic_stream(&id)?;
    let frames = app.engine.mosaic_frames(&id)?;
    let shape = StillOptions { square: Switch::is_on(options.square), ..StillOptions::default() };
    let encoder = app.jpeg_encoders.get(id.clone(), shape.square);
    let frames = unfold((frames, RasterTime::now()), move |(mut frames, due)| {
        let id = id.clone();
        async move {
            let is_due =
                |frame: &Option<ComposedFrame>| frame.as_ref().is_some_and(|frame| frame.time >= due);
            let ComposedFrame { frame, time, .. } = frames.wait_for(is_due).await.ok()?.clone()?;
            let encode = move || {
                let jpeg =
                    shape.apply(frame).and_then(|frame| JPEG.encode(&frame).map_err(CommandError::from));
                jpeg.inspect_err(|error| tracing::error!(mosaic = %id, "mosaic {id}: Motion JPEG: {error}"))
                    .ok()
            };
            Some(((time, encode), (frames, next_due(time, options.fps))))
        }
    });
    let media_type = if Switch::is_on(options.raw) { "application/octet-stream" } else { MEDIA_TYPE };
    Ok(endless_response(media_type, encoder.stream(stream, frames)))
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

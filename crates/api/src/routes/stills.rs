//! Stills and scopes of cameras and mosaics.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use genlock_av::{Still, StillFormat};
use genlock_engine::{CommandError, StillOptions};
use genlock_picture::{Field, vectorscope, waveform};
use genlock_raster::Frame;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::extract::{Query, Switch};
use crate::permission::Permission::Viewer;
use crate::permission::Resource;
use crate::problem::Problem;
use crate::route::Route;
use crate::state::AppState;

#[derive(Clone, Copy)]
enum Subject {
    Camera,
    Mosaic,
}

/// Draws a waveform monitor or a vectorscope of a frame.
type DrawScope = fn(&Frame) -> Frame;

genlock_raster::bounded! {
    /// The width of a picture, in pixels.
    pub struct Width(u32): "a number of pixels", 16..=4096;
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
struct Options {
    /// The picture's width in pixels. The height is scaled in proportion.
    width: Option<Width>,
    /// Whether to leave out colour.
    #[serde(alias = "gray")]
    grey: Option<Switch>,
    /// Whether to make the pixels square, so that any viewer shows the right shape.
    #[serde(alias = "square_pixels")]
    square: Option<Switch>,
    /// The one field of the frame to keep. The other field's lines are interpolated.
    field: Option<Field>,
}

pub(super) fn routes() -> Vec<Route> {
    let snapshots = StillFormat::ALL
        .iter()
        .map(|&format| (format!("snapshot.{format}"), "Get a current still", format, None));
    let scopes = [
        ("waveform.png", "Get a waveform monitor's trace", waveform as DrawScope),
        ("vectorscope.png", "Get a vectorscope's trace", vectorscope),
    ];
    let scopes =
        scopes.map(|(file, summary, scope)| (file.to_owned(), summary, StillFormat::Png, Some(scope)));
    let mut routes = Vec::new();
    for (file, summary, format, scope) in snapshots.chain(scopes) {
        for (collection, subject, resource) in
            [("cameras", Subject::Camera, Resource::Camera), ("mosaics", Subject::Mosaic, Resource::Mosaic)]
        {
            let handler =
                move |State(app), Path(id), Query(options)| still(app, subject, id, format, scope, options);
            let route =
                Route::get(&format!("{collection}/{{id}}/{file}"), Viewer(resource), summary, handler);
            routes.push(route.query::<Options>().returns_media(format.media_type()));
        }
    }
    routes
}

/// A mosaic's current picture as a JPEG with square pixels, which is what recorders expect.
pub(super) async fn square_jpeg_of_mosaic(app: AppState, id: String) -> Result<Response, Problem> {
    let options = Options { square: Some(Switch::ON), ..Options::default() };
    still(app, Subject::Mosaic, id, StillFormat::Jpeg, None, options).await
}

async fn still(
    app: AppState,
    subject: Subject,
    id: String,
    format: StillFormat,
    scope: Option<DrawScope>,
    options: Options,
) -> Result<Response, Problem> {
    let _permit = app.stills.permit()?;
    let frame = match subject {
        Subject::Camera => {
            let _lock = app.stills.lock_camera(&id).await;
            app.engine.camera_frame(&id, options.field.is_some()).await
        }
        Subject::Mosaic => app.engine.mosaic_frame(&id).await,
    }?;
    let shape = StillOptions {
        field: options.field,
        width: options.width.map(|width| width.0),
        square: Switch::is_on(options.square),
    };
    let encode = move || {
        let frame = match scope {
            Some(scope) => {
                let measured = StillOptions { field: shape.field, ..StillOptions::default() }.apply(frame)?;
                StillOptions { field: None, ..shape }.apply(Arc::new(scope(&measured)))?
            }
            None => shape.apply(frame)?,
        };
        Ok::<_, CommandError>(
            Still { grey: Switch::is_on(options.grey), ..Still::new(format) }.encode(&frame)?,
        )
    };
    let bytes = app.stills.encode(encode).await?;
    Ok(([(header::CONTENT_TYPE, format.media_type())], bytes).into_response())
}

//! Stills and scopes of cameras and mosaics.

mod queue;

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

pub(crate) use self::queue::Queue;
use crate::App;
use crate::extract::{Query, Switch};
use crate::problem::Problem;
use crate::route::Route;

#[derive(Clone, Copy)]
enum Subject {
    Camera,
    Mosaic,
}

type Scope = fn(&Frame) -> Frame;

genlock_raster::bounded! {
    /// Pixels across.
    pub struct Width(u32): "a number of pixels", 16..=4096;
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
struct Options {
    /// The pixels across; the height follows.
    width: Option<Width>,
    /// Leave out colour.
    #[serde(alias = "gray")]
    grey: Option<Switch>,
    /// Make the pixels square, so that any viewer shows the right shape.
    #[serde(alias = "square_pixels")]
    square: Option<Switch>,
    /// Keep one field, and interpolate the other's lines.
    field: Option<Field>,
}

pub(crate) fn routes() -> Vec<Route> {
    let snapshots = StillFormat::ALL
        .iter()
        .map(|&format| (format!("snapshot.{format}"), "A current still", format, None));
    let scopes = [
        ("waveform.png", "A waveform monitor", waveform as Scope),
        ("vectorscope.png", "A vectorscope", vectorscope),
    ];
    let scopes =
        scopes.map(|(file, summary, scope)| (file.to_owned(), summary, StillFormat::Png, Some(scope)));
    let mut routes = Vec::new();
    for (file, summary, format, scope) in snapshots.chain(scopes) {
        for (kind, subject) in [("cameras", Subject::Camera), ("mosaics", Subject::Mosaic)] {
            let handler =
                move |State(app), Path(id), Query(options)| still(app, subject, id, format, scope, options);
            let route = Route::get(&format!("{kind}/{{id}}/{file}"), summary, handler);
            routes.push(route.query::<Options>().gives_media(format.media_type()));
        }
    }
    routes
}

async fn still(
    app: App,
    subject: Subject,
    id: String,
    format: StillFormat,
    scope: Option<Scope>,
    options: Options,
) -> Result<Response, Problem> {
    let _place = app.stills.join()?;
    let frame = match subject {
        Subject::Camera => {
            let _turn = app.stills.turn_at(&id).await;
            app.engine.camera_frame(&id, options.field.is_some()).await
        }
        Subject::Mosaic => app.engine.mosaic_frame(&id).await,
    }?;
    let is_on = |switch: Option<Switch>| switch.is_some_and(|switch| switch.0);
    let framing = StillOptions {
        field: options.field,
        width: options.width.map(|width| width.0),
        square: is_on(options.square),
    };
    let encode = move || {
        let frame = match scope {
            Some(scope) => {
                let measured =
                    StillOptions { field: framing.field, ..StillOptions::default() }.apply(frame)?;
                StillOptions { field: None, ..framing }.apply(Arc::new(scope(&measured)))?
            }
            None => framing.apply(frame)?,
        };
        Ok::<_, CommandError>(Still { grey: is_on(options.grey), ..Still::new(format) }.encode(&frame)?)
    };
    let bytes = app.stills.make(encode).await?;
    Ok(([(header::CONTENT_TYPE, format.media_type())], bytes).into_response())
}

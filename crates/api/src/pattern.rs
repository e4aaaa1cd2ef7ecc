//! The pattern generator.

use axum::Json;
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use genlock_av::{Still, StillFormat};
use genlock_engine::CommandError;
use genlock_patterns::{Generator, Pattern};
use genlock_raster::{Aspect, Colourimetry, Format, Size};

use crate::App;
use crate::extract::JsonBody;
use crate::problem::Problem;
use crate::route::Route;

pub(crate) fn routes() -> Vec<Route> {
    vec![
        Route::get("patterns", "The names of the patterns", async || Json(Pattern::ALL))
            .gives::<Vec<Pattern>>(),
        Route::get("patterns/{name}/preview.png", "A small picture of a pattern", preview)
            .gives_media("image/png"),
        Route::get("pattern", "The pattern generator's settings", settings).gives::<Generator>(),
        Route::patch("pattern", "Change the pattern generator", patch)
            .takes::<Generator>()
            .gives::<Generator>(),
    ]
}

async fn settings(State(app): State<App>) -> Json<Generator> {
    Json(app.engine.pattern())
}

async fn patch(State(app): State<App>, JsonBody(patch): JsonBody) -> Result<Json<Generator>, Problem> {
    Ok(Json(
        app.engine.change_pattern(genlock_engine::PatternCommand::parse(&patch).map_err(CommandError::from)?),
    ))
}

async fn preview(State(app): State<App>, Path(name): Path<String>) -> Result<impl IntoResponse, Problem> {
    const FORMAT: Format =
        Format { size: Size::new(320, 180), pixel: Aspect::SQUARE, colourimetry: Colourimetry::SD };
    let pattern = name.parse().map_err(|error| Problem::new(StatusCode::NOT_FOUND, error))?;
    let draw = move || {
        Still::new(StillFormat::Png)
            .encode(&Generator { pattern, ..Generator::default() }.draw(FORMAT).into())
            .map_err(CommandError::from)
    };
    let _place = app.stills.join()?;
    let png = app.stills.make(draw).await?;
    Ok(([(header::CONTENT_TYPE, "image/png"), (header::CACHE_CONTROL, "private, max-age=3600")], png))
}

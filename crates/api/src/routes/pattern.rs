//! The pattern generator.

use axum::Json;
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use genlock_av::{Still, StillFormat};
use genlock_engine::{CommandError, PatternCommand};
use genlock_patterns::{Generator, Pattern};
use genlock_raster::{Aspect, Colourimetry, Format, Size};

use crate::extract::JsonBody;
use crate::permission::Permission::{Operator, Viewer};
use crate::permission::Resource::{Filtered, Server};
use crate::problem::Problem;
use crate::route::Route;
use crate::state::AppState;

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::get("patterns", Viewer(Filtered), "List the patterns' names", async || Json(Pattern::ALL))
            .returns::<Vec<Pattern>>(),
        Route::get(
            "patterns/{name}/preview.png",
            Viewer(Filtered),
            "Get a small picture of a pattern",
            preview,
        )
        .returns_media("image/png"),
        Route::get("pattern", Viewer(Filtered), "Get the pattern generator's settings", get)
            .returns::<Generator>(),
        Route::patch("pattern", Operator(Server), "Change the pattern generator", change)
            .accepts::<Generator>()
            .returns::<Generator>(),
    ]
}

async fn get(State(app): State<AppState>) -> Json<Generator> {
    Json(app.engine.pattern())
}

async fn change(State(app): State<AppState>, JsonBody(body): JsonBody) -> Result<Json<Generator>, Problem> {
    Ok(Json(app.engine.change_pattern(PatternCommand::parse(&body)?)))
}

async fn preview(
    State(app): State<AppState>,
    Path(name): Path<String>,
) -> Result<impl IntoResponse, Problem> {
    const FORMAT: Format =
        Format { size: Size::new(320, 180), pixel: Aspect::SQUARE, colourimetry: Colourimetry::SD };
    let pattern = name.parse().map_err(|error| Problem::new(StatusCode::NOT_FOUND, error))?;
    let draw = move || {
        Still::new(StillFormat::Png)
            .encode(&Generator { pattern, ..Generator::default() }.draw(FORMAT).into())
            .map_err(CommandError::from)
    };
    let _permit = app.stills.permit()?;
    let png = app.stills.encode(draw).await?;
    Ok(([(header::CONTENT_TYPE, "image/png"), (header::CACHE_CONTROL, "private, max-age=3600")], png))
}

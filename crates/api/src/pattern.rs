//! The pattern generator.

use axum::Json;
use axum::extract::State;
use genlock_patterns::{Generator, Pattern};

use crate::App;
use crate::extract::JsonBody;
use crate::problem::Problem;
use crate::route::Route;

pub(crate) fn routes() -> Vec<Route> {
    vec![
        Route::get("patterns", "The names of the patterns", async || Json(Pattern::ALL))
            .gives::<Vec<Pattern>>(),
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
    Ok(Json(app.engine.patch_pattern(patch)?))
}

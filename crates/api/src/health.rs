//! The state of the server itself.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use genlock_engine::Status;

use crate::App;
use crate::problem::Problem;
use crate::route::Route;

pub(crate) fn routes() -> Vec<Route> {
    vec![
        Route::get("/healthz", "Whether every raster is ticking; cameras do not count", healthy)
            .gives_media("text/plain"),
        Route::get("/readyz", "Whether the server is healthy and not shutting down", ready)
            .gives_media("text/plain"),
        Route::get("status", "Whether the config and state files are in order", status).gives::<Status>(),
    ]
}

async fn healthy(State(app): State<App>) -> Result<&'static str, Problem> {
    match app.engine.stopped_rasters().len() {
        0 => Ok("ok\n"),
        count => {
            Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, format!("{count} of the rasters have stopped")))
        }
    }
}

async fn ready(State(app): State<App>) -> Result<&'static str, Problem> {
    if app.stop.is_cancelled() {
        return Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, "the server is shutting down"));
    }
    healthy(State(app)).await
}

async fn status(State(app): State<App>) -> Json<Status> {
    Json(app.engine.status())
}

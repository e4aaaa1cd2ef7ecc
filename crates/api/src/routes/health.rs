//! Health checks.

use axum::extract::State;
use axum::http::StatusCode;

use crate::permission::Permission::Public;
use crate::problem::Problem;
use crate::route::Route;
use crate::state::AppState;

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::get("/healthz", Public, "Check that every mosaic is ticking and can be encoded", health)
            .returns_media("text/plain"),
        Route::get("/readyz", Public, "Check that the server is healthy and not shutting down", readiness)
            .returns_media("text/plain"),
    ]
}

/// Anyone can ask, so the reply names no mosaic and no cause.
async fn health(State(app): State<AppState>) -> Result<&'static str, Problem> {
    match app.engine.unhealthy_mosaics().len() {
        0 => Ok("ok\n"),
        count => Err(Problem::new(
            StatusCode::SERVICE_UNAVAILABLE,
            format!("{count} of the mosaics cannot produce video; the server's log has the cause"),
        )),
    }
}

async fn readiness(State(app): State<AppState>) -> Result<&'static str, Problem> {
    if app.stop.is_cancelled() {
        return Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, "the server is shutting down"));
    }
    health(State(app)).await
}

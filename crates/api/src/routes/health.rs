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

async fn health(State(app): State<AppState>) -> Result<&'static str, Problem> {
    let causes = app.engine.unhealthy_mosaics().into_iter().map(|(_, cause)| cause);
    check(causes.collect())
}

/// Fails if any mosaic has a cause for being unhealthy. Anyone can ask, so the reply names no mosaic.
fn check(mut causes: Vec<String>) -> Result<&'static str, Problem> {
    let count = causes.len();
    if count == 0 {
        return Ok("ok\n");
    }
    causes.sort();
    causes.dedup();
    let detail = format!("{count} of the mosaics cannot produce video: {}", causes.join("; "));
    Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, detail))
}

async fn readiness(State(app): State<AppState>) -> Result<&'static str, Problem> {
    if app.stop.is_cancelled() {
        return Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, "the server is shutting down"));
    }
    health(State(app)).await
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn unhealthy_mosaics_give_503_with_each_cause_once() {
        assert_eq!(check(Vec::new()).unwrap(), "ok\n");
        let causes = ["its raster has stopped", "its encoder fails", "its raster has stopped"];
        let problem = json!(check(causes.map(str::to_owned).into()).unwrap_err());
        assert_eq!(problem["status"], 503);
        assert_eq!(
            problem["detail"],
            "3 of the mosaics cannot produce video: its encoder fails; its raster has stopped"
        );
    }
}

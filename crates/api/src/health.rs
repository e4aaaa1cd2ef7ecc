//! The state of the server itself.

use axum::extract::State;
use axum::http::StatusCode;
use axum::{Extension, Json};
use genlock_engine::Status;
use schemars::JsonSchema;
use serde::Serialize;

use crate::access::Caller;
use crate::problem::Problem;
use crate::route::Route;
use crate::{App, reach};

/// What a client needs to know of the server.
#[derive(Serialize, JsonSchema)]
struct Server {
    /// Genlock's version.
    version: &'static str,
    /// The port on which the RTSP server listens.
    rtsp_port: u16,
}

pub(crate) fn routes() -> Vec<Route> {
    vec![
        Route::get("/healthz", "Whether every raster is ticking; cameras do not count", healthy)
            .gives_media("text/plain"),
        Route::get("/readyz", "Whether the server is healthy and not shutting down", ready)
            .gives_media("text/plain"),
        Route::get("status", "Whether the config and state files are in order", status).gives::<Status>(),
        Route::get("server", "The version, and the RTSP port", server).gives::<Server>(),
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

async fn status(State(app): State<App>, Extension(caller): Extension<Caller>) -> Json<Status> {
    Json(reach::status(&caller.account, app.engine.status()))
}

async fn server(State(app): State<App>) -> Json<Server> {
    Json(Server { version: env!("CARGO_PKG_VERSION"), rtsp_port: app.rtsp_port })
}

//! The state of a mosaic's push outputs.

use axum::Json;
use axum::extract::{Path, State};
use genlock_output::push::{self, Progress};
use schemars::JsonSchema;
use serde::Serialize;

use crate::App;
use crate::problem::Problem;
use crate::route::Route;

/// A push output.
#[derive(Serialize, JsonSchema)]
struct Push {
    /// Its receiver, with the rest of the address hidden.
    url: String,
    /// Whether frames are going out.
    state: push::State,
    /// Why the last try failed, and what to check.
    cause: Option<String>,
    /// Connections on which a frame has been sent.
    connections: u64,
    /// The bytes of those frames.
    bytes_sent: u64,
}

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::get("mosaics/{id}/push", "How the mosaic's push outputs are faring", list)
            .gives::<Vec<Push>>(),
    ]
}

async fn list(State(app): State<App>, Path(id): Path<String>) -> Result<Json<Vec<Push>>, Problem> {
    let report = |Progress { name, state, cause, connections, bytes_sent }| Push {
        url: name,
        state,
        cause,
        connections,
        bytes_sent,
    };
    Ok(Json(app.engine.mosaic_stream(&id)?.pushes().read().into_iter().map(report).collect()))
}

//! The state of a mosaic's push outputs.

use axum::Json;
use axum::extract::{Path, State};
use genlock_output::push::{self, PushStatus};
use schemars::JsonSchema;
use serde::Serialize;

use crate::permission::Permission::Viewer;
use crate::permission::Resource::Mosaic;
use crate::problem::Problem;
use crate::route::Route;
use crate::state::AppState;

/// The status of an output that sends a mosaic to a receiver.
#[derive(Serialize, JsonSchema)]
struct Push {
    /// The receiver's scheme, host and port. The rest of the URL is hidden, since it may hold a secret.
    url: String,
    /// Whether frames are being sent to the receiver.
    state: push::State,
    /// Why the last try to reach the receiver failed, and what to check.
    cause: Option<String>,
    /// The number of connections on which at least one frame has been sent.
    connections: u64,
    /// The number of bytes of video that have been sent to the receiver.
    bytes_sent: u64,
}

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::get("mosaics/{id}/push", Viewer(Mosaic), "Get the status of a mosaic's push outputs", list)
            .returns::<Vec<Push>>(),
    ]
}

async fn list(State(app): State<AppState>, Path(id): Path<String>) -> Result<Json<Vec<Push>>, Problem> {
    let report = |PushStatus { name, state, cause, connections, bytes_sent }| Push {
        url: name,
        state,
        cause,
        connections,
        bytes_sent,
    };
    Ok(Json(app.engine.mosaic_stream(&id)?.pushes().read().into_iter().map(report).collect()))
}

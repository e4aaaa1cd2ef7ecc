//! What the server says of itself.

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use axum::{Extension, Json};
use genlock_auth::Caller;
use genlock_engine::Status;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::permission::Permission::Viewer;
use crate::permission::Resource::Filtered;
use crate::route::Route;
use crate::scope;
use crate::state::AppState;

/// The server's version and ports, which a client needs in order to build stream addresses.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Server")]
struct ServerInfo {
    /// The version of Genlock that is running.
    version: &'static str,
    /// The port on which the RTSP server listens.
    rtsp_port: u16,
    /// The one address on which the RTSP server listens, or null if it listens on all.
    rtsp_host: Option<String>,
}

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::get("status", Viewer(Filtered), "Get any error in the config and state files", status)
            .returns::<Status>(),
        Route::get("server", Viewer(Filtered), "Get the version and the RTSP port", info)
            .returns::<ServerInfo>(),
        Route::get("openapi.json", Viewer(Filtered), "Get the OpenAPI document", openapi)
            .returns::<Map<String, Value>>(),
    ]
}

async fn status(State(app): State<AppState>, Extension(caller): Extension<Caller>) -> Json<Status> {
    Json(scope::filter_status(&caller.account, app.engine.status()))
}

async fn info(State(app): State<AppState>) -> Json<ServerInfo> {
    let rtsp_host =
        Some(app.rtsp.ip().to_canonical()).filter(|ip| !ip.is_unspecified()).map(|ip| ip.to_string());
    Json(ServerInfo { version: env!("CARGO_PKG_VERSION"), rtsp_port: app.rtsp.port(), rtsp_host })
}

async fn openapi(State(app): State<AppState>) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "application/json")], app.openapi)
}

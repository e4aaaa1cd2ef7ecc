//! Pan, tilt and zoom.

use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use genlock_engine::{PtzCommand, PtzReport};

use crate::extract::JsonBody;
use crate::permission::Permission::{Operator, Viewer};
use crate::permission::Resource::Camera;
use crate::problem::Problem;
use crate::route::Route;
use crate::state::AppState;

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::get("cameras/{id}/ptz", Viewer(Camera), "Get how a camera can move, and its presets", get)
            .returns::<PtzReport>(),
        Route::post("cameras/{id}/ptz", Operator(Camera), "Move or stop a camera", command)
            .accepts::<PtzCommand>(),
    ]
}

async fn get(State(app): State<AppState>, Path(id): Path<String>) -> Result<Json<PtzReport>, Problem> {
    Ok(Json(app.engine.ptz(&id)?))
}

async fn command(
    State(app): State<AppState>,
    Path(id): Path<String>,
    JsonBody(body): JsonBody,
) -> Result<StatusCode, Problem> {
    // An unknown id is reported before a wrong field.
    app.engine.camera(&id)?;
    app.engine.move_camera(&id, &PtzCommand::parse(&body)?)?.await?;
    Ok(StatusCode::NO_CONTENT)
}

//! Cameras.

use axum::Json;
use axum::extract::{Path, State};
use genlock_engine::{CameraPatch, CameraReport};

use crate::App;
use crate::extract::JsonBody;
use crate::problem::Problem;
use crate::route::Route;

type Reply = Result<Json<CameraReport>, Problem>;

pub(crate) fn routes() -> Vec<Route> {
    vec![
        Route::get("cameras", "Every camera", list).gives::<Vec<CameraReport>>(),
        Route::get("cameras/{id}", "A camera's state and figures", one).gives::<CameraReport>(),
        Route::patch("cameras/{id}", "Adjust or hold a camera's picture", patch)
            .takes::<CameraPatch>()
            .gives::<CameraReport>(),
    ]
}

async fn list(State(app): State<App>) -> Json<Vec<CameraReport>> {
    Json(app.engine.cameras())
}

async fn one(State(app): State<App>, Path(id): Path<String>) -> Reply {
    Ok(Json(app.engine.camera(&id)?))
}

async fn patch(State(app): State<App>, Path(id): Path<String>, JsonBody(patch): JsonBody) -> Reply {
    Ok(Json(app.engine.patch_camera(&id, patch).await?))
}

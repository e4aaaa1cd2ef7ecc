//! Cameras.

use axum::extract::{Path, State};
use axum::{Extension, Json};
use genlock_engine::{CameraPatch, CameraReport};

use crate::access::Caller;
use crate::extract::JsonBody;
use crate::problem::Problem;
use crate::route::Route;
use crate::{App, reach};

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

async fn list(State(app): State<App>, Extension(caller): Extension<Caller>) -> Json<Vec<CameraReport>> {
    let seen = reach::Cameras::seen_by(&caller.account, &app.engine);
    Json(app.engine.cameras().into_iter().filter(|camera| seen.has(camera.id.as_str())).collect())
}

async fn one(State(app): State<App>, Path(id): Path<String>) -> Reply {
    Ok(Json(app.engine.camera(&id)?))
}

async fn patch(State(app): State<App>, Path(id): Path<String>, JsonBody(patch): JsonBody) -> Reply {
    app.engine.camera(&id)?;
    let command = genlock_engine::CameraCommand::parse(&patch).map_err(genlock_engine::CommandError::from)?;
    Ok(Json(app.engine.change_camera(&id, command).await?))
}

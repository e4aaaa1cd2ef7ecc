//! Cameras.

use axum::extract::{Path, State};
use axum::{Extension, Json};
use genlock_auth::Caller;
use genlock_engine::{Activity, CameraCommand, CameraPatch, CameraReport};

use crate::extract::{JsonBody, OptionalJsonBody};
use crate::permission::Permission::{Operator, Viewer};
use crate::permission::Resource::{Camera, Filtered};
use crate::problem::Problem;
use crate::route::Route;
use crate::scope::CameraScope;
use crate::state::AppState;

type Reply = Result<Json<CameraReport>, Problem>;

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::get("cameras", Viewer(Filtered), "List the cameras", list).returns::<Vec<CameraReport>>(),
        Route::get("cameras/{id}", Viewer(Camera), "Get a camera's state and statistics", get)
            .returns::<CameraReport>(),
        Route::patch("cameras/{id}", Operator(Camera), "Adjust or hold a camera's picture", change)
            .accepts::<CameraPatch>()
            .returns::<CameraReport>(),
        Route::post(
            "cameras/{id}/activity",
            Operator(Camera),
            "Mark a camera as active for a time",
            activity,
        )
        .accepts::<Activity>()
        .returns::<CameraReport>(),
    ]
}

async fn list(State(app): State<AppState>, Extension(caller): Extension<Caller>) -> Json<Vec<CameraReport>> {
    let visible = CameraScope::visible_to(&caller.account, &app.engine);
    Json(app.engine.cameras().into_iter().filter(|camera| visible.includes(camera.id.as_str())).collect())
}

async fn get(State(app): State<AppState>, Path(id): Path<String>) -> Reply {
    Ok(Json(app.engine.camera(&id)?))
}

async fn change(State(app): State<AppState>, Path(id): Path<String>, JsonBody(body): JsonBody) -> Reply {
    // An unknown id is reported before a wrong field.
    app.engine.camera(&id)?;
    Ok(Json(app.engine.change_camera(&id, CameraCommand::parse(&body)?).await?))
}

async fn activity(
    State(app): State<AppState>,
    Path(id): Path<String>,
    OptionalJsonBody(body): OptionalJsonBody,
) -> Reply {
    app.engine.camera(&id)?;
    app.engine.trigger(&id, Activity::parse(&body)?)?;
    Ok(Json(app.engine.camera(&id)?))
}

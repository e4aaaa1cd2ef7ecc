//! Mosaics, and what they show.

use axum::extract::{Path, State};
use axum::{Extension, Json};
use genlock_auth::Caller;
use genlock_engine::{CallUp, MosaicCommand, MosaicPatch, MosaicReport};

use crate::extract::JsonBody;
use crate::permission::Permission::{Operator, Viewer};
use crate::permission::Resource::{Filtered, Mosaic};
use crate::problem::Problem;
use crate::route::Route;
use crate::scope::{CameraScope, check_command};
use crate::state::AppState;

type Reply = Result<Json<MosaicReport>, Problem>;

const PRESET: &str = "mosaics/{id}/presets/{name}";

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::get("mosaics", Viewer(Filtered), "List the mosaics", list).returns::<Vec<MosaicReport>>(),
        Route::get("mosaics/{id}", Viewer(Mosaic), "Get what a mosaic shows, and its statistics", get)
            .returns::<MosaicReport>(),
        Route::patch("mosaics/{id}", Operator(Mosaic), "Change what a mosaic shows", change)
            .accepts::<MosaicPatch>()
            .returns::<MosaicReport>(),
        Route::post(
            "mosaics/{id}/call-up",
            Operator(Mosaic),
            "Show a source full screen for a time",
            call_up,
        )
        .accepts::<CallUp>()
        .returns::<MosaicReport>(),
        Route::delete("mosaics/{id}/call-up", Operator(Mosaic), "End a mosaic's call-ups", end_call_ups)
            .returns::<MosaicReport>(),
        Route::put(PRESET, Operator(Mosaic), "Save a mosaic's present settings as a preset", save_preset)
            .returns::<MosaicReport>(),
        Route::delete(PRESET, Operator(Mosaic), "Delete a saved preset", delete_preset)
            .returns::<MosaicReport>(),
    ]
}

async fn list(State(app): State<AppState>, Extension(caller): Extension<Caller>) -> Json<Vec<MosaicReport>> {
    let mut mosaics = app.engine.mosaics();
    mosaics.retain(|mosaic| caller.account.scope.includes_mosaic(mosaic.id.as_str()));
    Json(mosaics)
}

async fn get(State(app): State<AppState>, Path(id): Path<String>) -> Reply {
    Ok(Json(app.engine.mosaic(&id)?))
}

async fn change(
    State(app): State<AppState>,
    Path(id): Path<String>,
    Extension(caller): Extension<Caller>,
    JsonBody(body): JsonBody,
) -> Reply {
    // An unknown id is reported before a wrong field.
    app.engine.mosaic(&id)?;
    let command = MosaicCommand::parse(&body)?;
    check_command(&caller.account, &app.engine, &id, &command)?;
    Ok(Json(app.engine.change_mosaic(&id, command).await?))
}

async fn call_up(
    State(app): State<AppState>,
    Path(id): Path<String>,
    Extension(caller): Extension<Caller>,
    JsonBody(body): JsonBody,
) -> Reply {
    app.engine.mosaic(&id)?;
    let call_up = CallUp::parse(&body)?;
    if let Some(cameras) = CameraScope::placeable_by(&caller.account, &app.engine).ids() {
        call_up.check(cameras)?;
    }
    Ok(Json(app.engine.call_up(&id, call_up).await?))
}

async fn end_call_ups(State(app): State<AppState>, Path(id): Path<String>) -> Reply {
    Ok(Json(app.engine.end_call_ups(&id).await?))
}

async fn save_preset(State(app): State<AppState>, Path((id, name)): Path<(String, String)>) -> Reply {
    Ok(Json(app.engine.save_preset(&id, &name).await?))
}

async fn delete_preset(State(app): State<AppState>, Path((id, name)): Path<(String, String)>) -> Reply {
    Ok(Json(app.engine.delete_preset(&id, &name).await?))
}

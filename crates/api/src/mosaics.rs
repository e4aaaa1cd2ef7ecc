//! Mosaics, and what they show.

use axum::Json;
use axum::extract::{Path, State};
use genlock_engine::{CallUp, MosaicReport};
use genlock_mosaic::Arrangement;

use crate::App;
use crate::extract::JsonBody;
use crate::problem::Problem;
use crate::route::Route;

type Reply = Result<Json<MosaicReport>, Problem>;

pub(crate) fn routes() -> Vec<Route> {
    let one = [
        Route::get("mosaics/{id}", "What a mosaic shows, and its figures", one),
        Route::patch("mosaics/{id}", "Change what a mosaic shows", patch).takes::<Arrangement>(),
        Route::post("mosaics/{id}/call-up", "Show a source full screen for a time", call_up)
            .takes::<CallUp>(),
        Route::delete("mosaics/{id}/call-up", "End a mosaic's call-ups", end_call_ups),
    ];
    let all = Route::get("mosaics", "Every mosaic", list).gives::<Vec<MosaicReport>>();
    [all].into_iter().chain(one.map(Route::gives::<MosaicReport>)).collect()
}

async fn list(State(app): State<App>) -> Json<Vec<MosaicReport>> {
    Json(app.engine.mosaics())
}

async fn one(State(app): State<App>, Path(id): Path<String>) -> Reply {
    Ok(Json(app.engine.mosaic(&id)?))
}

async fn patch(State(app): State<App>, Path(id): Path<String>, JsonBody(patch): JsonBody) -> Reply {
    Ok(Json(app.engine.patch_mosaic(&id, patch).await?))
}

async fn call_up(State(app): State<App>, Path(id): Path<String>, JsonBody(request): JsonBody) -> Reply {
    Ok(Json(app.engine.call_up(&id, request)?))
}

async fn end_call_ups(State(app): State<App>, Path(id): Path<String>) -> Reply {
    Ok(Json(app.engine.end_call_ups(&id)?))
}

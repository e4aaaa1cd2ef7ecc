//! Mosaics, and what they show.

use axum::extract::{Path, State};
use axum::{Extension, Json};
use genlock_config::Fault;
use genlock_engine::{CallUp, MosaicReport};
use genlock_mosaic::Arrangement;

use crate::access::Caller;
use crate::extract::JsonBody;
use crate::problem::Problem;
use crate::route::Route;
use crate::{App, reach};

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

async fn list(State(app): State<App>, Extension(caller): Extension<Caller>) -> Json<Vec<MosaicReport>> {
    Json(
        app.engine
            .mosaics()
            .into_iter()
            .filter(|mosaic| caller.account.has_mosaic(mosaic.id.as_str()))
            .collect(),
    )
}

async fn one(State(app): State<App>, Path(id): Path<String>) -> Reply {
    Ok(Json(app.engine.mosaic(&id)?))
}

async fn patch(
    State(app): State<App>,
    Path(id): Path<String>,
    Extension(caller): Extension<Caller>,
    JsonBody(patch): JsonBody,
) -> Reply {
    reach::Cameras::placed_by(&caller.account, &app.engine)
        .check(&patch, |patch: Arrangement, cameras| Ok(patch.check(cameras)?))?;
    app.engine.mosaic(&id)?;
    let command = genlock_engine::MosaicCommand::parse(&patch).map_err(genlock_engine::CommandError::from)?;
    Ok(Json(app.engine.change_mosaic(&id, command).await?))
}

async fn call_up(
    State(app): State<App>,
    Path(id): Path<String>,
    Extension(caller): Extension<Caller>,
    JsonBody(request): JsonBody,
) -> Reply {
    reach::Cameras::placed_by(&caller.account, &app.engine).check(&request, |request: CallUp, cameras| {
        request.source.check(cameras).map_err(|error| Fault::new("source", error))
    })?;
    app.engine.mosaic(&id)?;
    Ok(Json(
        app.engine.call_up(&id, CallUp::parse(&request).map_err(genlock_engine::CommandError::from)?).await?,
    ))
}

async fn end_call_ups(State(app): State<App>, Path(id): Path<String>) -> Reply {
    Ok(Json(app.engine.end_call_ups(&id).await?))
}

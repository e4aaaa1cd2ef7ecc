//! Adding, changing and removing cameras.

use axum::Json;
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use genlock_config::AddedCamera;
use genlock_engine::CameraReport;
use serde_json::Value;

use crate::extract::JsonBody;
use crate::permission::Permission::CameraManager;
use crate::permission::Resource::{Camera, Server};
use crate::problem::Problem;
use crate::route::Route;
use crate::state::AppState;

const YAML: &str = "application/yaml";

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::post("cameras", CameraManager(Server), "Add a camera", add)
            .accepts::<AddedCamera>()
            .returns::<CameraReport>(),
        Route::put("cameras/{id}", CameraManager(Camera), "Replace an added camera's entry", replace)
            .accepts::<AddedCamera>()
            .returns::<CameraReport>(),
        Route::delete("cameras/{id}", CameraManager(Camera), "Remove an added camera", remove),
        Route::get(
            "cameras/{id}/entry",
            CameraManager(Camera),
            "Get an added camera's entry, without secrets",
            entry,
        )
        .returns::<AddedCamera>(),
        Route::get(
            "cameras.yaml",
            CameraManager(Server),
            "Export the added cameras, without secrets",
            export,
        )
        .returns_media(YAML),
    ]
}

async fn add(State(app): State<AppState>, JsonBody(body): JsonBody) -> Result<impl IntoResponse, Problem> {
    let camera = app.engine.add_camera(body).await?;
    // A relative address holds behind a proxy that serves Genlock under a path.
    Ok((StatusCode::CREATED, [(header::LOCATION, format!("cameras/{}", camera.id))], Json(camera)))
}

async fn replace(
    State(app): State<AppState>,
    Path(id): Path<String>,
    JsonBody(body): JsonBody,
) -> Result<Json<CameraReport>, Problem> {
    Ok(Json(app.engine.replace_camera(&id, body).await?))
}

async fn remove(State(app): State<AppState>, Path(id): Path<String>) -> Result<StatusCode, Problem> {
    app.engine.remove_camera(&id).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn entry(State(app): State<AppState>, Path(id): Path<String>) -> Result<Json<Value>, Problem> {
    Ok(Json(app.engine.added_camera(&id)?.without_secrets()))
}

async fn export(State(app): State<AppState>) -> Result<impl IntoResponse, Problem> {
    let headers = [
        (header::CONTENT_TYPE, YAML),
        (header::CONTENT_DISPOSITION, "attachment; filename=\"cameras.yaml\""),
    ];
    Ok((headers, app.engine.export_cameras()?))
}

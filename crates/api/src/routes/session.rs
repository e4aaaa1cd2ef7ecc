//! Logging in and out, and the question that a proxy asks about a viewer.

use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{AppendHeaders, IntoResponse};
use axum::{Extension, Json};
use genlock_auth::{Account, Caller, Credentials, Policy};
use genlock_config::{FieldError, Role};
use genlock_raster::Id;
use genlock_raster::words::escaped;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::cookies;
use crate::extract::JsonBody;
use crate::limits::MAX_LOGIN_BYTES;
use crate::peer::{ClientAddress, Peer};
use crate::permission::Permission::{SameSite, Viewer};
use crate::permission::Resource::{Filtered, Mosaic};
use crate::permission::RouteKind;
use crate::problem::Problem;
use crate::route::Route;
use crate::state::AppState;

/// The name and password with which a user logs in.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "username and password")]
struct Login {
    /// The name of the user who is logging in.
    username: String,
    /// The password of the user who is logging in.
    password: String,
}

/// The account that made the request, and what that account may do.
#[derive(Serialize, JsonSchema)]
struct Session {
    /// The name of the user or token that made the request.
    name: String,
    /// The account's role, which decides whether the account may change anything.
    role: Role,
    /// Whether the account may add, change and remove cameras.
    manage_cameras: bool,
    /// The ids of the mosaics to which the account is confined, or null if the account may use them all.
    mosaics: Option<Vec<Id>>,
    /// Whether the server needs a login at all.
    login: bool,
}

impl Session {
    fn of(account: &Account, policy: &Policy) -> Self {
        Self {
            name: account.name.clone(),
            role: account.role,
            manage_cameras: account.manages_cameras,
            mosaics: account.scope.mosaics().map(<[Id]>::to_vec),
            login: policy.needs_login(),
        }
    }
}

pub(super) fn routes() -> Vec<Route> {
    let for_proxy = "Tell a proxy whether a request may watch a mosaic: 204, or else 401 or 403";
    vec![
        Route::post("session", SameSite, "Log in, and get a cookie", log_in)
            .max_body_bytes(MAX_LOGIN_BYTES)
            .accepts::<Login>()
            .returns::<Session>(),
        Route::get("session", Viewer(Filtered), "Get the caller's name and permissions", get)
            .returns::<Session>(),
        Route::delete("session", Viewer(Filtered), "Log out, and end the session's streams", log_out),
        Route::get("access/{mosaic}", Viewer(Mosaic), for_proxy, may_watch).kind(RouteKind::ProxyCheck),
    ]
}

async fn log_in(
    State(app): State<AppState>,
    Extension(peer): Extension<Peer>,
    Extension(ClientAddress(from)): Extension<ClientAddress>,
    headers: HeaderMap,
    JsonBody(body): JsonBody,
) -> Result<impl IntoResponse, Problem> {
    let Login { username, password } = serde_path_to_error::deserialize(body)
        .map_err(|error| FieldError::from_serde(error.path(), &error.inner().to_string()))?;
    let policy = app.access.policy().await;
    let credentials = Credentials::Password { name: username, password };
    let account = app.access.authenticate(&policy, credentials, from).await?.account;
    let mut cookie = None;
    if policy.needs_login() {
        let key = app.access.log_in(&account, cookies::own_session_key(&headers)).await;
        let key = key.map_err(|error| Problem::new(StatusCode::INTERNAL_SERVER_ERROR, error))?;
        tracing::info!("{} logged in from {from}", escaped(&account.name));
        cookie = Some(cookies::set_session(&headers, peer, Some(&key)));
    }
    Ok((AppendHeaders(cookie), Json(Session::of(&account, &policy))))
}

async fn get(State(app): State<AppState>, Extension(caller): Extension<Caller>) -> Json<Session> {
    Json(Session::of(&caller.account, &*app.access.policy().await))
}

async fn log_out(
    State(app): State<AppState>,
    Extension(peer): Extension<Peer>,
    headers: HeaderMap,
) -> impl IntoResponse {
    app.access.log_out(&cookies::session_keys(&headers)).await;
    (StatusCode::NO_CONTENT, [cookies::set_session(&headers, peer, None)])
}

/// The guard has checked the login and the scope, so it only remains to see that the mosaic exists.
async fn may_watch(State(app): State<AppState>, Path(id): Path<String>) -> Result<StatusCode, Problem> {
    Ok(app.engine.mosaic_stream(&id).map(|_| StatusCode::NO_CONTENT)?)
}

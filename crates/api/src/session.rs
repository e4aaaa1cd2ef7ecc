//! Logging in and out, and the question that a proxy asks about a viewer.

use axum::extract::{DefaultBodyLimit, Path, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{AppendHeaders, IntoResponse};
use axum::{Extension, Json};
use genlock_config::{Fault, Role};
use genlock_engine::CommandError;
use genlock_raster::Id;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::App;
use crate::access::{Account, Caller, Credentials};
use crate::extract::JsonBody;
use crate::guard::{Client, text};
use crate::problem::Problem;
use crate::route::Route;
use crate::server::Peer;

/// The largest body of a login, which is all that a stranger can make the server hold.
pub(crate) const LARGEST_LOGIN: usize = 4 << 10;
const COOKIE: &str = "genlock_session";
/// The longest that browsers keep a cookie. It is the server that ends an idle session.
const COOKIE_SECONDS: u32 = 400 * 24 * 3600;

/// A user's name and password.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "username and password")]
struct Login {
    /// The user's name.
    username: String,
    /// The user's password.
    password: String,
}

/// Who is asking.
#[derive(Serialize, JsonSchema)]
struct Session {
    /// The name of the user or token.
    name: String,
    /// What it may do.
    role: Role,
    /// The mosaics to which it is confined, or null.
    mosaics: Option<Vec<Id>>,
    /// Whether the server needs a login at all.
    login: bool,
}

pub(crate) fn routes() -> Vec<Route> {
    let mut login =
        Route::post("session", "Log in, and get a cookie", log_in).takes::<Login>().gives::<Session>();
    login.handler = login.handler.layer(DefaultBodyLimit::max(LARGEST_LOGIN));
    vec![
        login,
        Route::get("session", "Who is asking, and what they may do", current).gives::<Session>(),
        Route::delete("session", "Log out, and end the session's streams", log_out),
        Route::get(
            "access/{mosaic}",
            "For a proxy: 204 if the request may watch, else 401 or 403",
            may_watch,
        ),
    ]
}

/// The keys in a request's cookies. A browser sends a host's cookies to all
/// its ports, so some may be another Genlock's.
pub(crate) fn keys(headers: &HeaderMap) -> Vec<String> {
    let lines = headers.get_all(header::COOKIE).iter();
    let pairs = lines.flat_map(|line| line.as_bytes().split(|&byte| byte == b';'));
    let pairs = pairs.filter_map(|pair| str::from_utf8(pair).ok()?.trim().split_once('='));
    pairs.filter(|(name, _)| name.starts_with(COOKIE)).take(32).map(|(_, key)| key.to_owned()).collect()
}

/// A Set-Cookie header. Its name has the port that the browser used, so that two servers on one host do
/// not log each other's users out.
fn cookie(headers: &HeaderMap, peer: Peer, key: &str, seconds: u32) -> (header::HeaderName, String) {
    let port = text(headers, "host").and_then(|host| host.rsplit_once(':')?.1.parse::<u16>().ok());
    let port = port.map(|port| format!("_{port}")).unwrap_or_default();
    let is_secure = peer.is_secure
        || text(headers, "origin").is_some_and(|origin| origin.starts_with("https:"))
        || text(headers, "x-forwarded-proto") == Some("https");
    let secure = if is_secure { "; Secure" } else { "" };
    (
        header::SET_COOKIE,
        format!("{COOKIE}{port}={key}; Path=/; Max-Age={seconds}; HttpOnly; SameSite=Lax{secure}"),
    )
}

fn describe(app: &App, account: &Account) -> Json<Session> {
    let name = account.name.clone();
    let mosaics = account.mosaics.clone();
    Json(Session { name, role: account.role, mosaics, login: app.access.needs_login() })
}

async fn log_in(
    State(app): State<App>,
    Extension(peer): Extension<Peer>,
    Extension(Client(from)): Extension<Client>,
    headers: HeaderMap,
    JsonBody(body): JsonBody,
) -> Result<impl IntoResponse, Problem> {
    let Login { username, password } = serde_path_to_error::deserialize(body)
        .map_err(|error| CommandError::from(Fault::from_serde(error.path(), &error.inner().to_string())))?;
    let caller = app.access.identify(Credentials::Password { name: username, password }, from).await?;
    let mut set = None;
    if app.access.needs_login() {
        let key = app
            .access
            .log_in(&caller.account)
            .await
            .map_err(|error| CommandError::Failed(error.to_string()))?;
        tracing::info!("{:?} logged in from {from}", caller.account.name);
        set = Some(cookie(&headers, peer, &key, COOKIE_SECONDS));
    }
    Ok((AppendHeaders(set), describe(&app, &caller.account)))
}

async fn current(State(app): State<App>, Extension(caller): Extension<Caller>) -> Json<Session> {
    describe(&app, &caller.account)
}

async fn log_out(
    State(app): State<App>,
    Extension(peer): Extension<Peer>,
    headers: HeaderMap,
) -> impl IntoResponse {
    app.access.log_out(&keys(&headers)).await;
    (StatusCode::NO_CONTENT, [cookie(&headers, peer, "", 0)])
}

/// The guard has done all but see that the mosaic exists.
async fn may_watch(State(app): State<App>, Path(id): Path<String>) -> Result<StatusCode, Problem> {
    Ok(app.engine.mosaic_stream(&id).map(|_| StatusCode::NO_CONTENT)?)
}

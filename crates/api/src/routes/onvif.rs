//! The mosaics as an ONVIF camera. A login may be inside the body, so these routes check it themselves.

mod mosaics;

use axum::Extension;
use axum::extract::{Path, State};
use axum::http::request::Parts;
use axum::http::uri::Authority;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use genlock_auth::{AuthError, Authorizer, Caller, Credentials, Proof, SignedRequest};
use genlock_onvif::device::{self, Device, Refusal};
use genlock_onvif::security::{GivenLogin, password_digest};
use genlock_onvif::soap::{self, Message};
use genlock_raster::words::quoted;

use super::stills;
use crate::headers::header_text;
use crate::peer::{ClientAddress, Peer};
use crate::permission::Permission::SameSite;
use crate::permission::RouteKind;
use crate::problem::Problem;
use crate::route::Route;
use crate::state::AppState;

const MAX_REQUEST_BYTES: usize = 32 << 10;

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::post("/onvif/{service}", SameSite, "Call an ONVIF operation", call)
            .kind(RouteKind::Onvif)
            .max_body_bytes(MAX_REQUEST_BYTES),
        Route::get("/onvif/mosaics/{id}/snapshot.jpg", SameSite, "Get a still for a recorder", snapshot)
            .kind(RouteKind::Onvif),
    ]
}

async fn call(
    State(app): State<AppState>,
    Extension(peer): Extension<Peer>,
    Extension(client): Extension<ClientAddress>,
    head: Parts,
    body: Bytes,
) -> Result<Response, Problem> {
    check_is_on(&app)?;
    let Ok(message) = Message::parse(&body) else { return Ok(refuse(&Refusal::MALFORMED)) };
    let in_body = GivenLogin::of(&message.header).map(credentials_of);
    let has_only_a_token = in_body.is_some() && !head.headers.contains_key(header::AUTHORIZATION);
    let account = match authenticate(&app, &head, client, in_body).await {
        Ok(caller) => Some(caller.account),
        Err(_) if device::is_open(&message.content) => None,
        Err(error) => {
            let response = refuse(&Refusal::NOT_AUTHORIZED.because(&error));
            // ONVIF Core section 5.9.1: a wrong UsernameToken gets the fault alone.
            return Ok(if has_only_a_token { response } else { challenge(response, &error, &app, client) });
        }
    };
    let mosaics =
        account.as_ref().map(|account| mosaics::visible_to(account, &app.engine)).unwrap_or_default();
    let authority = header_text(&head.headers, "host").and_then(|host| host.parse::<Authority>().ok());
    let local = peer.local.ip().to_canonical();
    let own_host = if local.is_ipv6() { format!("[{local}]") } else { local.to_string() };
    let device = Device {
        identity: app.onvif.identity().await,
        now: jiff::Timestamp::now(),
        is_secure: peer.is_secure,
        host: authority.as_ref().map_or(&own_host, Authority::host),
        // Some recorders leave the port out of their Host header.
        http_port: authority.as_ref().and_then(Authority::port_u16).unwrap_or(peer.local.port()),
        rtsp_port: app.rtsp.port(),
        mosaics: &mosaics,
    };
    let answer = match device::answer(&message.content, &device) {
        Ok(answer) => answer,
        Err(refusal) => return Ok(refuse(&refusal)),
    };
    if let Some(((id, action), account)) = answer.action.zip(account)
        && let Err(error) = mosaics::carry_out(&account, &app.engine, &id, action).await
    {
        return Ok(refuse(&Refusal::FAILED.because(error)));
    }
    Ok(([(header::CONTENT_TYPE, soap::MEDIA_TYPE)], answer.document).into_response())
}

async fn snapshot(
    State(app): State<AppState>,
    Path(id): Path<String>,
    Extension(client): Extension<ClientAddress>,
    head: Parts,
) -> Result<Response, Problem> {
    check_is_on(&app)?;
    let caller = match authenticate(&app, &head, client, None).await {
        Ok(caller) => caller,
        Err(error) => {
            return Ok(challenge(Problem::from(error.clone()).into_response(), &error, &app, client));
        }
    };
    if !caller.account.scope.includes_mosaic(&id) {
        return Err(Problem::new(StatusCode::NOT_FOUND, format!("no mosaic has the id {}", quoted(&id))));
    }
    let still = stills::square_jpeg_of_mosaic(app, id).await;
    if caller.lease.is_revoked() { Err(AuthError::NoCredentials.into()) } else { still }
}

fn check_is_on(app: &AppState) -> Result<(), Problem> {
    let is_on = app.engine.config().borrow().server.onvif;
    is_on
        .then_some(())
        .ok_or_else(|| Problem::new(StatusCode::NOT_FOUND, "ONVIF is off; set server.onvif: true"))
}

fn credentials_of(login: GivenLogin) -> Credentials {
    match login {
        GivenLogin::Text(login) => Credentials::Password { name: login.username, password: login.password },
        GivenLogin::Digest(token) => Credentials::Proof(Proof {
            given: token.digest.clone(),
            made: token.unix_time().unwrap_or(0),
            expected: Box::new(move |secret| password_digest(&token.nonce, &token.created, secret)),
        }),
    }
}

/// The login in the `Authorization` header wins. One that is also `in_body` is used up, or it could be replayed.
async fn authenticate(
    app: &AppState,
    head: &Parts,
    client: ClientAddress,
    in_body: Option<Credentials>,
) -> Result<Caller, AuthError> {
    let in_header = header_text(&head.headers, "authorization").map(|authorization| {
        let signed = SignedRequest { authorization, method: head.method.as_str(), path: head.uri.path() };
        let proof = app.access.digest_proof(signed, client.0);
        proof.map_or_else(
            || Credentials::from_request(None, Some(authorization), Vec::new()),
            Credentials::Proof,
        )
    });
    if let (Some(_), Some(Credentials::Proof(proof))) = (&in_header, &in_body) {
        app.access.discard_proof(proof);
    }
    let credentials = in_header.or(in_body).unwrap_or(Credentials::Sessions(Vec::new()));
    app.access.authenticate(&*app.access.policy().await, credentials, client.0).await
}

fn refuse(refusal: &Refusal) -> Response {
    let status = StatusCode::from_u16(refusal.status()).unwrap_or(StatusCode::BAD_REQUEST);
    (status, [(header::CONTENT_TYPE, soap::MEDIA_TYPE)], refusal.document()).into_response()
}

/// Makes `response` ask for a Digest or a Basic login, if one could help.
fn challenge(mut response: Response, error: &AuthError, app: &AppState, client: ClientAddress) -> Response {
    if error.asks_for_login() {
        *response.status_mut() = StatusCode::UNAUTHORIZED;
        let digest = app.access.digest_challenge(client.0, *error == AuthError::Stale);
        let values = digest.into_iter().chain(["Basic realm=\"Genlock\"".to_owned()]);
        response.headers_mut().remove(header::WWW_AUTHENTICATE);
        for value in values.filter_map(|value| HeaderValue::try_from(value).ok()) {
            response.headers_mut().append(header::WWW_AUTHENTICATE, value);
        }
    }
    response
}

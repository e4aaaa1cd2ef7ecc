//! WHEP: the exchange of SDP over HTTP that starts a WebRTC session.

use std::sync::Arc;

use axum::Extension;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use genlock_auth::Caller;
use genlock_output::webrtc::OfferError;

use super::streams::token_query;
use crate::headers::header_text;
use crate::permission::Permission::Viewer;
use crate::permission::Resource::Mosaic;
use crate::problem::Problem;
use crate::route::Route;
use crate::state::AppState;

const SDP: &str = "application/sdp";
/// This is several times what a browser offers.
const MAX_OFFER_BYTES: usize = 64 << 10;

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::post("mosaics/{id}/whep", Viewer(Mosaic), "Start a WebRTC session, by WHEP", start)
            .accepts_media(SDP)
            .returns_media(SDP),
        Route::delete("mosaics/{id}/whep/{session}", Viewer(Mosaic), "End a WebRTC session", end),
    ]
}

async fn start(
    State(app): State<AppState>,
    Path(id): Path<String>,
    Extension(caller): Extension<Caller>,
    uri: Uri,
    headers: HeaderMap,
    offer: Bytes,
) -> Result<Response, Problem> {
    let stream = app.engine.mosaic_stream(&id)?;
    let media_type = header_text(&headers, "content-type").and_then(|value| value.split(';').next());
    if !media_type.is_some_and(|media_type| media_type.trim().eq_ignore_ascii_case(SDP)) {
        return Err(Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, format!("send the offer as {SDP}")));
    }
    if offer.len() > MAX_OFFER_BYTES {
        let detail = format!("an offer has at most {} KiB", MAX_OFFER_BYTES >> 10);
        return Err(Problem::new(StatusCode::PAYLOAD_TOO_LARGE, detail));
    }
    let config = Arc::clone(&app.engine.config().borrow());
    if config.mosaics.iter().any(|mosaic| mosaic.id.as_str() == id && mosaic.encoder.b_frames.0 > 0) {
        let detail =
            format!("mosaic {id} has B-frames, which WebRTC cannot carry; set encoder.b_frames to 0");
        return Err(Problem::new(StatusCode::CONFLICT, detail));
    }

    let addresses = app.ice_addresses.for_viewer(header_text(&headers, "host")).await;
    let revoked = caller.lease.child_token();
    // Making a certificate takes milliseconds, during which the async runtime has frames to send.
    let answer = move || app.webrtc.answer(&String::from_utf8_lossy(&offer), &addresses, stream, &revoked);
    let answer = tokio::task::spawn_blocking(answer).await;
    Ok(match answer.unwrap_or_else(|_| Err(OfferError::Invalid("it caused an internal error".into()))) {
        Ok(answer) => {
            let location = format!("whep/{}{}", answer.session, token_query(&uri));
            (StatusCode::CREATED, [(header::CONTENT_TYPE, SDP), (header::LOCATION, &location)], answer.sdp)
                .into_response()
        }
        Err(why @ OfferError::Invalid(_)) => Problem::new(StatusCode::BAD_REQUEST, why).into_response(),
        Err(why @ OfferError::BFrames) => Problem::new(StatusCode::CONFLICT, why).into_response(),
        Err(why @ OfferError::CodecNotOffered(_)) => {
            Problem::new(StatusCode::NOT_ACCEPTABLE, why).into_response()
        }
        Err(why @ (OfferError::Full(_) | OfferError::Unavailable(_))) => {
            ([(header::RETRY_AFTER, "10")], Problem::new(StatusCode::SERVICE_UNAVAILABLE, why))
                .into_response()
        }
    })
}

async fn end(
    State(app): State<AppState>,
    Path((id, session)): Path<(String, String)>,
) -> Result<(), Problem> {
    let ended = app.webrtc.end(&app.engine.mosaic_stream(&id)?, &session);
    ended.then_some(()).ok_or_else(|| Problem::new(StatusCode::NOT_FOUND, "there is no such session now"))
}

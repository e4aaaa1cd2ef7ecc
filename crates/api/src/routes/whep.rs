//! WHEP: the exchange of SDP over HTTP that starts a WebRTC session.

use std::sync::Arc;

use axum::Extension;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use genlock_auth::Caller;
use genlock_output::webrtc::OfferError;

use crate::headers::header_text;
use crate::problem::Problem;
use crate::route::Route;
use crate::scope::lease_for_camera;
use crate::state::AppState;
use crate::watched::{Watched, inherited_query};

const SDP: &str = "application/sdp";
/// This is several times what a browser offers.
const MAX_OFFER_BYTES: usize = 64 << 10;

pub(super) fn routes() -> Vec<Route> {
    let starts = Watched::routes("whep", |watched, path, permission| {
        let handler = move |State(app), Path(id), Extension(caller), uri, headers, offer| {
            start(watched, app, id, caller, uri, headers, offer)
        };
        Route::post(path, permission, "Start a WebRTC session, by WHEP", handler)
            .accepts_media(SDP)
            .returns_media(SDP)
    });
    let ends = Watched::routes("whep/{session}", |watched, path, permission| {
        Route::delete(path, permission, "End a WebRTC session", move |State(app), Path(path)| {
            end(watched, app, path)
        })
    });
    starts.into_iter().chain(ends).collect()
}

async fn start(
    watched: Watched,
    app: AppState,
    id: String,
    caller: Caller,
    uri: Uri,
    headers: HeaderMap,
    offer: Bytes,
) -> Result<Response, Problem> {
    // An unknown id is reported before a wrong offer.
    watched.all(&app, &id)?;
    let media_type = header_text(&headers, "content-type").and_then(|value| value.split(';').next());
    if !media_type.is_some_and(|media_type| media_type.trim().eq_ignore_ascii_case(SDP)) {
        return Err(Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, format!("send the offer as {SDP}")));
    }
    if offer.len() > MAX_OFFER_BYTES {
        let detail = format!("an offer has at most {} KiB", MAX_OFFER_BYTES >> 10);
        return Err(Problem::new(StatusCode::PAYLOAD_TOO_LARGE, detail));
    }
    let config = Arc::clone(&app.engine.config().borrow());
    let mosaic = config.mosaics.iter().find(|mosaic| watched == Watched::Mosaic && mosaic.id.as_str() == id);
    if mosaic.is_some_and(|mosaic| mosaic.encoder.b_frames.0 > 0) {
        let detail =
            format!("mosaic {id} has B-frames, which WebRTC cannot carry; set encoder.b_frames to 0");
        return Err(Problem::new(StatusCode::CONFLICT, detail));
    }

    let stream = watched.open(&app, &id, &uri).await?;
    let addresses = app.ice_addresses.for_viewer(header_text(&headers, "host")).await;
    let lease = match watched {
        Watched::Mosaic => caller.lease,
        Watched::Camera => lease_for_camera(&caller, &id, &app.engine),
    };
    // Making a certificate takes milliseconds, during which the async runtime has frames to send.
    let answer = move || app.webrtc.answer(&String::from_utf8_lossy(&offer), &addresses, stream, lease);
    let answer = tokio::task::spawn_blocking(answer).await;
    Ok(match answer.unwrap_or_else(|_| Err(OfferError::Invalid("it caused an internal error".into()))) {
        Ok(answer) => {
            let location = format!("whep/{}{}", answer.session, inherited_query(&uri));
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

async fn end(watched: Watched, app: AppState, (id, session): (String, String)) -> Result<(), Problem> {
    let ended = watched.all(&app, &id)?.iter().any(|stream| app.webrtc.end(stream, &session));
    ended.then_some(()).ok_or_else(|| Problem::new(StatusCode::NOT_FOUND, "there is no such session now"))
}

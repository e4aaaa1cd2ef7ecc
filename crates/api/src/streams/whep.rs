//! WHEP: the exchange of SDP over HTTP that starts a WebRTC session.

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use axum::Extension;
use axum::extract::{Path, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use genlock_config::{Advertised, Server};
use genlock_output::webrtc::{Rejection, Webrtc};
use tokio_util::sync::CancellationToken;

use crate::App;
use crate::pass::Pass;
use crate::problem::Problem;
use crate::route::Route;

const SDP: &str = "application/sdp";
/// Several times what a browser offers.
const LARGEST_OFFER: usize = 64 << 10;
/// The longest wait for the addresses of an advertised name.
const FOR_LOOK_UP: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub(super) struct Whep {
    webrtc: Webrtc,
    advertise: Arc<[Advertised]>,
    /// Whether the UDP port has the number of the HTTP port, and so is likely to be forwarded like it.
    follows_http: bool,
}

impl Whep {
    pub(super) fn start(server: &Server, stop: &CancellationToken) -> io::Result<Self> {
        let address = server.webrtc.listen.unwrap_or(server.http).0;
        let webrtc =
            Webrtc::start(address, server.webrtc.max_viewers.0 as usize, stop.clone()).map_err(|error| {
                let what =
                    format!("cannot listen on UDP {address} (change it with server.webrtc.listen): {error}");
                io::Error::new(error.kind(), what)
            })?;
        let follows_http = webrtc.address().port() == server.http.0.port();
        Ok(Self { webrtc, advertise: server.webrtc.advertise.as_slice().into(), follows_http })
    }

    /// The addresses that a viewer is told to try.
    async fn addresses(&self, headers: &HeaderMap) -> Vec<SocketAddr> {
        let bound = self.webrtc.address();
        if self.advertise.is_empty() {
            let host = headers.get(header::HOST).and_then(|host| host.to_str().ok());
            let by_host = host.map(|host| like_http(host, bound.port(), self.follows_http));
            let by_host = by_host.filter(|_| !bound.ip().is_loopback()).unwrap_or_default();
            return [by_host, self.webrtc.own_addresses()].concat();
        }
        // Names are looked up for each viewer, since the address behind a home's router changes.
        let look_up = async |Advertised { host, port }: &Advertised| {
            let found = tokio::net::lookup_host((host.as_str(), port.unwrap_or(bound.port())));
            let found = tokio::time::timeout(FOR_LOOK_UP, found).await.ok().and_then(Result::ok);
            found.map(Vec::from_iter).unwrap_or_else(|| {
                tracing::warn!("server.webrtc.advertise: cannot find the address of {host}");
                Vec::new()
            })
        };
        let mut found = Vec::new();
        for advertised in self.advertise.iter() {
            found.extend(look_up(advertised).await);
        }
        found
    }
}

/// Behind Docker or NAT, the address that brought the request will most likely bring UDP too. A name is
/// not looked up, because anyone can write one in a request.
fn like_http(host: &str, port: u16, follows_http: bool) -> Vec<SocketAddr> {
    let Ok(authority) = host.parse::<Authority>() else { return Vec::new() };
    let ip: Option<IpAddr> = match authority.host() {
        "localhost" => Some(Ipv4Addr::LOCALHOST.into()),
        host => host.trim_matches(['[', ']']).parse().ok(),
    };
    let forwarded = authority.port_u16().filter(|&outer| follows_http && outer != port);
    forwarded.into_iter().chain([port]).filter_map(|port| Some(SocketAddr::new(ip?, port))).collect()
}

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::post("mosaics/{id}/whep", "Start a WebRTC session, by WHEP", start)
            .takes_media(SDP)
            .gives_media(SDP),
        Route::delete("mosaics/{id}/whep/{session}", "End a WebRTC session", end),
    ]
}

async fn start(
    State(app): State<App>,
    Path(id): Path<String>,
    Extension(pass): Extension<Pass>,
    uri: Uri,
    headers: HeaderMap,
    offer: Bytes,
) -> Result<Response, Problem> {
    let channel = app.engine.mosaic_stream(&id)?;
    let media_type =
        headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok()?.split(';').next());
    if !media_type.is_some_and(|media_type| media_type.trim().eq_ignore_ascii_case(SDP)) {
        return Err(Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, format!("send the offer as {SDP}")));
    }
    if offer.len() > LARGEST_OFFER {
        let detail = format!("an offer has at most {} KiB", LARGEST_OFFER >> 10);
        return Err(Problem::new(StatusCode::PAYLOAD_TOO_LARGE, detail));
    }
    let config = Arc::clone(&app.engine.config().borrow());
    if config.mosaics.iter().any(|mosaic| mosaic.id.as_str() == id && mosaic.encoder.b_frames.0 > 0) {
        let detail =
            format!("mosaic {id} has B-frames, which WebRTC cannot carry; set encoder.b_frames to 0");
        return Err(Problem::new(StatusCode::CONFLICT, detail));
    }

    let addresses = app.streams.whep.addresses(&headers).await;
    let webrtc = app.streams.whep.webrtc;
    // Making a certificate takes milliseconds, in which the runtime has frames to send.
    let answer = move || webrtc.answer(&String::from_utf8_lossy(&offer), &addresses, channel, &pass.0);
    let answer = tokio::task::spawn_blocking(answer).await;
    Ok(match answer.unwrap_or_else(|_| Err(Rejection::Unreadable("it contradicts itself".into()))) {
        Ok(answer) => {
            let location = format!("whep/{}{}", answer.session, super::token_query(&uri));
            (StatusCode::CREATED, [(header::CONTENT_TYPE, SDP), (header::LOCATION, &location)], answer.sdp)
                .into_response()
        }
        Err(why @ Rejection::Unreadable(_)) => Problem::new(StatusCode::BAD_REQUEST, why).into_response(),
        Err(why @ Rejection::NoH264) => Problem::new(StatusCode::NOT_ACCEPTABLE, why).into_response(),
        Err(why @ (Rejection::Full(_) | Rejection::Unavailable(_))) => {
            ([(header::RETRY_AFTER, "10")], Problem::new(StatusCode::SERVICE_UNAVAILABLE, why))
                .into_response()
        }
    })
}

async fn end(State(app): State<App>, Path((id, session)): Path<(String, String)>) -> Result<(), Problem> {
    let ended = app.streams.whep.webrtc.end(&app.engine.mosaic_stream(&id)?, &session);
    ended.then_some(()).ok_or_else(|| Problem::new(StatusCode::NOT_FOUND, "there is no such session now"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn address_that_brought_the_request_is_offered_but_a_name_is_not() {
        let offered = |host, follows| {
            like_http(host, 8080, follows).iter().map(ToString::to_string).collect::<Vec<_>>()
        };
        assert_eq!(offered("198.51.100.7:8080", true), ["198.51.100.7:8080"]);
        assert_eq!(offered("localhost:9000", true), ["127.0.0.1:9000", "127.0.0.1:8080"]);
        assert_eq!(offered("[2001:db8::7]:9000", false), ["[2001:db8::7]:8080"]);
        assert!(offered("wall.example:8080", true).is_empty() && offered("", true).is_empty());
    }
}

//! The HTTP face of an [`Engine`]: the REST API, the live streams, and the console that is embedded from
//! `web/`. One table of routes makes both the router and the OpenAPI document, and one guard stands
//! before them all.

mod access;
mod assets;
mod cameras;
mod events;
mod extract;
mod guard;
mod health;
mod metrics;
mod mosaics;
mod openapi;
mod pass;
mod pattern;
mod problem;
mod reach;
mod route;
mod server;
mod session;
mod stills;
mod streams;
mod tls;

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{DefaultBodyLimit, MatchedPath, Request};
use axum::http::{HeaderValue, StatusCode, header};
use genlock_engine::Engine;
use tokio_util::sync::CancellationToken;
use tower::ServiceBuilder;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::set_header::SetResponseHeaderLayer;
use tower_http::timeout::TimeoutLayer;
use tower_http::trace::TraceLayer;

pub use crate::access::{Access, hash_password, new_token, reset_admin};
use crate::guard::Guard;
use crate::route::Route;
pub use crate::server::Api;
pub use crate::tls::Tls;

/// The largest request body, in bytes.
const LARGEST_BODY: usize = 256 << 10;
/// The longest time to the head of a reply. A stream's body has no limit.
const TIMEOUT: Duration = Duration::from_secs(20);

/// What every handler shares.
#[derive(Clone)]
struct App {
    engine: Engine,
    access: Arc<Access>,
    rtsp_port: u16,
    /// Places for requests for stills.
    stills: Arc<stills::Queue>,
    streams: streams::Streams,
    openapi: bytes::Bytes,
    stop: CancellationToken,
}

fn routes() -> Vec<Route> {
    [
        cameras::routes(),
        mosaics::routes(),
        streams::routes(),
        stills::routes(),
        pattern::routes(),
        events::routes(),
        session::routes(),
        health::routes(),
        metrics::routes(),
        openapi::routes(),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// Every route, with its layers. Endless replies end at `stop`.
pub fn api(
    engine: Engine,
    access: Arc<Access>,
    server: &genlock_config::Server,
    stop: CancellationToken,
) -> std::io::Result<Api> {
    let routes = routes();
    let guard = Arc::new(Guard::new(&engine, &access, server, &stop));
    let app = App {
        streams: streams::Streams::start(&engine, server, &stop)?,
        engine,
        access: Arc::clone(&access),
        rtsp_port: server.rtsp.0.port(),
        stills: Arc::new(stills::Queue::start()?),
        openapi: openapi::document(&routes).to_string().into(),
        stop: stop.clone(),
    };
    // A span names the route and not the address, whose query may hold a token.
    let span = |request: &Request| {
        let route = request.extensions().get::<MatchedPath>().map_or("", MatchedPath::as_str);
        tracing::debug_span!("request", method = %request.method(), route)
    };
    let unless_set =
        |name, value| SetResponseHeaderLayer::if_not_present(name, HeaderValue::from_static(value));
    let outer = ServiceBuilder::new()
        .layer(TraceLayer::new_for_http().make_span_with(span).on_failure(()))
        .layer(unless_set(header::CACHE_CONTROL, "no-store"))
        .layer(unless_set(header::X_CONTENT_TYPE_OPTIONS, "nosniff"));
    let bounds = ServiceBuilder::new()
        .layer(CatchPanicLayer::new())
        .layer(TimeoutLayer::with_status_code(StatusCode::REQUEST_TIMEOUT, TIMEOUT))
        .layer(DefaultBodyLimit::max(LARGEST_BODY));
    let router = routes
        .into_iter()
        .fold(assets::router(), |router, route| router.route(&route.path, route.handler))
        .layer(bounds)
        .layer(axum::middleware::map_response(problem::explain))
        .layer(axum::middleware::from_fn_with_state(guard, guard::check))
        .layer(outer)
        .with_state(app);
    Ok(Api { router, access, proxies: server.proxies.clone(), stop })
}

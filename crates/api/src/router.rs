//! The router, and the layers round every route.

use std::io;
use std::sync::Arc;

use axum::Router;
use axum::extract::{DefaultBodyLimit, MatchedPath, Request};
use axum::http::{HeaderValue, StatusCode, header};
use tower::ServiceBuilder;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::set_header::SetResponseHeaderLayer;
use tower_http::timeout::TimeoutLayer;
use tower_http::trace::TraceLayer;

use crate::guard::{self, Guard};
use crate::limits::MAX_BODY_BYTES;
use crate::onvif_device::OnvifDevice;
use crate::state::{AppState, Services};
use crate::{openapi, problem, routes};

pub(crate) fn build(services: Services, onvif: Arc<OnvifDevice>) -> io::Result<Router> {
    let routes = routes::all();
    let state = AppState::new(services, onvif, openapi::document(&routes).to_string().into())?;
    let guard = Arc::new(Guard::new(&routes, &state));
    // A span names the route and not the URL, whose query may hold a token.
    let span = |request: &Request| {
        let route = request.extensions().get::<MatchedPath>().map_or("", MatchedPath::as_str);
        tracing::debug_span!("request", method = %request.method(), route)
    };
    let default_header =
        |name, value| SetResponseHeaderLayer::if_not_present(name, HeaderValue::from_static(value));
    let outer = ServiceBuilder::new()
        .layer(TraceLayer::new_for_http().make_span_with(span).on_failure(()))
        .layer(default_header(header::CACHE_CONTROL, "no-store"))
        .layer(default_header(header::X_CONTENT_TYPE_OPTIONS, "nosniff"));
    let limits =
        ServiceBuilder::new().layer(CatchPanicLayer::new()).layer(DefaultBodyLimit::max(MAX_BODY_BYTES));
    Ok(routes
        .into_iter()
        .fold(Router::new(), |router, route| {
            let timeout = TimeoutLayer::with_status_code(StatusCode::REQUEST_TIMEOUT, route.timeout);
            router.route(&route.path, route.handler.layer(timeout))
        })
        .layer(limits)
        .layer(axum::middleware::map_response(problem::from_plain_error))
        .layer(axum::middleware::from_fn_with_state(guard, guard::check))
        .layer(outer)
        .with_state(state))
}

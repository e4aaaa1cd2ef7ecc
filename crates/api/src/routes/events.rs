//! Server-sent events.

use std::convert::Infallible;
use std::time::Duration;

use axum::Extension;
use axum::extract::State;
use axum::response::IntoResponse;
use axum::response::sse::{Event, KeepAlive, Sse};
use futures_util::{StreamExt, stream};
use genlock_auth::Caller;

use crate::headers::UNBUFFERED;
use crate::permission::Permission::Viewer;
use crate::permission::Resource::Filtered;
use crate::route::Route;
use crate::scope;
use crate::state::AppState;

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::get("events", Viewer(Filtered), "Follow changes and alarms as they happen", events)
            .returns_media("text/event-stream"),
    ]
}

/// A client that has missed events is disconnected. It then connects again, and reads the state afresh.
async fn events(State(app): State<AppState>, Extension(caller): Extension<Caller>) -> impl IntoResponse {
    let all =
        stream::unfold(app.engine.events(), async |mut events| Some((events.recv().await.ok()?, events)));
    let events = all.filter_map(move |event| {
        let event = scope::filter_event(&caller.account, &app.engine, &event);
        std::future::ready(
            event.and_then(|event| Event::default().event(event.kind().word()).json_data(&event).ok()),
        )
    });
    // Something must be sent for a browser, or a proxy, to count the stream as open.
    let opening = stream::iter([Event::default().retry(Duration::from_secs(1))]);
    let events = opening.chain(events).map(Ok::<_, Infallible>);
    ([UNBUFFERED], Sse::new(events).keep_alive(KeepAlive::default()))
}

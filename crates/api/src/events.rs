//! Server-sent events.

use std::convert::Infallible;

use axum::Extension;
use axum::extract::State;
use axum::response::IntoResponse;
use axum::response::sse::{Event, KeepAlive, Sse};
use futures_util::{StreamExt, stream};

use crate::access::Caller;
use crate::route::Route;
use crate::{App, reach};

pub(crate) fn routes() -> Vec<Route> {
    vec![Route::get("events", "Changes and alarms, as they happen", events).gives_media("text/event-stream")]
}

/// A listener that has missed events is cut off. It then connects again, and reads the state afresh.
async fn events(State(app): State<App>, Extension(caller): Extension<Caller>) -> impl IntoResponse {
    let all =
        stream::unfold(app.engine.events(), async |mut events| Some((events.recv().await.ok()?, events)));
    let events = all.filter_map(move |event| {
        let event = reach::event(&caller.account, &app.engine, &event);
        std::future::ready(
            event.and_then(|event| Event::default().event(event.kind().word()).json_data(&event).ok()),
        )
    });
    // Something must be sent for a browser, or a proxy, to count the stream as open.
    let opening = stream::iter([Event::default().retry(std::time::Duration::from_secs(1))]);
    let events = opening.chain(events).map(Ok::<_, Infallible>);
    ([crate::streams::UNBUFFERED], Sse::new(events).keep_alive(KeepAlive::default()))
}

//! Server-sent events.

use std::convert::Infallible;

use axum::extract::State;
use axum::response::IntoResponse;
use axum::response::sse::{Event, KeepAlive, Sse};
use futures_util::{StreamExt, stream};

use crate::App;
use crate::route::Route;

pub(crate) fn routes() -> Vec<Route> {
    vec![Route::get("events", "Changes and alarms, as they happen", events).gives_media("text/event-stream")]
}

/// A listener that has missed events is cut off. It then connects again, and reads the state afresh.
async fn events(State(app): State<App>) -> impl IntoResponse {
    let events = stream::unfold(app.engine.events(), async |mut events| {
        let event = events.recv().await.ok()?;
        Some((Event::default().event(event.kind().word()).json_data(&*event).ok()?, events))
    });
    // Something must be sent for a browser, or a proxy, to count the stream as open.
    let opening = stream::iter([Event::default().retry(std::time::Duration::from_secs(1))]);
    let events = opening.chain(events).take_until(app.stop.cancelled_owned()).map(Ok::<_, Infallible>);
    ([crate::streams::UNBUFFERED], Sse::new(events).keep_alive(KeepAlive::default()))
}

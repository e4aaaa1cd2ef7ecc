//! A limit on the size of a message. retina owns its socket, sets no such limit and would gather an
//! endless header until memory ran out, so what it takes from the heap is measured instead.

use std::future::poll_fn;
use std::pin::pin;
use std::task::Poll;

use genlock_av::heap::growth_of;
use tokio::task::coop::poll_proceed;

use crate::Cause;

/// Room for the largest JPEG frame that retina takes, 2 MB, in a buffer that doubles.
const MOST_BYTES: isize = 8 << 20;
/// tokio lets a task do 128 things before it must yield. This many are forgone.
const FORGONE: usize = 116;

/// Runs `work` unless it comes to hold too much memory. It is measured whenever it yields.
pub(super) async fn leashed<T>(work: impl Future<Output = T>) -> Result<T, Cause> {
    let mut work = pin!(work);
    let mut held = 0;
    poll_fn(|context| {
        let (poll, growth) = growth_of(|| work.as_mut().poll(context));
        held += growth;
        if held > MOST_BYTES {
            Poll::Ready(Err(Cause::garbled("a message has no end")))
        } else {
            poll.map(Ok)
        }
    })
    .await
}

/// Makes `work` yield after a few reads, since each can bring megabytes from a flood.
pub(super) async fn in_short_turns<T>(work: impl Future<Output = T>) -> T {
    let mut work = pin!(work);
    poll_fn(|context| {
        for _ in 0..FORGONE {
            std::task::ready!(poll_proceed(context)).made_progress();
        }
        work.as_mut().poll(context)
    })
    .await
}

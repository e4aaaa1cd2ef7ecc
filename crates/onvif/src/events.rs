//! A channel's events, by a pull-point subscription.

mod classify;
mod subscription;
#[cfg(test)]
mod tests;
mod tracker;

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until, timeout};

use self::classify::Detection;
use self::subscription::Subscription;
use self::tracker::Tracker;
use crate::{Channel, Client, Error};

/// The least time from one pull to the next, for cameras that answer at once with nothing.
const MIN_PULL_INTERVAL: Duration = Duration::from_millis(250);
/// A pull that the camera drops sooner than this has failed. A later drop only means that nothing happened.
const MIN_DROPPED_PULL: Duration = Duration::from_secs(1);
const UNSUBSCRIBE_TIMEOUT: Duration = Duration::from_millis(700);

/// What a camera can detect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum EventKind {
    /// Motion, a crossed line or an entered area.
    Motion,
    /// A person or a face.
    Person,
    /// A vehicle.
    Vehicle,
    /// The camera was covered or turned.
    Tamper,
    /// A doorbell's button.
    Doorbell,
}

/// The start or the end of something that the camera detects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event {
    /// What was detected.
    pub kind: EventKind,
    /// Whether it has begun, rather than ended.
    pub active: bool,
}

enum Update {
    Detected(Vec<Detection>),
    /// The subscription has lapsed, so the end of a detection may have been missed.
    Lapsed,
}

impl Client {
    /// Reports each change in what `channel` detects, until `stop` or until the camera fails. A subscription
    /// that lapses is made again. Whatever is active is reported as ended before this returns.
    pub async fn watch_events(
        &self,
        channel: &Channel,
        mut report: impl FnMut(Event) + Send,
        stop: impl Future<Output = ()> + Send,
    ) -> Result<(), Error> {
        let current = Mutex::new(None);
        let mut tracker = Tracker::default();
        let outcome = {
            let (sender, mut updates) = mpsc::channel(1);
            let mut pulling = pin!(self.pull_for_ever(channel, &current, sender));
            let mut stop = pin!(stop);
            loop {
                let expiry = tracker.next_expiry();
                tokio::select! {
                    biased;
                    () = &mut stop => break Ok(()),
                    Some(update) = updates.recv() => match update {
                        Update::Detected(all) => all.into_iter().for_each(|it| tracker.note(it, Instant::now())),
                        Update::Lapsed => tracker.expire_soon(Instant::now()),
                    },
                    () = sleep_until(expiry.unwrap_or_else(Instant::now)), if expiry.is_some() => {}
                    Err(error) = &mut pulling => break Err(error),
                }
                tracker.changes(Instant::now()).into_iter().for_each(&mut report);
            }
        };
        tracker.end_all().into_iter().for_each(&mut report);
        let last = current.lock().take();
        if let Some(subscription) = last.filter(|_| outcome != Err(Error::LoginRefused)) {
            self.unsubscribe_briefly(&subscription).await;
        }
        outcome
    }

    async fn pull_for_ever(
        &self,
        channel: &Channel,
        current: &Mutex<Option<Arc<Subscription>>>,
        updates: mpsc::Sender<Update>,
    ) -> Result<std::convert::Infallible, Error> {
        loop {
            let subscription = Arc::new(self.subscribe().await?);
            *current.lock() = Some(Arc::clone(&subscription));
            self.pull_until_lapsed(&subscription, channel, &updates).await?;
            // The receiver outlives this future.
            let _ = updates.send(Update::Lapsed).await;
            self.unsubscribe_briefly(&subscription).await;
        }
    }

    /// Returns an error if a new subscription would fare no better.
    async fn pull_until_lapsed(
        &self,
        subscription: &Subscription,
        channel: &Channel,
        updates: &mpsc::Sender<Update>,
    ) -> Result<(), Error> {
        let mut renewal = Instant::now() + subscription.renewal_interval;
        let mut has_worked = false;
        loop {
            let began = Instant::now();
            match self.pull(subscription, renewal.saturating_duration_since(began)).await {
                Ok(response) => {
                    let messages = response.all("NotificationMessage");
                    let detections = messages.flat_map(|message| classify::read(message, channel)).collect();
                    let _ = updates.send(Update::Detected(detections)).await;
                }
                // If the camera has in fact hung, the next renewal shows it.
                Err(error) if error.is_unanswered() && began.elapsed() >= MIN_DROPPED_PULL => {}
                Err(Error::LoginRefused) => return Err(Error::LoginRefused),
                Err(error) if has_worked => {
                    tracing::debug!("subscribing again: {error}");
                    return Ok(());
                }
                Err(error) => return Err(error),
            }
            has_worked = true;
            sleep_until(began + MIN_PULL_INTERVAL).await;
            if Instant::now() >= renewal {
                renewal = Instant::now() + self.renew(subscription).await?;
            }
        }
    }

    /// Cameras have room for only a few subscriptions, but one that is left behind does lapse.
    async fn unsubscribe_briefly(&self, subscription: &Subscription) {
        let _ = timeout(UNSUBSCRIBE_TIMEOUT, self.unsubscribe(subscription)).await;
    }
}

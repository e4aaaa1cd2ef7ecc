//! What a camera may offer beside its streams: events, keyframes on request, and PTZ.

use std::sync::Arc;
use std::time::Duration;

use genlock_config::AlarmKind;
use genlock_ingest::Cause;
use genlock_onvif::{Channel, Client, Error, Event, EventKind};
use genlock_pipeline::{StreamRole, Supervisor};
use genlock_raster::RasterTime;
use genlock_runtime::{Backoff, LogOnce};
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use super::Link;
use super::timers::{KeyframeTimer, LOGIN_WAITS};
use crate::Engine;

/// The waits after a service has failed.
const RETRY_WAITS: Backoff = Backoff::new(Duration::from_secs(1), Duration::from_secs(30));
/// A subscription that has lasted this long is working.
const WORKING_SUBSCRIPTION: Duration = Duration::from_secs(15);
/// How often a camera that can move is asked for its presets, which its owner may change.
const PRESETS_INTERVAL: Duration = Duration::from_secs(60);

/// Uses the services of each channel that the camera names in turn, until the link is closed.
pub(super) async fn run(link: &Link, engine: &Engine, client: &Client) {
    let mut found = link.found.subscribe();
    while !link.stop.is_cancelled() {
        let current = found.borrow_and_update().clone();
        let stop = link.stop.child_token();
        let serve = async {
            let Some(current) = &current else { return };
            let services = Services { link, engine, client, channel: &current.channel };
            tokio::join!(
                services.follow_events(&stop),
                stop.run_until_cancelled(services.ask_for_keyframes()),
                stop.run_until_cancelled(services.learn_ptz()),
            );
        };
        let end = async {
            stop.run_until_cancelled(found.changed()).await;
            stop.cancel();
        };
        tokio::join!(serve, end);
    }
}

struct Services<'a> {
    link: &'a Link,
    engine: &'a Engine,
    client: &'a Client,
    channel: &'a Channel,
}

impl Services<'_> {
    async fn follow_events(&self, stop: &CancellationToken) {
        let Self { link, engine, .. } = *self;
        let id = &link.id;
        let mut waits = RETRY_WAITS;
        let mut login_waits = LOGIN_WAITS;
        let mut logged = LogOnce::default();
        while link.settings.follows_events && !stop.is_cancelled() {
            let watch = self.client.watch_events(self.channel, |event| self.note(event), stop.cancelled());
            let mut watch = std::pin::pin!(watch);
            let outcome = match tokio::time::timeout(WORKING_SUBSCRIPTION, &mut watch).await {
                Ok(outcome) => outcome,
                Err(_) => {
                    waits.reset();
                    login_waits.reset();
                    logged.clear();
                    link.update(engine, |state| state.events_fault = None);
                    watch.await
                }
            };
            let wait = match &outcome {
                Ok(()) => return,
                Err(Error::Unsupported) => {
                    return tracing::info!(camera = %id, "camera {id}: it offers no ONVIF events");
                }
                Err(Error::LoginRefused) => login_waits.next_wait(),
                Err(_) => waits.next_wait(),
            };
            let fault = outcome
                .err()
                .map(Cause::from)
                .map(|cause| Cause { what: format!("no events: {}", cause.what), ..cause });
            if let Some(cause) = fault.as_ref().filter(|cause| logged.is_new(&cause.what)) {
                tracing::warn!(camera = %id, "camera {id}: {cause}");
            }
            link.update(engine, |state| state.events_fault = fault);
            stop.run_until_cancelled(sleep(wait)).await;
        }
    }

    fn note(&self, event: Event) {
        let alarm = match event.kind {
            EventKind::Motion => AlarmKind::Motion,
            EventKind::Person => AlarmKind::Person,
            EventKind::Vehicle => AlarmKind::Vehicle,
            EventKind::Tamper => AlarmKind::Tamper,
            EventKind::Doorbell => AlarmKind::Doorbell,
        };
        self.link.update(self.engine, |state| {
            state.events_fault = None;
            state.alarms.report(alarm, event.active, RasterTime::now());
        });
    }

    async fn ask_for_keyframes(&self) {
        let mut main_timer = KeyframeTimer::default();
        let mut sub_timer = KeyframeTimer::default();
        loop {
            sleep(Supervisor::INTERVAL).await;
            let Some(camera) = self.link.camera(self.engine) else { continue };
            for stream in camera.streams() {
                let now = RasterTime::now();
                let (timer, profile) = match stream.role {
                    StreamRole::Main => (&mut main_timer, Some(&self.channel.main)),
                    StreamRole::Sub => (&mut sub_timer, self.channel.sub.as_ref()),
                };
                if !timer.asks(stream.signal().awaits_keyframe(now), now) {
                    continue;
                }
                // A stream whose address is in the config may be of either profile.
                let either = [Some(&self.channel.main), self.channel.sub.as_ref()];
                let profiles = if self.link.settings.asks_for_streams { [profile, None] } else { either };
                for profile in profiles.into_iter().flatten() {
                    // A keyframe comes anyway, in time, so only a refused login matters.
                    if let Err(Error::LoginRefused) = self.client.request_keyframe(profile).await {
                        return;
                    }
                }
            }
        }
    }

    async fn learn_ptz(&self) {
        let mut waits = RETRY_WAITS;
        loop {
            let wait = match self.client.ptz(self.channel).await {
                Ok(ptz) => {
                    let can_move = ptz.is_some();
                    self.link.update(self.engine, |state| state.ptz = ptz.map(Arc::new));
                    if !can_move {
                        return;
                    }
                    PRESETS_INTERVAL
                }
                Err(Error::Unsupported | Error::LoginRefused) => return,
                Err(_) => waits.next_wait(),
            };
            sleep(wait).await;
        }
    }
}

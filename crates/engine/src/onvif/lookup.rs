//! Asks a camera for its streams: at the start, and again when they stop working.

use std::sync::Arc;
use std::time::Duration;

use genlock_config::Address;
use genlock_ingest::{Cause, Step};
use genlock_onvif::{Channel, Client, Error};
use genlock_pipeline::{Camera, SignalState, StreamRole};
use genlock_raster::{Aspect, RasterTime};
use genlock_runtime::LogOnce;

use super::timers::{Health, LookupTimer};
use super::{Link, Settings};
use crate::Engine;

/// How often a camera's streams are looked at.
const CHECK_INTERVAL: Duration = Duration::from_millis(250);

/// A camera's answer.
pub(super) struct Found {
    pub(super) channel: Channel,
    /// The streams' addresses, unless the config gives them.
    pub(super) streams: Option<Streams>,
}

#[derive(PartialEq)]
pub(super) struct Streams {
    pub(super) main: Address,
    pub(super) sub: Option<Address>,
}

impl Found {
    async fn ask(client: &Client, settings: &Settings) -> Result<Self, Error> {
        let channel = client.channel().await?;
        if !settings.asks_for_streams {
            return Ok(Self { channel, streams: None });
        }
        let main = client.stream_url(&channel.main).await?;
        let sub = match &channel.sub {
            Some(profile) => match client.stream_url(profile).await {
                Ok(url) => Some(url).filter(|url| *url != main),
                // A camera that will never name its sub-stream can still be shown.
                Err(Error::Fault(_) | Error::Unsupported | Error::BadReply(_)) => None,
                Err(error) => return Err(error),
            },
            None => None,
        };
        let address = |url| settings.address.of_stream(url);
        Ok(Self { channel, streams: Some(Streams { main: address(main), sub: sub.map(address) }) })
    }

    /// The shape of the scene, if the camera gives a likely one.
    pub(super) fn shape(&self) -> Option<Aspect> {
        let is_likely =
            |&(width, height): &(u32, u32)| (0.125..=8.0).contains(&(f64::from(width) / f64::from(height)));
        self.channel.aspect.filter(is_likely).map(|(width, height)| Aspect::new(width, height))
    }

    /// Whether the main stream has one of the analogue sizes, into which cameras squeeze any scene.
    pub(super) fn is_squeezed(&self) -> bool {
        matches!(self.channel.main.size, Some((352 | 704 | 720 | 960, 240 | 288 | 480 | 576)))
    }

    /// Whether the main stream has this shape. One that differs from its scene is usually cropped.
    pub(super) fn has_shape(&self, shape: Aspect) -> bool {
        let error = |(width, height)| f64::from(width) / f64::from(height) / shape.ratio() - 1.0;
        self.channel.main.size.is_some_and(|size: (u32, u32)| error(size).abs() < 0.02)
    }

    fn is_same_as(&self, other: &Self) -> bool {
        let tokens = |channel: &Channel| {
            (channel.main.token.clone(), channel.sub.as_ref().map(|sub| sub.token.clone()))
        };
        self.streams == other.streams && tokens(&self.channel) == tokens(&other.channel)
    }
}

/// Keeps the link's `found` up to date, for ever.
pub(super) async fn run(link: &Link, engine: &Engine, client: &Client) {
    let id = &link.id;
    let mut timer = LookupTimer::default();
    let mut logged = LogOnce::default();
    loop {
        let fault = match Found::ask(client, &link.settings).await {
            Ok(found) => {
                let is_new = link.found.borrow().as_ref().is_none_or(|old| !old.is_same_as(&found));
                if is_new {
                    link.found.send_replace(Some(Arc::new(found)));
                    engine.restart_changed_cameras().await;
                }
                None
            }
            Err(error) => Some(Cause::from(error)),
        };
        timer.asked(fault.as_ref().map(|cause| cause.step), RasterTime::now());
        match &fault {
            // Where the camera's picture depends on the answer, the loss of its signal is logged instead.
            Some(cause) if !link.settings.asks_for_streams && logged.is_new(&cause.what) => {
                tracing::warn!(camera = %id, "camera {id}: its onvif address fails: {cause}");
            }
            None if logged.clear() => {
                tracing::info!(camera = %id, "camera {id}: its onvif address works again")
            }
            _ => {}
        }
        link.update(engine, |state| state.lookup_fault = fault);
        loop {
            tokio::time::sleep(CHECK_INTERVAL).await;
            let now = RasterTime::now();
            if link.camera(engine).is_some_and(|camera| timer.is_due(health_of(&camera, now), now)) {
                break;
            }
        }
    }
}

fn health_of(camera: &Camera, now: RasterTime) -> Health {
    let signal = camera.status(now).0;
    let is_live = signal == SignalState::Live;
    let stream_faults = [StreamRole::Main, StreamRole::Sub].map(|role| camera.stream_fault(role, now));
    match signal.into_cause().into_iter().chain(stream_faults.into_iter().flatten()).next() {
        Some(cause) if cause.step == Step::Login => Health::LoginRefused,
        Some(_) => Health::Failing,
        None if is_live => Health::Working,
        None => Health::Connecting,
    }
}

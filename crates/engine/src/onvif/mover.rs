//! Moves a camera, and stops it. The camera is told how long a move lasts, but many ignore that, so the stop is
//! also sent from here, whatever becomes of whoever asked for the move.

use std::sync::Arc;
use std::time::Duration;

use genlock_ingest::Cause;
use genlock_onvif::{Client, Error, Preset, Ptz, Velocity};
use genlock_raster::{Id, RasterTime};
use parking_lot::Mutex;
use tokio::sync::{Notify, oneshot};
use tokio_util::sync::CancellationToken;

use super::timers::StopTimer;

/// The longest wait for a reply. A camera may be moving meanwhile, and cannot be told to stop.
const REPLY_TIMEOUT: Duration = Duration::from_secs(3);
/// How long no request is sent after a refused login, so that a held key cannot lock the account.
const LOGIN_PAUSE: Duration = Duration::from_secs(60);

/// What a camera is asked to do.
pub(crate) enum Request {
    Move(Velocity, Duration),
    GoTo(Preset),
    Stop,
}

struct Waiting {
    ptz: Arc<Ptz>,
    request: Request,
    reply: oneshot::Sender<Result<(), Cause>>,
}

/// Sends a camera one request at a time. Only the newest waits, so that a slow camera never lags behind.
#[derive(Default)]
pub(crate) struct Mover {
    waiting: Mutex<Option<Waiting>>,
    wake_up: Notify,
}

impl Mover {
    /// Has `request` carried out. The receiver gets the outcome, or is closed if a newer request comes first.
    pub(crate) fn send(&self, ptz: Arc<Ptz>, request: Request) -> oneshot::Receiver<Result<(), Cause>> {
        let (reply, receiver) = oneshot::channel();
        *self.waiting.lock() = Some(Waiting { ptz, request, reply });
        self.wake_up.notify_one();
        receiver
    }

    /// Carries out requests until `stop`, and then stops the camera if it may be moving.
    pub(super) async fn run(&self, id: &Id, client: &Client, stop: &CancellationToken) {
        let mut driver = Driver { client, timer: StopTimer::default(), paused_until: RasterTime::ZERO };
        let mut last_ptz: Option<Arc<Ptz>> = None;
        let mut has_warned = false;
        while !stop.is_cancelled() {
            let due = driver.timer.due();
            tokio::select! {
                () = self.wake_up.notified() => {}
                () = tokio::time::sleep(due.map_or(Duration::ZERO, |due| due - RasterTime::now())), if due.is_some() => {}
                () = stop.cancelled() => {}
            }
            let waiting = self.waiting.lock().take();
            if let Some(Waiting { ptz, request, reply }) = waiting.filter(|_| !stop.is_cancelled()) {
                let outcome = driver.carry_out(last_ptz.insert(ptz), request).await;
                // Whoever asked may have gone.
                let _ = reply.send(outcome.map_err(Cause::from));
            }
            let is_due =
                driver.timer.due().is_some_and(|due| due <= RasterTime::now() || stop.is_cancelled());
            if let Some(ptz) = last_ptz.as_ref().filter(|_| is_due) {
                let outcome = driver.stop(ptz).await;
                if let (Err(error), false) = (&outcome, has_warned) {
                    tracing::warn!(camera = %id, "camera {id}: it was told to stop moving, and may not have: {error}");
                }
                has_warned = outcome.is_err();
            }
        }
    }
}

struct Driver<'a> {
    client: &'a Client,
    timer: StopTimer,
    paused_until: RasterTime,
}

impl Driver<'_> {
    async fn carry_out(&mut self, ptz: &Ptz, request: Request) -> Result<(), Error> {
        let client = self.client;
        match request {
            Request::Move(velocity, duration) => {
                let began = RasterTime::now();
                let was_moving = self.timer.due().is_some();
                let outcome = self.call(client.start_move(ptz, velocity, duration)).await;
                match &outcome {
                    Ok(()) => self.timer.moving_until(began + duration),
                    Err(Error::LoginRefused) if !was_moving => {}
                    // The request may have arrived though its reply has not.
                    Err(_) => self.timer.moving_until(began),
                }
                outcome
            }
            Request::GoTo(preset) => {
                // The last move's stop would halt the camera on its way.
                if self.timer.due().is_some() {
                    self.stop(ptz).await?;
                }
                self.call(client.go_to_preset(ptz, &preset)).await
            }
            Request::Stop => self.stop(ptz).await,
        }
    }

    async fn stop(&mut self, ptz: &Ptz) -> Result<(), Error> {
        let client = self.client;
        let outcome = self.call(client.stop_move(ptz)).await;
        match outcome {
            // A camera that has understood the request and refused it would only refuse it again.
            Ok(()) | Err(Error::Unsupported | Error::LoginRefused) => self.timer.stopped(),
            Err(_) => self.timer.stop_failed(RasterTime::now()),
        }
        outcome
    }

    async fn call(&mut self, request: impl Future<Output = Result<(), Error>>) -> Result<(), Error> {
        if RasterTime::now() < self.paused_until && self.timer.due().is_none() {
            return Err(Error::LoginRefused);
        }
        let outcome = tokio::time::timeout(REPLY_TIMEOUT, request).await.unwrap_or(Err(Error::Timeout));
        if matches!(outcome, Err(Error::LoginRefused)) {
            self.paused_until = RasterTime::now() + LOGIN_PAUSE;
        }
        outcome
    }
}

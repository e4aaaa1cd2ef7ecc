//! HTTP Live Streaming (RFC 8216), held in memory. A channel is cut into segments only while its playlist
//! is being asked for, and then counts as one viewer however many players there are.

mod window;

use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use bytes::Bytes;
use genlock_raster::RasterTime;
use parking_lot::Mutex;
use tokio::sync::watch;

use self::window::Window;
use genlock_stream::Stream;

/// Cutting stops, and the segments are freed, when no playlist has been asked for in this long.
const IDLE: Duration = Duration::from_secs(15);

/// The channels that are being cut.
#[derive(Clone, Debug, Default)]
pub struct Hls(Arc<Mutex<Vec<Run>>>);

#[derive(Debug)]
struct Run {
    channel: Arc<Stream>,
    window: watch::Receiver<Window>,
    asked: RasterTime,
}

impl Hls {
    /// A channel's playlist, with `suffix` after each segment's name, or `None` if the channel closes. The
    /// first request waits until there is enough to play.
    pub async fn playlist(&self, channel: &Arc<Stream>, suffix: &str) -> Option<String> {
        let mut window = self.ask(channel);
        Some(window.wait_for(Window::is_playable).await.ok()?.playlist(suffix))
    }

    /// The segment with that name, if it is still held.
    pub fn segment(&self, channel: &Arc<Stream>, name: &str) -> Option<Bytes> {
        self.0.lock().iter().find(|run| run.is_of(channel))?.window.borrow().segment(name)
    }

    fn ask(&self, channel: &Arc<Stream>) -> watch::Receiver<Window> {
        let mut runs = self.0.lock();
        let asked = RasterTime::now();
        if let Some(run) = runs.iter_mut().find(|run| run.is_of(channel)) {
            run.asked = asked;
            return run.window.clone();
        }
        let (sender, window) = watch::channel(Window::from_sequence(first_sequence()));
        runs.push(Run { channel: Arc::clone(channel), window: window.clone(), asked });
        tokio::spawn(self.clone().cut(Arc::clone(channel), sender));
        window
    }

    async fn cut(self, channel: Arc<Stream>, window: watch::Sender<Window>) {
        let mut viewer = channel.join();
        loop {
            let next = tokio::time::timeout(IDLE, viewer.next()).await;
            if let Ok(Some(unit)) = &next {
                window.send_if_modified(|window| {
                    let is_cut = window.add(unit);
                    if window.take_keyframe_request() {
                        channel.request_keyframe();
                    }
                    is_cut
                });
            }
            // It leaves the list under the same lock as the last look, so no request finds a dead run.
            let mut runs = self.0.lock();
            let is_open = !matches!(next, Ok(None));
            runs.retain(|run| !run.is_of(&channel) || is_open && RasterTime::now() - run.asked < IDLE);
            if !runs.iter().any(|run| run.is_of(&channel)) {
                return;
            }
        }
    }
}

impl Run {
    fn is_of(&self, channel: &Arc<Stream>) -> bool {
        Arc::ptr_eq(&self.channel, channel)
    }
}

/// A player that carries on through a restart waits for numbers above those that it has had, so they start
/// from a clock that runs faster than segments are made. They fit a television's 31 bits until 2059.
fn first_sequence() -> u64 {
    const START_OF_2025: u64 = 1_735_689_600;
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs().saturating_sub(START_OF_2025)
        * 2
}

//! The streams that viewers join.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::BoxFuture;
use genlock_output::rtsp::{Directory, StreamError};
use genlock_pipeline::{Camera, CameraStream, SignalState};
use genlock_raster::RasterTime;
use genlock_stream::{Stream, StreamChoice};

use crate::{CommandError, Engine};

/// The longest wait for a camera's stream to open and send a keyframe.
const START_TIMEOUT: Duration = Duration::from_secs(15);
const POLL_INTERVAL: Duration = Duration::from_millis(20);

impl Engine {
    /// A mosaic's coded stream.
    pub fn mosaic_stream(&self, id: &str) -> Result<Arc<Stream>, CommandError> {
        Ok(Arc::clone(&self.find_mosaic(id)?.stream))
    }

    /// One of a camera's own streams, once a new viewer of it would have a picture at once. It is opened, and
    /// encoded, if need be.
    pub async fn camera_stream(&self, id: &str, choice: StreamChoice) -> Result<Arc<Stream>, CommandError> {
        let began = RasterTime::now();
        loop {
            let camera = self.started_camera(id).await?;
            let now = RasterTime::now();
            if let Some(stream) = self.ready_stream(&camera, choice, now)? {
                return Ok(stream);
            }
            if now - began > START_TIMEOUT {
                return Err(CommandError::Unavailable(format!("camera {id} has sent no keyframe in time")));
            }
            tokio::time::sleep(POLL_INTERVAL).await;
        }
    }

    /// The stream that [`Self::camera_stream`] gives as things stand, whether or not it has a picture.
    pub fn current_camera_stream(
        &self,
        id: &str,
        choice: StreamChoice,
    ) -> Result<Option<Arc<Stream>>, CommandError> {
        let camera = self.find_camera(id)?;
        let chosen = source_of(&camera, choice)?.outputs.choose(choice.h264, RasterTime::now());
        Ok(chosen.map(|chosen| chosen.stream))
    }

    /// Every stream of a camera that a viewer may have joined.
    pub fn camera_streams(&self, id: &str) -> Result<Vec<Arc<Stream>>, CommandError> {
        Ok(self.find_camera(id)?.streams().flat_map(|stream| stream.outputs.streams()).cloned().collect())
    }

    fn ready_stream(
        &self,
        camera: &Camera,
        choice: StreamChoice,
        now: RasterTime,
    ) -> Result<Option<Arc<Stream>>, CommandError> {
        let unavailable = |why: String| CommandError::Unavailable(format!("camera {} {why}", camera.id));
        let source = source_of(camera, choice)?;
        if !choice.sub {
            camera.want_main(now);
        }
        let is_open = choice.sub || camera.sub.is_none() || camera.is_main_open();
        match source.signal().state(now) {
            SignalState::NoSignal(cause) if is_open => {
                return Err(unavailable(format!("has no signal: {cause}")));
            }
            SignalState::Live => {}
            _ => return Ok(None),
        }
        let Some(chosen) = source.outputs.choose(choice.h264, now) else { return Ok(None) };
        chosen.stream.expect_viewer(now);
        if chosen.is_encoded {
            if !self.0.sources.admit_encode(source, now) {
                let limit = self.0.config.borrow().server.camera_encodes.0;
                return Err(unavailable(format!(
                    "must be encoded for this viewer, and server.camera_encodes allows only {limit} at once"
                )));
            }
            if let Some(error) = source.outputs.encode_error() {
                return Err(unavailable(format!("cannot be encoded: {error}")));
            }
        }
        Ok(Some(chosen.stream).filter(|stream| stream.has_backlog()))
    }
}

fn source_of(camera: &Camera, choice: StreamChoice) -> Result<&Arc<CameraStream>, CommandError> {
    let source = if choice.sub { camera.sub.as_ref() } else { Some(&camera.main) };
    source.ok_or_else(|| CommandError::NotFound(format!("camera {} has no sub-stream", camera.id)))
}

impl Directory for Engine {
    fn stream(&self, name: &str) -> Option<Arc<Stream>> {
        self.mosaic_stream(name).ok()
    }

    fn camera_stream<'a>(
        &'a self,
        id: &'a str,
        choice: StreamChoice,
    ) -> BoxFuture<'a, Result<Arc<Stream>, StreamError>> {
        Box::pin(async move {
            Engine::camera_stream(self, id, choice).await.map_err(|error| match error {
                CommandError::NotFound(_) => StreamError::NotFound,
                other => StreamError::Unavailable(other.to_string()),
            })
        })
    }
}

//! Frame capture: current pictures of cameras and mosaics.

use std::sync::Arc;
use std::time::Duration;

use genlock_av::{Masker, Picture, Scaler};
use genlock_mosaic::Fit;
use genlock_picture::{Field, one_field};
use genlock_pipeline::{Camera, CameraSettings, CapturedPicture, Renderer, SignalState, View};
use genlock_raster::{Aspect, Format, Frame, RasterTime, Region, RtpTime, Size};
use tokio::sync::watch;
use tokio::time::timeout;

use crate::{CommandError, ComposedFrame, Engine};

/// The longest wait for a camera's picture.
const CAMERA_TIMEOUT: Duration = Duration::from_secs(15);
/// The longest wait for a main stream to open and send a keyframe, before the sub-stream's picture is taken.
const MAIN_STREAM_TIMEOUT: Duration = Duration::from_secs(12);
/// How often the wait for a picture stops to look at the camera's signal.
const SIGNAL_CHECK_INTERVAL: Duration = Duration::from_millis(500);
/// The longest wait for a frame in which no tile is still catching up.
const TILES_TIMEOUT: Duration = Duration::from_secs(4);

/// What is done to a captured frame.
#[derive(Clone, Copy, Debug, Default)]
pub struct StillOptions {
    /// The one field to keep; the other's lines are interpolated.
    pub field: Option<Field>,
    /// The pixels across; the height follows.
    pub width: Option<u32>,
    /// Whether to make the pixels square.
    pub square: bool,
}

impl StillOptions {
    /// The frame with these options applied.
    pub fn apply(self, frame: Arc<Frame>) -> Result<Arc<Frame>, CommandError> {
        let frame = self.field.map_or_else(|| Arc::clone(&frame), |field| Arc::new(one_field(&frame, field)));
        let from = frame.format();
        let pixel = if self.square { Aspect::SQUARE } else { from.pixel };
        let natural = f64::from(from.size.width) * from.pixel.ratio() / pixel.ratio();
        let width = self.width.map_or(natural, f64::from);
        let side = |length: f64| (length.round() as u32).clamp(1, Size::MAX_SIDE);
        let size = Size::new(side(width), side(f64::from(from.size.height) * width / natural));
        if size == from.size {
            return Ok(frame);
        }
        let mut scaled = Frame::new(Format { size, pixel, ..from });
        Scaler::default().scale(&Picture::sharing(&frame, RtpTime(0))?, from.size.rect(), &mut scaled)?;
        Ok(Arc::new(scaled))
    }
}

impl Engine {
    /// A camera's current picture at its full size, exactly decoded, with its picture controls applied.
    /// An interlaced camera's is deinterlaced, unless `both_fields` are wanted as they came.
    pub async fn camera_frame(&self, id: &str, both_fields: bool) -> Result<Arc<Frame>, CommandError> {
        self.frame_of(self.started_camera(id).await?, true, both_fields).await
    }

    /// A camera's current picture: the `best` there can be, or else the soonest.
    pub(crate) async fn frame_of(
        &self,
        camera: Arc<Camera>,
        best: bool,
        both_fields: bool,
    ) -> Result<Arc<Frame>, CommandError> {
        let settings = camera.settings();
        let captured = self.capture(&camera, best && settings.held.is_none()).await?;
        let picture =
            settings.held.clone().unwrap_or(if both_fields { captured.frame } else { captured.picture });
        let rendered = self.0.still_worker.run(move || render_whole(&picture, &camera.settings()));
        let rendered =
            rendered.ok_or_else(|| CommandError::NoPicture("too many stills are waiting".into()))?;
        Ok(rendered.await.map_err(|_| CommandError::interrupted())??)
    }

    /// A mosaic's next frame.
    pub async fn mosaic_frame(&self, id: &str) -> Result<Arc<Frame>, CommandError> {
        let mosaic = self.find_mosaic(id)?;
        let settings = Arc::clone(&mosaic.snapshot().config);
        // An interlaced frame's top field is drawn a tick before the frame is finished.
        let field = if settings.scan == genlock_config::Scan::Interlaced {
            settings.raster.rate.time_of(1)
        } else {
            Duration::ZERO
        };
        let asked = RasterTime::now() + field;
        let mut frames = mosaic.frames();
        let fresh = |frame: &&ComposedFrame| frame.time >= asked;
        let ready = frames.wait_for(|frame| frame.as_ref().filter(fresh).is_some_and(|frame| frame.complete));
        drop(timeout(TILES_TIMEOUT, ready).await);
        let frame = frames.borrow().as_ref().filter(fresh).map(|composed| Arc::clone(&composed.frame));
        frame.ok_or_else(|| CommandError::NoPicture(format!("mosaic {} is not running", mosaic.id)))
    }

    /// A mosaic's frames before they are encoded. It is composed for as long as the receiver is kept.
    pub fn mosaic_frames(&self, id: &str) -> Result<watch::Receiver<Option<ComposedFrame>>, CommandError> {
        Ok(self.find_mosaic(id)?.frames())
    }

    /// A current picture: the `best` there can be, or else the soonest.
    pub(crate) async fn capture(&self, camera: &Camera, best: bool) -> Result<CapturedPicture, CommandError> {
        let no_signal = |cause: &dyn std::fmt::Display| {
            CommandError::NoPicture(format!("camera {} has no signal: {cause}", camera.id))
        };
        let began = RasterTime::now();
        loop {
            let now = RasterTime::now();
            if let (SignalState::NoSignal(cause), _) = camera.status(now) {
                return Err(no_signal(&cause));
            }
            if now - began > CAMERA_TIMEOUT {
                return Err(no_signal(&"no picture came in time"));
            }
            let main = (best && now - began < MAIN_STREAM_TIMEOUT).then(|| camera.want_main(now));
            let stream = main.filter(|_| !camera.is_main_failing(now)).unwrap_or(camera.best_stream(now));
            if let Ok(Ok(captured)) = timeout(SIGNAL_CHECK_INTERVAL, stream.capture(best)).await {
                return Ok(captured);
            }
        }
    }
}

fn render_whole(picture: &Picture, settings: &CameraSettings) -> Result<Arc<Frame>, genlock_av::Error> {
    // A mask may have been added since the picture was taken.
    let picture = &Masker::new(&settings.config.masks).apply(picture)?;
    let source = settings.reshape(picture.format());
    let controls = &settings.config.picture;
    let view = View { tile: controls.shown_format(source), zoom: Region::WHOLE, fit: Fit::Stretch };
    Renderer::new(view, controls).render_as(picture, source)
}

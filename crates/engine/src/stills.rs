//! Frame capture: current pictures of cameras and mosaics.

use std::sync::Arc;
use std::time::Duration;

use genlock_av::{Picture, Scaler};
use genlock_mosaic::Fit;
use genlock_picture::{Controls, Field, one_field};
use genlock_raster::{Aspect, Format, Frame, RasterTime, Region, RtpTime, Size};
use tokio::sync::watch;
use tokio::time::timeout;

use crate::camera::Camera;
use crate::render::{Renderer, View};
use crate::stream::{Grab, Standing};
use crate::{CommandError, ComposedFrame, Engine};

/// The longest wait for a camera's picture. A main stream may have to be opened, and send a keyframe.
const FOR_CAMERA: Duration = Duration::from_secs(15);
/// The longest wait for a frame in which no tile is still catching up.
const FOR_TILES: Duration = Duration::from_secs(4);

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
    /// The frame, so changed.
    pub fn apply(self, frame: Arc<Frame>) -> Result<Arc<Frame>, CommandError> {
        let frame = self.field.map_or_else(|| Arc::clone(&frame), |field| Arc::new(one_field(&frame, field)));
        let from = frame.format();
        let pixel = if self.square { Aspect::SQUARE } else { from.pixel };
        let natural = f64::from(from.size.width) * from.pixel.ratio() / pixel.ratio();
        let width = self.width.map_or(natural, f64::from);
        let side = |length: f64| (length.round() as u32).clamp(1, Size::LONGEST_SIDE);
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
        let camera = self.find_camera(id)?;
        let treatment = camera.setup().treatment;
        let grab = self.grab(&camera, treatment.held.is_none()).await?;
        let picture = treatment.held.clone().unwrap_or(if both_fields { grab.frame } else { grab.picture });
        Ok(tokio::task::spawn_blocking(move || whole(&picture, &treatment.controls)).await??)
    }

    /// A mosaic's next frame.
    pub async fn mosaic_frame(&self, id: &str) -> Result<Arc<Frame>, CommandError> {
        let mosaic = self.find_mosaic(id)?;
        let settings = Arc::clone(&mosaic.desk.lock().settings);
        // An interlaced frame's top field is drawn a tick before the frame is finished.
        let field = if settings.scan == genlock_config::Scan::Interlaced {
            settings.raster.rate.time_of(1)
        } else {
            Duration::ZERO
        };
        let asked = RasterTime::now() + field;
        let mut frames = mosaic.frames.subscribe();
        let fresh = |frame: &&ComposedFrame| frame.time >= asked;
        let ready = frames.wait_for(|frame| frame.as_ref().filter(fresh).is_some_and(|frame| frame.complete));
        drop(timeout(FOR_TILES, ready).await);
        let frame = frames.borrow().as_ref().filter(fresh).map(|composed| Arc::clone(&composed.frame));
        frame.ok_or_else(|| CommandError::NoPicture(format!("mosaic {} is not running", mosaic.id)))
    }

    /// A mosaic's frames before they are encoded. It is composed for as long as the receiver is kept.
    pub fn mosaic_frames(&self, id: &str) -> Result<watch::Receiver<Option<ComposedFrame>>, CommandError> {
        Ok(self.find_mosaic(id)?.frames.subscribe())
    }

    /// A current picture: the `best` there can be, or else the soonest.
    pub(crate) async fn grab(&self, camera: &Camera, best: bool) -> Result<Grab, CommandError> {
        let refusal = |why: &dyn std::fmt::Display| {
            CommandError::NoPicture(format!("camera {} has no signal: {why}", camera.id))
        };
        let began = RasterTime::now();
        loop {
            let now = RasterTime::now();
            if let (Standing::NoSignal(cause), _) = camera.condition(now) {
                return Err(refusal(&cause));
            }
            if now - began > FOR_CAMERA {
                return Err(refusal(&"no picture came in time"));
            }
            let works = |main: &Arc<crate::stream::CameraStream>| {
                !matches!(main.signal().standing(now), Standing::NoSignal(_))
            };
            let stream =
                best.then(|| camera.want_main(now)).filter(works).unwrap_or_else(|| camera.best_stream(now));
            if let Ok(Ok(grab)) = timeout(Duration::from_millis(500), stream.grab(best)).await {
                return Ok(grab);
            }
        }
    }
}

fn whole(picture: &Picture, controls: &Controls) -> Result<Arc<Frame>, genlock_av::Error> {
    let view = View { tile: controls.shown_format(picture.format()), zoom: Region::WHOLE, fit: Fit::Stretch };
    Renderer::new(view, controls).render(picture)
}

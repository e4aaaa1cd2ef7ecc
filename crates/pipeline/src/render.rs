//! From a camera's decoded picture to the frame that a tile shows.

use std::sync::Arc;

use genlock_av::{Error, Picture, Scaler};
use genlock_mosaic::Fit;
use genlock_picture::{Adjuster, Controls};
use genlock_raster::{Format, Frame, FramePool, Rect, Region, Size};

/// How a tile looks at a camera.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    /// The tile's size, and its raster's pixel shape and colourimetry.
    pub tile: Format,
    /// The part of the picture that the tile shows.
    pub zoom: Region,
    /// What is done when that part and the tile differ in shape.
    pub fit: Fit,
}

impl View {
    /// The camera's pixels that the tile shows, and the format in which it shows them.
    pub(crate) fn placement(&self, source: Format, controls: &Controls) -> (Rect, Format) {
        let framing =
            self.fit.frame(controls.shown_format(source), self.zoom, self.tile.size.rect(), self.tile);
        (controls.source_rect(source.size, framing.part), Format { size: framing.rect.size(), ..self.tile })
    }

    /// How many of the camera's pixels go to one of the tile's, along the side where they are fewest.
    pub(crate) fn reduction(&self, source: Format, controls: &Controls) -> f64 {
        let (part, shown) = self.placement(source, controls);
        let Size { width, height } = controls.orientation().turned(shown).size;
        (f64::from(part.width) / f64::from(width)).min(f64::from(part.height) / f64::from(height))
    }
}

/// Crops, scales, turns and adjusts pictures for one view. The controls work on the scaled picture,
/// which costs a fraction of the camera's own, and puts the enhancer's edges where the viewer sees them.
#[derive(Debug)]
pub struct Renderer {
    pub(crate) view: View,
    controls: Controls,
    adjuster: Adjuster,
    scaler: Scaler,
    unrotated: FramePool,
    frames: FramePool,
}

impl Renderer {
    /// A renderer for one view, with these picture controls.
    pub fn new(view: View, controls: &Controls) -> Self {
        Self {
            view,
            controls: controls.clone(),
            adjuster: Adjuster::new(controls, view.tile.colourimetry),
            scaler: Scaler::default(),
            unrotated: FramePool::default(),
            frames: FramePool::default(),
        }
    }

    /// The frame that the tile shows of `picture`.
    pub fn render(&mut self, picture: &Picture) -> Result<Arc<Frame>, Error> {
        self.render_as(picture, picture.format())
    }

    /// The frame that the tile shows of `picture`, whose pixels are taken to have the shape in `source`.
    pub fn render_as(&mut self, picture: &Picture, source: Format) -> Result<Arc<Frame>, Error> {
        let (part, format) = self.view.placement(source, &self.controls);
        let orientation = self.controls.orientation();
        self.frames.draw(format, |frame| {
            if orientation.is_upright() {
                self.scaler.scale(picture, part, frame)?;
            } else {
                let scale = |unrotated: &mut Frame| self.scaler.scale(picture, part, unrotated);
                orientation.turn(&*self.unrotated.draw(orientation.turned(format), scale)?, frame);
            }
            self.adjuster.apply(frame);
            Ok(())
        })
    }
}

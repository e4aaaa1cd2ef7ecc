//! From a camera's decoded picture to the frame that a tile shows.
#![allow(missing_docs)] // TEMPORARY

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
    pub zoom: Region,
    pub fit: Fit,
}

impl View {
    /// The camera's pixels that it shows, and the format in which it shows them.
    pub fn cut(&self, source: Format, controls: &Controls) -> (Rect, Format) {
        let framing =
            self.fit.frame(controls.shown_format(source), self.zoom, self.tile.size.rect(), self.tile);
        (controls.source_rect(source.size, framing.part), Format { size: framing.rect.size(), ..self.tile })
    }

    /// How many of the camera's pixels go to one of the tile's, along the side where they are fewest.
    pub fn reduction(&self, source: Format, controls: &Controls) -> f64 {
        let (part, shown) = self.cut(source, controls);
        let Size { width, height } = controls.orientation().turned(shown).size;
        (f64::from(part.width) / f64::from(width)).min(f64::from(part.height) / f64::from(height))
    }
}

/// Crops, scales, turns and adjusts pictures for one view. The controls work on the scaled picture,
/// which costs a fraction of the camera's own, and puts the enhancer's edges where the viewer sees them.
#[derive(Debug)]
pub struct Renderer {
    pub view: View,
    controls: Controls,
    adjuster: Adjuster,
    scaler: Scaler,
    unturned: FramePool,
    frames: FramePool,
}

impl Renderer {
    pub fn new(view: View, controls: &Controls) -> Self {
        Self {
            view,
            controls: controls.clone(),
            adjuster: Adjuster::new(controls, view.tile.colourimetry),
            scaler: Scaler::default(),
            unturned: FramePool::default(),
            frames: FramePool::default(),
        }
    }

    pub fn render(&mut self, picture: &Picture) -> Result<Arc<Frame>, Error> {
        let (part, format) = self.view.cut(picture.format(), &self.controls);
        let orientation = self.controls.orientation();
        self.frames.draw(format, |frame| {
            if orientation.is_upright() {
                self.scaler.scale(picture, part, frame)?;
            } else {
                let scale = |unturned: &mut Frame| self.scaler.scale(picture, part, unturned);
                orientation.turn(&*self.unturned.draw(orientation.turned(format), scale)?, frame);
            }
            self.adjuster.apply(frame);
            Ok(())
        })
    }
}

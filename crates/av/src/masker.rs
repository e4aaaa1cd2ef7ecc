//! Blacks out privacy masks in decoded pictures.

use genlock_picture::{Mask, MaskedArea};
use genlock_raster::FramePool;

use crate::{Error, Picture, Scaler};

/// Makes masked copies of pictures. A decoder goes on using its own, so they cannot be changed in place.
#[derive(Debug)]
pub struct Masker {
    masks: Vec<Mask>,
    /// What the masks cover at the size of the last picture.
    area: Option<MaskedArea>,
    scaler: Scaler,
    frames: FramePool,
}

impl Masker {
    /// A masker for these masks, of which there may be none.
    pub fn new(masks: &[Mask]) -> Self {
        Self { masks: masks.to_vec(), area: None, scaler: Scaler::default(), frames: FramePool::default() }
    }

    /// `picture` with the masks blacked out. With no masks, it shares the same samples.
    pub fn apply(&mut self, picture: &Picture) -> Result<Picture, Error> {
        if self.masks.is_empty() {
            return picture.reference();
        }
        let format = picture.format();
        self.area.take_if(|area| area.size() != format.size);
        let area = self.area.get_or_insert_with(|| MaskedArea::new(&self.masks, format.size));
        let frame = self.frames.draw(format, |frame| {
            self.scaler.scale(picture, format.size.rect(), frame).map(|()| area.black_out(frame))
        })?;
        let mut masked = Picture::sharing(&frame, picture.time())?;
        picture.field_order().into_iter().for_each(|order| masked.set_field_order(order));
        Ok(masked)
    }
}

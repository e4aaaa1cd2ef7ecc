//! What the tiles with a text or an image show.

use std::sync::Arc;

use genlock_config::MosaicConfig;
use genlock_mosaic::{Card, TickPlan};
use genlock_raster::{Format, RasterTime, Region};

use super::tiles::TileInput;
use crate::images::{ImageTap, ImageTaps};
use crate::{TileFrame, View};

/// The taps on image files that one raster holds, each with whether a tile has used it at this tick.
#[derive(Default)]
pub(super) struct CardTaps(Vec<(Arc<ImageTap>, bool)>);

impl CardTaps {
    /// Gives each of the plan's cards to its tile's input.
    pub(super) fn fill(
        &mut self,
        inputs: &mut [TileInput],
        plan: &TickPlan,
        config: &MosaicConfig,
        images: &ImageTaps,
    ) {
        for ((input, card), placement) in inputs.iter_mut().zip(&plan.cards).zip(&plan.placements) {
            if let Some(Card::Text(text)) = card {
                input.text = Some(Arc::clone(text));
            }
            let Some(name) = card.as_ref().and_then(Card::image_path) else { continue };
            let Some(path) = config.images.get(name) else {
                input.text = Some(format!("{name} is no longer in the config").into());
                continue;
            };
            let tile = Format { size: placement.inner.size(), ..config.format() };
            let view = View { tile, zoom: Region::WHOLE, fit: plan.fit };
            let known = self.0.iter().position(|(tap, _)| tap.path == *path && tap.view == view);
            let at = known.unwrap_or_else(|| {
                self.0.push((images.open(path, view), false));
                self.0.len() - 1
            });
            let (tap, is_used) = &mut self.0[at];
            *is_used = true;
            match tap.content.load().as_deref() {
                Some(Ok(frame)) => {
                    input.picture = Some(TileFrame { frame: Arc::clone(frame), arrived: RasterTime::ZERO })
                }
                Some(Err(cause)) => input.text = Some(format!("Cannot show {name}: {cause}").into()),
                None => input.is_awaited = true,
            }
        }
    }

    /// Closes the taps that no tile has used since the last call.
    pub(super) fn close_unused(&mut self) {
        self.0.retain_mut(|(_, is_used)| std::mem::take(is_used));
    }
}

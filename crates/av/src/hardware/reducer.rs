//! Makes a picture smaller on its device, so that less of it is downloaded.

use std::fmt;

use genlock_raster::{Rect, Region, Size};

use super::device::name_of;
use crate::graph::Graph;
use crate::{Error, Picture};

/// The reduction that is left to the software scaler at least, whose filter is the better.
const MIN_SOFTWARE_REDUCTION: f64 = 1.4;

/// Halves pictures as often as their tile allows. Many devices take only two samples for each that they give,
/// which would alias in one large step.
#[derive(Default)]
pub(crate) struct Reducer(Option<(Vec<Size>, Graph)>);

impl Reducer {
    /// `picture` in memory, with enough pixels for its `part` to fill a tile of size `tile`, and that part of it.
    pub(crate) fn download(
        &mut self,
        picture: &Picture,
        part: Rect,
        tile: Size,
    ) -> Result<(Picture, Rect), Error> {
        let whole = picture.format().size;
        let steps = halvings(whole, part, tile);
        let (Some(&small), Some(pool)) = (steps.last(), picture.pool()) else {
            return Ok((picture.in_memory()?, part));
        };
        let graph = match self.0.take().filter(|(known, graph)| *known == steps && graph.accepts(picture)) {
            Some((_, graph)) => graph,
            None => {
                // SAFETY: a pool holds a reference to its device.
                let device = name_of(unsafe { (*pool.device_ctx).type_ });
                let filters =
                    steps.iter().map(|size| format!("scale_{device}=w={}:h={}", size.width, size.height));
                Graph::new(&filters.collect::<Vec<_>>().join(","), picture)?
            }
        };
        let scaled = self.0.insert((steps, graph)).1.run(Some(picture.reference()?))?.pop();
        let scaled =
            scaled.ok_or_else(|| Error::Unsupported("the device's scaler holds pictures back".into()))?;
        let share = |length: u32, of: u32| f64::from(length) / f64::from(of);
        let region = Region::new(
            share(part.x, whole.width),
            share(part.y, whole.height),
            share(part.width, whole.width),
            share(part.height, whole.height),
        );
        Ok((scaled.in_memory()?, small.rect().part(region)))
    }
}

fn halvings(whole: Size, part: Rect, tile: Size) -> Vec<Size> {
    let reduction =
        (f64::from(part.width) / f64::from(tile.width)).min(f64::from(part.height) / f64::from(tile.height));
    let count = (reduction / MIN_SOFTWARE_REDUCTION).log2().clamp(0.0, 4.0) as u32;
    let side = |full: u32, step: u32| (full >> step).next_multiple_of(2);
    let sizes = (1..=count).map(|step| Size::new(side(whole.width, step), side(whole.height, step)));
    // Devices have a least size too.
    sizes.take_while(|size| size.width.min(size.height) >= 64).collect()
}

impl fmt::Debug for Reducer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Reducer").field(&self.0.as_ref().map(|(steps, _)| steps)).finish()
    }
}

//! The fitting of a picture into a tile of another shape.

use genlock_raster::{Format, Rect, Region, Size};

genlock_raster::words! {
    /// What is done when a picture and its tile differ in shape.
    #[derive(Default)]
    pub enum Fit: "a fit" {
        /// All of the picture is shown, with bars.
        #[default]
        Contain = "contain",
        /// All of the tile is filled, with the picture's edges cut off.
        Cover = "cover",
        /// All of the picture fills all of the tile, distorted.
        Stretch = "stretch",
    }
}

/// Which part of a picture goes where.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Framing {
    /// The part of the picture.
    pub part: Region,
    /// That part's place on the raster.
    pub rect: Rect,
}

impl Fit {
    /// Bars this thin, in pixels for the two together, would look like a fault in the border.
    const MIN_BARS: u32 = 2;

    /// Frames the `zoom` part of a `picture` in the `tile` of a `raster`.
    pub fn frame(self, picture: Format, zoom: Region, tile: Rect, raster: Format) -> Framing {
        let shape = picture.shape_of(picture.size) * zoom.width / zoom.height;
        let excess = shape / raster.shape_of(tile.size());
        let across = excess.min(1.0);
        let down = excess.recip().min(1.0);
        match self {
            Self::Stretch => Framing { part: zoom, rect: tile },
            Self::Contain => {
                let side = |full: u32, share: f64| {
                    let side = ((f64::from(full) * share / 2.0).round() as u32 * 2).max(2);
                    if side + Self::MIN_BARS >= full { full } else { side }
                };
                let size = Size::new(side(tile.width, across), side(tile.height, down));
                Framing { part: zoom, rect: tile.centre(size) }
            }
            Self::Cover => {
                let width = zoom.width * down;
                let height = zoom.height * across;
                let x = zoom.x + (zoom.width - width) / 2.0;
                let y = zoom.y + (zoom.height - height) / 2.0;
                Framing { part: Region::new(x, y, width, height), rect: tile }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use genlock_raster::{Aspect, Colourimetry, Raster};

    use super::*;

    fn frame(fit: Fit, width: u32, height: u32, screen: Aspect) -> Framing {
        let size = Size::new(width, height);
        let picture = Format { size, pixel: Aspect::SQUARE, colourimetry: Colourimetry::SD };
        fit.frame(picture, Region::WHOLE, Raster::SD_625.size.rect(), Raster::SD_625.format(screen))
    }

    #[test]
    fn contain_allows_for_pixels_that_are_not_square() {
        // The letterbox and pillarbox of 625-line television: 432 lines, and 540 samples.
        assert_eq!(frame(Fit::Contain, 1920, 1080, Aspect::new(4, 3)).rect, Rect::new(0, 72, 720, 432));
        assert_eq!(frame(Fit::Contain, 640, 480, Aspect::WIDE).rect, Rect::new(90, 0, 540, 576));
        assert_eq!(frame(Fit::Contain, 640, 360, Aspect::WIDE).rect, Rect::new(0, 0, 720, 576));
    }

    #[test]
    fn cover_cuts_equally_from_both_edges() {
        let Framing { part, rect } = frame(Fit::Cover, 1920, 1080, Aspect::new(4, 3));
        assert_eq!(rect, Rect::new(0, 0, 720, 576));
        assert_eq!(Rect::new(0, 0, 1920, 1080).part(part), Rect::new(240, 0, 1440, 1080));
    }

    #[test]
    fn picture_of_an_extreme_shape_keeps_some_pixels() {
        assert_eq!(frame(Fit::Contain, 8192, 2, Aspect::WIDE).rect.size(), Size::new(720, 2));
    }
}

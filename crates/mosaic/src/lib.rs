//! What a mosaic shows, and the drawing of it. An [`Arrangement`] is what the user asked for. A
//! [`Director`] turns that, the time and the state of the cameras into a [`Plan`] for one tick. A
//! [`Compositor`] draws the plan, with its captions, badges and clock.

mod arrangement;
mod compositor;
mod director;
mod fade;
mod fit;
mod layout;
mod paint;
mod text;
mod tile;
mod tour;

pub use arrangement::{Arrangement, Dressing, Overscan};
pub use compositor::{Badge, Cell, Compositor, Content, WallClock};
pub use director::{Director, Placement, Plan, Sight};
pub use fade::{Fade, FadeColour, Tint};
pub use fit::{Fit, Framing};
pub use layout::{Layout, MOST_TILES};
pub use text::{Lettering, Weight};
pub use tile::{Source, Tile};
pub use tour::{Scene, Tour};

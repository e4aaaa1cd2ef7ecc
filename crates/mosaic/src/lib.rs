//! What a mosaic shows, and the drawing of it. An [`Arrangement`] is what the user asked for. A
//! [`Director`] turns that, the time and the state of the cameras into a [`Plan`] for one tick. A
//! [`Compositor`] draws the plan, with its captions, badges and clock.

mod active;
mod arrangement;
mod card;
mod compositor;
mod deprecated;
mod director;
mod fade;
mod fit;
mod layout;
mod paint;
mod plan;
mod text;
mod tile;
mod tour;

pub use active::{ActiveSettings, CameraActivity, MaxTiles, Show};
pub use arrangement::{Arrangement, OverlaySettings, Overscan};
pub use card::Card;
pub use compositor::{Badge, Cell, Compositor, Content, EventBadge, WallClock};
pub use deprecated::*;
pub use director::{Director, SourceInfo};
pub use fade::{Fade, FadeColour, Tint};
pub use fit::{Fit, Framing};
pub use layout::{Layout, MAX_TILES};
pub use plan::{Placement, Plan, TickPlan};
pub use text::{TextRenderer, Weight, missing_characters};
pub use tile::{Source, Tile};
pub use tour::{Scene, Tour};

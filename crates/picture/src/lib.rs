//! Operations on pixels, with no I/O.

mod recolour;

pub use recolour::Recolour;

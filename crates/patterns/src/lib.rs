//! The pattern generator. A pattern is drawn at the size at which it is shown, never scaled, so its
//! edges are sharp and its levels exact.

mod bars;
mod card;
mod deprecated;
mod draw;
mod generator;
mod grid;
mod paint;
mod pattern;
mod settings;
mod sweeps;

pub use card::TextBoxes;
pub use generator::Generator;
pub use pattern::Pattern;
pub use settings::{Ident, Level};

#[cfg(test)]
mod tests;

//! The controls, frame operations and scopes, against FFmpeg's filters and the standards' figures.

mod controls;
mod enhancer;
mod frames;
mod geometry;
mod masks;
mod pictures;
mod scopes;

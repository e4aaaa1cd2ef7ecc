//! The detectors, on real footage that has been through libx264, and on odd input.
#![cfg(test)]

mod clip;
mod footage;
mod input;
mod keyframes;
mod masks;

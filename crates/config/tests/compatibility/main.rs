//! The promises of the first release: what its library crates exported still compiles, and the configs that
//! it shipped still mean the same. A rename leaves an alias in `deprecated.rs`; it never edits these files.

#![allow(deprecated, missing_docs, clippy::type_complexity, clippy::unwrap_used)]

mod checks;
mod config;
mod cvbs;
mod files;
mod mosaic;
mod patterns;
mod picture;
mod raster;
mod scheduler;

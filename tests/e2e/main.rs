//! Drives the built `genlock` from outside: with cameras that speak real RTSP, FFmpeg's own command as the
//! viewer, and Chromium. Nothing here uses the product's crates, so nothing shares its mistakes.
#![cfg(test)]

mod rig;

mod access;
mod api;
mod cameras;
mod console;
mod outputs;
mod serving;
mod sources;
mod state;

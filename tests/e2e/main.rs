//! Drives the built `genlock` from outside: with cameras that speak real RTSP, FFmpeg's own command as the
//! viewer, and Chromium. Nothing here uses the product's crates, so nothing shares its mistakes.
#![cfg(test)]

mod rig;

mod access;
mod activity;
mod alarms;
mod api;
mod cameras;
mod console;
mod files;
mod finding;
mod hardware;
mod keyframes;
mod manual;
mod masks;
mod mqtt;
mod onvif;
mod outputs;
mod own_streams;
mod players;
mod presets;
mod recorders;
mod serving;
mod shipped;
mod sound;
mod sources;
mod state;
mod sub_streams;
mod switching;
mod television;
mod webhooks;

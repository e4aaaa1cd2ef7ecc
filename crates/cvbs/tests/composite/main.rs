//! The encoder and decoder, tested from outside. `hacktv` and `ffmpeg` must be on the `PATH`.

#![cfg(test)]

mod faults;
mod pictures;
mod scope;
mod streams;

mod colour;
mod garbage;
mod hacktv;
mod locking;
mod waveform;

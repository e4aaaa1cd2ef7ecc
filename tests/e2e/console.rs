//! The console and the wall, in Chromium.

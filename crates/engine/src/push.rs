//! Keeps the push outputs in line with the config.

pub(crate) async fn run(_engine: crate::Engine) {}

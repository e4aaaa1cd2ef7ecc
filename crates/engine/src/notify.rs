//! Keeps the receivers of events in line with the config. Each reads the engine's events at its own
//! pace, so a dead one holds up nothing but itself.

mod commands;
mod mqtt;
mod topics;
mod webhook;

use std::sync::Arc;

use genlock_config::{Mqtt, Webhook};
use rustls::pki_types::CertificateDer;
use tokio_util::sync::DropGuard;

use crate::Engine;

#[derive(PartialEq)]
enum Receiver {
    Webhook(Webhook),
    Broker(Mqtt),
}

pub(crate) async fn run(engine: Engine) {
    let mut config = engine.config();
    let stop = &engine.0.tasks.stop;
    let mut running: Vec<(Receiver, DropGuard)> = Vec::new();
    loop {
        let now = Arc::clone(&config.borrow_and_update());
        let wanted: Vec<Receiver> = (now.webhooks.iter().cloned().map(Receiver::Webhook))
            .chain(now.mqtt.clone().map(Receiver::Broker))
            .collect();
        running.retain(|(receiver, _)| wanted.contains(receiver));
        for receiver in wanted {
            if running.iter().any(|(known, _)| *known == receiver) {
                continue;
            }
            let stop = stop.child_token();
            match &receiver {
                Receiver::Webhook(hook) => webhook::start(hook.clone(), engine.events(), stop.clone()),
                Receiver::Broker(broker) => {
                    engine.0.tasks.spawn(mqtt::run(engine.clone(), broker.clone(), stop.clone()));
                }
            }
            running.push((receiver, stop.drop_guard()));
        }
        if !matches!(stop.run_until_cancelled(config.changed()).await, Some(Ok(()))) {
            return;
        }
    }
}

/// The system's certificate authorities, or those that `SSL_CERT_FILE` or `SSL_CERT_DIR` names.
fn authorities() -> Vec<CertificateDer<'static>> {
    let found = rustls_native_certs::load_native_certs();
    found.errors.iter().for_each(|error| tracing::warn!("cannot read the trusted certificates: {error}"));
    found.certs
}

#[allow(
    deprecated,
    reason = "ring has no post-quantum key exchange, but builds in a fraction of aws-lc's time"
)]
fn cryptography() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

//! Connects an [`Engine`] to other systems: webhooks, and an MQTT broker with Home Assistant's discovery.
//! Each reads the engine's events at its own pace, so a dead one holds up nothing but itself.

mod mqtt;
mod webhook;

use std::io;
use std::sync::Arc;

use genlock_config::{Configuration, Mqtt, Webhook};
use genlock_engine::{Engine, PreparedReload, ReloadHook};
use parking_lot::Mutex;
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use crate::webhook::WebhookSender;

/// Starts what the engine's config names, on the caller's runtime, and follows its reloads until `stop`.
pub fn start(engine: &Engine, stop: &CancellationToken) -> io::Result<()> {
    let (broker, broker_changes) = watch::channel(None);
    let integrations =
        Integrations { engine: engine.clone(), stop: stop.clone(), webhooks: Arc::default(), broker };
    let config = Arc::clone(&engine.config().borrow());
    integrations.prepare(&config).map_err(io::Error::other)?.commit();
    tokio::spawn(stop.clone().run_until_cancelled_owned(mqtt::run(engine.clone(), broker_changes)));
    engine.add_reload_hook(Arc::new(integrations));
    Ok(())
}

#[derive(Clone)]
struct Integrations {
    engine: Engine,
    stop: CancellationToken,
    webhooks: Arc<Mutex<Vec<WebhookSender>>>,
    /// The broker to which the MQTT task is to be connected.
    broker: watch::Sender<Option<Mqtt>>,
}

impl ReloadHook for Integrations {
    fn prepare(&self, config: &Arc<Configuration>) -> Result<Box<dyn PreparedReload>, String> {
        let running = self.webhooks.lock();
        let mut added: Vec<WebhookSender> = Vec::new();
        for webhook in &config.webhooks {
            if running.iter().chain(&added).all(|sender| sender.webhook() != webhook) {
                let sender = WebhookSender::spawn(webhook.clone(), &self.stop);
                added.push(sender.map_err(|error| format!("cannot start a webhook: {error}"))?);
            }
        }
        Ok(Box::new(PendingChange {
            integrations: self.clone(),
            webhooks: config.webhooks.clone(),
            added,
            broker: config.mqtt.clone(),
            is_broker_changing: false,
        }))
    }
}

/// A receiver that a reload removes hears nothing of the new config, and one that it adds hears of the reload
/// itself.
struct PendingChange {
    integrations: Integrations,
    /// Every webhook of the new config.
    webhooks: Vec<Webhook>,
    /// The senders for the new webhooks. They get no events until the commit.
    added: Vec<WebhookSender>,
    broker: Option<Mqtt>,
    is_broker_changing: bool,
}

impl PreparedReload for PendingChange {
    fn commit(&mut self) {
        let Integrations { engine, webhooks, broker, .. } = &self.integrations;
        let mut running = webhooks.lock();
        running.retain(|sender| self.webhooks.contains(sender.webhook()));
        for sender in self.added.drain(..) {
            sender.subscribe(engine.events());
            running.push(sender);
        }
        self.is_broker_changing = *broker.borrow() != self.broker;
        if self.is_broker_changing {
            broker.send_replace(None);
        }
    }
}

/// The new broker is connected only after the engine has changed, so that it is never told of old cameras.
impl Drop for PendingChange {
    fn drop(&mut self) {
        if self.is_broker_changing {
            self.integrations.broker.send_replace(self.broker.take());
        }
    }
}

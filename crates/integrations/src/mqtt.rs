//! Keeps one connection to the MQTT broker that the config names.

mod activity;
mod commands;
mod connection;
mod retained;
mod topics;

use std::convert::Infallible;
use std::time::Duration;

use genlock_config::Mqtt;
use genlock_engine::Engine;
use genlock_runtime::{Backoff, LogOnce};
use tokio::sync::watch;

use self::connection::Connection;
use self::retained::RetainedTopics;

const RECONNECT_WAITS: Backoff = Backoff::new(Duration::from_secs(1), Duration::from_secs(4));

/// Connects to each broker that `settings` names in turn. The old connection is dropped first, which has the
/// broker publish the will: that Genlock is offline.
pub(crate) async fn run(engine: Engine, mut settings: watch::Receiver<Option<Mqtt>>) {
    let mut retained = RetainedTopics::default();
    let mut last_address = None;
    loop {
        let broker = settings.borrow_and_update().clone();
        let connected = async {
            let Some(broker) = &broker else { return std::future::pending().await };
            // On the same broker, what was published under an earlier `topic` or prefix is then cleared.
            let address = Some(connection::address(broker));
            if address != last_address {
                retained = RetainedTopics::default();
                last_address = address;
            }
            stay_connected(&engine, broker, &mut retained).await
        };
        tokio::select! {
            biased;
            changed = settings.changed() => if changed.is_err() { return },
            never = connected => match never {},
        }
    }
}

async fn stay_connected(engine: &Engine, broker: &Mqtt, retained: &mut RetainedTopics) -> Infallible {
    let mut waits = RECONNECT_WAITS;
    let mut log = LogOnce::default();
    loop {
        let cause = match Connection::open(broker).await {
            Ok(connection) => {
                tracing::info!("MQTT broker {}: connected", broker.url);
                waits.reset();
                log.clear();
                connection.serve(engine, retained).await
            }
            Err(cause) => cause,
        };
        if log.is_new(&cause) {
            tracing::warn!("MQTT broker {}: {cause}", broker.url);
        }
        tokio::time::sleep(waits.next_wait()).await;
    }
}

//! The connection to an MQTT broker.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use genlock_config::Mqtt;
use rumqttc::{
    AsyncClient, ClientError, ConnectReturnCode, ConnectionError, EventLoop, LastWill, MqttOptions, Packet,
    Publish, QoS, TlsConfiguration, Transport,
};
use tokio::sync::broadcast::error::RecvError;
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;

use super::commands;
use super::topics::{self, OFFLINE, Retained};
use crate::Engine;

const RETRY: Duration = Duration::from_secs(2);
const KEEP_ALIVE: Duration = Duration::from_secs(20);
const LARGEST_MESSAGE: usize = 1 << 20;
/// Commands that may wait their turn.
const COMMANDS: usize = 16;
/// More than the retained topics of the largest config, which all arrive at once.
const TOPICS: usize = 4096;
const LONGEST_TOPIC: usize = 512;

pub(super) async fn run(engine: Engine, broker: Mqtt, stop: CancellationToken) {
    let keep_connected = async {
        let mut logged = None;
        loop {
            let Err(cause) = session(&engine, &broker, &mut logged).await;
            if logged.as_ref() != Some(&cause) {
                tracing::warn!("MQTT broker {}: {cause}", broker.url);
            }
            logged = Some(cause);
            tokio::time::sleep(RETRY).await;
        }
    };
    // Dropping the connection has the broker publish the will, which says that Genlock is offline.
    stop.run_until_cancelled(keep_connected).await;
}

async fn session(engine: &Engine, broker: &Mqtt, logged: &mut Option<String>) -> Result<Infallible, String> {
    let explain = |error| match error {
        ConnectionError::ConnectionRefused(
            ConnectReturnCode::NotAuthorized | ConnectReturnCode::BadUserNamePassword,
        ) => "login refused; check its username and password".to_owned(),
        other => broker.url.scrub(&other.to_string()),
    };
    let (client, mut link) = AsyncClient::new(options(broker)?, 64);
    link.poll().await.map_err(explain)?;
    tracing::info!("MQTT broker {}: connected", broker.url);
    *logged = None;
    let (to_commands, commands) = mpsc::channel(COMMANDS);
    let (to_found, found) = mpsc::channel(TOPICS);
    tokio::select! {
        error = listen(&mut link, &to_commands, &to_found) => Err(explain(error)),
        Err(error) = speak(engine, broker, &client, commands, found) => Err(error.to_string()),
    }
}

fn options(broker: &Mqtt) -> Result<MqttOptions, String> {
    let url = broker.url.expose();
    let secure = broker.url.scheme() == "mqtts";
    let host = url.host_str().unwrap_or_default();
    let port = url.port().unwrap_or(if secure { 8883 } else { 1883 });
    let mut options = MqttOptions::new(format!("genlock-{}", broker.topic), host, port);
    options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(LARGEST_MESSAGE, 16 * LARGEST_MESSAGE);
    options.set_last_will(LastWill::new(topics::status(broker), OFFLINE, QoS::AtLeastOnce, true));
    if let Some(login) = &broker.url.login {
        options.set_credentials(&login.username, login.password.expose());
    }
    if secure {
        let mut roots = rustls::RootCertStore::empty();
        roots.add_parsable_certificates(super::authorities());
        let tls = rustls::ClientConfig::builder_with_provider(super::cryptography())
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?
            .with_root_certificates(roots)
            .with_no_client_auth();
        options.set_transport(Transport::tls_with_config(TlsConfiguration::Rustls(Arc::new(tls))));
    }
    Ok(options)
}

/// Drives the connection until it fails, and sorts what comes in. It never waits for [`speak`], which
/// waits for it.
async fn listen(
    link: &mut EventLoop,
    commands: &mpsc::Sender<Publish>,
    found: &mpsc::Sender<String>,
) -> ConnectionError {
    loop {
        let message = match link.poll().await {
            Ok(rumqttc::Event::Incoming(Packet::Publish(message))) => message,
            Ok(_) => continue,
            Err(error) => return error,
        };
        let is_command = commands::is_command(&message.topic);
        // A retained command is an old one, and would undo the operator's work at every reconnection.
        if is_command && !message.retain && commands.try_send(message.clone()).is_err() {
            tracing::debug!("an MQTT command was dropped, since {COMMANDS} are waiting");
        } else if !is_command && message.retain && message.topic.len() <= LONGEST_TOPIC {
            // One that does not fit is found again at the next connection.
            let _ = found.try_send(message.topic);
        }
    }
}

/// Keeps the retained topics true, publishes events and carries out commands.
async fn speak(
    engine: &Engine,
    broker: &Mqtt,
    client: &AsyncClient,
    mut commands: mpsc::Receiver<Publish>,
    mut found: mpsc::Receiver<String>,
) -> Result<Infallible, ClientError> {
    let mut events = engine.events();
    let mut published = Retained::new();
    for filter in topics::filters(broker) {
        client.subscribe(filter, QoS::AtLeastOnce).await?;
    }
    loop {
        if events.is_empty() && found.is_empty() {
            let wanted = topics::retained(engine, broker);
            for topic in published.keys().filter(|topic| !wanted.contains_key(*topic)) {
                client.publish(topic, QoS::AtLeastOnce, true, "").await?;
            }
            for (topic, payload) in wanted.iter().filter(|(topic, new)| published.get(*topic) != Some(new)) {
                client.publish(topic, QoS::AtLeastOnce, true, payload.as_str()).await?;
            }
            published = wanted;
        }
        tokio::select! {
                   event = events.recv() => match event.map(|event| serde_json::to_vec(&event.as_ref())) {
                       Ok(Ok(json)) => client.publish(topics::events(broker), QoS::AtLeastOnce, false, json).await?,
                       Err(RecvError::Lagged(count)) => {
                           tracing::warn!("MQTT broker {}: it is slow; {count} events were lost", broker.url);
                       }
                       Ok(Err(_)) | Err(RecvError::Closed) => {}
                   },
                   // What an earlier run left on the broker is cleared, unless it is still wanted.
                   Some(topic) = found.recv() => {
        published.entry(topic).or_default();
        }
                   Some(command) = commands.recv() => commands::obey(engine, &command.topic, &command.payload).await,
               }
    }
}

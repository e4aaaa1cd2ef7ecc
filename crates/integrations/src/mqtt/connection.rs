//! One connection to an MQTT broker.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::time::Duration;

use genlock_config::Mqtt;
use genlock_engine::Engine;
use rumqttc::{
    AsyncClient, ClientError, ConnectReturnCode, ConnectionError, EventLoop, LastWill, MqttOptions, Packet,
    Publish, QoS, TlsConfiguration, Transport,
};
use tokio::sync::broadcast::error::RecvError;
use tokio::sync::mpsc;

use super::activity::{self, ActivityReader};
use super::retained::RetainedTopics;
use super::{commands, topics};

const KEEP_ALIVE: Duration = Duration::from_secs(20);
const MAX_INCOMING_BYTES: usize = 1 << 20;
const MAX_OUTGOING_BYTES: usize = 16 << 20;
const MAX_QUEUED_MESSAGES: usize = 64;
const MAX_QUEUED_COMMANDS: usize = 16;
/// This is more than the retained topics of the largest config, which all arrive at once.
const MAX_QUEUED_TOPICS: usize = 4096;
const MAX_TOPIC_BYTES: usize = 512;

pub(super) struct Connection<'a> {
    broker: &'a Mqtt,
    client: AsyncClient,
    event_loop: EventLoop,
}

/// What has come from the broker.
struct Inbox {
    commands: mpsc::Receiver<Publish>,
    /// Topics of ours that the broker had retained before this connection.
    retained_topics: mpsc::Receiver<String>,
}

impl<'a> Connection<'a> {
    /// Connects and logs in. An error gives the cause, with no secret in it.
    pub(super) async fn open(broker: &'a Mqtt) -> Result<Self, String> {
        let (client, mut event_loop) = AsyncClient::new(options(broker)?, MAX_QUEUED_MESSAGES);
        event_loop.poll().await.map_err(|error| describe(&error, broker))?;
        Ok(Self { broker, client, event_loop })
    }

    /// Publishes and takes commands until the connection fails, and returns the cause.
    pub(super) async fn serve(mut self, engine: &Engine, retained: &mut RetainedTopics) -> String {
        let (command_sender, commands) = mpsc::channel(MAX_QUEUED_COMMANDS);
        let (topic_sender, retained_topics) = mpsc::channel(MAX_QUEUED_TOPICS);
        let inbox = Inbox { commands, retained_topics };
        tokio::select! {
            error = receive(engine, self.broker, &mut self.event_loop, &command_sender, &topic_sender) => describe(&error, self.broker),
            Err(error) = publish(engine, self.broker, &self.client, retained, inbox) => error.to_string(),
        }
    }
}

/// The broker's host and port.
pub(super) fn address(broker: &Mqtt) -> (String, u16) {
    let url = broker.url.expose();
    let default_port = if broker.url.scheme() == "mqtts" { 8883 } else { 1883 };
    (url.host_str().unwrap_or_default().to_owned(), url.port().unwrap_or(default_port))
}

fn options(broker: &Mqtt) -> Result<MqttOptions, String> {
    let (host, port) = address(broker);
    let mut options = MqttOptions::new(format!("genlock-{}", broker.topic), host, port);
    options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(MAX_INCOMING_BYTES, MAX_OUTGOING_BYTES);
    options.set_last_will(LastWill::new(topics::status(broker), topics::OFFLINE, QoS::AtLeastOnce, true));
    if let Some(login) = &broker.url.login {
        options.set_credentials(&login.username, login.password.expose());
    }
    if broker.url.scheme() == "mqtts" {
        let tls = genlock_runtime::tls::client_config(true).map_err(|error| error.to_string())?;
        options.set_transport(Transport::tls_with_config(TlsConfiguration::Rustls(tls)));
    }
    Ok(options)
}

fn describe(error: &ConnectionError, broker: &Mqtt) -> String {
    match error {
        ConnectionError::ConnectionRefused(
            ConnectReturnCode::NotAuthorized | ConnectReturnCode::BadUserNamePassword,
        ) => "login refused; check its username and password".to_owned(),
        other => broker.url.scrub(&other.to_string()),
    }
}

/// Drives the connection until it fails, and queues what comes in. It must never wait for [`publish`], which
/// waits for the connection.
async fn receive(
    engine: &Engine,
    broker: &Mqtt,
    event_loop: &mut EventLoop,
    commands: &mpsc::Sender<Publish>,
    retained_topics: &mpsc::Sender<String>,
) -> ConnectionError {
    let own_filters = topics::subscriptions(broker);
    let mut activity = ActivityReader::default();
    loop {
        let message = match event_loop.poll().await {
            Ok(rumqttc::Event::Incoming(Packet::Publish(message))) => message,
            Ok(_) => continue,
            Err(error) => return error,
        };
        activity.read(engine, &message);
        // Another program's topic is never a command, and what it retains is not ours to clear.
        if !own_filters.iter().any(|filter| rumqttc::matches(&message.topic, filter)) {
            continue;
        }
        if commands::is_command_topic(&message.topic) {
            // A retained command is an old one, and would undo the operator's work at every reconnection.
            if !message.retain && commands.try_send(message).is_err() {
                tracing::debug!("an MQTT command was dropped, since {MAX_QUEUED_COMMANDS} are waiting");
            }
        } else if message.retain && message.topic.len() <= MAX_TOPIC_BYTES {
            // A topic that does not fit in the queue is found again at the next connection.
            let _ = retained_topics.try_send(message.topic);
        }
    }
}

/// Keeps the retained topics up to date, publishes events and carries out commands.
async fn publish(
    engine: &Engine,
    broker: &Mqtt,
    client: &AsyncClient,
    retained: &mut RetainedTopics,
    mut inbox: Inbox,
) -> Result<Infallible, ClientError> {
    let mut events = engine.events();
    retained.forget_payloads();
    for filter in topics::subscriptions(broker) {
        client.subscribe(filter, QoS::AtLeastOnce).await?;
    }
    let mut config = engine.config();
    config.mark_changed();
    let mut subscribed = BTreeSet::new();
    loop {
        if events.is_empty() && inbox.retained_topics.is_empty() {
            for (topic, payload) in retained.update(topics::snapshot(engine, broker)) {
                client.publish(topic, QoS::AtLeastOnce, true, payload).await?;
            }
        }
        tokio::select! {
            event = events.recv() => match event.map(|event| serde_json::to_vec(event.as_ref())) {
                Ok(Ok(json)) => client.publish(topics::events(broker), QoS::AtLeastOnce, false, json).await?,
                Err(RecvError::Lagged(count)) => {
                    tracing::warn!("MQTT broker {}: it is slow; {count} events were lost", broker.url);
                }
                Ok(Err(_)) | Err(RecvError::Closed) => {}
            },
            Ok(()) = config.changed() => {
                let mut wanted = activity::topics(&config.borrow_and_update());
                wanted.retain(|topic| !topics::subscriptions(broker).contains(topic));
                for topic in subscribed.difference(&wanted) {
                    client.unsubscribe(topic).await?;
                }
                for topic in wanted.difference(&subscribed) {
                    client.subscribe(topic, QoS::AtLeastOnce).await?;
                }
                subscribed = wanted;
            }
            Some(topic) = inbox.retained_topics.recv() => retained.add_found(topic),
            Some(message) = inbox.commands.recv() => {
                commands::handle(engine, &message.topic, &message.payload).await;
            }
        }
    }
}

//! Posts events to one address, in order, from a thread of its own.

use std::io;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use base64::Engine as _;
use genlock_config::{Login, Webhook};
use genlock_engine::Event;
use genlock_runtime::{Backoff, LogOnce, tls};
use jiff::{SignedDuration, Timestamp};
use tokio::sync::broadcast::Receiver;
use tokio::sync::broadcast::error::RecvError;
use tokio_util::sync::{CancellationToken, DropGuard};
use ureq::Agent;
use ureq::tls::{Certificate, RootCerts, TlsConfig};

const REQUEST_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_RETRIES: usize = 2;
const RETRY_WAITS: Backoff = Backoff::new(Duration::from_secs(1), Duration::from_secs(3)).with_factor(3);
/// Older events are dropped: a receiver that comes back must not ring for a visitor who left long ago.
const MAX_EVENT_AGE: SignedDuration = SignedDuration::from_mins(2);

type Events = Receiver<Arc<Event>>;

/// The handle of one webhook's thread. Once it is dropped nothing more is posted, and the thread ends at the
/// next event.
pub(crate) struct WebhookSender {
    webhook: Webhook,
    subscription: mpsc::Sender<Events>,
    _stop: DropGuard,
}

impl WebhookSender {
    /// Starts the thread, which waits for [`Self::subscribe`].
    pub(crate) fn spawn(webhook: Webhook, stop: &CancellationToken) -> io::Result<Self> {
        let stop = stop.child_token();
        let (subscription, subscribed) = mpsc::channel();
        let sender = Self { webhook: webhook.clone(), subscription, _stop: stop.clone().drop_guard() };
        let mut events = None;
        genlock_runtime::spawn_thread("webhook".into(), move || {
            events = events.take().or_else(|| subscribed.recv().ok());
            if let Some(events) = &mut events {
                Client { agent: agent_for(&webhook), webhook: &webhook, stop: &stop }.post_all(events);
            }
        })?;
        Ok(sender)
    }

    pub(crate) fn webhook(&self) -> &Webhook {
        &self.webhook
    }

    /// Gives the thread the events to post.
    pub(crate) fn subscribe(&self, events: Events) {
        let _ = self.subscription.send(events);
    }
}

fn agent_for(webhook: &Webhook) -> Agent {
    let trusted = if webhook.url.scheme() == "https" { tls::trusted_certificates() } else { &[] };
    let roots: Vec<_> = trusted.iter().map(|der| Certificate::from_der(der)).collect();
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(tls::crypto_provider())
        .root_certs(RootCerts::new_with_certs(&roots));
    // Neither a redirect nor a proxy may take events to a host that the config does not name.
    let config = Agent::config_builder().max_redirects(0).proxy(None).http_status_as_error(false);
    let config = config.user_agent(concat!("Genlock/", env!("CARGO_PKG_VERSION")));
    config.tls_config(tls.build()).timeout_global(Some(REQUEST_TIMEOUT)).build().new_agent()
}

struct Client<'a> {
    agent: Agent,
    webhook: &'a Webhook,
    stop: &'a CancellationToken,
}

struct PostError {
    cause: String,
    /// Whether another try could end differently.
    is_transient: bool,
}

impl Client<'_> {
    fn post_all(&self, events: &mut Events) {
        let url = &self.webhook.url;
        let mut lost = 0_u64;
        let mut log = LogOnce::default();
        loop {
            let event = match events.blocking_recv() {
                _ if self.stop.is_cancelled() => return,
                Err(RecvError::Closed) => return,
                Err(RecvError::Lagged(count)) => {
                    lost += count;
                    continue;
                }
                Ok(event) if self.webhook.events.contains(&event.kind()) => event,
                Ok(_) => continue,
            };
            if event.time.parse().is_ok_and(|time| Timestamp::now().duration_since(time) > MAX_EVENT_AGE) {
                lost += 1;
                continue;
            }
            match self.post_with_retries(&event) {
                Ok(()) if lost > 0 => {
                    tracing::info!("webhook {url}: delivering again; {lost} events were lost");
                    lost = 0;
                    log.clear();
                }
                Ok(()) => {}
                Err(cause) => {
                    lost += 1;
                    if log.is_new(&cause) {
                        tracing::warn!("webhook {url}: {cause}");
                    }
                }
            }
        }
    }

    fn post_with_retries(&self, event: &Event) -> Result<(), String> {
        let body = serde_json::to_vec(event).map_err(|error| error.to_string())?;
        let mut waits = RETRY_WAITS;
        let mut outcome = self.post(&body);
        for _ in 0..MAX_RETRIES {
            if !outcome.as_ref().is_err_and(|error| error.is_transient) {
                break;
            }
            std::thread::sleep(waits.next_wait());
            if self.stop.is_cancelled() {
                break;
            }
            outcome = self.post(&body);
        }
        outcome.map_err(|error| error.cause)
    }

    fn post(&self, body: &[u8]) -> Result<(), PostError> {
        let url = &self.webhook.url;
        let mut request = self.agent.post(url.expose().as_str()).content_type("application/json");
        if let Some(Login { username, password }) = &url.login {
            let login = base64::prelude::BASE64_STANDARD.encode(format!("{username}:{}", password.expose()));
            request = request.header("authorization", format!("Basic {login}"));
        }
        match request.send(body).map(|reply| reply.status()) {
            Ok(status) if status.is_success() => Ok(()),
            Ok(status) => Err(PostError {
                cause: format!("it answered {status}"),
                is_transient: status.is_server_error() || matches!(status.as_u16(), 408 | 429),
            }),
            Err(error) => Err(PostError { cause: url.scrub(&error.to_string()), is_transient: true }),
        }
    }
}

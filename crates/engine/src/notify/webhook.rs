//! Posts events to one address, in order, from a thread of its own.

use std::sync::Arc;
use std::time::Duration;

use base64::Engine as _;
use genlock_config::{Login, Webhook};
use jiff::{SignedDuration, Timestamp};
use tokio::sync::broadcast::Receiver;
use tokio::sync::broadcast::error::RecvError;
use tokio_util::sync::CancellationToken;
use ureq::Agent;
use ureq::tls::{Certificate, RootCerts, TlsConfig};

use crate::Event;

const TIMEOUT: Duration = Duration::from_secs(5);
/// The wait before each try.
const PAUSES: [Duration; 3] = [Duration::ZERO, Duration::from_secs(1), Duration::from_secs(3)];
/// A receiver that comes back must not ring for a visitor who left long ago.
const STALE: SignedDuration = SignedDuration::from_mins(2);

struct Failure {
    cause: String,
    /// Whether another try could end differently.
    passing: bool,
}

/// Posts until the first event after `stop`.
pub(super) fn start(hook: Webhook, mut events: Receiver<Arc<Event>>, stop: CancellationToken) {
    let post_all = move || {
        let agent = agent_for(&hook);
        let url = &hook.url;
        let mut lost = 0_u64;
        let mut logged = None;
        loop {
            let event = match events.blocking_recv() {
                _ if stop.is_cancelled() => return,
                Err(RecvError::Closed) => return,
                Err(RecvError::Lagged(count)) => {
                    lost += count;
                    continue;
                }
                Ok(event) if hook.events.contains(&event.kind()) => event,
                Ok(_) => continue,
            };
            if event.time.parse().is_ok_and(|time| Timestamp::now().duration_since(time) > STALE) {
                lost += 1;
                continue;
            }
            match deliver(&agent, &hook, &event, &stop) {
                Ok(()) if lost > 0 => {
                    tracing::info!("webhook {url}: delivering again; {lost} events were lost");
                    lost = 0;
                    logged = None;
                }
                Ok(()) => {}
                Err(cause) => {
                    if logged.as_ref() != Some(&cause) {
                        tracing::warn!("webhook {url}: {cause}");
                    }
                    lost = lost + 1;
                    logged = Some(cause);
                }
            }
        }
    };
    if let Err(error) = genlock_runtime::spawn_thread("webhook".into(), post_all) {
        tracing::error!("cannot start a webhook: {error}");
    }
}

fn agent_for(hook: &Webhook) -> Agent {
    let authorities = if hook.url.scheme() == "https" { super::authorities() } else { Vec::new() };
    let roots: Vec<_> = authorities.iter().map(|der| Certificate::from_der(der).to_owned()).collect();
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(super::cryptography())
        .root_certs(RootCerts::new_with_certs(&roots));
    // Neither a redirect nor a proxy may take events to a host that the config does not name.
    let config = Agent::config_builder().max_redirects(0).proxy(None).http_status_as_error(false);
    let config = config.user_agent(concat!("Genlock/", env!("CARGO_PKG_VERSION")));
    config.tls_config(tls.build()).timeout_global(Some(TIMEOUT)).build().new_agent()
}

fn deliver(agent: &Agent, hook: &Webhook, event: &Event, stop: &CancellationToken) -> Result<(), String> {
    let body = serde_json::to_vec(event).map_err(|error| error.to_string())?;
    let mut outcome = Ok(());
    for pause in PAUSES {
        std::thread::sleep(pause);
        if stop.is_cancelled() {
            break;
        }
        outcome = post(agent, hook, &body);
        if !outcome.as_ref().is_err_and(|failure| failure.passing) {
            break;
        }
    }
    outcome.map_err(|failure| failure.cause)
}

fn post(agent: &Agent, hook: &Webhook, body: &[u8]) -> Result<(), Failure> {
    let mut request = agent.post(hook.url.expose().as_str()).content_type("application/json");
    if let Some(Login { username, password }) = &hook.url.login {
        let login = base64::prelude::BASE64_STANDARD.encode(format!("{username}:{}", password.expose()));
        request = request.header("authorization", format!("Basic {login}"));
    }
    match request.send(body).map(|reply| reply.status()) {
        Ok(status) if status.is_success() => Ok(()),
        Ok(status) => Err(Failure {
            cause: format!("it answered {status}"),
            passing: status.is_server_error() || matches!(status.as_u16(), 408 | 429),
        }),
        Err(error) => Err(Failure { cause: hook.url.scrub(&error.to_string()), passing: true }),
    }
}

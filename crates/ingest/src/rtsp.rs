//! RTSP cameras.
//!
//! One client holds the session, whether the connection is plain, TLS or tunnelled through HTTP. It logs
//! in, sends keepalives and receiver reports, and picks out the track's packets. Those go to one of two
//! readers: the built-in one, or libavformat through a relay.

mod builtin;
mod client;
mod description;
mod keepalive;
mod message;
mod relay;
mod session;
mod socket;
mod udp;

use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use genlock_raster::{Codec, Format};
use tokio_util::sync::CancellationToken;

use self::client::Client;
use self::description::Description;
pub(crate) use self::keepalive::FatalKeepalive;
use self::relay::Relay;
use self::session::Session;
use self::socket::{Endpoint, io_failure};
use crate::error::{Fault, SessionError};
use crate::feed::Feed;
use crate::route::{Backend, Route};
use crate::timeouts::{SHUTDOWN_TIMEOUT, Timeouts};
use crate::{Address, AddressPolicy, Cause, Target, Transport, libav};

/// The wait for the reply to TEARDOWN after a failure, when the camera may be gone.
const BRIEF_TEARDOWN_TIMEOUT: Duration = Duration::from_millis(200);

/// Plays `target` until that fails, or until `stop`.
pub(crate) async fn session(
    target: &Target,
    route: Route,
    feed: Feed,
    fatal_keepalive: FatalKeepalive,
    stop: &CancellationToken,
) -> Option<SessionError> {
    let endpoint = endpoint(target, route);
    let (mut client, description) =
        match stop.run_until_cancelled(Client::describe(&endpoint, feed.timeouts())).await? {
            Ok(described) => described,
            Err(error) => return Some(error),
        };
    let error = play(&mut client, &description, target, route, feed, fatal_keepalive, stop).await;
    let wait = if error.is_some() { BRIEF_TEARDOWN_TIMEOUT } else { SHUTDOWN_TIMEOUT };
    client.teardown(&description.session_url, wait).await;
    error.map(SessionError::after_admission)
}

/// The format that `target`'s description gives, if any. No session is set up.
pub(crate) async fn format(
    target: &Target,
    route: Route,
    timeouts: Timeouts,
) -> Result<Option<Format>, SessionError> {
    let (_, description) = Client::describe(&endpoint(target, route), timeouts).await?;
    Ok(description.format())
}

fn endpoint(target: &Target, route: Route) -> Endpoint {
    Endpoint {
        url: target.address.url.clone(),
        login: target.address.login.clone(),
        verify_tls: target.verify_tls,
        policy: target.policy,
        tunnelled: route.transport == Some(Transport::Http),
    }
}

async fn play(
    client: &mut Client,
    description: &Description,
    target: &Target,
    route: Route,
    feed: Feed,
    fatal_keepalive: FatalKeepalive,
    stop: &CancellationToken,
) -> Option<SessionError> {
    let is_builtin = route.backend == Backend::Builtin;
    if is_builtin && description.codec == Codec::Other {
        return Some(SessionError::new(Cause::unknown_codec(), Fault::Reader));
    }
    let starting = Session::start(client, description, route.transport, feed.timeouts(), fatal_keepalive);
    let session = match stop.run_until_cancelled(starting).await? {
        Ok(session) => session,
        Err(error) => return Some(error),
    };
    if !is_builtin {
        return play_through_libavformat(session, description, target, feed, stop).await;
    }
    let playing = builtin::play(session, description, feed);
    stop.run_until_cancelled(playing).await?.err()
}

async fn play_through_libavformat(
    session: Session<'_>,
    description: &Description,
    target: &Target,
    feed: Feed,
    stop: &CancellationToken,
) -> Option<SessionError> {
    let relay = match Relay::bind().await {
        Ok(relay) => relay,
        Err(error) => return Some(io_failure(&error)),
    };
    let address = Address::of_url(relay.url.clone());
    let local = Target { address, policy: AddressPolicy::Any, ..target.clone() };
    let route = Route { backend: Backend::Libavformat, transport: Some(Transport::Tcp) };
    // Whichever side ends first stops the other.
    let ended = stop.child_token();
    let relaying = async {
        let _guard = ended.drop_guard_ref();
        ended.run_until_cancelled(relay.run(session, description)).await?.err()
    };
    let reading = async {
        let _guard = ended.drop_guard_ref();
        libav::session(&local, route, feed, libav::PlayedFrames::default(), &ended).await
    };
    let (camera_error, reader_error) = tokio::join!(relaying, reading);
    camera_error.or(reader_error).filter(|_| !stop.is_cancelled())
}

/// 128 bits that another program cannot guess, in hexadecimal. The standard library keys its hasher from
/// the system's random source.
fn random_token() -> String {
    let hasher = RandomState::new();
    format!("{:016x}{:016x}", hasher.hash_one(0), hasher.hash_one(1))
}

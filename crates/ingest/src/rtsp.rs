//! RTSP cameras.
//!
//! One client holds the session, whether the connection is plain, TLS or tunnelled through HTTP. It logs
//! in, sends keepalives and receiver reports, and picks out the track's packets. Those go to one of two
//! readers: the built-in one, or libavformat through a relay.

mod audio;
mod builtin;
mod client;
mod description;
mod keepalive;
mod message;
mod relay;
mod session;
mod setup;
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
    let mut audio_sink = target.audio.then(|| feed.sink());
    loop {
        let (mut client, description) =
            match stop.run_until_cancelled(Client::describe(&endpoint, feed.timeouts())).await? {
                Ok(described) => described,
                Err(error) => return Some(error),
            };
        if route.backend == Backend::Builtin && description.codec == Codec::Other {
            return Some(SessionError::new(Cause::unknown_codec(), Fault::Reader).after_admission());
        }
        let keepalive = fatal_keepalive.clone();
        let starting = Session::start(
            &mut client,
            &description,
            route.transport,
            feed.timeouts(),
            keepalive,
            audio_sink.clone(),
        );
        let error = match stop.run_until_cancelled(starting).await {
            None => None,
            Some(Err(error)) => Some(error),
            Some(Ok(session)) => {
                let error = play(session, &description, target, route, feed, stop).await;
                return end(&mut client, &description, error).await;
            }
        };
        let error = end(&mut client, &description, error).await?;
        // Some cameras hang up on a second track, or then refuse to play.
        let may_be_the_sound = description.audio.is_ok()
            && client.has_session()
            && !matches!(error.fault, Fault::Camera | Fault::Slow);
        match audio_sink.take().filter(|_| may_be_the_sound) {
            Some(sink) => sink.audio_failed("it would not play with its sound, so it is played without"),
            None => return Some(error),
        }
    }
}

async fn end(
    client: &mut Client,
    description: &Description,
    error: Option<SessionError>,
) -> Option<SessionError> {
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
    session: Session<'_>,
    description: &Description,
    target: &Target,
    route: Route,
    feed: Feed,
    stop: &CancellationToken,
) -> Option<SessionError> {
    if route.backend != Backend::Builtin {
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

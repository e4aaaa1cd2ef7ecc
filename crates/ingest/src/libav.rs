//! One session through libavformat: any stream or file. An HTTP URL is first requested by [`crate::http`],
//! which itself plays multipart streams and snapshots.

mod diagnosis;
mod download;
mod frame;
mod player;
mod playlist;
mod proxy;

use std::sync::Arc;

use genlock_av::input::Options;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use self::player::{Player, Source};
pub(crate) use self::playlist::PlayedFrames;
use self::proxy::Proxy;
use crate::error::SessionError;
use crate::feed::Feed;
use crate::http::{self, Content, Pictures};
use crate::route::Route;
use crate::timeouts::{CONNECT_TIMEOUT, Timeouts};
use crate::{Address, AddressPolicy, Cause, Target, Transport, thread};

enum Opened {
    Source(Source),
    Pictures(Box<Pictures>),
}

/// Plays `target` until that fails, or until `stop`.
pub(crate) async fn session(
    target: &Target,
    route: Route,
    feed: Feed,
    played: PlayedFrames,
    stop: &CancellationToken,
) -> Option<SessionError> {
    let timeouts = feed.timeouts();
    let source = match stop.run_until_cancelled(open(target, timeouts)).await? {
        Ok(Opened::Source(source)) => source,
        Ok(Opened::Pictures(pictures)) => return stop.run_until_cancelled(pictures.play(feed)).await?.err(),
        Err(cause) => return Some(cause.into()),
    };
    let scheme = target.address.scheme().to_owned();
    let proxy = match Proxy::start_if_needed(target).await {
        Ok(proxy) => proxy,
        Err(error) => return Some(Cause::of_io(&error).into()),
    };
    let mut options = Options {
        open_timeout: timeouts.reply + timeouts.first_frame,
        read_timeout: timeouts.frame,
        find_stream_info: matches!(source, Source::File(_)),
        verify_tls: target.verify_tls,
        proxy: proxy.as_ref().map(|proxy| proxy.url.clone()),
        udp: route.transport == Some(Transport::Udp),
        audio: target.audio,
        ..Options::default()
    };
    thread::run(stop, move |stop_flag| {
        options.stop = Arc::clone(&stop_flag.0);
        Player::new(&scheme, feed, stop_flag).play(&source, &options, &played)
    })
    .await
    .map(|error| proxy.and_then(|proxy| proxy.failure()).map_or(error, SessionError::from))
}

/// Finds what libavformat is to read, unless the URL gives pictures that it is not needed for.
async fn open(target: &Target, timeouts: Timeouts) -> Result<Opened, Cause> {
    let address = &target.address;
    if let Some(path) = &address.path {
        return Ok(Opened::Source(Source::File(path.clone())));
    }
    if matches!(address.scheme(), "http" | "https") {
        match http::open(target, timeouts).await? {
            Content::Pictures(pictures) => return Ok(Opened::Pictures(pictures)),
            Content::Stream(stream) => return Ok(Opened::Source(Source::Http(stream))),
            Content::ForLibavformat => {}
        }
    } else if target.policy != AddressPolicy::Any {
        return Ok(Opened::Source(Source::Url(checked_address(target).await?.expose_with_login())));
    } else if let Some(url::Host::Domain(name)) = address.url.host() {
        // FFmpeg's own look-up cannot be interrupted, and fails with a code that could mean anything.
        let found = timeout(CONNECT_TIMEOUT, tokio::net::lookup_host((name, 0))).await;
        drop(found.map_err(|_| Cause::no_answer())?.map_err(|_| Cause::unknown_host())?);
    }
    Ok(Opened::Source(Source::Url(address.expose_with_login())))
}

/// The address with its host looked up under the policy, so that FFmpeg's own look-up cannot give another. TLS
/// needs the name, and goes through the [`Proxy`].
async fn checked_address(target: &Target) -> Result<Address, Cause> {
    let mut address = target.address.clone();
    let found =
        timeout(CONNECT_TIMEOUT, target.policy.look_up(address.url.host_str().unwrap_or_default(), 0));
    let found = found.await.map_err(|_| Cause::no_answer())??;
    if address.scheme() != "rtmps" {
        let best = found.iter().min_by_key(|it| it.is_ipv6()).ok_or_else(Cause::unknown_host)?;
        address.url.set_ip_host(best.ip()).map_err(|()| Cause::unknown_host())?;
    }
    Ok(address)
}

//! What one of retina's errors means, and whether another route could do better.

use genlock_config::Address;

use crate::route::{Blame, Ending};
use crate::{Cause, Step};

/// How far a session had got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    Describe,
    Setup,
    Play,
    Playing,
}

pub(super) fn diagnose(error: &retina::Error, stage: Stage, address: &Address) -> Ending {
    // retina tells its errors apart only in text. After the first line come dumps of the camera's bytes.
    let text = error.to_string();
    let text = text.lines().next().unwrap_or_default();
    if let Some(status) = error.status_code().filter(|status| *status >= 300) {
        // A login that was never tried, or that was good enough for DESCRIBE, has not been refused.
        let untried = text.contains("WWW-Authenticate") || stage != Stage::Describe;
        let blame = match (status, stage) {
            (401, _) if untried && address.login.is_some() => Blame::Library,
            (401 | 403 | 453 | 503, _) | (404, Stage::Describe) => Blame::Camera,
            (300..=399, _) => Blame::Library,
            (_, Stage::Describe) => Blame::Unknown,
            (461, _) | (_, Stage::Setup) => Blame::Transport,
            _ => Blame::Library,
        };
        return Ending::new(Cause::of_status(status), blame);
    }
    let code = text.split_once("(os error ").and_then(|(_, rest)| rest.split(')').next()?.parse().ok());
    let cause = match code {
        Some(code) => Cause::of_io(&std::io::Error::from_raw_os_error(code)),
        None if text.contains("lookup address") => Cause::unknown_host(),
        None if text.contains("EOF") => Cause::closed(),
        // What it quotes may be the camera's echo of a password.
        None => Cause::garbled(
            &address
                .scrub(text.split(['"', '`', '{']).next().unwrap_or_default())
                .chars()
                .take(160)
                .collect::<String>(),
        ),
    };
    let blame = match cause.step {
        Step::Protocol if text.contains("missing interleaved") => Blame::Transport,
        Step::Protocol
            if stage == Stage::Playing
                && ["Out-of-order", "request-line", "status-line"].iter().any(|sign| text.contains(sign)) =>
        {
            Blame::Packets
        }
        Step::Protocol => Blame::Library,
        Step::Media => Blame::Unknown,
        _ => Blame::Camera,
    };
    Ending::new(cause, blame)
}

//! Secrets that are written into an address, as in `/flv?user=viewer&password=...`.

use std::ops::Range;

use crate::secret::HIDDEN;

/// The endings of the names of options whose values are secret.
const SECRET_NAMES: [&str; 10] =
    ["password", "passwd", "pass", "pas", "pwd", "pw", "passphrase", "token", "secret", "key"];

/// `address` with a `replacement` for the value of each secret option.
pub(super) fn hide(address: &str, mut replacement: impl FnMut() -> String) -> String {
    let mut hidden = String::new();
    let mut copied = 0;
    for secret in secrets(address) {
        hidden += &address[copied..secret.start];
        hidden += &replacement();
        copied = secret.end;
    }
    hidden + &address[copied..]
}

/// Whether a secret in `address` is still the mark that stands for a hidden one.
pub(super) fn is_hidden(address: &str) -> bool {
    secrets(address).into_iter().any(|secret| &address[secret] == HIDDEN)
}

/// Where the secret values are. Each runs to the next `&`, since some makers put theirs in the path, where
/// nothing else marks the end.
fn secrets(address: &str) -> Vec<Range<usize>> {
    let lower_case = address.to_ascii_lowercase();
    let mut secrets: Vec<Range<usize>> = Vec::new();
    for (at, _) in lower_case.match_indices('=') {
        let is_within_last = secrets.last().is_some_and(|last| at < last.end);
        if !is_within_last && SECRET_NAMES.iter().any(|name| lower_case[..at].ends_with(name)) {
            let end = lower_case[at..].find('&').map_or(address.len(), |length| at + length);
            secrets.extend(Some(at + 1..end).filter(|secret| !secret.is_empty()));
        }
    }
    secrets
}

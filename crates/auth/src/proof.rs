//! Logins that prove knowledge of a secret without sending it. They can be checked only against tokens, since a
//! user's password is stored as a hash. Each is accepted once.

use std::collections::{HashMap, VecDeque};

use crate::secrets::{Digest, digest};

/// How far from the server's clock a proof's time may be, in seconds.
const MAX_AGE: i64 = 300;
/// The most proofs that are remembered for one token.
const MAX_REMEMBERED: usize = 4096;

/// A hash of a token and of values that differ for each request. It has no `Debug`, so that it cannot be logged.
pub struct Proof {
    /// The hash that the client gave.
    pub given: String,
    /// When the proof, or the nonce in it, was made, in Unix seconds. The hash must cover this.
    pub made: i64,
    /// The hash that a client with this token would give.
    pub expected: Box<dyn Fn(&str) -> String + Send + Sync>,
}

impl Proof {
    /// Digests are compared, so that the time taken says nothing of the right hash.
    pub(crate) fn is_of(&self, token: &str) -> bool {
        digest(&[&(self.expected)(token)]) == digest(&[&self.given])
    }
}

/// The proofs that one token's holders have used, and their times.
#[derive(Debug, Default)]
pub(crate) struct UsedProofs {
    used: HashMap<Digest, i64>,
    /// Proofs that were refused because they were dated too far ahead, and whose time may yet come.
    early: VecDeque<Digest>,
    /// Proofs up to this time have been forgotten early, and so are all refused.
    forgotten_until: i64,
}

impl UsedProofs {
    /// Notes the use of a proof that is right. Returns whether it is current and has not been used before.
    pub(crate) fn spend(&mut self, proof: &Proof, now: i64) -> bool {
        let key = digest(&[&proof.given]);
        if self.early.contains(&key) {
            return false;
        }
        if proof.made > now + MAX_AGE {
            self.early.truncate(MAX_REMEMBERED - 1);
            self.early.push_front(key);
            return false;
        }
        if proof.made < now - MAX_AGE || proof.made <= self.forgotten_until {
            return false;
        }
        let is_new = self.used.insert(key, proof.made).is_none();
        if self.used.len() > MAX_REMEMBERED {
            let mut times: Vec<i64> = self.used.values().copied().collect();
            self.forgotten_until = *times.select_nth_unstable(MAX_REMEMBERED / 2).1;
            self.used.retain(|_, made| *made > self.forgotten_until);
        }
        is_new
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn proof(number: i64, made: i64) -> Proof {
        Proof { given: number.to_string(), made, expected: Box::new(str::to_owned) }
    }

    #[test]
    fn proof_that_came_too_early_is_not_taken_when_its_time_comes() {
        let mut used = UsedProofs::default();
        assert!(!used.spend(&proof(1, 4600), 1000) && !used.spend(&proof(1, 4600), 4600));
        assert!(used.spend(&proof(2, 4600), 4600));
    }

    #[test]
    fn proof_is_taken_once_and_only_near_its_time_even_after_more_than_can_be_remembered() {
        let mut used = UsedProofs::default();
        assert!(!used.spend(&proof(0, 699), 1000) && !used.spend(&proof(-1, 1301), 1000));
        let flood = || (0..20_000).map(|number| proof(number, 900 + number / 100));
        assert!(flood().all(|proof| used.spend(&proof, 1000)));
        assert!(used.used.len() <= MAX_REMEMBERED);
        assert!(!flood().any(|proof| used.spend(&proof, 1000)));
    }
}

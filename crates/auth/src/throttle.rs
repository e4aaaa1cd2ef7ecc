//! The limit on failed logins. Time is passed in.
//!
//! A failure is counted against its address, and against its name at that address. The name's limit is the
//! tighter, so one player with an old password does not lock out everyone behind the same router. No name is
//! limited across addresses, since anyone could then lock its owner out.

use std::collections::HashMap;
use std::net::IpAddr;
use std::time::{Duration, Instant};

use crate::network::client_network;
use crate::secrets::Digest;

#[derive(Clone, Copy)]
struct Rate {
    /// How many failures are allowed with no wait.
    burst: u32,
    /// The time after which one failure is forgotten.
    interval: Duration,
}

const PER_NAME: Rate = Rate { burst: 10, interval: Duration::from_secs(10) };
const PER_ADDRESS: Rate = Rate { burst: 30, interval: Duration::from_secs(2) };
const MAX_KEYS: usize = 4096;

type Key = (IpAddr, Option<Digest>);

/// For each address, and each name at an address, the time by which all its failures are forgotten.
#[derive(Default)]
pub(crate) struct Throttle(HashMap<Key, Instant>);

fn keys(from: IpAddr, name: &Digest) -> [(Key, Rate); 2] {
    let client = client_network(from);
    [((client, Some(name.clone())), PER_NAME), ((client, None), PER_ADDRESS)]
}

impl Throttle {
    /// How long `from` must wait before it tries `name`, if it must.
    pub(crate) fn required_wait(&self, from: IpAddr, name: &Digest, now: Instant) -> Option<Duration> {
        let waits = keys(from, name).into_iter().filter_map(|(key, rate)| {
            self.0.get(&key)?.saturating_duration_since(now).checked_sub(rate.interval * (rate.burst - 1))
        });
        waits.max().filter(|wait| !wait.is_zero())
    }

    pub(crate) fn add_failure(&mut self, from: IpAddr, name: &Digest, now: Instant) {
        for (key, rate) in keys(from, name) {
            let clear_at = self.0.entry(key).or_insert(now);
            *clear_at = now.max(*clear_at) + rate.interval;
        }
        if self.0.len() > MAX_KEYS {
            // The half whose failures would be forgotten soonest is forgotten now.
            let mut times: Vec<Instant> = self.0.values().copied().collect();
            let median = *times.select_nth_unstable(MAX_KEYS / 2).1;
            self.0.retain(|_, clear_at| *clear_at > median);
        }
    }

    /// Removes the failure that was counted in advance for a try that proved right. Earlier ones remain.
    pub(crate) fn remove_failure(&mut self, from: IpAddr, name: &Digest) {
        for (key, rate) in keys(from, name) {
            if let Some(clear_at) = self.0.get_mut(&key) {
                *clear_at = clear_at.checked_sub(rate.interval).unwrap_or(*clear_at);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The tries that are let through when one is made every 100 ms.
    fn tries(
        throttle: &mut Throttle,
        start: Instant,
        seconds: u64,
        who: impl Fn(u64) -> (String, String),
    ) -> usize {
        let allowed = |&step: &u64| {
            let (from, name) = who(step);
            let now = start + Duration::from_millis(step * 100);
            let from = from.parse().unwrap();
            throttle
                .required_wait(from, &name, now)
                .is_none()
                .then(|| throttle.add_failure(from, &name, now))
                .is_some()
        };
        (0..seconds * 10).filter(allowed).count()
    }

    #[test]
    fn one_name_gets_ten_tries_and_then_six_a_minute_while_its_neighbours_go_on() {
        let mut throttle = Throttle::default();
        let start = Instant::now();
        assert_eq!(tries(&mut throttle, start, 3600, |_| ("192.0.2.1".into(), "day".into())), 10 + 359);
        let wait = |from: &str, name: &str, seconds| {
            throttle.required_wait(from.parse().unwrap(), &name.into(), start + Duration::from_secs(seconds))
        };
        assert_eq!(wait("::ffff:192.0.2.1", "day", 3597), Some(Duration::from_secs(3)));
        assert_eq!([wait("192.0.2.1", "night", 3597), wait("192.0.2.2", "day", 3597)], [None; 2]);
    }

    #[test]
    fn changing_name_and_address_within_one_ipv6_network_gets_thirty_a_minute() {
        let who = |step: u64| (format!("2001:db8::{step:x}"), step.to_string());
        assert_eq!(tries(&mut Throttle::default(), Instant::now(), 3600, who), 30 + 1799);
    }

    #[test]
    fn right_password_costs_nothing_and_clears_nothing() {
        let mut throttle = Throttle::default();
        let now = Instant::now();
        let name = "day".to_owned();
        let from = "192.0.2.1".parse().unwrap();
        for _ in 0..10 {
            assert_eq!(throttle.required_wait(from, &name, now), None);
            throttle.add_failure(from, &name, now);
            throttle.remove_failure(from, &name);
            throttle.add_failure(from, &name, now);
        }
        assert!(throttle.required_wait(from, &name, now).is_some());
    }

    #[test]
    fn many_addresses_neither_fill_memory_nor_unblock_the_worst() {
        let mut throttle = Throttle::default();
        let now = Instant::now();
        let name = "day".to_owned();
        let worst = "192.0.2.1".parse().unwrap();
        (0..10).for_each(|_| throttle.add_failure(worst, &name, now));
        (0..20_000).for_each(|at| throttle.add_failure(std::net::Ipv4Addr::from_bits(at).into(), &name, now));
        assert!(throttle.0.len() <= MAX_KEYS && throttle.required_wait(worst, &name, now).is_some());
    }
}

//! The limit on failed logins. Time is passed in.
//!
//! A failure is charged to its address, and to its name at that address. The name's limit is the tighter,
//! so one player with an old password does not lock out everyone behind the same router. No name is limited
//! across addresses, since anyone could then lock its owner out.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::time::{Duration, Instant};

use super::secrets::Digest;

/// The failures that are free, and the time after which each is forgotten.
const FOR_NAME: (u32, Duration) = (10, Duration::from_secs(10));
const FOR_ADDRESS: (u32, Duration) = (30, Duration::from_secs(2));
const MOST_KEPT: usize = 4096;

type Key = (IpAddr, Option<Digest>);

/// When each key's failures will all have been forgotten.
#[derive(Default)]
pub(super) struct Throttle(HashMap<Key, Instant>);

/// The address by which a client is counted. One IPv6 host can use any address in its /64.
pub(super) fn household(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) if !address.is_loopback() => {
            Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into()
        }
        address => address,
    }
}

fn keys(from: IpAddr, name: &Digest) -> [(Key, (u32, Duration)); 2] {
    [((household(from), Some(name.clone())), FOR_NAME), ((household(from), None), FOR_ADDRESS)]
}

impl Throttle {
    /// How long `from` must wait before it tries `name`, if it must.
    pub(super) fn wait(&self, from: IpAddr, name: &Digest, now: Instant) -> Option<Duration> {
        let waits = keys(from, name).into_iter().filter_map(|(key, (free, each))| {
            self.0.get(&key)?.saturating_duration_since(now).checked_sub(each * (free - 1))
        });
        waits.max().filter(|wait| !wait.is_zero())
    }

    pub(super) fn charge(&mut self, from: IpAddr, name: &Digest, now: Instant) {
        for (key, (_, each)) in keys(from, name) {
            let clear = self.0.entry(key).or_insert(now);
            *clear = now.max(*clear) + each;
        }
        if self.0.len() > MOST_KEPT {
            // The half that owes least is forgiven.
            let mut times: Vec<Instant> = self.0.values().copied().collect();
            let middle = *times.select_nth_unstable(MOST_KEPT / 2).1;
            self.0.retain(|_, clear| *clear > middle);
        }
    }

    /// Takes back the charge for a try that proved right. Earlier failures stand.
    pub(super) fn refund(&mut self, from: IpAddr, name: &Digest) {
        for (key, (_, each)) in keys(from, name) {
            self.0.entry(key).and_modify(|clear| *clear = clear.checked_sub(each).unwrap_or(*clear));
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
            throttle.wait(from, &name, now).is_none().then(|| throttle.charge(from, &name, now)).is_some()
        };
        (0..seconds * 10).filter(allowed).count()
    }

    #[test]
    fn one_name_gets_ten_tries_and_then_six_a_minute_while_its_neighbours_go_on() {
        let mut throttle = Throttle::default();
        let start = Instant::now();
        assert_eq!(tries(&mut throttle, start, 3600, |_| ("192.0.2.1".into(), "day".into())), 10 + 359);
        let wait = |from: &str, name: &str, seconds| {
            throttle.wait(from.parse().unwrap(), &name.into(), start + Duration::from_secs(seconds))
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
            assert_eq!(throttle.wait(from, &name, now), None);
            throttle.charge(from, &name, now);
            throttle.refund(from, &name);
            throttle.charge(from, &name, now);
        }
        assert!(throttle.wait(from, &name, now).is_some());
    }

    #[test]
    fn crowd_of_addresses_neither_fills_memory_nor_frees_the_worst() {
        let mut throttle = Throttle::default();
        let now = Instant::now();
        let name = "day".to_owned();
        let worst = "192.0.2.1".parse().unwrap();
        (0..10).for_each(|_| throttle.charge(worst, &name, now));
        (0..20_000).for_each(|at| throttle.charge(std::net::Ipv4Addr::from_bits(at).into(), &name, now));
        assert!(throttle.0.len() <= MOST_KEPT && throttle.wait(worst, &name, now).is_some());
    }
}

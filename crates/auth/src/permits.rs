//! The counting of connections and viewers against their limits.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::Arc;

use genlock_config::Limits;
use parking_lot::Mutex;

use crate::error::AuthError;
use crate::network::client_network;

/// How many connections beyond a limit are still read, so that they can be told why they are refused.
const MAX_OVERFLOW: usize = 64;
const MAX_OVERFLOW_PER_CLIENT: usize = 16;

/// A protocol whose connections and viewers are counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Protocol {
    /// HTTP and HTTPS.
    Http,
    /// RTSP.
    Rtsp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Counter {
    AllViewers,
    Viewers(Protocol),
    Connections(Protocol),
    ConnectionsFrom(Protocol, IpAddr),
    Overflow(Protocol),
    OverflowFrom(Protocol, IpAddr),
}

#[derive(Debug, Default)]
struct Counts {
    held: HashMap<Counter, usize>,
    refused_viewers: u64,
    refused_connections: u64,
}

/// Counts one connection or viewer against its limits, until it is dropped.
#[derive(Debug)]
pub struct Permit {
    counts: Arc<Mutex<Counts>>,
    counters: Vec<Counter>,
}

impl Permit {
    /// A permit that counts against no limit.
    pub fn uncounted() -> Self {
        Self { counts: Arc::default(), counters: Vec::new() }
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        let held = &mut self.counts.lock().held;
        for counter in &self.counters {
            if let Some(rest) = held.remove(counter).map(|count| count - 1).filter(|&rest| rest > 0) {
                held.insert(*counter, rest);
            }
        }
    }
}

/// The permit for a connection, which is to be held for as long as the connection is open.
#[derive(Debug)]
pub enum ConnectionPermit {
    /// The connection is to be served.
    WithinLimits(Permit),
    /// The connection is only to be told that there is no room.
    OverLimit(Permit),
}

impl ConnectionPermit {
    /// Whether the connection is to be served.
    pub fn is_within_limits(&self) -> bool {
        matches!(self, Self::WithinLimits(_))
    }
}

/// The connections and viewers that there are now, and those that have been turned away.
#[derive(Debug, Default)]
pub struct Usage(Arc<Mutex<Counts>>);

impl Usage {
    /// Counts a new viewer, unless that would exceed `limits`.
    pub fn add_viewer(&self, protocol: Protocol, limits: &Limits) -> Result<Permit, AuthError> {
        let max_all = limits.viewers.0;
        let max_own = match protocol {
            Protocol::Http => max_all,
            Protocol::Rtsp => limits.rtsp_sessions.map_or(max_all, |limit| limit.0),
        };
        self.acquire([(Counter::AllViewers, max_all), (Counter::Viewers(protocol), max_own)]).map_err(
            |full| {
                self.0.lock().refused_viewers += 1;
                let limit = match full {
                    Counter::Viewers(Protocol::Rtsp) => format!("limits.rtsp_sessions is {max_own}"),
                    _ => format!("limits.viewers is {max_all}"),
                };
                AuthError::Unavailable(format!("the server is full ({limit}); try again later"))
            },
        )
    }

    /// One client may hold half of the connections. A trusted one, such as a proxy, may hold them all.
    pub(crate) fn add_connection(
        &self,
        protocol: Protocol,
        from: IpAddr,
        is_trusted: bool,
        limits: &Limits,
    ) -> Option<ConnectionPermit> {
        let client = client_network(from);
        let max_all = limits.connections.0;
        let max_own = if is_trusted { max_all } else { max_all / 2 };
        let within_limits = [
            (Counter::Connections(protocol), max_all),
            (Counter::ConnectionsFrom(protocol, client), max_own),
        ];
        if let Ok(permit) = self.acquire(within_limits) {
            return Some(ConnectionPermit::WithinLimits(permit));
        }
        self.0.lock().refused_connections += 1;
        let overflow = [
            (Counter::Overflow(protocol), MAX_OVERFLOW),
            (Counter::OverflowFrom(protocol, client), MAX_OVERFLOW_PER_CLIENT),
        ];
        self.acquire(overflow).ok().map(ConnectionPermit::OverLimit)
    }

    /// Adds one to both counters, or else names the first that is at its limit.
    fn acquire(&self, limits: [(Counter, usize); 2]) -> Result<Permit, Counter> {
        let held = &mut self.0.lock().held;
        if let Some((full, _)) = limits.iter().find(|(counter, max)| held.get(counter).unwrap_or(&0) >= max) {
            return Err(*full);
        }
        let counters = limits.map(|(counter, _)| counter).to_vec();
        for counter in &counters {
            *held.entry(*counter).or_default() += 1;
        }
        Ok(Permit { counts: Arc::clone(&self.0), counters })
    }

    fn count(&self, counter: Counter) -> usize {
        self.0.lock().held.get(&counter).copied().unwrap_or(0)
    }

    /// The viewers by one protocol that count against the limit.
    pub fn viewers(&self, protocol: Protocol) -> usize {
        self.count(Counter::Viewers(protocol))
    }

    /// The open connections of one protocol.
    pub fn connections(&self, protocol: Protocol) -> usize {
        self.count(Counter::Connections(protocol))
    }

    /// The viewers that have been turned away at a limit.
    pub fn refused_viewers(&self) -> u64 {
        self.0.lock().refused_viewers
    }

    /// The connections that have been turned away at a limit.
    pub fn refused_connections(&self) -> u64 {
        self.0.lock().refused_connections
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_address_holds_half_the_connections_and_leaves_nothing_behind() {
        let usage = Usage::default();
        let limits = Limits::default();
        let connect_until_refused = |from: &str| -> Vec<_> {
            let connect = || usage.add_connection(Protocol::Http, from.parse().unwrap(), false, &limits);
            std::iter::from_fn(connect).collect()
        };
        let clients = ["192.0.2.1", "192.0.2.2", "192.0.2.3"].map(connect_until_refused);
        let served = |permits: &Vec<ConnectionPermit>| {
            permits.iter().filter(|permit| permit.is_within_limits()).count()
        };
        assert_eq!(clients.each_ref().map(served), [1024, 1024, 0]);
        assert_eq!(clients[2].len(), 16);
        drop(clients);
        assert!(usage.0.lock().held.is_empty());
    }
}

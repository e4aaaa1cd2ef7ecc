//! The counting of connections and viewers against their limits.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::Arc;

use genlock_config::Limits;
use parking_lot::Mutex;

use super::throttle::household;

/// Connections beyond a limit that are still read, so that they can be told why they are refused.
const LOBBY: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Protocol {
    Http,
    Rtsp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Kind {
    Viewer,
    ViewerBy(Protocol),
    Connection(Protocol),
    ConnectionFrom(Protocol, IpAddr),
    Lobby(Protocol),
    LobbyFrom(Protocol, IpAddr),
}

#[derive(Default)]
struct Counts {
    held: HashMap<Kind, usize>,
    refused_viewers: u64,
    refused_connections: u64,
}

/// What is held, by HTTP and RTSP together.
#[derive(Default)]
pub(crate) struct Places(Arc<Mutex<Counts>>);

/// A connection's or a viewer's place, which is given back when it is dropped.
pub(crate) struct Place {
    counts: Arc<Mutex<Counts>>,
    kinds: [Kind; 2],
}

impl Places {
    /// A place for a viewer, or else what to tell it.
    pub(crate) fn view(&self, protocol: Protocol, limits: &Limits) -> Result<Place, String> {
        let (key, own) = match protocol {
            Protocol::Http => ("viewers", None),
            Protocol::Rtsp => ("rtsp_sessions", limits.rtsp_sessions),
        };
        let all = limits.viewers.0;
        let own = own.unwrap_or(limits.viewers).0;
        self.take([(Kind::Viewer, all), (Kind::ViewerBy(protocol), own)]).map_err(|full| {
            self.0.lock().refused_viewers += 1;
            let (key, most) = if full == Kind::Viewer { ("viewers", all) } else { (key, own) };
            format!("the server is full (limits.{key} is {most}); try again later")
        })
    }

    /// A place for a connection, and whether it is within the limits or only there to be told that it is
    /// not. A `trusted` address, such as a proxy's, may hold every place.
    pub(crate) fn connect(
        &self,
        protocol: Protocol,
        from: IpAddr,
        trusted: bool,
        limits: &Limits,
    ) -> Option<(Place, bool)> {
        let most = limits.connections.0;
        let from = household(from);
        let share = if trusted { most } else { most / 2 };
        match self.take([(Kind::Connection(protocol), most), (Kind::ConnectionFrom(protocol, from), share)]) {
            Ok(place) => Some((place, true)),
            Err(_) => {
                self.0.lock().refused_connections += 1;
                let lobby = [(Kind::Lobby(protocol), LOBBY), (Kind::LobbyFrom(protocol, from), LOBBY / 4)];
                self.take(lobby).ok().map(|place| (place, false))
            }
        }
    }

    fn take(&self, wanted: [(Kind, usize); 2]) -> Result<Place, Kind> {
        let held = &mut self.0.lock().held;
        if let Some((full, _)) = wanted.iter().find(|(kind, most)| held.get(kind).unwrap_or(&0) >= most) {
            return Err(*full);
        }
        let kinds = wanted.map(|(kind, _)| kind);
        kinds.iter().for_each(|kind| *held.entry(*kind).or_default() += 1);
        Ok(Place { counts: Arc::clone(&self.0), kinds })
    }

    pub(crate) fn viewers(&self, protocol: Protocol) -> usize {
        self.0.lock().held.get(&Kind::ViewerBy(protocol)).copied().unwrap_or(0)
    }

    pub(crate) fn connections(&self, protocol: Protocol) -> usize {
        self.0.lock().held.get(&Kind::Connection(protocol)).copied().unwrap_or(0)
    }

    /// The viewers and the connections that have been turned away.
    pub(crate) fn refused(&self) -> (u64, u64) {
        let counts = self.0.lock();
        (counts.refused_viewers, counts.refused_connections)
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        let held = &mut self.counts.lock().held;
        for kind in self.kinds {
            if let Some(rest) = held.remove(&kind).map(|count| count - 1).filter(|&rest| rest > 0) {
                held.insert(kind, rest);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_address_holds_half_the_connections_and_leaves_nothing_behind() {
        let places = Places::default();
        let limits = Limits::default();
        let crowd = |from: &str| -> Vec<_> {
            std::iter::from_fn(|| places.connect(Protocol::Http, from.parse().unwrap(), false, &limits))
                .collect()
        };
        let crowds = ["192.0.2.1", "192.0.2.2", "192.0.2.3"].map(crowd);
        let within = |crowd: &Vec<(Place, bool)>| crowd.iter().filter(|(_, within)| *within).count();
        assert_eq!(crowds.each_ref().map(within), [1024, 1024, 0]);
        assert_eq!(crowds[2].len(), 16);
        drop(crowds);
        assert!(places.0.lock().held.is_empty());
    }
}

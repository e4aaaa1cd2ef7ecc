//! A fake ONVIF camera or recorder, in front of fake RTSP cameras, with a switch for each fault.

mod discovery;
mod events;
mod replies;
mod server;
mod text;

use std::net::TcpListener;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use self::events::Subscription;
use super::Camera;

/// How the camera checks the login.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum OnvifLogin {
    #[default]
    Token,
    Md5Digest,
    Sha256Digest,
    /// HTTP Digest, and a UsernameToken too.
    Both,
    Open,
}

/// How the camera behaves. The default is a correct camera with Media2, PTZ and events.
#[derive(Clone, Copy, Debug, Default)]
pub struct OnvifHabits {
    pub login: OnvifLogin,
    /// The port to listen on. Any but 0 needs a network of the test's own.
    pub port: u16,
    /// The seconds by which its clock is ahead.
    pub clock_error: i64,
    /// It refuses a nonce of over 16 bytes, and a time with fractions.
    pub strict_token: bool,
    /// Its addresses name 127.0.0.2.
    pub wrong_host: bool,
    /// Its services' addresses name a port that hangs up.
    pub wrong_port: bool,
    /// Its services' addresses name paths that do not exist.
    pub wrong_path: bool,
    /// Its prefixes are odd and undeclared, and its values have white space round them.
    pub sloppy_xml: bool,
    /// The operations that it answers with a fault. Those of Media2 are written as `Media2.GetProfiles`.
    pub failing: &'static [&'static str],
    /// Changes the reply to an operation.
    pub reply: Option<fn(&str, String) -> String>,
    /// It has no PTZ.
    pub fixed: bool,
    /// It goes on moving after a move's timeout.
    pub ignores_move_timeout: bool,
    pub needs_termination_time: bool,
    /// It takes a termination time only as a date, not as a duration.
    pub needs_absolute_times: bool,
    /// A subscription lasts only so long, and pulling does not renew it.
    pub subscription_lifetime: Option<Duration>,
    /// It closes a pull with no reply after so long.
    pub closes_pull_after: Option<Duration>,
    /// Its subscriptions share an address, and are told apart by their reference parameters.
    pub needs_reference_parameters: bool,
}

/// A stream, and the width and height that its profile states.
pub type OnvifStream<'a> = (&'a Camera, (u32, u32));

struct Profile {
    channel: usize,
    size: (u32, u32),
    url: String,
}

#[derive(Default)]
struct State {
    profiles: Vec<Profile>,
    clock_error: i64,
    /// The operation and the request of each call whose login was accepted.
    calls: Vec<(String, String)>,
    wrong_logins: usize,
    misdirected: usize,
    /// The speeds of the last move, and when it ends.
    motion: Option<([f64; 3], Option<Instant>)>,
    preset: Option<String>,
    subscriptions: Vec<Subscription>,
}

struct Shared {
    habits: OnvifHabits,
    port: u16,
    /// The host and port that it states for its services.
    stated: (&'static str, u16),
    state: Mutex<State>,
    raised: Condvar,
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }
}

pub struct OnvifCamera(Arc<Shared>);

impl OnvifCamera {
    pub const USER: &str = "viewer";
    pub const PASSWORD: &str = "Zq7-sesame";

    /// A camera with a 16:9 sensor, whose profiles' tokens are `profile0`, `profile1` and so on.
    pub fn start(streams: &[OnvifStream], habits: OnvifHabits) -> Self {
        Self::recorder(&[streams], habits)
    }

    /// A device with these channels.
    pub fn recorder(channels: &[&[OnvifStream]], habits: OnvifHabits) -> Self {
        assert!(habits.port == 0 || super::namespace::is_in_own_network());
        let profiles = channels.iter().zip(1..).flat_map(|(streams, channel)| {
            streams.iter().map(move |&(camera, size)| Profile { channel, size, url: camera.url() })
        });
        let state =
            State { profiles: profiles.collect(), clock_error: habits.clock_error, ..State::default() };
        let listener = TcpListener::bind(("127.0.0.1", habits.port)).unwrap();
        let port = listener.local_addr().unwrap().port();
        let host = if habits.wrong_host { "127.0.0.2" } else { "127.0.0.1" };
        let decoy = (habits.wrong_host || habits.wrong_port)
            .then(|| TcpListener::bind((host, if habits.wrong_port { 0 } else { port })).unwrap());
        let stated = (host, decoy.as_ref().map_or(port, |decoy| decoy.local_addr().unwrap().port()));
        let shared = Arc::new(Shared { habits, port, stated, state: state.into(), raised: Condvar::new() });
        server::accept(listener, &shared, |shared, socket| drop(shared.serve(socket)));
        if let Some(decoy) = decoy {
            server::accept(decoy, &shared, |shared, _| shared.state().misdirected += 1);
        }
        Self(shared)
    }

    /// `127.0.0.1:PORT`.
    pub fn host(&self) -> String {
        format!("127.0.0.1:{}", self.0.port)
    }

    /// Its `onvif://` URL, with its login.
    pub fn url(&self) -> String {
        format!("onvif://{}:{}@{}", Self::USER, Self::PASSWORD, self.host())
    }

    /// The requests for an operation so far, of those whose login was accepted.
    pub fn calls(&self, operation: &str) -> Vec<String> {
        let state = self.0.state();
        state.calls.iter().filter(|(name, _)| name == operation).map(|(_, request)| request.clone()).collect()
    }

    /// The count of requests whose login it checked and refused.
    pub fn wrong_logins(&self) -> usize {
        self.0.state().wrong_logins
    }

    /// The count of connections to the wrong host or port that it states.
    pub fn misdirected(&self) -> usize {
        self.0.state().misdirected
    }

    /// Gives the profile of this number, from 0, another camera's address.
    pub fn move_stream(&self, profile: usize, camera: &Camera) {
        self.0.state().profiles[profile].url = camera.url();
    }

    /// Forgets its subscriptions, and sets its clock back to 1970.
    pub fn reboot(&self) {
        let mut state = self.0.state();
        state.clock_error = 1000 - text::unix_time();
        state.subscriptions.iter_mut().for_each(Subscription::end);
        self.0.raised.notify_all();
    }

    /// Its present speeds of pan, tilt and zoom.
    pub fn velocity(&self) -> [f64; 3] {
        let motion = self.0.state().motion.filter(|(_, end)| end.is_none_or(|end| Instant::now() < end));
        motion.map_or([0.0; 3], |(speeds, _)| speeds)
    }

    /// The name of the preset that it last went to: `Gate` or `Yard`.
    pub fn preset(&self) -> Option<String> {
        self.0.state().preset.clone()
    }

    /// The count of subscriptions that are in force.
    pub fn subscriptions(&self) -> usize {
        self.0.state().subscriptions.iter().filter(|subscription| subscription.is_alive()).count()
    }

    /// Tells its subscribers that `motion`, `person`, `vehicle`, `tamper` or `doorbell` has begun or ended on a
    /// channel, from 1. It first waits until there is a subscriber.
    #[track_caller]
    pub fn raise(&self, channel: usize, kind: &str, active: bool) {
        super::wait_for("a subscription", || self.subscriptions(), |&count| count > 0);
        let message = events::notification(channel, kind, active);
        self.0.state().subscriptions.iter_mut().for_each(|it| it.waiting.push(message.clone()));
        self.0.raised.notify_all();
    }

    /// Answers WS-Discovery probes under this name, with the model `Dome`. It needs a network of the test's own.
    pub fn answer_discovery(&self, name: &str) {
        assert!(super::namespace::is_in_own_network(), "multicast must stay inside `in_own_network`");
        discovery::answer(&self.0, name);
    }
}

use std::time::Duration;

use super::history::RouteHistory;
use super::*;
use crate::Cause;
use crate::error::{Fault, SessionError};

/// For how many seconds a session played, if it did, and how it ended.
type Outcome = (Option<u64>, SessionError);

/// Runs one round, and returns its routes and its cause.
fn round(history: &mut RouteHistory, mut session: impl FnMut(Route) -> Outcome) -> (String, Cause) {
    let all = Route::for_rtsp(Reader::Auto, Transport::Auto);
    let mut round = history.begin_round(all.clone(), false);
    let mut tried = Vec::new();
    loop {
        let route = round.route();
        tried.push(format!("{:?}/{}", route.backend, route.transport.unwrap()));
        let (played, error) = session(route);
        match played {
            Some(seconds) => {
                history.played(&all, route, Duration::from_secs(seconds), Some(&error));
                round.played();
            }
            None => history.failed(&all, route, &error),
        }
        if let Some(cause) = round.failed(error) {
            return (tried.join(" "), cause);
        }
    }
}

fn first_round(session: impl Fn(Route) -> SessionError) -> (String, Cause) {
    round(&mut RouteHistory::default(), |route| (None, session(route)))
}

fn rounds(count: usize, mut session: impl FnMut(Route) -> Outcome) -> Vec<String> {
    let mut history = RouteHistory::default();
    (0..count).map(|_| round(&mut history, &mut session).0).collect()
}

fn silence() -> SessionError {
    SessionError::new(Cause::no_media(), Fault::Unknown).after_admission()
}

fn transport_refused() -> SessionError {
    SessionError::new(Cause::of_status(461), Fault::Transport).after_admission()
}

fn is_udp(route: Route) -> bool {
    route.transport == Some(Transport::Udp)
}

#[test]
fn refused_login_is_not_tried_again_by_another_route() {
    assert_eq!(first_round(|_| Cause::of_status(401).into()).0, "Builtin/tcp");
}

#[test]
fn camera_that_nothing_understands_is_tried_by_each_client_and_the_first_cause_is_kept() {
    let garbled = |route: Route| SessionError::new(Cause::garbled(route.reader()), Fault::Client);
    let order = "Builtin/tcp Libavformat/tcp Libavformat/udp Builtin/udp";
    assert_eq!(first_round(garbled), (order.into(), Cause::garbled("retina")));
}

#[test]
fn refusal_that_only_the_other_client_understands_is_the_cause() {
    let (_, cause) = first_round(|route| match route.backend {
        Backend::Builtin => SessionError::new(Cause::not_rtsp(), Fault::Client),
        _ => Cause::of_status(404).into(),
    });
    assert_eq!(cause, Cause::of_status(404));
}

#[test]
fn later_routes_error_never_hides_the_true_cause() {
    let unknown_codec = SessionError::new(Cause::unknown_codec(), Fault::Reader).after_admission();
    let play_refused = SessionError::new(Cause::of_status(500), Fault::Client).after_admission();
    for first in [unknown_codec, play_refused, transport_refused(), silence()] {
        for later in [Cause::of_status(401), Cause::of_status(404), Cause::no_answer(), Cause::closed()] {
            let mut history = RouteHistory::default();
            for _ in 0..3 {
                let (tried, cause) = round(&mut history, |route| match route.backend {
                    Backend::Libavformat => (None, later.clone().into()),
                    _ => (None, first.clone()),
                });
                assert_eq!(cause, first.cause, "{tried}");
            }
        }
    }
}

#[test]
fn silence_is_worth_an_occasional_guess_until_a_route_has_worked() {
    let silent = rounds(11, |_| (None, silence()));
    assert_eq!(silent[..2], ["Builtin/tcp Builtin/udp", "Builtin/tcp"]);
    assert_eq!([&silent[2], &silent[10]], ["Builtin/tcp Builtin/udp Libavformat/tcp"; 2]);
    assert_eq!(silent[3..10], ["Builtin/tcp"; 7]);

    let mut once = Some(600);
    let stalled = rounds(20, |route| (once.take_if(|_| is_udp(route)), silence()));
    assert_eq!(stalled[1..], ["Builtin/udp"; 19]);
}

#[test]
fn camera_that_may_be_slow_is_not_tried_by_every_route_before_it_is_given_longer() {
    assert_eq!(first_round(|_| SessionError::new(Cause::no_reply(), Fault::Unknown)).0, "Builtin/tcp");
    let play_unanswered = SessionError::new(Cause::no_reply(), Fault::Slow).after_admission();
    assert_eq!(first_round(|_| play_unanswered.clone()).0, "Builtin/tcp");
    let tcp_only = first_round(|route| if is_udp(route) { transport_refused() } else { silence() });
    assert_eq!(tcp_only, ("Builtin/tcp Builtin/udp".into(), Cause::no_media()));
}

#[test]
fn route_whose_sessions_keep_dying_gives_way_to_one_that_lasts() {
    let tried = rounds(5, |route| (Some(if is_udp(route) { 600 } else { 60 }), silence()));
    assert_eq!(tried, ["Builtin/tcp", "Builtin/tcp", "Builtin/udp", "Builtin/udp", "Builtin/udp"]);
}

#[test]
fn camera_that_ends_every_session_is_left_on_the_best_route() {
    let tried =
        rounds(12, |route| if is_udp(route) { (None, transport_refused()) } else { (Some(20), silence()) });
    assert_eq!(tried[2..5], ["Builtin/udp Builtin/tcp", "Libavformat/tcp", "Libavformat/tcp"]);
    assert_eq!(tried[6..], ["Builtin/tcp"; 6]);
}

#[test]
fn camera_that_keeps_restarting_keeps_its_route() {
    let mut sessions = [Some(60), None].into_iter().cycle();
    let tried =
        rounds(20, |_| (sessions.next().flatten(), SessionError::new(Cause::closed(), Fault::Unknown)));
    assert_eq!(tried, ["Builtin/tcp"; 20]);
}

#[test]
fn settings_narrow_the_routes() {
    let names = |reader, transport| {
        Route::for_rtsp(reader, transport).iter().map(Route::to_string).collect::<Vec<_>>()
    };
    assert_eq!(names(Reader::Retina, Transport::Tcp), ["retina over tcp"]);
    assert_eq!(names(Reader::Libavformat, Transport::Udp), ["libavformat over udp"; 2]);
    assert_eq!(names(Reader::Auto, Transport::Http), ["retina over http", "libavformat over http"]);
}

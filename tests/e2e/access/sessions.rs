//! The ways in which a session ends, other than by logging out or by losing its account.

use super::*;

const STREAMS: [&str; 2] = ["events", "mosaics/front/stream.ts"];

fn open_streams(server: &Server, cookie: &str) -> [impl Read + use<>; 2] {
    STREAMS.map(|path| {
        let reply = server.open("GET", path, &[("cookie", cookie)], &[]);
        assert_eq!(reply.status(), 200);
        reply.into_body().into_reader()
    })
}

#[test]
fn sixty_fifth_session_evicts_the_least_recently_used_and_ends_its_streams_alone() {
    let server = locked("");
    let wall = log_in(&server, "night", PASSWORD);
    let _wall_streams = open_streams(&server, &wall);
    let evicted = log_in(&server, "night", PASSWORD);
    let evicted_streams = open_streams(&server, &evicted);
    let cookie_status = |cookie: &str| status(&server, "session", ("cookie", cookie));
    assert_eq!(cookie_status(&wall), 200);
    for _ in 2..65 {
        log_in(&server, "night", PASSWORD);
    }
    assert_eq!([cookie_status(&evicted), cookie_status(&wall)], [401, 200]);
    assert!(evicted_streams.into_iter().all(ends));
    wait_for(
        "one viewer",
        || read_as(&server, VIEWER, "mosaics/front")["viewers"].take(),
        |count| count == 1,
    );
}

#[test]
fn login_that_overwrites_a_browsers_cookie_ends_the_session_that_it_held() {
    let server = locked("");
    let old = log_in(&server, "day", PASSWORD);
    let streams = open_streams(&server, &old);
    let log_in_again = |password: &str| {
        let body = json!({ "username": "night", "password": password }).to_string();
        let reply = server.request("POST", "session", &[("cookie", &old)], body.as_bytes());
        [reply.status, status(&server, "session", ("cookie", &old))]
    };
    assert_eq!(log_in_again("wrong"), [401, 200]);
    assert_eq!(log_in_again(PASSWORD), [200, 401]);
    assert!(streams.into_iter().all(ends));
}

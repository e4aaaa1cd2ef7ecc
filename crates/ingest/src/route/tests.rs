use super::*;

/// The routes of one round in which every session ends as `end` says, and the cause.
fn round(routes: &mut Routes, end: impl Fn(Route) -> Ending) -> (String, Cause) {
    let mut round = routes.round(Route::for_rtsp(Reader::Auto, Transport::Auto));
    let mut tried = Vec::new();
    loop {
        let route = round.route();
        tried.push(format!("{:?}/{}", route.library, route.transport.unwrap()));
        if let Some(cause) = round.after(end(route)) {
            return (tried.join(" "), cause);
        }
    }
}

fn silence(_: Route) -> Ending {
    Ending::new(Cause::no_media(), Blame::Unknown)
}

#[test]
fn refused_login_is_not_tried_again_by_another_route() {
    assert_eq!(round(&mut Routes::default(), |_| Cause::of_status(401).into()).0, "Retina/tcp");
}

#[test]
fn camera_that_nothing_understands_is_tried_once_by_each_route_and_the_first_cause_is_kept() {
    let garbled = |route: Route| Ending::new(Cause::garbled(route.reader()), Blame::Library);
    let order = "Retina/tcp Libavformat/tcp Mended/tcp Retina/udp Libavformat/udp";
    assert_eq!(round(&mut Routes::default(), garbled), (order.into(), Cause::garbled("retina")));
}

#[test]
fn refusal_behind_a_redirect_is_the_cause() {
    let end = |route: Route| match route.library {
        Library::Retina => Ending::new(Cause::of_status(302), Blame::Library),
        _ => Cause::of_status(404).into(),
    };
    assert_eq!(round(&mut Routes::default(), end).1, Cause::of_status(404));
}

#[test]
fn silence_is_worth_an_occasional_guess_until_a_route_has_worked() {
    let mut routes = Routes::default();
    let rounds: Vec<String> = (0..9).map(|_| round(&mut routes, silence).0).collect();
    assert_eq!([&rounds[0], &rounds[8]], ["Retina/tcp Retina/udp Libavformat/tcp"; 2]);
    assert_eq!(rounds[1..8], ["Retina/tcp"; 7]);
    routes.played(Route { library: Library::Libavformat, transport: Some(Transport::Udp) });
    assert!((0..20).all(|_| round(&mut routes, silence).0 == "Libavformat/udp"));
}

#[test]
fn settings_narrow_the_routes() {
    let names = |reader, transport| {
        Route::for_rtsp(reader, transport).iter().map(Route::to_string).collect::<Vec<_>>()
    };
    assert_eq!(names(Reader::Retina, Transport::Tcp), ["retina over tcp"]);
    assert_eq!(names(Reader::Auto, Transport::Udp), ["retina over udp", "libavformat over udp"]);
}

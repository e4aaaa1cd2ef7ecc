//! The shape of a squeezed picture, and a camera one of whose two addresses is wrong.

use serde_json::Value;

use crate::rig::*;

fn camera(colour: Rgb, size: (usize, usize)) -> Camera {
    Camera::start(Footage { size, frames: 25, ..Footage::of(colour) }.clip(), Habits::default())
}

/// Waits until a picture of `colour` has the given width over height, in the top left quarter of a 16:9 mosaic.
#[track_caller]
fn has_shape(server: &Server, colour: Rgb, shape: f64) {
    let measure = || {
        let still = server.still("mosaics/main");
        let width = (0..360).filter(|&x| is_near(still.pixel(x, 70), colour, 12)).count();
        width as f64 / 360.0 * 16.0 / 9.0
    };
    wait_for(&format!("a shape of {shape:.2}"), measure, |seen| (seen - shape).abs() < 0.03);
}

fn serve(camera: &str) -> Server {
    Server::serve(&format!(
        "cameras: [{{id: a, {camera}}}]\nmosaics: [{{id: main, layout: 2x2, borders: false}}]"
    ))
}

#[test]
fn squeezed_sub_stream_takes_its_main_streams_shape_unplayed_and_keeps_it_across_a_restart() {
    let main = camera(RED, (640, 360));
    let sub = camera(GREEN, (352, 288));
    let mut server = serve(&format!("url: '{}', sub_url: '{}'", main.url(), sub.url()));
    let saved = || std::fs::read_to_string(server.file("state/state.json")).unwrap_or_default();
    wait_for("the shape to be saved", saved, |text| text.contains("16:9"));
    has_shape(&server, GREEN, 16.0 / 9.0);
    assert_eq!(main.requests("PLAY"), 0);

    main.switch_off(true);
    server.restart();
    has_shape(&server, GREEN, 16.0 / 9.0);
}

#[test]
fn aspect_overrides_both_streams_and_1080n_is_widened_without_it() {
    let main = camera(GREEN, (640, 360));
    let sub = camera(GREEN, (352, 288));
    let server = serve(&format!("url: '{}', sub_url: '{}', aspect: '4:3'", main.url(), sub.url()));
    has_shape(&server, GREEN, 4.0 / 3.0);
    let still = Image::decode(&server.get("cameras/a/snapshot.png?square=true").ok().body);
    assert_eq!((still.width, still.height), (480, 360));

    let half_width = camera(BLUE, (960, 1080));
    has_shape(&serve(&format!("url: '{}'", half_width.url())), BLUE, 16.0 / 9.0);
}

#[test]
fn wrong_address_is_named_in_the_log_and_the_api_while_the_other_plays() {
    let camera = Camera::of(RED);
    let right = camera.url();
    let wrong = right.replace("stream", "typo");
    let server = Server::serve(&format!(
        "cameras: [{{id: a, url: '{wrong}', sub_url: '{right}'}}, {{id: b, url: '{right}', sub_url: '{wrong}'}}]"
    ));
    for (id, pointer, key) in [("a", "/main_stream/cause", "url"), ("b", "/sub_stream_cause", "sub_url")] {
        let cause = |report: &Value| report.pointer(pointer).and_then(Value::as_str).map(str::to_owned);
        let report = wait_for("the cause", || server.camera_is(id, "live"), |report| cause(report).is_some());
        assert!(cause(&report).unwrap().starts_with("stream not found (404)"), "{report}");
        let is_warning =
            |line: &str| line.contains("WARN") && line.contains(&format!("camera {id}: its {key} fails"));
        wait_for("the warning", || server.log(), |log| log.lines().any(is_warning));
    }
    let still = server.still("cameras/a");
    assert!(still.shows(still.whole(), RED));
}

//! Presets, the schedule, and tiles with a text or an image.

use std::process::Command;

use serde_json::{Value, json};

use crate::rig::*;

const MAIN: &str = "mosaics/main";
const PRESETS: &str = "id: main, tiles: [pattern], presets: {night: {layout: 2x1, tiles: [clock, pattern]}}";

#[test]
fn preset_is_recalled_saved_and_deleted_by_rest_and_mqtt_and_one_request_goes_back_to_the_config() {
    let mut broker = Broker::new();
    broker.start();
    let mut server = Server::serve(&format!("{}mosaics: [{{{PRESETS}}}]", broker.yaml(BROKER_PASSWORD)));
    server.patch(MAIN, json!({ "solo": "clock", "audio": "pattern" }));
    let night = server.patch(MAIN, json!({ "preset": "night", "fit": "cover" }));
    assert_eq!(Server::screen_in(&night), "clock pattern");
    assert_eq!(json!([night["audio"], night["fit"], night["changed"]]), json!(["none", "cover", true]));
    let wrong = server.send("PATCH", MAIN, &json!({ "preset": "nihgt", "layout": "8x8" })).json();
    assert!(wrong["detail"].as_str().unwrap().contains("did you mean \"night\""), "{wrong}");

    let preset = |method, name| server.request(method, &format!("{MAIN}/presets/{name}"), &[], &[]).status;
    assert_eq!([preset("PUT", "mine"), preset("PUT", "night"), preset("DELETE", "night")], [200, 409, 409]);
    assert_eq!([preset("PUT", "a%20b"), preset("DELETE", "other")], [422, 404]);
    broker.holds("genlock/mosaic/main/preset", "mine");
    broker.publish("genlock/mosaic/main/preset/set", "(none)");
    server.shows("pattern");
    server.restart();
    assert_eq!(server.patch(MAIN, json!({ "preset": "mine" }))["fit"], "cover");
    let own = server.patch(MAIN, json!({ "preset": null }));
    assert_eq!(json!([own["fit"], own["preset"], own["changed"]]), json!(["contain", null, false]));
}

#[test]
fn scheduled_change_replaces_an_operators_at_its_local_time() {
    let local = |when: &str| {
        let printed = Command::new("date").args(["-d", when, "+%H:%M:%S"]).output().unwrap().stdout;
        String::from_utf8(printed).unwrap().trim().to_owned()
    };
    let server = Server::serve(&format!("mosaics: [{{{PRESETS}}}]"));
    server.reload(&format!(
        "mosaics: [{{{PRESETS}, schedule: [{{at: '{}', preset: night}}, {{at: '{}', preset: null}}]}}]",
        local("-10 minutes"),
        local("+8 seconds"),
    ));
    assert_eq!(server.patch(MAIN, json!({ "layout": "2x2" }))["preset"], "night");
    server.becomes(MAIN, "/preset", Value::Null);
    assert_eq!(server.json(MAIN)["layout"], "auto");
}

#[test]
fn image_is_read_again_when_it_changes_says_when_it_is_missing_and_must_be_one_that_the_config_names() {
    let server = Server::serve(
        "mosaics: [{id: main, layout: 2x1, fit: stretch, tiles: [{image: plan.png}, {text: 'Night shift'}]}]",
    );
    let is_lettered = |still: &Image, cell| {
        let area = still.cell((2, 1), cell);
        (0..200)
            .filter(|&at| still.at(area, f64::from(at) / 200.0, 0.5 - f64::from(at % 20) / 200.0)[1] > 200)
            .count()
            > 5
    };
    server.picture("both texts", |still| is_lettered(still, 0) && is_lettered(still, 1));
    assert!(server.log().contains("cannot show the image"));
    for (colour, codec, wanted) in
        [("0x2846d2", "png", BLUE), ("0xc82828", "mjpeg", RED), ("black@0", "png", [255; 3])]
    {
        let file = ffmpeg(
            &format!(
                "-f lavfi -i color={colour}:s=333x201,format=rgba -frames:v 1 -c:v {codec} -f image2pipe -"
            ),
            &[],
        );
        std::fs::write(server.file("plan.png"), file).unwrap();
        server.picture(colour, |still| still.shows(still.cell((2, 1), 0), wanted));
    }
    assert_eq!(
        server.patch(MAIN, json!({ "tiles": ["clock", { "image": "plan.png" }] }))["tiles"][1]["image"],
        "plan.png"
    );
    assert_eq!(
        server.send("PATCH", MAIN, &json!({ "tour": [{ "tiles": [{ "image": "log" }] }] })).status,
        422
    );
}

//! The REST API: layouts, the pattern generator, errors and the OpenAPI document.

use serde_json::{Value, json};

use crate::rig::*;

/// 100% bars (ITU-R BT.471), from the left.
pub const BARS: [Rgb; 8] = [
    [255, 255, 255],
    [255, 255, 0],
    [0, 255, 255],
    [0, 255, 0],
    [255, 0, 255],
    [255, 0, 0],
    [0, 0, 255],
    [0, 0, 0],
];

/// The colours of eight upright bars, near the top where a clock would be and near the foot.
pub fn bars_of(image: &Image) -> [Rgb; 8] {
    std::array::from_fn(|bar| {
        let colours = [0.02, 0.5, 0.98].map(|down| image.at(image.whole(), (bar as f64 + 0.5) / 8.0, down));
        assert!(colours.iter().all(|colour| is_near(*colour, colours[1], 2)), "bar {bar} is {colours:?}");
        colours[1]
    })
}

#[track_caller]
pub fn assert_bars(image: &Image, wanted: [Rgb; 8], tolerance: u8) {
    let bars = bars_of(image);
    assert!(
        bars.iter().zip(wanted).all(|(bar, wanted)| is_near(*bar, wanted, tolerance)),
        "{bars:?} for {wanted:?}"
    );
}

#[test]
fn soloed_bars_have_the_standards_values_in_every_format_and_at_hd() {
    let server =
        Server::serve("mosaics: [{id: main, solo: pattern}, {id: hd, raster: 1080p25, solo: pattern}]");
    for (mosaic, size) in [("main", (720, 576)), ("hd", (1920, 1080))] {
        for (extension, media_type) in [("png", "image/png"), ("jpg", "image/jpeg"), ("bmp", "image/bmp")] {
            let reply = server.get(&format!("mosaics/{mosaic}/snapshot.{extension}")).ok();
            let image = Image::decode(&reply.body);
            assert_eq!((reply.header("content-type"), (image.width, image.height)), (media_type, size));
            assert_bars(&image, BARS, 4);
        }
    }
}

#[test]
fn switches_gate_the_primaries_and_burst_gives_monochrome() {
    let server = Server::serve("mosaics: [{id: main, solo: pattern}]");
    server.patch("pattern", json!({ "red": false }));
    assert_bars(&server.still("mosaics/main"), BARS.map(|[_, green, blue]| [0, green, blue]), 4);
    server.patch("pattern", json!({ "red": true, "burst": false }));
    let luma = |[red, green, blue]: Rgb| {
        [(0.299 * f64::from(red) + 0.587 * f64::from(green) + 0.114 * f64::from(blue)) as u8; 3]
    };
    assert_bars(&server.still("mosaics/main"), BARS.map(luma), 4);
    assert_eq!(server.patch("pattern", json!({ "pattern": "grayscale" }))["pattern"], "greyscale");
    assert_bars(
        &server.still("mosaics/main"),
        std::array::from_fn(|step| [(255 * (7 - step) / 7) as u8; 3]),
        4,
    );
}

#[test]
fn still_after_a_patch_shows_its_layout_tiles_and_solo() {
    let cameras = [RED, GREEN].map(Camera::of);
    let server = Server::showing(&cameras.each_ref(), "");
    let reply = server.patch("mosaics/main", json!({ "layout": "4x2", "tiles": ["b", "a", "empty", "b"] }));
    assert_eq!(
        reply["rectangles"][3],
        json!({ "source": "b", "tile": 3, "x": 540, "y": 0, "width": 180, "height": 288 })
    );
    let still = server.still("mosaics/main");
    assert!(
        [(0, GREEN), (1, RED), (2, [11, 12, 14]), (3, GREEN)]
            .iter()
            .all(|&(at, colour)| still.shows(still.cell((4, 2), at), colour)),
        "{still:?}"
    );

    server.patch("mosaics/main", json!({ "solo": "a" }));
    let still = server.still("mosaics/main");
    assert!(still.shows(still.cell((4, 1), 0), RED) && still.shows(still.cell((4, 1), 3), RED));
    assert_eq!(server.patch("mosaics/main", json!({ "solo": null }))["rectangles"], reply["rectangles"]);
    assert_eq!(cameras[1].requests("PLAY"), 1);
}

#[test]
fn bad_request_names_its_field_and_changes_nothing() {
    let server = Server::serve(&format!("cameras: [{{id: gate, url: 'rtsp://127.0.0.1:{}/'}}]", free_port()));
    let state = || {
        [
            server.json("mosaics/main")["layout"].take(),
            server.json("pattern"),
            server.json("cameras/gate")["picture"].take(),
        ]
    };
    let before = state();
    for (path, patch, field, words) in [
        (
            "mosaics/main",
            json!({ "layout": "2x2", "tiles": ["gate", "gaet"] }),
            "tiles[1]",
            "did you mean \"gate\"",
        ),
        ("mosaics/main", json!({ "layout": "9x9" }), "layout", "8"),
        ("mosaics/main", json!({ "layout": "2x2", "fit": 3 }), "fit", "expected"),
        ("mosaics/main", json!({ "layuot": "2x2" }), "layuot", "did you mean \"layout\""),
        ("pattern", json!({ "red": false, "pattern": "plaid" }), "pattern", "colour-bars"),
        ("cameras/gate", json!({ "picture": { "hue": 10, "contrast": 9 } }), "picture.contrast", "0 to 4"),
        ("cameras/gate", json!({ "url": "rtsp://other.example/" }), "url", "not a known key"),
    ] {
        let reply = server.send("PATCH", path, &patch);
        assert_eq!(
            (reply.status, reply.header("content-type")),
            (422, "application/problem+json"),
            "{patch}"
        );
        assert!(
            reply.json()["field"] == field && reply.json()["detail"].as_str().unwrap().contains(words),
            "{}",
            reply.json()
        );
    }
    for (status, reply) in [
        (400, server.request("PATCH", "pattern", &[], b"{\"red\":")),
        (422, server.send("PATCH", "pattern", &json!([]))),
        (404, server.get("mosaics/other")),
        (404, server.get("nothing")),
        (400, server.get("cameras/%ff")),
        (405, server.send("PUT", "pattern", &json!({}))),
        (400, server.get("mosaics/main/snapshot.png?width=99999")),
        (413, server.request("PATCH", "pattern", &[], &vec![b' '; (256 << 10) + 1])),
    ] {
        assert_eq!((reply.status, reply.header("content-type")), (status, "application/problem+json"));
        assert_eq!(reply.json()["status"], status);
    }
    assert_eq!(state(), before);
}

#[test]
fn openapi_document_has_the_routes_and_no_dangling_reference() {
    fn references<'a>(value: &'a Value, found: &mut Vec<&'a str>) {
        found.extend(value["$ref"].as_str());
        let children = value
            .as_object()
            .into_iter()
            .flat_map(|map| map.values())
            .chain(value.as_array().into_iter().flatten());
        children.for_each(|child| references(child, found));
    }
    let document = Server::serve("").json("openapi.json");
    let mut found = Vec::new();
    for (path, method) in [
        ("cameras/{id}", "patch"),
        ("mosaics/{id}/stream.mp4", "get"),
        ("mosaics/{id}/call-up", "post"),
        ("pattern", "patch"),
    ] {
        assert!(document["paths"][format!("/api/v1/{path}")][method].is_object(), "{method} {path}");
    }
    references(&document, &mut found);
    assert!(found.len() > 30);
    found.iter().for_each(|reference| assert!(document.pointer(&reference[1..]).is_some(), "{reference}"));
}

/// A description is read by itself, in a generated client or on hover, so it cannot lean on its neighbours.
#[test]
fn every_description_in_the_openapi_document_is_punctuated_and_names_its_subject() {
    fn collect(value: &Value, path: &str, faults: &mut Vec<String>) {
        if let Some(text) = value["description"].as_str() {
            let leans =
                ["It ", "Its ", "The same", "That ", "Those ", "They ", "Their ", "Whether it ", "What it "];
            let is_sentence =
                text.ends_with('.') && !text.starts_with(char::is_lowercase) && text.contains(' ');
            if !is_sentence || leans.iter().any(|start| text.starts_with(start)) {
                faults.push(format!("{path}: {text}"));
            }
        }
        for (key, child) in value.as_object().into_iter().flatten() {
            collect(child, &format!("{path}/{key}"), faults);
        }
        value.as_array().into_iter().flatten().for_each(|child| collect(child, path, faults));
    }
    let mut faults = Vec::new();
    collect(&Server::serve("").json("openapi.json"), "", &mut faults);
    assert!(faults.is_empty(), "{faults:#?}");
}

//! Privacy masks. The camera sees a bright marker on a grey ground, and no route may give it away.

use serde_json::json;

use crate::outputs::whep_player::Player;
use crate::rig::*;

/// The marker is magenta, and lies within the top left quarter. A green square in the bottom right is in no mask.
const SCENE: &str =
    "color=gray:s=320x180:r=25,drawbox=20:20:100:50:magenta:fill,drawbox=200:110:100:60:0x28b43c:fill";
const MASKS: &str = "[{x: 0.05, y: 0.1, width: 0.15, height: 0.3}, {points: [[0.19, 0], [0.6, 0], [0.4, 0.45], [0.19, 0.45]]}]";

fn marked_camera(coding: &str) -> Camera {
    Camera::start(
        Clip::record(&format!("-f lavfi -i {SCENE} -frames:v 25 {coding}"), &[], 25.0),
        Habits::default(),
    )
}

fn yaml(camera: &Camera, masks: &str) -> String {
    let url = camera.url();
    let zoom = "{source: a, zoom: {x: 0, y: 0, width: 0.5, height: 0.5}}";
    format!(
        "cameras: [{{id: a, url: '{url}', sub_url: '{url}2', masks: {masks}}}]\n\
         mosaics: [{{id: main, raster: 320x180p25, layout: 2x1, tiles: [a, {zoom}], captions: false, clock: false}}]"
    )
}

fn has_marker(picture: &Image) -> bool {
    picture.rgb.chunks(3).any(|pixel| pixel[0].min(pixel[2]).saturating_sub(pixel[1]) > 90)
}

fn has_green_square(picture: &Image) -> bool {
    picture.rgb.chunks(3).any(|pixel| is_near(pixel.try_into().unwrap(), GREEN, 40))
}

/// Pictures from each route in the OpenAPI document that gives any, and from RTSP, with the route's name.
fn pictures_from_every_route(server: &Server) -> Vec<(String, Image)> {
    let document = server.json("openapi.json");
    let mut pictures = Vec::new();
    let mut inputs = ["main", "cameras/a", "cameras/a/sub", "cameras/a/h264"]
        .map(|path| format!("-rtsp_transport tcp -i {}/{path}", server.rtsp))
        .to_vec();
    // The pattern generator has no camera in it.
    for (path, methods) in
        document["paths"].as_object().unwrap().iter().filter(|it| !it.0.contains("/patterns/"))
    {
        let is_camera = path.contains("/cameras/");
        let route = path.replace("{id}", if is_camera { "a" } else { "main" });
        let queries: &[&str] = if is_camera { &["", "?stream=sub", "?codec=h264"] } else { &[""] };
        let routes = queries.iter().map(|query| format!("{route}{query}"));
        let replies =
            methods.as_object().unwrap().values().flat_map(|it| it["responses"].as_object().unwrap());
        let media = replies.filter_map(|(_, reply)| reply["content"].as_object()).flat_map(|it| it.keys());
        for media_type in media.map(String::as_str) {
            match media_type {
                "application/json" | "application/problem+json" | "application/yaml" => {}
                text if text.starts_with("text/") => {}
                // FFmpeg fetches the segments that a playlist names.
                _ if path.ends_with("{segment}") => {}
                image if image.starts_with("image/") => {
                    for route in [route.clone(), format!("{route}?field=top&width=640")] {
                        pictures.push((route.clone(), Image::decode(&server.get(&route).ok().body)));
                    }
                }
                "application/sdp" => pictures.extend(routes.clone().map(|route| {
                    let picture = Image::decode(&Player::at(server, &route).stream());
                    (route, picture)
                })),
                _ => inputs.extend(routes.clone().map(|route| format!("-i {}", server.url(&route)))),
            }
        }
    }
    for input in inputs {
        let mut viewer = Viewer::open(&input);
        pictures.extend((0..3).map(|_| (input.clone(), viewer.frame())));
    }
    pictures
}

#[test]
fn no_route_that_gives_pixels_has_the_marker_once_a_mask_covers_it() {
    let camera = marked_camera(Footage::H264);
    let server = Server::serve(&yaml(&camera, "[]"));
    server.camera_is("a", "live");
    let is_scope = |route: &str| route.contains("waveform") || route.contains("vectorscope");
    let open = pictures_from_every_route(&server);
    assert!(open.len() > 70, "{}", open.len());
    for (route, picture) in open.iter().filter(|(route, _)| !is_scope(route)) {
        assert!(has_marker(picture), "{route} would not show a leak");
    }

    server.reload(&yaml(&camera, MASKS));
    let masked = pictures_from_every_route(&server);
    // Whatever lies under the mask, a scope's trace must be the same.
    let unmarked = Clip::record(
        &format!("-f lavfi -i {} -frames:v 25 {}", SCENE.replace("magenta", "white"), Footage::H264),
        &[],
        25.0,
    );
    let other_camera = Camera::start(unmarked, Habits::default());
    let other = Server::serve(&yaml(&other_camera, MASKS));
    other.camera_is("a", "live");
    for ((route, picture), (_, before)) in masked.iter().zip(&open) {
        if is_scope(route) {
            let wanted = Image::decode(&other.get(route).ok().body);
            let differences =
                |seen: &Image| seen.rgb.iter().zip(&wanted.rgb).filter(|(a, b)| a.abs_diff(**b) > 60).count();
            assert!(differences(picture) * 4 < differences(before), "{route}: {}", differences(picture));
        } else {
            assert!(!has_marker(picture) && has_green_square(picture), "{route}: {picture:?}");
        }
    }
}

#[test]
fn mask_from_a_reload_reaches_present_viewers_and_a_held_picture_and_follows_the_controls() {
    let camera = marked_camera(Footage::H264);
    let server = Server::serve(&yaml(&camera, "[]"));
    server.camera_is("a", "live");
    let [rtsp, _, ts, _] = server.inputs("cameras/a");
    let mut viewers = [Viewer::open(&rtsp), Viewer::open(&ts), server.watch("main")];
    viewers.iter_mut().for_each(|viewer| drop(viewer.until("the marker", has_marker)));
    let playlist = String::from_utf8(server.get("cameras/a/hls/index.m3u8").ok().body).unwrap();
    let segment = format!("cameras/a/hls/{}", playlist.lines().rfind(|line| !line.starts_with('#')).unwrap());
    server.get(&segment).ok();
    server.patch("cameras/a", json!({ "hold": true }));

    server.reload(&yaml(&camera, MASKS));
    assert_eq!(server.get(&segment).status, 404);
    for viewer in &mut viewers {
        viewer.until("the mask", |frame| !has_marker(frame) && has_green_square(frame));
        assert!((0..30).all(|_| !has_marker(&viewer.frame())));
    }
    let crop = json!({ "x": 0.1, "y": 0.1, "width": 0.9, "height": 0.9 });
    for change in [
        json!({}),
        json!({ "hold": false }),
        json!({ "picture": { "rotate": 90, "flip": "horizontal" } }),
        json!({ "picture": { "crop": crop, "black_level": 0, "detail": 1 } }),
    ] {
        server.patch("cameras/a", change.clone());
        for still in ["cameras/a", "mosaics/main"].map(|subject| server.still(subject)) {
            assert!(!has_marker(&still) && has_green_square(&still), "{change}: {still:?}");
        }
    }
    for lift in [json!({ "masks": [] }), json!({ "picture": { "masks": [] } })] {
        assert_eq!(server.send("PATCH", "cameras/a", &lift).status, 422);
    }
}

#[test]
fn viewer_who_cannot_be_given_a_masked_encode_is_dropped() {
    let [camera, other] = [Footage::H264, Footage::MJPEG].map(marked_camera);
    let yaml = |masks: &str| {
        format!(
            "server: {{camera_encodes: 1}}\ncameras: [{{id: a, url: '{}', masks: {masks}}}, {{id: b, url: '{}'}}]",
            camera.url(),
            other.url()
        )
    };
    let server = Server::serve(&yaml("[]"));
    let mut viewers = ["cameras/a", "cameras/b"].map(|subject| Viewer::open(&server.inputs(subject)[2]));
    viewers.iter_mut().for_each(|viewer| drop(viewer.frame()));
    server.reload(&yaml(MASKS));
    assert!(viewers[0].ends());
    assert_eq!(server.get("cameras/a/stream.ts").status, 503);
}

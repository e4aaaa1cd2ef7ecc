//! The mosaic as viewers get it, from the start of the server to its end.

use serde_json::json;

use crate::rig::*;

#[test]
fn every_stream_is_625_50_with_its_shape_and_colour_signalled_and_its_pictures_in_order() {
    let cameras = [RED, GREEN, BLUE, YELLOW].map(Camera::of);
    let server = Server::showing(&cameras.each_ref(), "layout: 2x2");
    let rtsp = format!("{}/main", server.rtsp);
    let mp4 = server.url("mosaics/main/stream.mp4");
    for input in [
        format!("-rtsp_transport tcp -i {rtsp}"),
        format!("-rtsp_transport udp -i {rtsp}"),
        format!("-i {mp4}"),
    ] {
        let stream = probe(&input, &[]);
        let wanted = json!({
            "codec_name": "h264", "width": 720, "height": 576, "r_frame_rate": "25/1", "has_b_frames": 0,
            "display_aspect_ratio": "16:9", "color_space": "bt470bg", "color_range": "tv",
        });
        wanted
            .as_object()
            .unwrap()
            .iter()
            .for_each(|(key, value)| assert_eq!(&stream[key], value, "{key} of {input}"));

        let mut viewer = Viewer::open(&input);
        viewer.until("four tiles", |frame| {
            [RED, GREEN, BLUE, YELLOW]
                .iter()
                .zip(0..)
                .all(|(colour, at)| frame.shows(frame.cell((2, 2), at), *colour))
        });
        let numbers: Vec<usize> =
            (0..50).map(|_| viewer.frame()).map(|frame| frame.number(frame.cell((2, 2), 3))).collect();
        let steps: Vec<usize> = numbers.windows(2).map(|pair| (pair[1] + 100 - pair[0]) % 100).collect();
        assert!(steps.iter().all(|&step| step < 50) && steps.contains(&1), "{input}: {numbers:?}");
        assert_eq!(viewer.errors(), "");
    }
}

#[test]
fn viewers_share_one_encode_and_an_unwatched_mosaic_does_no_work() {
    let server = Server::serve("mosaics: [{id: main, tiles: [clock]}, {id: spare, tiles: [clock]}]");
    let mut viewers = [(); 3].map(|()| server.watch("main"));
    viewers.iter_mut().for_each(|viewer| (0..10).for_each(|_| drop(viewer.frame())));
    let [main, spare] = ["main", "spare"].map(|id| server.json(&format!("mosaics/{id}")));
    assert_eq!(main["viewers"], 3);
    assert!(main["frames_encoded"].as_u64() <= main["frames_composed"].as_u64());
    assert_eq!((spare["frames_composed"].as_u64(), spare["frames_encoded"].as_u64()), (Some(0), Some(0)));
}

#[test]
fn sigterm_ends_viewers_streams_and_takes_leave_of_the_camera() {
    let camera = Camera::of(RED);
    let mut server = Server::showing(&[&camera], "");
    let mut viewers =
        [server.watch("main"), Viewer::open(&format!("-i {}", server.url("mosaics/main/stream.mp4")))];
    viewers.iter_mut().for_each(|viewer| drop(viewer.frame()));
    let _events = server.events();
    server.process.signal("TERM");
    assert!(server.process.wait().success());
    assert!(viewers.iter_mut().all(Viewer::ends));
    assert_eq!(viewers[1].errors(), "");
    wait_for("the session's end", || camera.sessions(), |count| *count == 0);
    wait_for("TEARDOWN", || camera.requests("TEARDOWN"), |count| *count == 1);
}

#[test]
fn demo_has_eight_live_cameras_in_three_codecs_and_bars_in_the_ninth_tile() {
    let server = Server::run(tempfile::tempdir().unwrap(), &["demo"]);
    let cameras = |list: &serde_json::Value, key: &str, value: &str| {
        list.as_array().unwrap().iter().filter(|camera| camera[key] == value).count()
    };
    let list =
        wait_for("eight live cameras", || server.json("cameras"), |list| cameras(list, "state", "live") == 8);
    assert_eq!(["h264", "h265", "mjpeg"].map(|codec| cameras(&list, "codec", codec)), [5, 2, 1]);
    let first = server.still("mosaics/main");
    assert!(is_near(first.at(first.cell((3, 3), 8), 1.5 / 8.0, 0.5), [255, 255, 0], 4));
    for tile in (0..8).map(|index| first.cell((3, 3), index)) {
        let row = |still: &Image| {
            (0..200).map(|step| still.at(tile, f64::from(step) / 200.0, 0.935)).collect::<Vec<_>>()
        };
        server.picture("a timecode that runs", |still| row(still) != row(&first));
    }
    assert_eq!(server.still("mosaics/hd").width, 1920);
}

#[test]
fn port_that_is_taken_is_named_with_the_setting_that_changes_it() {
    let server = Server::serve("");
    let port = server.http.rsplit(':').next().unwrap();
    let output = genlock()
        .args(["serve", "--config", "genlock.yaml", "--http", port])
        .current_dir(&server.folder)
        .output()
        .unwrap();
    let error = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && error.contains(port) && error.contains("server.http"), "{error}");
}

#[test]
fn failing_encoder_counts_no_frames_and_fails_the_health_check_until_it_works_again() {
    // The encoder opens a file in this folder, so it stops working when the folder goes.
    let folder = tempfile::tempdir().unwrap();
    let server = Server::serve(&format!(
        "mosaics: [{{id: main, raster: 64x64p25, encoder: {{options: {{x264-params: 'dump-yuv={}/frames'}}}}}}]",
        folder.path().display()
    ));
    std::fs::remove_dir_all(&folder).unwrap();
    let viewer = server.watch("main");
    wait_for("the health check to fail", || server.get("/healthz").status, |status| *status == 503);
    let mosaic = server.json("mosaics/main");
    assert!(mosaic["frames_encoded"] == 0 && mosaic["encode_errors"].as_u64() > Some(0), "{mosaic}");
    assert_eq!(server.log().matches("ERROR mosaic main").count(), 1, "{}", server.log());

    drop(viewer);
    std::fs::create_dir(&folder).unwrap();
    wait_for("the health check to pass", || server.get("/healthz").status, |status| *status == 200);
    server.watch("main").frame();
}

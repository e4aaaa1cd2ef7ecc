//! Ingest: codecs, transports, logins, and cameras that come and go.

mod added;

use crate::rig::*;

const PASSWORD: &str = "Zq7@x#/?:!%0X";

/// Whether `area` holds the NO SIGNAL slate: dark red, with white letters across its middle.
pub fn says_no_signal(image: &Image, area: Area) -> bool {
    let letters = (0..400).filter(|step| {
        image.at(area, f64::from(step % 100) / 100.0, 0.38 + f64::from(step / 100) * 0.03)[1] > 110
    });
    is_near(image.at(area, 0.5, 0.15), [42, 14, 16], 10) && letters.count() > 10
}

#[test]
fn each_codec_matrix_and_range_keeps_its_colour() {
    let codings = [
        Footage::H264,
        Footage::H265,
        Footage::MJPEG,
        "-vf scale=out_color_matrix=bt709:out_range=full -colorspace bt709 -color_range pc -c:v libx264 -preset ultrafast -g 25 -pix_fmt yuv420p",
    ];
    let footage = |coding| Footage { coding, size: (320, 176), ..Footage::of(GREEN) };
    let cameras = codings.map(|coding| Camera::start(footage(coding).clip(), Habits::default()));
    let server = Server::showing(&cameras.each_ref(), "layout: 2x2");
    let picture = server.still("mosaics/main");
    for (index, codec) in ["h264", "h265", "mjpeg", "h264"].into_iter().enumerate() {
        let colour = picture.at(picture.cell((2, 2), index), 0.5, 0.3);
        assert!(is_near(colour, GREEN, 5), "camera {index} is {colour:?}");
        assert_eq!(server.json("cameras")[index]["codec"], codec);
    }
}

#[test]
fn logins_work_in_the_url_and_in_fields_and_over_udp_and_are_never_shown() {
    let clip = Footage::of(RED).clip();
    let camera = |login| Camera::start(clip.clone(), Habits { login: Some(login), ..Habits::default() });
    let basic = camera(Login::Basic("admin", PASSWORD));
    let digest = camera(Login::Digest("admin", PASSWORD));
    let with_login = |login: &str| digest.url().replace("//", &format!("//{login}@"));
    let folder = tempfile::tempdir().unwrap();
    let yaml = format!(
        "cameras:
          - {{id: fields, url: '{}', username: admin, password: '{PASSWORD}', transport: udp}}
          - {{id: raw, url: '{}'}}
          - {{id: encoded, url: '{}'}}
          - {{id: wrong, url: '{}'}}",
        basic.url(),
        with_login(&format!("admin:{PASSWORD}")),
        with_login("admin:Zq7%40x%23%2F%3F%3A%21%250X"),
        with_login("admin:Zq7-not-it"),
    );
    std::fs::write(folder.path().join("genlock.yaml"), yaml).unwrap();
    let server = Server::run(folder, &["serve", "--config", "genlock.yaml", "--log", "trace"]);
    assert_eq!(server.camera_is("fields", "live")["transport"], "udp");
    assert_eq!(server.camera_is("raw", "live")["transport"], "tcp");
    server.camera_is("encoded", "live");
    let cause = server.camera_is("wrong", "no_signal")["cause"].clone();
    assert_eq!(cause, "login refused (401); check its username and password");
    let log = wait_for(
        "the refusal in the log",
        || server.log(),
        |log| log.contains("camera wrong: login refused"),
    );
    assert!(!format!("{log}{}", server.json("cameras")).contains("Zq7"));
}

#[test]
fn stalled_and_killed_cameras_say_no_signal_and_come_back_while_the_rest_go_on() {
    let cameras = [RED, GREEN, BLUE].map(Camera::of);
    let server = Server::showing(&cameras.each_ref(), "layout: 2x2");
    let mut viewer = server.watch("main");
    let all_live = |frame: &Image| {
        [RED, GREEN, BLUE].iter().zip(0..).all(|(colour, at)| frame.shows(frame.cell((2, 2), at), *colour))
    };
    viewer.until("all three cameras", all_live);

    cameras[0].stall(true);
    cameras[1].switch_off(true);
    let both = |frame: &Image| {
        (0..2).all(|at| is_near(frame.at(frame.cell((2, 2), at), 0.5, 0.15), [42, 14, 16], 10))
    };
    let frames = viewer.until("two slates", both);
    let numbers: std::collections::HashSet<_> =
        frames.iter().map(|frame| frame.number(frame.cell((2, 2), 2))).collect();
    assert!(numbers.len() >= 20, "the third camera showed only {} pictures", numbers.len());
    let still = server.still("mosaics/main");
    assert!((0..2).all(|at| says_no_signal(&still, still.cell((2, 2), at))));
    assert!(server.camera_is("b", "no_signal")["cause"].as_str().unwrap().starts_with("connection closed"));
    let refused = server.get("cameras/a/snapshot.jpg");
    assert_eq!(refused.status, 409);
    assert!(refused.json()["detail"].as_str().unwrap().contains("no signal"));

    cameras[0].stall(false);
    cameras[1].switch_off(false);
    viewer.until("all three cameras again", all_live);
    assert_eq!(viewer.errors(), "");
    assert_eq!(server.log().matches("camera b: connection closed").count(), 1, "{}", server.log());
}

#[test]
fn camera_that_changes_size_mid_stream_is_fitted_afresh() {
    let in_band = "-c:v libx264 -preset ultrafast -tune zerolatency -g 25 -pix_fmt yuv420p -bsf:v dump_extra";
    let camera = Camera::of(RED);
    let server = Server::showing(&[&camera], "");
    server.patch("mosaics/main", serde_json::json!({ "fit": "contain" }));
    server.picture("a wide picture", |still| is_near(still.pixel(10, 100), RED, 8));
    camera.show(Footage { size: (240, 180), coding: in_band, ..Footage::of(BLUE) }.clip());
    let still = server.picture("the new picture", |still| still.shows(still.whole(), BLUE));
    // 4:3 in a 16:9 raster of 720 samples leaves 90 on each side.
    assert_eq!([86, 94].map(|x| is_near(still.pixel(x, 100), BLUE, 8)), [false, true]);
    assert_eq!((server.json("cameras/a")["width"].as_u64(), camera.requests("PLAY")), (Some(240), 1));
}

#[test]
fn mosaic_is_served_when_every_camera_is_down_and_each_says_why() {
    let camera = Camera::of(RED);
    let nobody = format!("rtsp://127.0.0.1:{}/", free_port());
    let elsewhere = camera.url().replace("stream", "other");
    let server = Server::run(tempfile::tempdir().unwrap(), &["serve", &nobody, &elsewhere]);
    server.watch("main").frame();
    for (id, cause) in [("cam1", "connection refused"), ("cam2", "stream not found (404)")] {
        assert!(server.camera_is(id, "no_signal")["cause"].as_str().unwrap().starts_with(cause));
    }
    let still = server.still("mosaics/main");
    let mosaic = server.json("mosaics/main");
    assert!((0..2).all(|at| says_no_signal(&still, Area::of(&mosaic["rectangles"][at]))));
    assert_eq!(server.get("/healthz").status, 200);
}

//! Work on a device, and the way back to software. Mesa's lavapipe is the device, and it has no H.264.

use serde_json::{Value, json};

use crate::rig::*;

fn report(arguments: &[&str]) -> String {
    let output = genlock().arg("hardware").args(arguments).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn command_says_what_works_and_why_the_rest_does_not() {
    let vulkan = report(&["vulkan"]);
    assert!(
        vulkan.contains("scale         works") && vulkan.contains("decode mjpeg  no: this FFmpeg cannot"),
        "{vulkan}"
    );
    assert!(report(&["vaapi:/nowhere"]).contains("there is no /nowhere"));
}

#[test]
fn driver_that_crashes_is_reported_and_takes_nothing_with_it() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str| folder.path().join(name).display().to_string();
    std::fs::write(
        file("driver.c"),
        "__attribute__((constructor)) static void crash(void) { __builtin_trap(); }",
    )
    .unwrap();
    std::fs::write(file("driver.json"), json!({ "file_format_version": "1.0.0", "ICD": { "library_path": file("driver.so"), "api_version": "1.3.0" } }).to_string()).unwrap();
    let mut compile = std::process::Command::new("cc");
    assert!(
        compile.args(["-shared", "-o", &file("driver.so"), &file("driver.c")]).status().unwrap().success()
    );
    let output = genlock()
        .args(["hardware", "vulkan"])
        .env("VK_DRIVER_FILES", file("driver.json"))
        .current_dir(&folder)
        .output()
        .unwrap();
    assert!(
        output.status.success() && output.stdout.starts_with(b"vulkan: its driver crashed"),
        "{output:?}"
    );
}

#[test]
fn device_that_is_missing_or_lacks_the_codec_leaves_the_work_to_software_and_says_so() {
    let camera = Camera::of(RED);
    // No Vulkan device decodes JPEG, so this holds on a machine with a GPU too.
    let jpeg =
        Camera::start(Footage { coding: Footage::MJPEG, ..Footage::of(RED) }.clip(), Habits::default());
    for (device, camera, cause) in
        [("vaapi:/nowhere", &camera, "cannot open the device"), ("vulkan", &jpeg, "cannot decode mjpeg")]
    {
        let server =
            Server::serve(&format!("server: {{hardware: '{device}'}}\n{}", Server::yaml_of(&[camera])));
        server.watch("main").until("the camera", |frame| frame.shows(frame.whole(), RED));
        let camera = server.json("cameras/a");
        assert!(
            camera["hardware"].is_null() && camera["hardware_cause"].as_str().unwrap().contains(cause),
            "{camera}"
        );
        assert!(server.log().contains("camera a: decoding in software"));
        let mosaic = server.json("mosaics/main");
        assert_ne!(mosaic["hardware"].is_null(), mosaic["hardware_cause"].is_null(), "{mosaic}");
    }
}

#[test]
#[ignore = "needs FFmpeg 8.1 and its lavapipe; run `make test-ffmpeg`"]
fn camera_on_the_device_has_its_tile_stills_controls_masks_and_alarms_beside_one_that_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    // Lavapipe crashes on FFV1's other coder, and FFmpeg's Vulkan decoder refuses its level 1.
    let coding = "-c:v ffv1 -level 3 -coder 1 -g 1 -pix_fmt yuv420p -f matroska -";
    let footage = Footage { size: (640, 368), rate: (5, 1), frames: 10, coding, ..Footage::of(RED) };
    let file = ffmpeg(&footage.arguments(), &footage.rgb());
    std::fs::write(folder.path().join("red.mkv"), &file).unwrap();
    std::fs::write(
        folder.path().join("black.mkv"),
        ffmpeg(&format!("-f lavfi -i color=s=320x192:r=5:d=2 {coding}"), &[]),
    )
    .unwrap();
    let old = ffmpeg(&footage.arguments().replace("-level 3", "-level 1"), &footage.rgb());
    std::fs::write(folder.path().join("old.mkv"), old).unwrap();
    let h264 = Camera::of(GREEN);
    let yaml = format!(
        "server: {{hardware: vulkan}}\n\
         cameras: [{{id: a, url: red.mkv}}, {{id: b, url: '{}'}}, {{id: c, url: black.mkv}}, {{id: d, url: old.mkv}}]\n\
         mosaics: [{{id: main, layout: 4x4, fit: stretch, captions: false}}]",
        h264.url()
    );
    std::fs::write(folder.path().join("genlock.yaml"), &yaml).unwrap();
    let server = Server::run(folder, &["serve"]);
    let mut viewer = server.watch("main");
    let first = |frame: &Image| frame.cell((4, 4), 0);
    viewer.until("both cameras", |frame| {
        frame.shows(first(frame), RED) && frame.shows(frame.cell((4, 4), 1), GREEN)
    });
    viewer.until("a later frame", |frame| frame.number(first(frame)) == 7);
    server.becomes("cameras/c", "/alarms", json!(["black"]));
    assert_eq!(server.json("cameras/b")["hardware_cause"], "the device refuses h264");
    viewer.until("the refused stream", |frame| frame.shows(frame.cell((4, 4), 3), RED));
    assert_eq!(
        server.json("cameras/d")["hardware_cause"],
        "the device refuses this stream's size or profile"
    );

    let still = server.still("cameras/a");
    assert!(still.width == 640 && still.shows(still.whole(), RED), "{still:?}");
    server.patch("cameras/a", json!({ "picture": { "monochrome": true, "rotate": 180 } }));
    viewer.until("grey", |frame| frame.shows(first(frame), [88; 3]));
    server.patch("cameras/a", json!({ "picture": null }));
    server.reload(&yaml.replace("red.mkv", "red.mkv, masks: [{x: 0, y: 0, width: 1, height: 0.35}]"));
    viewer.until("the mask", |frame| {
        frame.shows(first(frame), [0; 3]) && is_near(frame.at(first(frame), 0.5, 0.8), RED, 12)
    });
    for id in ["a", "c"] {
        let camera = server.json(&format!("cameras/{id}"));
        assert_eq!([&camera["hardware"], &camera["hardware_cause"]], [&json!("vulkan"), &Value::Null]);
    }
}

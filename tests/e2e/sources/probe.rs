//! `genlock probe`.

use std::path::Path;

use super::web::{PASSWORD, Tls, Web};
use super::*;

/// Whether it succeeded, and all that it printed.
fn probe(arguments: &[&str], trusted: Option<&Path>) -> (bool, String) {
    let mut command = genlock();
    command
        .args(["probe", "--log", "trace"])
        .args(arguments)
        .envs(trusted.map(|file| ("SSL_CERT_FILE", file)));
    let output = command.output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(!text.contains("Zq7"), "{text}");
    (output.status.success(), text)
}

#[track_caller]
fn says((plays, text): (bool, String), should_play: bool, words: &str) {
    assert!(plays == should_play && text.contains(words), "{text}");
}

#[test]
fn figures_are_those_of_the_stream_and_the_entry_is_a_config_that_plays() {
    let coding = "-c:v libx264 -preset ultrafast -tune zerolatency -g 30 -pix_fmt yuv420p \
        -b:v 400k -minrate 400k -maxrate 400k -bufsize 40k -nal-hrd cbr";
    let clip = Footage { coding, rate: (30_000, 1001), frames: 150, ..FOOTAGE }.clip();
    let camera =
        Camera::start(clip, Habits { login: Some(Login::Digest("admin", PASSWORD)), ..Habits::default() });
    let (plays, text) = probe(&[&camera.url().replace("//", &format!("//admin:{PASSWORD}@"))], None);
    for words in ["h264", "320x180", "29.97 frames a second", "30 frames (1.0 s)", "retina over tcp"] {
        assert!(plays && text.contains(words), "{text}");
    }
    let bit_rate: f64 = text.split(" kbit/s").next().unwrap().rsplit(' ').next().unwrap().parse().unwrap();
    assert!((bit_rate - 400.0).abs() < 40.0, "{text}");
    let yaml = &text[text.find("cameras:").unwrap()..];
    Server::serve(&yaml.replace("${CAMERA1_PASSWORD}", PASSWORD)).camera_is("camera1", "live");
}

#[test]
fn failing_step_is_named_and_no_secret_is_shown() {
    let clip = FOOTAGE.clip();
    let folder = tempfile::tempdir().unwrap();
    let start = |habits| Camera::start(clip.clone(), habits);
    let locked = start(Habits { login: Some(Login::Digest("admin", PASSWORD)), ..Habits::default() });
    let open = start(Habits::default());
    let stalled = start(Habits::default());
    stalled.stall(true);
    let huge = Camera::start(Footage { size: (8208, 16), ..FOOTAGE }.clip(), Habits::default());
    std::fs::write(folder.path().join("page"), "<html>".repeat(1000)).unwrap();
    let web = Web::start(folder.path());
    for (url, step) in [
        // No resolver is asked about a name with a label this long (RFC 1035 section 2.3.4).
        (format!("rtsp://{}.example/Zq7", "a".repeat(70)), "name look-up"),
        (format!("rtmp://{}.example/live/Zq7", "a".repeat(70)), "name look-up"),
        (format!("rtsp://127.0.0.1:{}/?token=Zq7", free_port()), "connect"),
        (locked.url().replace("//", "//admin:Zq7@"), "login"),
        (open.url().replace("stream", "Zq7"), "path"),
        (web.url("Zq7"), "path"),
        (web.url("page"), "path"),
        (huge.url(), "codec"),
        (stalled.url(), "no media"),
    ] {
        says(
            probe(&[&url, "--reader", "retina", "--transport", "tcp"], None),
            false,
            &format!("step:   {step}\n"),
        );
    }
    assert_eq!(locked.requests("DESCRIBE"), 2, "one to be challenged, and one wrong password");
}

#[test]
fn certificates_are_checked_unless_that_is_turned_off() {
    let camera = Camera::of(GREEN);
    let folder = tempfile::tempdir().unwrap();
    let tls = Tls::before(camera.port(), folder.path());
    let rtsps = format!("rtsps://127.0.0.1:{}/stream?token=Zq7", tls.port);
    says(probe(&[&rtsps], None), false, "certificate not trusted");
    says(
        probe(&[&rtsps.replace("127.0.0.1", "localhost")], Some(&tls.certificate)),
        false,
        "certificate not trusted",
    );
    assert_eq!(camera.requests(""), 0);
    says(probe(&[&rtsps, "--seconds", "1"], Some(&tls.certificate)), true, "url: ${CAMERA1_URL}");
    says(probe(&[&rtsps, "--seconds", "1", "--no-verify-tls"], None), true, "verify_tls: false");
    serve(&[("a", url(&rtsps) + ", verify_tls: no")]).camera_is("a", "live");
}

#[test]
fn playlist_reaches_neither_a_local_file_nor_a_server_that_is_not_trusted() {
    let folder = tempfile::tempdir().unwrap();
    let at = folder.path().display();
    let web = Web::start(folder.path());
    let tls = Tls::before(web.port, folder.path());
    record(FOOTAGE, &format!("{at}/clip.ts"));
    let playlist = |name: &str, segment: &str| {
        let text = format!("#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n{segment}\n#EXT-X-ENDLIST\n");
        std::fs::write(folder.path().join(name), text).unwrap();
        web.url(name)
    };
    let secure = playlist("secure.m3u8", &format!("https://127.0.0.1:{}/clip.ts", tls.port));
    says(probe(&[&playlist("local.m3u8", &format!("file://{at}/clip.ts"))], None), false, "does not play");
    says(probe(&[&secure], None), false, "does not play");
    says(
        probe(&[&format!("https://127.0.0.1:{}/clip.ts", tls.port)], None),
        false,
        "secure connection failed",
    );
    std::fs::write(folder.path().join("list"), "ffconcat version 1.0\nfile clip.ts\n").unwrap();
    says(probe(&[&web.url("list")], None), false, "not a video stream");
    assert_eq!(web.requests("clip.ts"), 0);
    says(probe(&[&secure, "--seconds", "1"], Some(&tls.certificate)), true, "320x180");
}

//! Multipart streams and snapshot URLs.

use std::io::{Read, Write};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::http_camera::{HttpCamera, coded_frames, login, ok, parts, require_digest, stream};
use super::web::Tls;
use super::*;

const MULTIPART: &str = "multipart/x-mixed-replace; boundary=next";
const PART: &str = "--next\r\nContent-Type: image/jpeg\r\nContent-Length: #\r\n\r\n@\r\n";

/// Serves the cameras, and checks that each plays in its first session.
#[track_caller]
fn play_at_first_try(cameras: &[(&str, HttpCamera)]) {
    let server = serve(&cameras.iter().map(|(id, camera)| (*id, url(camera.url()))).collect::<Vec<_>>());
    all_play(&server, &cameras.iter().map(|(id, _)| *id).collect::<Vec<_>>());
    for (id, camera) in cameras {
        assert_eq!(camera.requests().len(), 1, "{id}");
    }
}

#[test]
fn jpeg_plays_whatever_the_boundaries_and_lengths() {
    let jpegs = coded_frames(Footage::MJPEG);
    let camera = |head: &str, layout| HttpCamera::streaming(head, parts(layout, &jpegs), 25);
    let chunked = |part: Vec<u8>| {
        let chunks = part
            .chunks(700)
            .map(|chunk| [format!("{:x}\r\n", chunk.len()).as_bytes(), chunk, b"\r\n"].concat());
        chunks.collect::<Vec<_>>().concat()
    };
    let chunks = parts(PART, &jpegs).into_iter().map(chunked).collect();
    play_at_first_try(&[
        (
            "last",
            camera(&ok(MULTIPART), "Content-Type: image/jpeg\r\nContent-Length: #\r\n\r\n@\r\n--next\r\n"),
        ),
        (
            "other",
            camera(
                &ok("multipart/x-mixed-replace;boundary=\"--x\""),
                "other\nContent-Type: image/jpeg\n\n@\n",
            ),
        ),
        (
            "short",
            camera(
                &ok(&format!("{MULTIPART}\r\nContent-Length: 0")),
                "--next\r\nContent-Length: 99\r\n\r\n@",
            ),
        ),
        (
            "long",
            camera(
                "HTTP/1.0 200\nContent-type : multipart/mixed\n\n",
                "--next\r\nContent-Length: #0\r\n\r\n@\r\n",
            ),
        ),
        ("bare", camera(&ok("image/jpeg"), "@")),
        ("untyped", camera(&ok("text/html"), PART)),
        (
            "chunked",
            HttpCamera::streaming(ok(&format!("{MULTIPART}\r\nTransfer-Encoding: chunked")), chunks, 25),
        ),
    ]);
}

#[test]
fn parts_of_other_codecs_play() {
    let camera =
        |coding, layout| HttpCamera::streaming(ok(MULTIPART), parts(layout, &coded_frames(coding)), 25);
    let with_sound = "--next\r\nContent-Type: video/h265\r\n\r\n@\r\n--next\r\nContent-Type: audio/basic\r\n\r\n012345678\r\n";
    play_at_first_try(&[
        ("png", camera("-c:v png", "--next\r\nContent-Type: image/png\r\n\r\n@\r\n")),
        (
            "webp",
            camera("-c:v libwebp", "--next\r\nContent-Type: image/webp\r\nContent-Length: #\r\n\r\n@\r\n"),
        ),
        (
            "h264",
            camera(Footage::H264, "Content-Type: video/h264\r\nContent-Length: #\r\n\r\n@\r\n--next\r\n"),
        ),
        ("h265", camera(Footage::H265, with_sound)),
        ("mpeg4", camera("-c:v mpeg4 -q:v 3", "--next\r\nContent-Type: video/mpeg4\r\n\r\n@\r\n")),
    ]);
}

#[test]
fn logins_redirects_and_certificates_work_and_no_login_goes_to_another_server() {
    let folder = tempfile::tempdir().unwrap();
    let video = parts(PART, &coded_frames(Footage::MJPEG));
    let protected = |algorithm: &'static str| {
        let video = video.clone();
        HttpCamera::start(move |head, socket| match require_digest(head, socket, algorithm, "n")? {
            true if head.starts_with("GET /video") => {
                socket.write_all(b"HTTP/1.1 302 Found\r\nLocation: live\r\n\r\n")
            }
            true => stream(socket, &ok(MULTIPART), &video, 25),
            false => Ok(()),
        })
    };
    let redirecting = |to: String| {
        HttpCamera::start(move |head, socket| match require_digest(head, socket, "MD5", "n")? {
            true => write!(
                socket,
                "HTTP/1.1 307 Moved\r\nLocation: {}\r\n\r\n",
                to.replace("127.0.0.1", "localhost")
            ),
            false => Ok(()),
        })
    };
    let [md5, sha256, wrong, stranger] = ["MD5", "SHA-256", "SHA-256", "MD5"].map(protected);
    let public = HttpCamera::streaming(ok(MULTIPART), video.clone(), 25);
    let to_public = redirecting(public.url());
    let to_stranger = redirecting(stranger.url());
    let endless = HttpCamera::streaming(ok(MULTIPART) + "--next\r\n\r\n", vec![vec![1; 1 << 20]], 1000);
    let https =
        url(format!("https://127.0.0.1:{}/video", Tls::before(sha256.port, folder.path()).port)) + &login();
    let server = serve(&[
        ("md5", url(md5.url()) + &login()),
        ("sha256", https.clone() + ", verify_tls: false"),
        ("to-public", url(to_public.url()) + &login()),
        ("to-stranger", url(to_stranger.url()) + &login()),
        ("untrusted", https),
        ("wrong", url(wrong.url()) + ", username: admin, password: other"),
        ("endless", url(endless.url())),
    ]);
    all_play(&server, &["md5", "sha256", "to-public"]);
    fails_with(&server, "to-stranger", "redirected to another server");
    fails_with(&server, "untrusted", "secure connection failed");
    fails_with(&server, "wrong", "login refused (401)");
    fails_with(&server, "endless", "a frame is larger than 16 MiB");
    assert_eq!(wrong.requests().len(), 2, "a challenge, and one try of the password");
    for (_, head) in [public.requests(), stranger.requests()].concat() {
        assert!(!head.contains("Authorization"), "{head}");
    }
}

#[test]
fn snapshot_url_is_polled_at_its_interval_through_new_nonces_and_a_failed_request() {
    let jpegs = coded_frames(Footage::MJPEG);
    let still = jpegs[0].clone();
    let plain = HttpCamera::start(move |_, socket| {
        let head = ok(&format!("application/octet-stream\r\nContent-Length: {}", still.len()));
        socket.write_all(&[head.as_bytes(), &still].concat())?;
        // It ignores `Connection: close`.
        socket.read(&mut [0]).map(drop)
    });
    let served = AtomicUsize::new(0);
    let quick = HttpCamera::start(move |head, socket| {
        if !require_digest(head, socket, "SHA-256", &(served.load(Relaxed) / 5).to_string())? {
            return Ok(());
        }
        match served.fetch_add(1, Relaxed) {
            7 => socket.write_all(b"HTTP/1.1 503 Busy\r\n\r\n"),
            number => socket.write_all(&[ok("image/jpeg").as_bytes(), &jpegs[number % jpegs.len()]].concat()),
        }
    });
    let server =
        serve(&[("plain", url(plain.url())), ("quick", url(quick.url()) + &login() + ", poll_seconds: 0.2")]);
    let mut viewer = server.watch("main");
    let began = Instant::now();
    loop {
        let frame = viewer.frame();
        let both_show = (0..2).all(|index| frame.shows(frame.cell(GRID, index), GREEN));
        if both_show && frame.number(frame.cell(GRID, 1)) > 20 {
            break;
        }
        assert!(began.elapsed() < TIMEOUT, "the pictures did not advance");
    }

    let requests = wait_for("five polls", || plain.requests(), |requests| requests.len() >= 5);
    let interval = (requests[4].0 - requests[0].0).as_secs_f64() / 4.0;
    assert!((0.8..1.5).contains(&interval), "{interval}");
    assert!(quick.requests().len() > 2 * plain.requests().len());
    for id in ["plain", "quick"] {
        assert_eq!(server.camera_is(id, "live")["reconnects"], 0, "{id}");
    }
}

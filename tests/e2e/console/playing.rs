//! The picture: each transport, the fallbacks, stalls and restarts.

use super::proxy::Proxy;
use super::{Browser, single};
use crate::rig::*;

#[test]
fn frames_advance_by_each_transport_at_the_right_shape_under_a_sub_path() {
    let (_camera, server) = single();
    let proxy = Proxy::before(&server, "^/nothing");
    let browser = Browser::at("about:blank");
    for transport in ["WebRTC", "MSE", "HLS", "MJPEG"] {
        browser.go(&format!("{}?transport={}", proxy.url, transport.to_lowercase()));
        browser.plays(GREEN);
        browser.reads("#transport", transport);
        // The raster is 720x576, so this holds only if its pixels are drawn wide.
        let picture = browser.look_at("#picture");
        assert!((picture.width as f64 / picture.height as f64 - 16.0 / 9.0).abs() < 0.02, "{picture:?}");
    }
    browser.click("#streams-tab");
    browser.reads("#addresses", &format!("{}api/v1/mosaics/main/hls/index.m3u8", proxy.url));
    browser.reads("#addresses", &format!("{}/main", server.rtsp));
    browser.choose("[name=subject]", "a");
    browser.reads("#addresses", &format!("{}api/v1/cameras/a/stream.mp4", proxy.url));
    browser.reads("#addresses", &format!("{}/cameras/a", server.rtsp));
    browser.choose("[name=subject]", "");
    browser.click("#streams a[href*=wall]");
    browser.until("location.href", format!("{}wall/main", proxy.url));
    browser.plays(GREEN);
    browser.go(&format!("{}docs", proxy.url));
    browser.reads("#reference", "/api/v1/cameras/{id}");
    assert_eq!(proxy.strays(), "");
}

#[test]
fn falls_back_one_step_for_each_transport_that_is_barred() {
    let (_camera, server) = single();
    let browser = Browser::at(&server.url("/"));
    browser.reads("#transport", "WebRTC");
    for (barred, transport) in [("whep", "MSE"), ("whep|mp4", "HLS"), ("whep|mp4|m3u8", "MJPEG")] {
        let proxy = Proxy::before(&server, barred);
        browser.go(&proxy.url);
        browser.plays(GREEN);
        browser.reads("#transport", transport);
    }
}

#[test]
fn falls_back_to_mse_where_udp_is_blocked_and_says_why() {
    let (_camera, server) = single();
    let browser =
        Browser::with_flags(&server.url("/"), &["--webrtc-ip-handling-policy=disable_non_proxied_udp"]);
    browser.reads("#transport", "MSE");
    browser.plays(GREEN);
    browser.click("#streams-tab");
    browser.reads("#failures", "WebRTC: UDP does not reach the server");

    // A close-up does not wait to find that out again.
    browser.click(".tile");
    browser.reads("#close-up .stats", "MSE");
    assert_eq!(browser.value("performance.getEntries().some(({ name }) => name.includes('a/whep'))"), false);
}

#[test]
fn warning_hides_the_picture_while_the_server_hangs() {
    let (_camera, server) = single();
    let browser = Browser::at("about:blank");
    for transport in ["webrtc", "mse", "mjpeg"] {
        browser.go(&server.url(&format!("/?transport={transport}")));
        browser.plays(GREEN);
        // No connection closes, so only the lack of frames can tell.
        server.process.signal("STOP");
        browser.reads(".cover", "No live picture");
        let covered = browser.look_at("#picture");
        assert!(covered.at(covered.whole(), 0.1, 0.3)[1] < 40, "{covered:?}");
        server.process.signal("CONT");
        browser.plays(GREEN);
        browser.reads("#signal", "Live");
    }
}

#[test]
fn mse_returns_to_the_live_edge_after_the_page_hangs() {
    let (_camera, server) = single();
    let browser = Browser::at(&server.url("/?transport=mse"));
    browser.plays(GREEN);
    // What arrives meanwhile would keep a plain player three seconds behind for good.
    browser.value("(() => { for (const end = Date.now() + 3000; Date.now() < end; ); })()");
    browser.plays(GREEN);
    browser
        .until("$('video').buffered.length && $('video').buffered.end(0) - $('video').currentTime < 1", true);
}

#[test]
fn console_and_wall_recover_from_a_restart_unattended() {
    let (_camera, mut server) = single();
    let browser = Browser::at("about:blank");
    for page in ["/wall/main", "/wall/main?transport=mse", "/"] {
        browser.go(&server.url(page));
        browser.plays(GREEN);
        let transport = browser.value("$('#picture').dataset.transport");
        server.process.signal("KILL");
        browser.reads(".cover", "The server does not answer");
        server.restart();
        browser.plays(GREEN);
        browser.until("$('#picture').dataset.transport", transport);
    }
    // The event stream is back too.
    browser.until("$('#notice').hidden", true);
    server.patch("mosaics/main", serde_json::json!({ "layout": "1+7" }));
    browser.until("$('#layouts [aria-pressed=true]').dataset.layout", "1+7");
}

#[test]
fn wall_is_the_picture_alone_and_names_a_mistake_in_its_address() {
    let (_camera, server) = single();
    let browser = Browser::at(&server.url("/wall/main"));
    browser.resize(640, 360);
    browser.plays(GREEN);
    let screen = browser.look_at("body");
    assert!(
        (screen.width, screen.height) == (640, 360) && is_near(screen.pixel(2, 2), GREEN, 12),
        "{screen:?}"
    );
    assert_eq!(browser.value("document.body.innerText.trim()"), "");
    assert_eq!(browser.value("getComputedStyle($('video')).cursor"), "none");

    browser.go(&server.url("/wall/lobby"));
    browser.reads(".cover", "lobby");
    browser.go(&server.url("/wall/main?transport=pigeon"));
    browser.reads(".cover", "Use one of webrtc, mse, hls, mjpeg");
}

#[test]
fn managed_media_source_is_used_where_there_is_no_other() {
    let (_camera, server) = single();
    let browser = Browser::at("about:blank");
    let rename = "window.ManagedMediaSource = MediaSource; delete window.MediaSource";
    browser.devtools("Page.addScriptToEvaluateOnNewDocument", serde_json::json!({ "source": rename }));
    browser.go(&server.url("/?transport=mse"));
    browser.plays(GREEN);
    assert_eq!(browser.value("'MediaSource' in window"), false);
}

#[test]
fn rtsp_on_loopback_is_not_offered_to_another_machine_which_is_told_how_to_open_it() {
    in_own_network(|| {
        let server =
            Server::run(tempfile::tempdir().unwrap(), &["serve", "--http", "192.0.2.1:0", "--auth", "none"]);
        let browser = Browser::at(&server.url("/"));
        browser.click("#streams-tab");
        browser.reads("#rtsp-closed", "--rtsp 0.0.0.0:8554");
        browser.reads("#addresses", "stream.ts");
        assert_eq!(browser.value("$('#addresses').innerText.includes('rtsp://')"), false);
    });
}

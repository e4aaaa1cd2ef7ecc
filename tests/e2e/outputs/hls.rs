//! HLS, as players and caches see it.

use super::*;

const PLAYLIST: &str = "mosaics/main/hls/index.m3u8";

pub(super) fn playlist(server: &Server) -> String {
    String::from_utf8(server.get(PLAYLIST).ok().body).unwrap()
}

pub(super) fn names(playlist: &str) -> Vec<&str> {
    playlist.lines().filter(|line| !line.starts_with('#')).collect()
}

pub(super) fn numbers(playlist: &str, tag: &str) -> Vec<f64> {
    playlist.lines().filter_map(|line| line.strip_prefix(tag)?.trim_end_matches(',').parse().ok()).collect()
}

#[test]
fn first_playlist_of_an_idle_mosaic_can_be_played_and_each_segment_stands_alone() {
    let server = Server::serve(&clock("encoder: {keyframe_seconds: 10}"));
    let reply = server.get(&format!("{PLAYLIST}?other=1&token=a%2Fb")).ok();
    assert_eq!(
        ["content-type", "cache-control"].map(|name| reply.header(name)),
        ["application/vnd.apple.mpegurl", "no-cache"]
    );
    let text = String::from_utf8(reply.body).unwrap();
    let durations = numbers(&text, "#EXTINF:");
    let target = numbers(&text, "#EXT-X-TARGETDURATION:")[0];
    assert!(durations.iter().sum::<f64>() >= 3.0 * target && target < 5.0, "{text}");

    for (name, duration) in names(&text).into_iter().zip(durations) {
        assert!(name.ends_with(".ts?token=a%2Fb") && duration.round() <= target, "{text}");
        let path = format!("mosaics/main/hls/{name}");
        let segment = server.get(&path).ok();
        assert!(segment.header("cache-control").starts_with("public, max-age="));
        let frames = frames_of(&segment.body);
        assert!(frames[0].1 && frames.last().unwrap().0 - frames[0].0 < duration, "{frames:?}");
        assert_eq!(decoded("mpegts", &segment.body), frames.len());
        let with_login = server.request("GET", &path, &[("cookie", "a=b")], &[]).ok();
        assert!(with_login.header("cache-control").starts_with("private"));
    }
    viewers_are(&server, 1);
    viewers_are(&server, 0);
    assert_eq!(server.get(&format!("mosaics/main/hls/{}", names(&text)[0])).status, 404);
}

#[test]
fn restart_uses_new_names_and_higher_numbers_and_a_new_raster_is_marked() {
    let mut server = Server::serve(&clock(""));
    let before = playlist(&server);
    server.restart();
    let after = playlist(&server);
    let first = |playlist| numbers(playlist, "#EXT-X-MEDIA-SEQUENCE:")[0] as usize;
    assert!(first(&after) >= first(&before) + names(&before).len(), "{before}{after}");
    for name in names(&before) {
        let reply = server.get(&format!("mosaics/main/hls/{name}"));
        assert_eq!((reply.status, reply.header("cache-control")), (404, "no-store"));
    }

    server.reload(&clock("raster: 640x360p25"));
    let width_after_mark = || {
        let text = playlist(&server);
        let name = names(text.rsplit_once("#EXT-X-DISCONTINUITY\n")?.1)[0];
        probe("-", &server.get(&format!("mosaics/main/hls/{name}")).ok().body)["width"].as_u64()
    };
    wait_for("the new raster after a discontinuity", width_after_mark, |width| *width == Some(640));
}

use genlock_raster::Raster;
use serde_json::json;

use super::*;

struct TestMosaic {
    director: Director,
    dead: Vec<&'static str>,
}

fn at(seconds: f64) -> RasterTime {
    RasterTime::from_secs(seconds)
}

impl TestMosaic {
    fn with_overlays(overlay_settings: OverlaySettings, arrangement: serde_json::Value) -> Self {
        let arrangement = serde_json::from_value(arrangement).unwrap();
        let format = Raster::SD_625.format(Aspect::WIDE);
        Self { director: Director::new(format, overlay_settings, arrangement, at(0.0)), dead: Vec::new() }
    }

    fn new(arrangement: serde_json::Value) -> Self {
        Self::with_overlays(OverlaySettings::default(), arrangement)
    }

    fn plan(&mut self, seconds: f64) -> Plan {
        self.director
            .plan(at(seconds), &|id| SourceInfo { live: !self.dead.contains(&id.as_str()), shape: None })
    }

    fn shows(&mut self, seconds: f64) -> String {
        let sources: Vec<_> =
            self.plan(seconds).placements.iter().map(|tile| tile.source.to_string()).collect();
        sources.join(" ")
    }

    fn call_up(&mut self, source: &str, until: f64) {
        self.director.call_up(source.parse().unwrap(), at(until));
    }
}

#[test]
fn dead_camera_keeps_its_tile_and_spare_tiles_wait_for_a_larger_layout() {
    let mut mosaic = TestMosaic::new(json!({"layout": "2x1", "tiles": ["a", "b", "c"]}));
    mosaic.dead = vec!["a"];
    assert_eq!(mosaic.shows(0.0), "a b");
    assert_eq!(TestMosaic::new(json!({"layout": "2x2", "tiles": ["a", "a"]})).shows(0.0), "a a empty empty");
}

#[test]
fn hide_offline_closes_gaps_and_appends_cameras_as_they_come_online() {
    let overlay_settings = OverlaySettings { hide_offline: true, ..OverlaySettings::default() };
    let mut mosaic = TestMosaic::with_overlays(overlay_settings, json!({"tiles": ["a", "b", "c", "d"]}));
    mosaic.dead = vec!["a", "b", "c", "d"];
    assert_eq!(mosaic.shows(0.0), "a b c d");
    mosaic.dead = vec!["a", "b", "d"];
    assert_eq!(mosaic.shows(1.0), "c");
    mosaic.dead = vec![];
    assert_eq!(mosaic.shows(2.0), "c a b d");
    mosaic.dead = vec!["a", "c"];
    assert_eq!(mosaic.shows(3.0), "b d");
}

#[test]
fn tour_keeps_each_dwell_and_skips_dead_scenes() {
    let mut mosaic = TestMosaic::new(json!({"tour": [
        {"tiles": ["a"], "seconds": 2},
        {"tiles": ["b"], "seconds": 2},
        {"layout": "2x1", "tiles": ["b", "c"], "seconds": 5},
    ]}));
    mosaic.dead = vec!["b"];
    let seen = [0.0, 1.96, 2.0, 6.96, 7.0].map(|seconds| mosaic.shows(seconds));
    assert_eq!(seen, ["a", "a", "b c", "b c", "a"]);
    mosaic.dead = vec!["a"];
    assert_eq!(mosaic.shows(7.04), "b", "a scene that dies is left at once");
}

#[test]
fn tour_with_no_scenes_steps_through_the_cameras_even_when_all_are_dead() {
    let mut mosaic = TestMosaic::new(json!({"tiles": ["a", "pattern", "b", "a"], "tour": true}));
    mosaic.dead = vec!["a", "b"];
    assert_eq!([0.0, 5.0, 10.0, 20.0].map(|seconds| mosaic.shows(seconds)), ["a", "a", "b", "a"]);
}

#[test]
fn cycling_tile_skips_dead_cameras_and_gives_notice_of_the_next() {
    let mut mosaic = TestMosaic::new(json!({"tiles": ["x", {"cycle": ["a", "b", "c"], "seconds": 4}]}));
    mosaic.dead = vec!["b"];
    assert!(mosaic.plan(0.0).upcoming.is_empty());
    assert_eq!(mosaic.plan(2.0).upcoming, ["c".parse().unwrap()]);
    assert_eq!([3.9, 4.0, 8.0].map(|seconds| mosaic.shows(seconds)), ["x a", "x c", "x a"]);
}

#[test]
fn newest_call_up_is_on_top_and_an_older_one_resumes_before_the_solo() {
    let mut mosaic = TestMosaic::new(json!({"tiles": ["a", "b"], "solo": "b"}));
    mosaic.call_up("door", 10.0);
    mosaic.call_up("gate", 4.0);
    assert_eq!([1.0, 4.0, 10.0].map(|seconds| mosaic.shows(seconds)), ["gate", "door", "b"]);
}

#[test]
fn second_call_up_of_a_source_never_shortens_the_first() {
    let mut mosaic = TestMosaic::new(json!({"tiles": ["a"]}));
    mosaic.call_up("door", 10.0);
    mosaic.call_up("door", 3.0);
    assert_eq!([9.0, 10.0].map(|seconds| mosaic.shows(seconds)), ["door", "a"]);
}

#[test]
fn overscan_moves_the_mosaic_but_not_a_soloed_pattern() {
    let overscan = serde_json::from_value(json!({"inset": 0.05, "shift_x": 0.025})).unwrap();
    let overlay_settings = OverlaySettings { overscan, ..OverlaySettings::default() };
    let rect = |solo: &str| {
        TestMosaic::with_overlays(overlay_settings, json!({"solo": solo})).plan(0.0).placements[0].rect
    };
    assert_eq!(rect("a"), Rect::new(54, 28, 648, 520));
    assert_eq!(rect("pattern"), Rect::new(0, 0, 720, 576));
}

#[test]
fn fade_that_is_turned_round_goes_back_from_where_it_was() {
    let mut mosaic = TestMosaic::new(json!({}));
    let fade = |mosaic: &mut TestMosaic, fade, seconds| {
        let arrangement = serde_json::from_value(json!({"fade": fade})).unwrap();
        mosaic.director.rearrange(OverlaySettings::default(), arrangement, at(seconds));
    };
    let level = |mosaic: &mut TestMosaic, seconds| mosaic.plan(seconds).tint.mix().map(|(_, level)| level);
    fade(&mut mosaic, json!({"to": "white", "seconds": 4}), 10.0);
    assert_eq!(level(&mut mosaic, 12.0), Some(0.5));
    fade(&mut mosaic, json!(null), 12.0);
    assert_eq!(level(&mut mosaic, 12.5), Some(0.25));
    assert_eq!(level(&mut mosaic, 13.0), None);
}

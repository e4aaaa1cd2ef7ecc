use genlock_raster::Raster;
use serde_json::json;

use super::*;

struct Gallery {
    director: Director,
    dead: Vec<&'static str>,
}

fn at(seconds: f64) -> RasterTime {
    RasterTime::from_secs(seconds)
}

impl Gallery {
    fn dressed(dressing: Dressing, arrangement: serde_json::Value) -> Self {
        let arrangement = serde_json::from_value(arrangement).unwrap();
        let format = Raster::SD_625.format(Aspect::WIDE);
        Self { director: Director::new(format, dressing, arrangement, at(0.0)), dead: Vec::new() }
    }

    fn new(arrangement: serde_json::Value) -> Self {
        Self::dressed(Dressing::default(), arrangement)
    }

    fn plan(&mut self, seconds: f64) -> Plan {
        self.director.plan(at(seconds), &|id| Sight { live: !self.dead.contains(&id.as_str()), shape: None })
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
    let mut gallery = Gallery::new(json!({"layout": "2x1", "tiles": ["a", "b", "c"]}));
    gallery.dead = vec!["a"];
    assert_eq!(gallery.shows(0.0), "a b");
    assert_eq!(Gallery::new(json!({"layout": "2x2", "tiles": ["a", "a"]})).shows(0.0), "a a empty empty");
}

#[test]
fn hide_offline_closes_gaps_and_appends_cameras_as_they_come_online() {
    let dressing = Dressing { hide_offline: true, ..Dressing::default() };
    let mut gallery = Gallery::dressed(dressing, json!({"tiles": ["a", "b", "c", "d"]}));
    gallery.dead = vec!["a", "b", "c", "d"];
    assert_eq!(gallery.shows(0.0), "a b c d");
    gallery.dead = vec!["a", "b", "d"];
    assert_eq!(gallery.shows(1.0), "c");
    gallery.dead = vec![];
    assert_eq!(gallery.shows(2.0), "c a b d");
    gallery.dead = vec!["a", "c"];
    assert_eq!(gallery.shows(3.0), "b d");
}

#[test]
fn tour_keeps_each_dwell_and_skips_dead_scenes() {
    let mut gallery = Gallery::new(json!({"tour": [
        {"tiles": ["a"], "seconds": 2},
        {"tiles": ["b"], "seconds": 2},
        {"layout": "2x1", "tiles": ["b", "c"], "seconds": 5},
    ]}));
    gallery.dead = vec!["b"];
    let seen = [0.0, 1.96, 2.0, 6.96, 7.0].map(|seconds| gallery.shows(seconds));
    assert_eq!(seen, ["a", "a", "b c", "b c", "a"]);
    gallery.dead = vec!["a"];
    assert_eq!(gallery.shows(7.04), "b", "a scene that dies is left at once");
}

#[test]
fn tour_with_no_scenes_steps_through_the_cameras_even_when_all_are_dead() {
    let mut gallery = Gallery::new(json!({"tiles": ["a", "pattern", "b", "a"], "tour": true}));
    gallery.dead = vec!["a", "b"];
    assert_eq!([0.0, 5.0, 10.0, 20.0].map(|seconds| gallery.shows(seconds)), ["a", "a", "b", "a"]);
}

#[test]
fn cycling_tile_skips_dead_cameras_and_gives_notice_of_the_next() {
    let mut gallery = Gallery::new(json!({"tiles": ["x", {"cycle": ["a", "b", "c"], "seconds": 4}]}));
    gallery.dead = vec!["b"];
    assert!(gallery.plan(0.0).upcoming.is_empty());
    assert_eq!(gallery.plan(2.0).upcoming, ["c".parse().unwrap()]);
    assert_eq!([3.9, 4.0, 8.0].map(|seconds| gallery.shows(seconds)), ["x a", "x c", "x a"]);
}

#[test]
fn newest_call_up_is_on_top_and_an_older_one_resumes_before_the_solo() {
    let mut gallery = Gallery::new(json!({"tiles": ["a", "b"], "solo": "b"}));
    gallery.call_up("door", 10.0);
    gallery.call_up("gate", 4.0);
    assert_eq!([1.0, 4.0, 10.0].map(|seconds| gallery.shows(seconds)), ["gate", "door", "b"]);
}

#[test]
fn second_call_up_of_a_source_never_shortens_the_first() {
    let mut gallery = Gallery::new(json!({"tiles": ["a"]}));
    gallery.call_up("door", 10.0);
    gallery.call_up("door", 3.0);
    assert_eq!([9.0, 10.0].map(|seconds| gallery.shows(seconds)), ["door", "a"]);
}

#[test]
fn overscan_moves_the_mosaic_but_not_a_soloed_pattern() {
    let overscan = serde_json::from_value(json!({"inset": 0.05, "shift_x": 0.025})).unwrap();
    let dressing = Dressing { overscan, ..Dressing::default() };
    let rect = |solo: &str| Gallery::dressed(dressing, json!({"solo": solo})).plan(0.0).placements[0].rect;
    assert_eq!(rect("a"), Rect::new(54, 28, 648, 520));
    assert_eq!(rect("pattern"), Rect::new(0, 0, 720, 576));
}

#[test]
fn fade_that_is_turned_round_goes_back_from_where_it_was() {
    let mut gallery = Gallery::new(json!({}));
    let fade = |gallery: &mut Gallery, fade, seconds| {
        let arrangement = serde_json::from_value(json!({"fade": fade})).unwrap();
        gallery.director.rearrange(Dressing::default(), arrangement, at(seconds));
    };
    let level = |gallery: &mut Gallery, seconds| gallery.plan(seconds).tint.mix().map(|(_, level)| level);
    fade(&mut gallery, json!({"to": "white", "seconds": 4}), 10.0);
    assert_eq!(level(&mut gallery, 12.0), Some(0.5));
    fade(&mut gallery, json!(null), 12.0);
    assert_eq!(level(&mut gallery, 12.5), Some(0.25));
    assert_eq!(level(&mut gallery, 13.0), None);
}

use std::collections::BTreeMap;

use genlock_raster::{Aspect, Raster};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::*;
use crate::{Arrangement, Director, Fit, OverlaySettings, Source, SourceInfo, TickPlan};

const TICK: f64 = 0.04;

/// A director of the cameras `a` to `h`, ticking at 25 Hz.
struct Wall {
    director: Director,
    cameras: BTreeMap<char, CameraActivity>,
    ticks: u32,
    plan: TickPlan,
    /// When the screen changed, and to what.
    cuts: Vec<(f64, String)>,
}

impl Wall {
    fn new(settings: Value) -> Self {
        let ids: Vec<Id> = ('a'..='h').map(|id| id.to_string().parse().unwrap()).collect();
        let tiles = ids.iter().map(|id| Source::Camera(id.clone()).into()).collect();
        let arrangement = Arrangement { tiles, ..Arrangement::default() };
        let format = Raster::SD_625.format(Aspect::WIDE);
        let mut director = Director::new(format, OverlaySettings::default(), arrangement, RasterTime::ZERO);
        director.follow_activity(Some((serde_json::from_value(settings).unwrap(), ids)));
        let quiet = CameraActivity { is_live: true, is_decoded: true, ..CameraActivity::default() };
        let cameras = ('a'..='h').map(|id| (id, quiet)).collect();
        let mut wall = Self { director, cameras, ticks: 0, plan: TickPlan::default(), cuts: Vec::new() };
        wall.run(TICK);
        wall.cuts.clear();
        wall
    }

    fn now(&self) -> f64 {
        f64::from(self.ticks) * TICK
    }

    fn camera(&mut self, id: char) -> &mut CameraActivity {
        self.cameras.get_mut(&id).unwrap()
    }

    /// Makes these cameras, and no others, active for a time, and returns the screen.
    fn with(&mut self, active: &str, seconds: f64) -> String {
        self.cameras.iter_mut().for_each(|(id, camera)| camera.is_active = active.contains(*id));
        self.run(seconds)
    }

    fn run(&mut self, seconds: f64) -> String {
        for _ in 0..(seconds / TICK).round() as u32 {
            self.ticks += 1;
            let activity = |id: &Id| self.cameras[&id.as_str().chars().next().unwrap()];
            let info = |id: &Id| SourceInfo { live: activity(id).is_live, shape: None };
            let plan = self.director.plan_tick(RasterTime::from_secs(self.now()), &info, &activity);
            if std::mem::replace(&mut self.plan, plan).placements != self.plan.placements {
                self.cuts.push((self.now(), self.screen()));
            }
        }
        self.screen()
    }

    /// A letter for each cell, and a dot for an empty one.
    fn screen(&self) -> String {
        self.plan.placements.iter().map(|it| it.source.camera().map_or(".", Id::as_str)).collect()
    }
}

const IDLE: &str = "abcdefgh.";

#[test]
fn cameras_come_in_the_order_of_their_activity_keep_their_cells_and_leave_ten_seconds_after_it() {
    let mut wall = Wall::new(json!({}));
    assert_eq!(wall.with("", 5.0), IDLE);
    assert_eq!(wall.with("f", TICK), "f");
    assert_eq!(wall.plan.placements[0].rect, Raster::SD_625.size.rect());
    wall.with("fc", 1.0);
    wall.with("fch", 1.0);
    assert_eq!(wall.with("fcha", 0.9), "f");
    assert_eq!(wall.run(0.2), "fcha");
    assert_eq!(wall.with("cha", 9.9), "fcha");
    assert_eq!(wall.run(0.2), ".cha");
    assert_eq!(wall.with("chab", 3.1), "bcha");
    assert_eq!(wall.with("ab", 10.1), "ba");
    assert_eq!(wall.with("", 10.1), IDLE);
}

#[test]
fn priority_decides_who_has_a_tile_and_equals_take_turns_with_one_cut_in_each_turn() {
    let mut wall = Wall::new(json!({"max_tiles": 4, "pinned": ["h"]}));
    wall.camera('e').priority = 1;
    wall.camera('f').priority = -1;
    assert_eq!(wall.with("abcef", 1.0), "habe");
    wall.run(62.0);
    let screens: Vec<&str> = wall.cuts.iter().map(|(_, screen)| screen.as_str()).collect();
    assert_eq!(screens, ["habe", "hace", "hbce", "hbae", "hcae", "hcbe", "habe"]);
    assert_eq!(wall.with("", 10.1), IDLE);
}

#[test]
fn camera_that_is_active_again_before_it_has_left_the_screen_still_takes_turns() {
    let mut wall = Wall::new(json!({"max_tiles": 1, "hold": 0.5, "turn_seconds": 4}));
    wall.with("a", TICK);
    assert_eq!(wall.with("", 1.0), "a");
    wall.with("ab", 14.0);
    let screens: Vec<&str> = wall.cuts.iter().map(|(_, screen)| screen.as_str()).collect();
    assert_eq!(screens, ["a", "b", "a", "b"]);
}

#[test]
fn active_cameras_can_have_another_fit_than_the_idle_wall() {
    let mut wall = Wall::new(json!({}));
    wall.director.set_active_fit(Fit::Cover);
    wall.run(1.0);
    assert_eq!(wall.plan.fit, Fit::Contain);
    wall.with("a", 1.0);
    assert_eq!(wall.plan.fit, Fit::Cover);
}

#[test]
fn cut_waits_for_the_decoder_but_not_for_ever_and_never_goes_to_a_dead_camera() {
    let mut wall = Wall::new(json!({}));
    wall.with("a", 5.0);
    wall.camera('b').is_decoded = false;
    assert_eq!(wall.with("ab", 1.0), "a");
    assert_eq!(wall.plan.upcoming, ["b".parse().unwrap()]);
    wall.camera('b').is_decoded = true;
    assert_eq!(wall.run(TICK), "ab");

    wall.camera('c').is_decoded = false;
    assert_eq!(wall.with("abc", 5.9), "ab");
    assert_eq!(wall.run(0.3), "abc.");

    *wall.camera('d') = CameraActivity { has_lost_signal: true, ..CameraActivity::default() };
    assert_eq!(wall.with("abcd", 20.0), "abc.");
    assert_eq!(wall.plan.hidden_without_signal, ["d".parse().unwrap()]);
    assert_eq!(wall.with("", 11.0), IDLE);
    assert!(wall.plan.hidden_without_signal.is_empty());
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(48))]

    #[test]
    fn storm_of_triggers_and_failures_breaks_no_rule(
        steps in prop::collection::vec((0..8_u8, 0..12_u8, 1..40_u32), 50..200),
        max_tiles in 1..8_usize,
    ) {
        let mut wall = Wall::new(json!({"max_tiles": max_tiles}));
        let mut last_active = BTreeMap::new();
        for (camera, action, ticks) in steps {
            let camera = wall.camera(char::from(b'a' + camera));
            match action {
                0 => (camera.is_live, camera.has_lost_signal) = (false, true),
                1..4 => (camera.is_live, camera.has_lost_signal) = (true, false),
                _ => camera.is_active = action < 7,
            }
            for _ in 0..ticks {
                let before = wall.screen();
                let screen = wall.run(TICK);
                for (id, camera) in &wall.cameras {
                    if camera.is_active {
                        last_active.insert(*id, wall.now());
                    }
                    let is_named = wall.plan.hidden_without_signal.iter().any(|it| it.as_str().starts_with(*id));
                    prop_assert_eq!(is_named, camera.has_lost_signal && !screen.contains(*id));
                }
                if screen == IDLE {
                    continue;
                }
                let shown: Vec<char> = screen.chars().filter(|&id| id != '.').collect();
                prop_assert!((1..=max_tiles).contains(&shown.len()));
                prop_assert!(shown.iter().all(|id| wall.now() - last_active[id] < 13.1));
                if screen != before {
                    prop_assert!(shown.iter().all(|id| wall.cameras[id].is_live));
                }
                if screen.len() == before.len() && before != IDLE {
                    let has_moved = |&id: &char| before.contains(id) && before.find(id) != screen.find(id);
                    prop_assert!(!shown.iter().any(has_moved), "{before} to {screen}");
                }
            }
        }
        prop_assert!(wall.cuts.windows(2).all(|pair| pair[1].0 - pair[0].0 > 2.999));
    }
}

#[test]
fn every_one_of_eight_busy_cameras_has_a_turn_in_two_tiles_within_four_turns() {
    let mut wall = Wall::new(json!({"max_tiles": 2}));
    wall.with("abcdefgh", 41.0);
    let screens: Vec<&str> = wall.cuts.iter().map(|(_, screen)| screen.as_str()).collect();
    assert_eq!(screens, ["ab", "cd", "ef", "gh", "ab"]);
}

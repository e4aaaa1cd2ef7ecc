use genlock_raster::{Aspect, Raster, RasterTime, Yuv};
use proptest::prelude::*;
use serde_json::json;

use super::*;
use crate::{Director, SourceInfo};

const NO_SIGNAL: Content<'_> = Content::NoSignal("login refused (401); check its username and password");

fn draw(
    format: Format,
    overlay_settings: OverlaySettings,
    arrangement: serde_json::Value,
    stale: u8,
) -> Frame {
    let arrangement = serde_json::from_value(arrangement).unwrap();
    let mut director = Director::new(format, overlay_settings, arrangement, RasterTime::ZERO);
    let plan = director.plan(RasterTime::ZERO, &|_| SourceInfo::default());
    let cell = |tile: &Placement| match tile.source {
        Source::Camera(_) => {
            Cell { content: NO_SIGNAL, caption: "Gate", badges: vec![Badge::Hold, Badge::Motion] }
        }
        _ => Cell { content: Content::BuiltIn, caption: "", badges: Vec::new() },
    };
    let cells: Vec<_> = plan.placements.iter().map(cell).collect();
    let clock = WallClock { time: "12:34:56".into(), date: "2030-01-02".into(), fraction: 0.0 };
    let mut frame = Frame::new(format);
    frame.fill(format.size.rect(), Yuv([stale; 3]));
    Compositor::new(format).draw(&mut frame, &plan, &cells, overlay_settings, &Generator::default(), &clock);
    frame
}

fn same(one: &Frame, other: &Frame) -> bool {
    one.planes().iter().zip(other.planes()).all(|(one, other)| one.rows().eq(other.rows()))
}

#[test]
fn soloed_pattern_is_the_generators_own_picture() {
    let format = Raster::SD_625.format(Aspect::WIDE);
    let frame = draw(format, OverlaySettings::default(), json!({"solo": "pattern"}), 0);
    assert!(same(&frame, &Generator::default().draw(format)));
}

#[test]
fn captions_clock_and_borders_each_turn_off() {
    let format = Raster::SD_625.format(Aspect::WIDE);
    let bare =
        OverlaySettings { captions: false, clock: false, borders: false, ..OverlaySettings::default() };
    let draw = |overlay_settings| draw(format, overlay_settings, json!({"tiles": ["pattern", "pattern"]}), 0);
    let mut plain = Frame::new(format);
    let half = Generator::default().draw(Format { size: Size::new(360, 576), ..format });
    plain.paste(&half, 0, 0);
    plain.paste(&half, 360, 0);
    assert!(same(&draw(bare), &plain));
    assert!(!same(&draw(OverlaySettings { captions: true, ..bare }), &plain));
    assert!(!same(&draw(OverlaySettings { clock: true, ..bare }), &plain));
    assert!(!same(&draw(OverlaySettings { borders: true, ..bare }), &plain));
}

fn layouts() -> impl Strategy<Value = serde_json::Value> {
    let rectangle = (0.0..0.99, 0.0..0.99, 0.0..1.0, 0.0..1.0).prop_map(|(x, y, across, down): (f64, f64, f64, f64)| {
        json!({"x": x, "y": y, "width": (across * (1.0 - x)).max(0.01), "height": (down * (1.0 - y)).max(0.01)})
    });
    prop_oneof![
        prop::sample::select(vec!["auto", "1+5", "1+7", "2+8", "1+12", "pip", "8x8", "1x8"])
            .prop_map(|name| json!(name)),
        prop::collection::vec(rectangle, 1..6).prop_map(|rectangles| json!(rectangles)),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 150,
        rng_seed: prop::test_runner::RngSeed::Fixed(625),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn any_layout_on_any_raster_leaves_nothing_of_the_last_frame(
        layout in layouts(),
        (width, height) in (32_u32..300, 32_u32..300),
        (across, down) in (1_u32..20, 1_u32..20),
        inset in prop_oneof![Just(0.0), 0.0..0.25],
    ) {
        let raster = Raster { size: Size::new(width * 2, height * 2), ..Raster::SD_625 };
        let format = raster.format(Aspect::new(across, down));
        let overscan = serde_json::from_value(json!({"inset": inset})).unwrap();
        let overlay_settings = OverlaySettings { overscan, ..OverlaySettings::default() };
        let arrangement = json!({"layout": layout, "tiles": ["a", "clock", "pattern", "empty", "b"]});
        prop_assert!(same(&draw(format, overlay_settings, arrangement.clone(), 0), &draw(format, overlay_settings, arrangement, 255)));
    }
}

#[test]
fn wait_for_a_keyframe_has_its_own_words_on_the_connecting_slate() {
    let format = Raster::SD_625.format(Aspect::WIDE);
    let arrangement = serde_json::from_value(json!({"layout": "3x3", "tiles": ["a"]})).unwrap();
    let mut director = Director::new(format, OverlaySettings::default(), arrangement, RasterTime::ZERO);
    let plan = director.plan(RasterTime::ZERO, &|_| SourceInfo::default());
    let [waiting, connecting, lost] =
        [Content::WAITING_FOR_KEYFRAME, Content::Connecting, NO_SIGNAL].map(|content| {
            let cells = [Cell { content, caption: "", badges: Vec::new() }];
            let mut frame = Frame::new(format);
            let settings = OverlaySettings::default();
            Compositor::new(format).draw(
                &mut frame,
                &plan,
                &cells,
                settings,
                &Generator::default(),
                &WallClock::default(),
            );
            frame
        });
    assert_eq!(waiting.pixel(0, 0), connecting.pixel(0, 0));
    assert_ne!(waiting.pixel(0, 0), lost.pixel(0, 0));
    assert!(!same(&waiting, &connecting));
}

#[test]
fn real_time_compositor_soon_draws_what_the_exact_one_does() {
    let format = Raster::SD_625.format(Aspect::WIDE);
    let settings = OverlaySettings::default();
    let arrangement = serde_json::from_value(json!({"tiles": ["a", "clock", "pattern"]})).unwrap();
    let plan = Director::new(format, settings, arrangement, RasterTime::ZERO)
        .plan(RasterTime::ZERO, &|_| SourceInfo::default());
    let cells = [NO_SIGNAL, Content::BuiltIn, Content::BuiltIn].map(|content| Cell {
        content,
        caption: "ประตู Gate",
        badges: vec![Badge::Hold],
    });
    let generator = serde_json::from_value(json!({"pattern": "test-card"})).unwrap();
    let clock = WallClock { time: "12:34:56".into(), date: "2030-01-02".into(), fraction: 0.0 };
    let [exact, real_time] =
        [Compositor::new(format), Compositor::real_time(format)].map(|mut compositor| {
            let mut frame = Frame::new(format);
            for _ in 0..6000 {
                compositor.draw(&mut frame, &plan, &cells, settings, &generator, &clock);
                if compositor.is_complete() {
                    break;
                }
                std::thread::sleep(std::time::Duration::from_millis(10));
            }
            frame
        });
    assert!(same(&exact, &real_time));
}

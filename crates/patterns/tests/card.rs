//! The test card's circle, boxes and marker.

use genlock_patterns::{Generator, Pattern};
use genlock_raster::{Aspect, Format, Frame, Raster, Rect, Size};

fn card() -> Generator {
    Generator { pattern: Pattern::TestCard, ..Generator::default() }
}

fn formats() -> [Format; 4] {
    [("625/50", "16:9"), ("525/60", "4:3"), ("1080p25", "16:9"), ("360x640p25", "9:16")].map(
        |(raster, aspect)| {
            raster.parse::<Raster>().expect("a raster").format(aspect.parse().expect("an aspect"))
        },
    )
}

/// The pixels whose luma differs.
fn changes(before: &Frame, after: &Frame) -> Vec<(u32, u32)> {
    let pixels = (0..before.size().height).flat_map(|y| (0..before.size().width).map(move |x| (x, y)));
    pixels.filter(|&(x, y)| before.pixel(x, y).0[0] != after.pixel(x, y).0[0]).collect()
}

#[test]
fn circle_is_round_on_the_display_whatever_the_pixel_shape() {
    for format in formats() {
        let frame = card().draw(format);
        let width = f64::from(format.size.width);
        let height = f64::from(format.size.height);
        let pixel = format.pixel.ratio();
        let ring = 0.45 * height.min(width * pixel) - 1.5;
        let is_bright = |radius: f64, degrees: u32| {
            let (sin, cos) = f64::from(degrees).to_radians().sin_cos();
            frame.pixel((width / 2.0 + radius * cos / pixel) as u32, (height / 2.0 + radius * sin) as u32).0
                [0]
                > 200
        };
        assert!((0..360).all(|degrees| is_bright(ring, degrees)), "{format:?}");
        assert!((0..360).filter(|&degrees| is_bright(ring + 4.0, degrees)).count() < 90, "{format:?}");
    }
}

#[test]
fn text_boxes_are_black_and_only_on_a_card_large_enough() {
    for format in formats() {
        let frame = card().draw(format);
        let boxes = card().text_boxes(format).unwrap();
        for area in [boxes.ident, boxes.clock] {
            let mut pixels =
                (area.y..area.bottom()).flat_map(|y| (area.x..area.right()).map(move |x| (x, y)));
            assert!(pixels.all(|(x, y)| frame.pixel(x, y).0 == [16, 128, 128]));
        }
        assert_eq!(Generator::default().text_boxes(format), None);
        assert_eq!(card().text_boxes(Format { size: Size::new(16, 16), ..format }), None);
    }
}

#[test]
fn marker_crosses_its_scale_evenly_once_a_second() {
    let format = Raster::SD_625.format(Aspect::WIDE);
    let still = card().draw(format);
    // One frame throughout, so that a marker left behind would show.
    let mut frame = still.clone();
    let mut marker = |seconds: f64| {
        card().animate(&mut frame, format.size.rect(), format, seconds);
        let lit = changes(&still, &frame);
        (lit.iter().map(|&(x, _)| f64::from(x) + 0.5).sum::<f64>() / lit.len() as f64, lit[0].1)
    };
    let (start, top) = marker(0.0);
    assert!((marker(0.5).0 - 360.0).abs() <= 1.0);
    for tenth in 0..10 {
        let share = f64::from(tenth) / 10.0;
        let (x, _) = marker(1_800_000_000.0 + share);
        assert!((x - (start + share * 2.0 * (360.0 - start))).abs() <= 1.0);
        assert!(still.pixel(x as u32, top - 18).0[0] > 125, "no long mark at {share}");
    }
}

#[test]
fn marker_moves_with_its_tile_stays_inside_it_and_obeys_the_switches() {
    let whole = Raster::SD_625.format(Aspect::WIDE);
    let tile = Format { size: Size::new(240, 192), ..whole };
    let blank = Generator { pattern: Pattern::Black, ..card() }.draw(whole);
    let animated = |generator: Generator, area: Rect, seconds: f64| {
        let mut frame = blank.clone();
        generator.animate(&mut frame, area, tile, seconds);
        frame
    };
    let home = changes(&blank, &animated(card(), tile.size.rect(), 0.5));
    let away = animated(card(), Rect::new(100, 50, 240, 192), 0.5);
    assert_eq!(changes(&blank, &away), Vec::from_iter(home.iter().map(|(x, y)| (x + 100, y + 50))));
    let red = animated(Generator { green: false, blue: false, ..card() }, tile.size.rect(), 0.5);
    assert!(home.iter().any(|&(x, y)| red.pixel(x, y).0[0] == 81 && red.pixel(x, y).0[2] > 160));
    for area in [Rect::new(0, 0, 100, 192), Rect::new(700, 0, 240, 192), Rect::new(u32::MAX, 0, 240, 192)] {
        assert_eq!(changes(&blank, &animated(card(), area, 0.5)), []);
    }
    assert_eq!(changes(&blank, &animated(Generator::default(), tile.size.rect(), 0.5)), []);
    assert_eq!(
        changes(&animated(card(), whole.size.rect(), 0.0), &animated(card(), whole.size.rect(), f64::NAN)),
        []
    );
}

#[test]
fn small_cards_of_any_pixel_shape_keep_their_marker_to_themselves() {
    let sizes = (0..24).flat_map(|width| (0..24).map(move |height| Size::new(width, height)));
    let shapes = [Aspect::SQUARE, Aspect::new(64, 45), Aspect::new(u32::MAX, 1), Aspect::new(1, u32::MAX)];
    let screen = Format { size: Size::new(32, 32), ..formats()[0] };
    for (size, pixel) in sizes.flat_map(|size| shapes.map(|pixel| (size, pixel))) {
        let format = Format { size, pixel, ..screen };
        let mut frame = Frame::new(screen);
        let area = Rect::new(4, 2, size.width, size.height);
        frame.paste(&card().draw(format), area.x, area.y);
        card().animate(&mut frame, area, format, -0.01);
        assert_eq!(changes(&Frame::new(screen), &frame).len() as u32, size.width * size.height);
    }
}

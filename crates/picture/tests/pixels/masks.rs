//! Privacy masks, against a test of each pixel's corners.

use genlock_picture::{Mask, MaskedArea};
use genlock_raster::Size;

use crate::pictures::drawn;

/// Whether a point is in a polygon, by the angle that the outline turns through as seen from it.
fn encloses(points: &[[f64; 2]], x: f64, y: f64) -> bool {
    let turn = |at: usize| {
        let [a, b] = [points[at], points[(at + 1) % points.len()]].map(|point| [point[0] - x, point[1] - y]);
        (a[0] * b[1] - a[1] * b[0]).atan2(a[0] * b[0] + a[1] * b[1])
    };
    (0..points.len()).map(turn).sum::<f64>().abs() > 1.0
}

#[test]
fn random_polygons_black_out_every_pixel_that_they_touch_in_all_three_planes() {
    let mut random = fastrand::Rng::with_seed(4);
    for _ in 0..60 {
        let size = Size::new(random.u32(1..120), random.u32(1..90));
        let points: Vec<_> = (0..random.usize(3..9)).map(|_| [random.f64(), random.f64()]).collect();
        let mut frame = drawn(size.width, size.height, |_, _| 200);
        MaskedArea::new(&[Mask::polygon(points.clone()).unwrap()], size).black_out(&mut frame);
        for (x, y) in (0..size.height).flat_map(|y| (0..size.width).map(move |x| (x, y))) {
            let is_touched = [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().any(|(right, down)| {
                let across = f64::from(x + right) / f64::from(size.width);
                encloses(&points, across, f64::from(y + down) / f64::from(size.height))
            });
            assert!(!is_touched || frame.pixel(x, y).0 == [16, 128, 128], "{x},{y} of {size}: {points:?}");
        }
    }
}

#[test]
fn masks_leave_the_rest_of_the_picture_alone() {
    let masks: Vec<Mask> = serde_saphyr::from_str(
        "[{ x: 0.7, y: 0, width: 0.3, height: 0.5 }, { points: [[0, 0], [0.2, 0], [0, 0.3]] }]",
    )
    .unwrap();
    let mut frame = drawn(1000, 1000, |_, _| 200);
    MaskedArea::new(&masks, frame.size()).black_out(&mut frame);
    let is_black = |(x, y)| frame.pixel(x, y).0[0] == 16;
    assert!([(700, 0), (999, 499), (0, 299), (199, 0), (99, 149)].into_iter().all(is_black));
    assert!(![(695, 0), (999, 504), (0, 306), (206, 0), (105, 155), (500, 100)].into_iter().any(is_black));
    assert_eq!(serde_json::from_value::<Vec<Mask>>(serde_json::json!(masks)).unwrap(), masks);
}

#[test]
fn mask_that_would_hide_nothing_is_refused() {
    for (yaml, expected) in [
        ("{ x: 100, y: 20, width: 300, height: 200 }", "not pixels"),
        ("{ x: 0.5, y: 0.5, width: 0, height: 0.1 }", "not be empty"),
        ("{ x: 0.5, y: 0.5, width: .nan, height: 0.1 }", "from 0 to 1"),
        ("{ x: 0.5, y: 0.5, width: 0.1 }", "needs either"),
        ("{ x: 0.5, points: [[0, 0], [1, 0], [0, 1]] }", "needs either"),
        ("{ points: [[0, 0], [1, 1]] }", "3 to 64 points"),
        ("{ points: [[0, 0], [640, 0], [0, 360]] }", "not in pixels"),
        ("{ points: [[0, 0], [0.5, 0.5], [1, 1]] }", "one line"),
    ] {
        let error = serde_saphyr::from_str::<Mask>(yaml).unwrap_err().to_string();
        assert!(error.contains(expected), "{yaml}: {error}");
    }
}

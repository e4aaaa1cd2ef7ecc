//! What the demo's cameras see. Each scene is drawn for a `phase` from 0 to 1, and joins up with itself.

use std::f64::consts::TAU;

use super::canvas::{Canvas, Point};

pub(super) type Scene = fn(&mut Canvas, f64);

fn places(count: u32, first: f64, step: f64) -> impl Iterator<Item = (u32, f64)> {
    (0..count).map(move |at| (at, first + f64::from(at) * step))
}

/// Where something is that crosses the picture once in a loop.
fn crossing(phase: f64) -> f64 {
    phase.rem_euclid(1.0) * 220.0 - 30.0
}

fn tree(canvas: &mut Canvas, (x, y): Point, size: f64, sway: f64) {
    canvas.rect(x - size * 0.06, y - size * 0.5, size * 0.12, size * 0.5, 0x4a3626);
    for (across, up, radius, green) in
        [(-0.2, 0.6, 0.26, 0x2f6535), (0.2, 0.62, 0.27, 0x35713a), (0.0, 0.82, 0.3, 0x428445)]
    {
        canvas.disc((x + across * size + sway * up, y - up * size), radius * size, green);
    }
}

fn car(canvas: &mut Canvas, (x, y): Point, size: f64, paint: u32) {
    let at = |across: f64, up: f64| (x + across * size, y - up * size);
    canvas.with_opacity(0.3, |canvas| canvas.ellipse((x, y), (size * 0.55, size * 0.04), 0));
    canvas.polygon(&[at(-0.33, 0.2), at(-0.2, 0.37), at(0.17, 0.37), at(0.33, 0.2)], paint);
    canvas.polygon(&[at(-0.27, 0.23), at(-0.18, 0.34), at(0.15, 0.34), at(0.26, 0.23)], 0x27343f);
    canvas.line(at(0.0, 0.22), at(0.0, 0.35), size * 0.025, paint);
    canvas.polygon(&[at(-0.5, 0.06), at(-0.48, 0.22), at(0.46, 0.22), at(0.5, 0.15), at(0.5, 0.06)], paint);
    for wheel in [-0.3, 0.3] {
        canvas.disc(at(wheel, 0.07), size * 0.085, 0x17181a);
        canvas.disc(at(wheel, 0.07), size * 0.04, 0xa9adb3);
    }
}

fn walker(canvas: &mut Canvas, (x, y): Point, height: f64, stride: f64, [coat, legs, skin]: [u32; 3]) {
    let at = |across: f64, up: f64| (x + across * height, y - up * height);
    let swing = (stride * TAU).sin() * 0.14;
    canvas.with_opacity(0.25, |canvas| canvas.ellipse((x, y), (height * 0.2, height * 0.03), 0));
    for side in [-swing, swing] {
        canvas.line(at(0.0, 0.48), at(side, 0.0), height * 0.085, legs);
        canvas.line(at(0.0, 0.78), at(side, 0.46), height * 0.06, coat);
    }
    canvas.ellipse(at(0.0, 0.63), (height * 0.095, height * 0.21), coat);
    canvas.disc(at(0.0, 0.91), height * 0.075, skin);
}

pub(super) fn street(canvas: &mut Canvas, phase: f64) {
    canvas.band(0.0, 54.0, 0x6fa8dc, 0xdbe9f2);
    for (at, x) in places(6, -4.0, 28.0) {
        let (top, wall) = [
            (12.0, 0xb5654a),
            (4.0, 0xd9c7a5),
            (18.0, 0x8c9aa6),
            (8.0, 0xa8553f),
            (14.0, 0xe0d6c0),
            (2.0, 0x7d8b78),
        ][at as usize];
        canvas.rect(x, top, 27.5, 54.0 - top, wall);
        for (_, y) in places(5, top + 4.0, 10.0).filter(|(_, y)| *y < 38.0) {
            places(3, x + 3.0, 8.0).for_each(|(_, x)| canvas.rect(x, y, 5.0, 6.0, 0x34495a));
        }
        canvas.rect(x + 3.0, 45.0, 21.0, 9.0, 0x27343f);
        canvas.rect(x + 2.0, 43.5, 23.0, 2.5, [0x2e6b4f, 0xb23a3a, 0x2d5a9b][at as usize % 3]);
    }
    canvas.band(54.0, 60.0, 0xa9a69f, 0xb9b6ae);
    canvas.band(60.0, 90.0, 0x4b4e53, 0x3a3c41);
    places(8, 2.0, 21.0).for_each(|(_, x)| canvas.rect(x, 73.0, 11.0, 0.9, 0xe6e3d6));
    places(3, 24.0, 56.0).for_each(|(_, x)| tree(canvas, (x, 58.0), 22.0, (phase * TAU).sin() * 0.6));
    walker(canvas, (crossing(phase + 0.3), 59.0), 12.0, phase * 9.0, [0xd9a521, 0x24303d, 0xc99772]);
    car(canvas, (crossing(0.6 - phase), 70.0), 30.0, 0xe8e8ea);
    car(canvas, (crossing(0.15 - phase), 70.0), 28.0, 0x2d5a9b);
    car(canvas, (crossing(phase * 2.0 + 0.35), 85.0), 38.0, 0xb8262b);
}

pub(super) fn gate(canvas: &mut Canvas, phase: f64) {
    canvas.band(0.0, 44.0, 0x82b4e0, 0xf0ead8);
    canvas.ellipse((40.0, 48.0), (70.0, 14.0), 0x7d9c6a);
    canvas.ellipse((130.0, 48.0), (60.0, 18.0), 0x6b8f5c);
    canvas.band(44.0, 90.0, 0x6f9a4d, 0x48742f);
    canvas.polygon(&[(74.0, 44.0), (86.0, 44.0), (140.0, 90.0), (20.0, 90.0)], 0x8d8a83);
    for (x, y, size) in [(52.0, 48.0, 17.0), (112.0, 49.0, 20.0), (14.0, 60.0, 42.0), (148.0, 58.0, 36.0)] {
        tree(canvas, (x, y), size, (phase * TAU + x).sin());
    }
    let near = 0.5 - (phase * TAU).cos() / 2.0;
    walker(
        canvas,
        (79.0 + near * 5.0, 47.0 + near * 21.0),
        8.0 + near * 19.0,
        phase * 7.0,
        [0xc2402f, 0x283445, 0xe0b08c],
    );
    let open = (near * 1.6 - 0.5).clamp(0.0, 1.0) * 62.0;
    places(18, 44.0 - open, 4.2).for_each(|(_, x)| canvas.rect(x, 50.0, 0.9, 23.0, 0x1f2326));
    [53.0, 70.0].into_iter().for_each(|y| canvas.rect(43.0 - open, y, 74.0, 1.2, 0x1f2326));
    for (wall, post) in [(0.0, 35.0), (120.0, 117.0)] {
        canvas.rect(wall, 56.0, 40.0, 19.0, 0x9c5a43);
        places(6, 58.5, 3.0).for_each(|(_, y)| canvas.rect(wall, y, 40.0, 0.35, 0xbf9c86));
        canvas.rect(post, 47.0, 8.0, 29.0, 0xcfc6b4);
        canvas.rect(post - 1.0, 45.0, 10.0, 2.0, 0xe6dfd0);
    }
}

pub(super) fn lobby(canvas: &mut Canvas, phase: f64) {
    canvas.band(0.0, 54.0, 0xcfc6b6, 0xe6dfd2);
    canvas.band(54.0, 90.0, 0xa39c90, 0x77726a);
    places(13, -160.0, 40.0)
        .for_each(|(_, x)| canvas.line((80.0 + (x - 80.0) * 0.35, 54.0), (x, 90.0), 0.3, 0x625e57));
    [58.0, 64.0, 72.0, 83.0].into_iter().for_each(|y| canvas.rect(0.0, y, 160.0, 0.3, 0x625e57));
    for (at, x) in places(2, 84.0, 34.0) {
        let open = ((phase + f64::from(at) * 0.5) * TAU).sin().mul_add(2.0, -0.4).clamp(0.0, 1.0) * 9.0;
        canvas.rect(x - 2.0, 18.0, 24.0, 36.0, 0x4b5057);
        canvas.rect(x, 20.0, 20.0, 34.0, 0xf7e6b5);
        canvas.rect(x, 20.0, 9.9 - open, 34.0, 0x9ca4ad);
        canvas.rect(x + 10.1 + open, 20.0, 9.9 - open, 34.0, 0x9ca4ad);
        canvas.disc((x + 10.0, 14.5), 1.3, if open > 0.0 { 0x3fc46a } else { 0x6b5d4c });
    }
    canvas.rect(14.0, 12.0, 40.0, 18.0, 0x1f4e6b);
    canvas.disc((26.0, 21.0), 5.0, 0xe3a63b);
    canvas.polygon(&[(28.0, 30.0), (41.0, 16.0), (54.0, 30.0)], 0x3f8f8a);
    walker(canvas, (32.0, 62.0), 26.0, 0.0, [0x2b3a55, 0x2b3a55, 0x9c6b4a]);
    canvas.rect(8.0, 48.0, 52.0, 16.0, 0x6b4630);
    canvas.rect(6.0, 46.5, 56.0, 2.0, 0xefeae0);
    tree(canvas, (71.0, 54.0), 18.0, 0.0);
    canvas.rect(68.0, 51.0, 6.0, 6.0, 0x33373b);
    walker(canvas, (crossing(0.8 - phase), 68.0), 29.0, phase * 7.0, [0x3a7d6b, 0x22262c, 0xd9a983]);
    walker(canvas, (crossing(phase + 0.25), 84.0), 38.0, phase * 6.0, [0x8e2f4a, 0x2c3038, 0x7a5238]);
}

pub(super) fn car_park(canvas: &mut Canvas, phase: f64) {
    let from_above = |canvas: &mut Canvas, (x, y): Point, upright: bool, paint: u32| {
        for (length, width, shift, colour) in
            [(22.0, 10.0, 0.0, paint), (13.0, 8.4, -1.0, 0x222c35), (7.5, 8.4, -1.5, paint)]
        {
            let (across, down) = if upright { (width, length) } else { (length, width) };
            let (x, y) = if upright { (x, y + shift) } else { (x + shift, y) };
            canvas.rect(x - across / 2.0, y - down / 2.0, across, down, colour);
        }
    };
    canvas.band(0.0, 90.0, 0x55585d, 0x484b50);
    let paints = [0xd8dadd, 0, 0x274b86, 0x9aa0a6, 0xa32a2a, 0, 0x1d1f22, 0xd9b23a, 0, 0x3c6b4f, 0xeeeeee];
    for (row, y) in places(2, 0.0, 62.0) {
        for (at, x) in places(11, 0.0, 16.0) {
            canvas.rect(x - 0.3, y, 0.6, 28.0, 0xe2e0d6);
            if let paint @ 1.. = paints[(at + row * 4) as usize % paints.len()] {
                from_above(canvas, (x + 8.0, y + 14.0), true, paint);
            }
        }
    }
    places(3, 22.0, 52.0).for_each(|(_, x)| {
        canvas.rect(x, 44.4, 9.0, 1.2, 0xd9c24a);
        canvas.polygon(&[(x + 9.0, 42.5), (x + 14.0, 45.0), (x + 9.0, 47.5)], 0xd9c24a);
    });
    from_above(canvas, (crossing(phase + 0.2), 38.0), false, 0xd96b1f);
    from_above(canvas, (crossing(phase + 0.65), 52.0), false, 0x4f9bc9);
}

pub(super) fn warehouse(canvas: &mut Canvas, phase: f64) {
    let parcel = |canvas: &mut Canvas, (x, foot): Point, size: f64| {
        canvas.rect(x, foot - size, size * 1.2, size, 0xb98a55);
        canvas.rect(x + size * 0.52, foot - size, size * 0.16, size * 0.4, 0xdcc398);
        canvas.rect(x + size * 0.12, foot - size * 0.35, size * 0.3, size * 0.2, 0xf0ede4);
    };
    canvas.band(0.0, 58.0, 0x2f363d, 0x566069);
    canvas.band(58.0, 90.0, 0x84878a, 0x66696d);
    for (shelf, y) in places(3, 20.0, 18.0) {
        for (at, x) in places(12, 2.0, 13.3).filter(|(at, _)| (at * 7 + shelf * 3) % 5 != 0) {
            parcel(canvas, (x, y), 7.0 + f64::from((at + shelf) % 3));
        }
        canvas.rect(0.0, y, 160.0, 1.8, 0xd9741f);
    }
    places(5, -0.8, 40.0).for_each(|(_, x)| canvas.rect(x, 0.0, 1.8, 60.0, 0x25569b));
    walker(canvas, (crossing(0.7 - phase), 68.0), 25.0, phase * 7.0, [0xd7e020, 0x22303f, 0xc99772]);
    places(6, 10.0, 28.0).for_each(|(_, x)| canvas.rect(x, 78.0, 2.0, 12.0, 0x30343a));
    canvas.rect(0.0, 75.0, 160.0, 4.5, 0x24272b);
    places(27, 2.0, 6.0).for_each(|(_, x)| canvas.disc((x, 77.3), 1.3, 0x9aa0a6));
    places(5, 0.0, 0.2)
        .for_each(|(at, lead)| parcel(canvas, (crossing(phase + lead), 75.0), 9.0 + f64::from(at % 3) * 2.0));
}

pub(super) fn quay(canvas: &mut Canvas, phase: f64) {
    canvas.band(0.0, 50.0, 0x3d4f86, 0xf5a65b);
    canvas.disc((112.0, 42.0), 7.0, 0xffe2a3);
    for x in [16.0, 46.0] {
        canvas.rect(x, 20.0, 1.6, 30.0, 0x2a2636);
        canvas.line((x - 8.0, 23.0), (x + 22.0, 17.0), 1.2, 0x2a2636);
        canvas.line((x + 19.0, 17.5), (x + 19.0, 30.0 + (phase * TAU + x).sin() * 6.0), 0.4, 0x2a2636);
    }
    places(7, 0.0, 10.0).for_each(|(at, x)| {
        canvas.rect(
            x,
            42.0 + f64::from(at % 2) * 4.0,
            9.4,
            9.0,
            [0x6b3340, 0x2f3f5f, 0x5f4a35][at as usize % 3],
        )
    });
    canvas.band(50.0, 90.0, 0x8a6a6e, 0x1c2c4a);
    for (at, y) in places(12, 51.5, 2.6) {
        let width = 5.0 + f64::from(at);
        let drift = (phase * TAU * 2.0 + f64::from(at) * 2.1).sin() * 3.0;
        canvas.with_opacity(0.6, |canvas| canvas.ellipse((112.0 + drift, y), (width, 0.5), 0xffcf8a));
    }
    let x = crossing(phase + 0.4);
    let y = 68.0 + (phase * TAU * 3.0).sin() * 0.6;
    canvas.rect(x - 10.0, y - 13.0, 14.0, 8.0, 0xe9e4da);
    places(3, x - 8.5, 4.2).for_each(|(_, x)| canvas.rect(x, y - 11.5, 2.8, 2.6, 0x27343f));
    canvas.rect(x - 7.0, y - 18.0, 3.0, 5.0, 0xd9a521);
    canvas.polygon(&[(x - 19.0, y - 5.0), (x + 22.0, y - 7.0), (x + 15.0, y), (x - 17.0, y)], 0x8f2a26);
    canvas.band(82.0, 90.0, 0x3b3835, 0x2a2826);
    places(4, 20.0, 40.0).for_each(|(_, x)| canvas.rect(x, 77.0, 3.5, 6.0, 0x17181a));
}

pub(super) fn plant_room(canvas: &mut Canvas, phase: f64) {
    canvas.band(0.0, 76.0, 0x6c7a78, 0x93a09b);
    canvas.band(76.0, 90.0, 0x3f6b55, 0x2f5242);
    for (y, colour) in [(6.0, 0xb23a3a), (13.0, 0x2d5a9b)] {
        canvas.rect(0.0, y, 160.0, 4.0, colour);
        places(5, 14.0, 34.0).for_each(|(_, x)| canvas.rect(x, y - 0.7, 1.6, 5.4, 0x30343a));
    }
    canvas.rect(10.0, 24.0, 56.0, 54.0, 0xb9c0c4);
    canvas.disc((38.0, 50.0), 23.0, 0x1b1e21);
    for (_, angle) in places(5, phase * TAU * 3.0, TAU / 5.0) {
        let tip = |turn: f64| (38.0 + (angle + turn).cos() * 21.5, 50.0 + (angle + turn).sin() * 21.5);
        canvas.polygon(&[(38.0, 50.0), tip(0.0), tip(0.35), tip(0.7)], 0x7f8a93);
    }
    canvas.disc((38.0, 50.0), 4.0, 0xd9741f);
    canvas.rect(82.0, 24.0, 66.0, 54.0, 0x39424b);
    for (at, x) in places(3, 94.0, 21.0) {
        let angle = (phase * TAU * f64::from(at + 1)).sin() * 0.9;
        canvas.disc((x, 38.0), 8.0, 0xf0ede4);
        canvas.line((x, 38.0), (x + angle.sin() * 7.0, 38.0 - angle.cos() * 7.0), 0.8, 0xb8262b);
    }
    for (row, y) in places(3, 55.0, 7.0) {
        for (at, x) in places(8, 89.0, 7.4) {
            let lit = !(at * 3 + row * 5 + (phase * 12.0) as u32).is_multiple_of(4);
            canvas.disc(
                (x, y),
                1.6,
                if lit { [0x3fc46a, 0x3fc46a, 0xf0b429][row as usize] } else { 0x20252a },
            );
        }
    }
}

/// A camera on infrared light has no colour.
pub(super) fn perimeter(canvas: &mut Canvas, phase: f64) {
    canvas.band(0.0, 52.0, 0x141414, 0x353535);
    places(9, 0.0, 20.0).for_each(|(at, x)| canvas.disc((x, 48.0), 11.0 + f64::from(at * 5 % 7), 0x222222));
    canvas.band(52.0, 90.0, 0x3c3c3c, 0x6e6e6e);
    canvas.rect(118.0, 12.0, 1.2, 50.0, 0x8a8a8a);
    canvas.with_opacity(0.18, |canvas| {
        canvas.polygon(&[(111.0, 13.0), (114.0, 13.0), (140.0, 66.0), (80.0, 66.0)], 0xffffff)
    });
    canvas.ellipse((113.0, 12.5), (6.0, 1.3), 0xf5f5f5);
    walker(canvas, (crossing(phase + 0.5), 66.0), 27.0, phase * 6.0, [0xc4c4c4, 0x9a9a9a, 0xe8e8e8]);
    canvas.with_opacity(0.45, |canvas| {
        for (_, x) in places(34, -42.0, 6.0) {
            canvas.line((x, 34.0), (x + 42.0, 76.0), 0.35, 0xbdbdbd);
            canvas.line((x + 42.0, 34.0), (x, 76.0), 0.35, 0xbdbdbd);
        }
    });
    canvas.rect(0.0, 33.5, 160.0, 0.8, 0xb0b0b0);
    places(4, 16.0, 42.0).for_each(|(_, x)| canvas.rect(x, 29.0, 1.6, 48.0, 0xc8c8c8));
}

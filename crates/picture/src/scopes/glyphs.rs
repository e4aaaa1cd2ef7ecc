//! The few characters that graticules need, as pen strokes.

/// A glyph's width, in the units of its strokes.
pub(super) const WIDTH: f64 = 4.0;
/// A glyph's height.
pub(super) const HEIGHT: f64 = 6.0;

/// The straight pieces of a character, from its top left.
pub(super) fn strokes(character: char) -> impl Iterator<Item = [(f64, f64); 2]> {
    // Each word is one stroke, and each pair of digits a point on it: across, then down.
    let path = match character {
        '0' => "103041453616050110",
        '1' => "112026 1636",
        '2' => "01103041420646",
        '3' => "01103041423323 334445361605",
        '4' => "36300444",
        '5' => "400002324345361605",
        '6' => "30100105163645443303",
        '7' => "004016",
        '8' => "13020110304142331304051636454433",
        '9' => "16364541301001021343",
        'B' => "06003041423303 3344453606",
        'C' => "4130100105163645",
        'D' => "00304145360600",
        'E' => "40000646 0333",
        'F' => "400006 0333",
        'G' => "41301001051636454323",
        'I' => "1030 2026 1636",
        'L' => "000646",
        'M' => "0600234046",
        'R' => "06003041423303 2346",
        'T' => "0040 2026",
        'U' => "000516364540",
        'Y' => "002340 2326",
        '%' => "0640 0010110100 3545463635",
        '.' => "2626",
        _ => "",
    };
    let point = |x: u8, y: u8| (f64::from(x - b'0'), f64::from(y - b'0'));
    path.split(' ')
        .flat_map(|stroke| stroke.as_bytes().windows(4).step_by(2))
        .map(move |ends| [point(ends[0], ends[1]), point(ends[2], ends[3])])
}

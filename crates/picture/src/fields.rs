//! Interlace: two pictures into one frame, and one field out of a frame.
//!
//! In interlaced 4:2:0 the lines of chroma alternate between the fields, as those of luma do. The top
//! field's lie a quarter of the way between its luma lines and the bottom field's three quarters
//! (ITU-T H.264 section 6.2). In frame lines that is 0.5, 2.5, 4.5 and so on, just where progressive
//! chroma lies, so all three planes are treated alike.

use genlock_raster::Frame;

genlock_raster::words! {
    /// One half of an interlaced frame.
    pub enum Field: "a field" {
        /// The first line, and every second one after it.
        Top = "top",
        /// The second line, and every second one after it.
        Bottom = "bottom",
    }
}

/// Makes an interlaced frame of two progressive ones. Each is first low-passed vertically (1 2 1), so
/// that a thin line is equally bright in both fields and does not twitter.
///
/// If `bottom` has another size, `top` gives both fields. `out` is replaced if it has not `top`'s size.
pub fn weave(top: &Frame, bottom: &Frame, out: &mut Frame) {
    let sources = [top, if bottom.size() == top.size() { bottom } else { top }];
    if out.size() != top.size() {
        *out = Frame::new(top.format());
    }
    for (index, plane) in out.planes_mut().iter_mut().enumerate() {
        let height = plane.rows().count();
        for (y, row) in plane.rows_mut().enumerate() {
            let source = &sources[y % 2].planes()[index];
            let above = source.row(y.saturating_sub(1));
            let below = source.row((y + 1).min(height - 1));
            for (((out, &above), &level), &below) in row.iter_mut().zip(above).zip(source.row(y)).zip(below) {
                *out = ((u16::from(above) + 2 * u16::from(level) + u16::from(below) + 2) >> 2) as u8;
            }
        }
    }
}

/// The picture of one field at the frame's full height. Its own lines are kept as they are, and the
/// others are interpolated from the four nearest.
pub fn one_field(frame: &Frame, field: Field) -> Frame {
    let first = field as usize;
    let mut out = frame.clone();
    for (plane, source) in out.planes_mut().iter_mut().zip(frame.planes()) {
        // A plane of one line has no bottom field.
        let Some(last) = (first..source.rows().count()).step_by(2).next_back() else { continue };
        for (y, row) in plane.rows_mut().enumerate().filter(|(y, _)| y % 2 != first) {
            let line = |down: isize| source.row(y.saturating_add_signed(down).clamp(first, last));
            let near = line(-1).iter().zip(line(1));
            let far = line(-3).iter().zip(line(3));
            for ((out, (&above, &below)), (&higher, &lower)) in row.iter_mut().zip(near).zip(far) {
                let cubic = 9 * (i16::from(above) + i16::from(below)) - i16::from(higher) - i16::from(lower);
                // Held between its neighbours, so that an edge does not ring.
                *out = ((cubic + 8) >> 4).max(above.min(below).into()).min(above.max(below).into()) as u8;
            }
        }
    }
    out
}

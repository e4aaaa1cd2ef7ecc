use std::sync::mpsc::{Receiver, sync_channel};

use super::*;

fn mask(text: &str, pixel: Aspect, max_width: u32) -> Arc<Mask> {
    TextRenderer::new(pixel).mask(text, Weight::Bold, 24, max_width)
}

fn width(text: &str) -> u32 {
    mask(text, Aspect::SQUARE, 1000).size.width
}

#[test]
fn letters_keep_their_shape_on_wide_pixels() {
    let narrowed = f64::from(mask("Front gate", Aspect::new(64, 45), 1000).size.width);
    assert!((narrowed - f64::from(width("Front gate")) * 45.0 / 64.0).abs() <= 2.0);
}

#[test]
fn arabic_letters_join() {
    // Three behs: their initial, medial and final forms are far narrower than three isolated ones.
    assert!(width("ببب") < width("ب") * 3 * 4 / 5);
}

#[test]
fn accents_combine() {
    let coverage = |text| mask(text, Aspect::SQUARE, 1000).coverage.clone();
    assert_eq!(coverage("Entre\u{301}e"), coverage("Entrée"));
    assert_ne!(coverage("Entree"), coverage("Entrée"));
}

#[test]
fn thai_has_real_glyphs_and_its_marks_stack() {
    let coverage = |text| mask(text, Aspect::SQUARE, 1000).coverage.clone();
    assert_ne!(coverage("ก"), coverage("ข"), "both are boxes: install a Thai font");
    assert_eq!(width("ที่"), width("ท"));
    assert_ne!(coverage("ที่"), coverage("ท"));
}

#[test]
fn long_text_in_either_direction_is_shortened_to_fit() {
    for text in ["Loading bay, north side, by the gate", "البوابة الأمامية للمبنى الرئيسي في الشمال"]
    {
        let short = mask(text, Aspect::SQUARE, 200);
        assert!((150..=200).contains(&short.size.width), "{text}: {}", short.size);
        let inked =
            |column: usize| short.coverage.chunks(short.size.width as usize).any(|row| row[column] > 0);
        assert!((0..8).any(inked) && (140..150).any(inked), "{text}");
    }
}

#[test]
fn masks_of_a_running_clock_do_not_pile_up() {
    let mut renderer = TextRenderer::new(Aspect::SQUARE);
    for frame in 0..1000 {
        renderer.clock_mask(&renderer.line(&(frame / 25).to_string(), Weight::Bold, 12, 100));
        renderer.end_frame();
    }
    assert!(renderer.masks.len() <= 3);
}

#[test]
fn text_that_keeps_changing_does_not_pile_up() {
    let mut renderer = TextRenderer::new(Aspect::SQUARE);
    for frame in 0..1200 {
        renderer.mask(&frame.to_string(), Weight::Bold, 8, 100);
        renderer.end_frame();
        assert!(renderer.masks.len() <= MAX_KEPT_MASKS);
    }
}

/// A renderer whose requests are answered only when the test says so.
fn with_stalled_thread(queue: usize) -> (TextRenderer, Receiver<Request>) {
    let (sender, requests) = sync_channel(queue);
    (TextRenderer::with_backend(Aspect::SQUARE, Backend::Background(sender)), requests)
}

#[test]
fn frames_go_on_without_new_text_while_the_text_thread_is_stalled() {
    let (mut renderer, requests) = with_stalled_thread(1);
    for _ in 0..3 {
        let widths = ["Gate", "ประตู"].map(|text| renderer.mask(text, Weight::Bold, 24, 1000).size.width);
        assert_eq!(widths, [0, 0]);
        renderer.end_frame();
        assert!(!renderer.is_complete());
    }
    assert_eq!(requests.try_iter().map(|request| request.line.text).collect::<Vec<_>>(), ["Gate"]);

    drop(requests);
    assert_eq!(renderer.mask("Yard", Weight::Bold, 24, 1000).size.width, width("Yard"));
}

#[test]
fn clock_never_blinks_although_the_text_thread_takes_most_of_a_second() {
    let (mut renderer, requests) = with_stalled_thread(8);
    let mut fonts = Fonts::built_in();
    let mut blank_frames = Vec::new();
    let times = ["23:59:58", "23:59:59", "00:00:00", "00:00:01"];
    for (frame, time) in times.iter().flat_map(|time| [time; 25]).enumerate() {
        let shown = renderer.clock_mask(&renderer.line(time, Weight::Bold, 24, 1000));
        if shown != mask(time, Aspect::SQUARE, 1000) {
            blank_frames.push(frame);
        }
        renderer.end_frame();
        if frame == 0 || frame % 25 == 20 {
            requests.try_iter().for_each(|request| request.answer(fonts.render(&request.line)));
        }
    }
    assert_eq!(blank_frames, [0]);
}

#[test]
fn captions_come_from_other_threads_and_are_ready_when_a_tour_returns_to_them() {
    let mut renderer = TextRenderer::real_time(Aspect::SQUARE);
    let deadline = std::time::Instant::now() + std::time::Duration::from_secs(60);
    for text in ["Gate", "ประตู"] {
        while renderer.mask(text, Weight::Bold, 24, 1000).size.width == 0 {
            assert!(std::time::Instant::now() < deadline, "{text} never came");
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        (0..1000).for_each(|_| renderer.end_frame());
        assert_eq!(renderer.mask(text, Weight::Bold, 24, 1000), mask(text, Aspect::SQUARE, 1000));
        renderer.end_frame();
        assert!(renderer.is_complete());
    }
}

#[test]
fn only_characters_that_no_font_has_are_missing() {
    // Unicode will never assign U+FDD0.
    assert_eq!(missing_characters("Entrée ประตูที่ \u{fdd0}\u{fdd0} البوابة\u{200d}"), ['\u{fdd0}']);
}

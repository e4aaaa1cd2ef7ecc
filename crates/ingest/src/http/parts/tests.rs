use super::*;

/// A JPEG file's skeleton: a thumbnail within an Exif segment, then a scan with a stuffed byte and a restart.
fn jpeg(number: u8) -> Vec<u8> {
    let exif = [0xff, 0xe1, 0, 7, 0xff, 0xd8, 0xff, 0xff, 0xd9];
    [&[0xff, 0xd8][..], &exif, &[0xff, 0xda, 0, 2, number, 0xff, 0, 0xff, 0xd0], b"\r\n--next\r\n\xff\xd9"]
        .concat()
}

fn png(number: u8) -> Vec<u8> {
    [&b"\x89PNG\r\n\x1a\n\0\0\0\x05IDATIEND"[..], &[number], b"crc!\0\0\0\0IENDcrc!"].concat()
}

/// An H.264 slice with line breaks and dashes in it, which ends in a carriage return.
fn h264(number: u8) -> Vec<u8> {
    [&[0, 0, 0, 1, 0x41, 0x9a, number][..], b"\r\n\r\n--\xfe\r\nnex\n\x01 0123456789\r"].concat()
}

/// The parts of a body that arrives `step` bytes at a time.
fn split(content_type: &str, body: &[u8], step: usize) -> Vec<Vec<u8>> {
    let mut splitter = PartSplitter::new(content_type, None);
    let mut parts = Vec::new();
    for bytes in body.chunks(step) {
        splitter.push(bytes);
        while let Some(part) = splitter.next_part().unwrap() {
            parts.push(part.data.to_vec());
        }
    }
    parts
}

/// `layout` with the part in place of `@`, and its length plus `error` in place of `#`.
fn wrap(layout: &str, part: &[u8], error: isize) -> Vec<u8> {
    let layout = layout.replace('#', &part.len().saturating_add_signed(error).to_string());
    let (before, after) = layout.split_once('@').unwrap();
    [before.as_bytes(), part, after.as_bytes()].concat()
}

const DECLARATIONS: [&str; 6] = [
    "multipart/x-mixed-replace; boundary=next",
    "multipart/x-mixed-replace;boundary=\"next\"; charset=x",
    "Multipart/Mixed; Boundary = --next",
    "multipart/x-mixed-replace; boundary=another",
    "multipart/x-mixed-replace",
    "",
];

const LAYOUTS: [&str; 11] = [
    "--next\r\nContent-Type: a/b\r\nContent-Length: #\r\n\r\n@\r\n",
    "Content-Type: a/b\r\nContent-Length: #\r\n\r\n@\r\n--next\r\n",
    "\r\n--next\r\ncontent-type:a/b\r\nX-Timestamp: 1.5\r\n\r\n@",
    "Content-Type: a/b\r\n\r\n@\r\n--next\r\n",
    "next\r\nContent-Type: a/b\r\n\r\n@\r\n",
    "----next\r\nContent-Length: #\r\n\r\n@\r\n\r\n",
    "--next\nContent-Type: a/b\n\n@\n",
    "--next\r\nContent-Type: a/b\r\n\r\n@",
    "Content-Type: a/b\r\nContent-Length: #\r\n\r\n@\r\n",
    "--next\r\n\r\n@\r\n",
    "--next--\r\nContent-Type: a/b\r\nContent-Length: #\r\n\r\n\r\n@\r\n",
];

#[test]
fn every_codec_is_split_alike_whatever_the_boundaries_lengths_and_reads() {
    for make in [jpeg, png, h264] {
        let parts: Vec<_> = (1..=4).map(make).collect();
        for declaration in DECLARATIONS {
            for layout in LAYOUTS {
                for (error, step) in [(0, 1), (0, 7), (0, 4096), (-9, 4096), (-1000, 3), (1000, 1)] {
                    let body: Vec<u8> = parts.iter().flat_map(|part| wrap(layout, part, error)).collect();
                    let found = split(declaration, &body, step);
                    let found: Vec<_> = found.iter().take(3).map(|part| part.trim_ascii_end()).collect();
                    let expected: Vec<_> = parts[..3].iter().map(|part| part.trim_ascii_end()).collect();
                    assert_eq!(found, expected, "{declaration:?} {layout:?} {error} {step}");
                }
            }
        }
    }
}

#[test]
fn part_keeps_a_last_byte_that_looks_like_a_line_break() {
    for layout in [LAYOUTS[0], LAYOUTS[3], LAYOUTS[6], LAYOUTS[7]] {
        assert_eq!(split("", &wrap(layout, &h264(1), 0).repeat(2), 5)[0], h264(1), "{layout:?}");
    }
}

#[test]
fn part_is_given_with_its_last_byte_and_does_not_wait_for_the_next() {
    assert_eq!(split("", &wrap("--next\r\n\r\n@", &jpeg(1), 0), 1), [jpeg(1)]);
    assert_eq!(split("", &wrap("--next\r\n\r\n@", &png(1), 0), 1), [png(1)]);
    assert_eq!(split("", &wrap("--next\r\nContent-Length: #\r\n\r\n@", &h264(1), 0), 1), [h264(1)]);
}

#[test]
fn images_are_found_among_padding_with_no_boundaries_at_all() {
    let body =
        [jpeg(1), vec![0; 3000], jpeg(2), b"Content-Type: image/jpeg\n\n\x07\x01date".to_vec(), jpeg(3)];
    assert_eq!(split("image/jpeg", &body.concat(), 10), [jpeg(1), jpeg(2), jpeg(3)]);
}

#[test]
fn image_that_is_cut_short_does_not_take_the_next_with_it() {
    for make in [jpeg, png] {
        let first = make(1);
        let body = [&first[..first.len() - 14], &make(2), &make(3)].map(|part| wrap(LAYOUTS[0], part, 0));
        let found = split("", &body.concat(), 1);
        assert_eq!(found[found.len() - 2..], [make(2), make(3)]);
    }
}

#[test]
fn endless_part_or_padding_is_refused_at_the_frame_limit() {
    for start in [&b""[..], JPEG_START, b"Content-Type: a/b\n\n", b"\0\0\0\x01"] {
        let mut splitter = PartSplitter::new("", None);
        splitter.push(start);
        let megabytes = (1..=20).find(|_| {
            splitter.push(&vec![1; 1 << 20]);
            splitter.next_part().is_err()
        });
        assert!(matches!(megabytes, Some(16 | 17)), "{start:?}: {megabytes:?}");
    }
}

#[test]
fn shuffled_fragments_never_panic_or_loop() {
    let image = jpeg(1);
    let slice = h264(1);
    let words: [&[u8]; 10] =
        [&image, &slice, &png(1), b"\r\n", b"\n", b"--next", b"Content-Length: 3", b"a: b", b"\xff", b"--"];
    for seed in 0..2000 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut body = Vec::new();
        for _ in 0..30 {
            let word = words[random.usize(..words.len())];
            body.extend(if random.bool() { word } else { &word[..random.usize(..=word.len())] });
        }
        let parts = split(DECLARATIONS[0], &body, random.usize(1..50));
        assert!(parts.concat().len() <= body.len());
    }
}

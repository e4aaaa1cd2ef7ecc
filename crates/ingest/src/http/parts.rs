//! Splits a multipart body into its parts (RFC 2046 section 5.1), trusting it as little as possible.
//!
//! Cameras leave boundaries out, put them last, or use another than they declare, and their lengths are often
//! wrong. So JPEG and PNG are delimited by their own structure, and are complete with their last byte. Any
//! other part ends at its declared length, or at whatever looks like a boundary or a header.

#[cfg(test)]
mod tests;

use bytes::{Buf, Bytes, BytesMut};
use genlock_av::input::MAX_FRAME_BYTES;
use memchr::{memchr, memmem};

use crate::Cause;

pub(super) const JPEG_START: &[u8] = &[0xff, 0xd8, 0xff];
pub(super) const PNG_START: &[u8] = b"\x89PNG";
/// Enough of a part to tell its format by.
const SNIFFED_BYTES: usize = 8;
/// A longer line is neither a boundary nor a header that matters.
const MAX_LINE_BYTES: usize = 1024;

pub(super) fn is_jpeg_or_png(bytes: &[u8]) -> bool {
    bytes.starts_with(JPEG_START) || bytes.starts_with(PNG_START)
}

pub(super) fn has_start_code(bytes: &[u8]) -> bool {
    matches!(bytes, [0, 0, 1, ..] | [0, 0, 0, 1, ..])
}

pub(super) struct Part {
    /// The declared type in lower case, or nothing.
    pub(super) content_type: String,
    pub(super) data: Bytes,
}

#[derive(Clone, Copy)]
enum State {
    /// The buffer begins with boundaries, headers or padding.
    Headers,
    /// The headers have ended, and the part's format is not yet known.
    PartStart,
    /// The buffer begins with a JPEG file, whose next marker is at `offset` or later.
    Jpeg { offset: usize, has_scan: bool },
    /// The buffer begins with a PNG file, whose next chunk is at `offset`.
    Png { offset: usize },
    /// The buffer begins with some other part, which has no delimiter before `offset`.
    Opaque { offset: usize, line_start: usize },
}

/// The outcome of one step.
enum Progress {
    NeedsMore,
    Next(State),
    /// The part is this many bytes long.
    Complete(usize),
}

pub(super) struct PartSplitter {
    buffer: BytesMut,
    state: State,
    /// The boundary without dashes: the last one seen, or else the declared one.
    boundary: Vec<u8>,
    has_seen_boundary: bool,
    /// The present part's headers.
    content_type: String,
    length: Option<usize>,
    has_headers: bool,
    /// Whether a declared length has proved wrong, so that later ones are ignored.
    distrusts_lengths: bool,
    /// The bytes received since the last part.
    bytes_since_part: usize,
}

impl PartSplitter {
    /// A splitter for a body of this type. If the body is one image, `length` is its declared length.
    pub(super) fn new(content_type: &str, length: Option<usize>) -> Self {
        let lower = content_type.to_ascii_lowercase();
        let parameter = lower.find("boundary").and_then(|at| content_type[at..].split_once('='));
        let boundary = parameter.and_then(|(_, value)| value.split(';').next()).unwrap_or_default();
        let is_image = lower.starts_with("image/");
        Self {
            buffer: BytesMut::new(),
            state: if is_image { State::PartStart } else { State::Headers },
            boundary: trim_dashes(boundary.trim().trim_matches(['"', '\'']).as_bytes()).to_vec(),
            has_seen_boundary: false,
            content_type: if is_image { lower } else { String::new() },
            length,
            has_headers: false,
            distrusts_lengths: false,
            bytes_since_part: 0,
        }
    }

    pub(super) fn push(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
        self.bytes_since_part += bytes.len();
    }

    /// The next part, if all of it has been pushed.
    pub(super) fn next_part(&mut self) -> Result<Option<Part>, Cause> {
        loop {
            let progress = match self.state {
                State::Headers => self.read_line(),
                State::PartStart => self.start_part(),
                State::Jpeg { offset, has_scan } => self.read_jpeg_marker(offset, has_scan),
                State::Png { offset } => self.read_png_chunk(offset),
                State::Opaque { offset, line_start } => self.find_delimiter(offset, line_start),
            };
            match progress {
                Progress::Next(state) => self.state = state,
                Progress::Complete(length) if length <= MAX_FRAME_BYTES => {
                    return Ok(Some(self.take(length)));
                }
                Progress::NeedsMore if self.bytes_since_part <= MAX_FRAME_BYTES => return Ok(None),
                _ => return Err(Cause::too_large()),
            }
        }
    }

    /// The part that the end of the body has ended, unless it is known to be cut short.
    pub(super) fn last_part(&mut self) -> Option<Part> {
        let is_whole = match self.state {
            State::Jpeg { .. } => self.length.is_some_and(|length| self.buffer.len() >= length),
            State::Opaque { .. } => self.length.is_none_or(|length| self.buffer.len() >= length),
            _ => false,
        };
        is_whole.then(|| self.take(self.buffer.len()))
    }

    fn take(&mut self, length: usize) -> Part {
        // A copy, so that a frame which is kept does not keep the whole buffer alive.
        let data = Bytes::copy_from_slice(&self.buffer[..length]);
        self.buffer.advance(length);
        self.state = State::Headers;
        self.length = None;
        self.has_headers = false;
        self.bytes_since_part = self.buffer.len();
        Part { content_type: std::mem::take(&mut self.content_type), data }
    }

    fn read_line(&mut self) -> Progress {
        if let Some(state) = state_for(&self.buffer) {
            return Progress::Next(state);
        }
        let line_end = memchr(b'\n', &self.buffer).map(|at| at + 1);
        let line = &self.buffer[..line_end.unwrap_or(self.buffer.len())];
        let image = [JPEG_START, PNG_START].into_iter().filter_map(|start| memmem::find(line, start)).min();
        let Some(end) = image.or(line_end) else {
            self.buffer.advance(self.buffer.len().saturating_sub(MAX_LINE_BYTES));
            return Progress::NeedsMore;
        };
        let line = self.buffer.split_to(end);
        let line = line.trim_ascii();
        if line.is_empty() && self.has_headers {
            return Progress::Next(State::PartStart);
        }
        if let Some(text) = as_text(line) {
            self.interpret_line(text);
        }
        Progress::Next(State::Headers)
    }

    fn interpret_line(&mut self, line: &str) {
        let bare = trim_dashes(line.as_bytes());
        match line.split_once(':').filter(|_| !line.starts_with("--") && bare != self.boundary) {
            Some((name, value)) => {
                self.has_headers = true;
                match name.trim().to_ascii_lowercase().as_str() {
                    "content-type" => self.content_type = value.trim().to_ascii_lowercase(),
                    "content-length" => self.length = value.trim().parse().ok(),
                    _ => {}
                }
            }
            // A short line with no dashes is more likely the end of a damaged part than a boundary.
            None if !bare.is_empty()
                && (line.starts_with("--") || bare == self.boundary || bare.len() >= 4) =>
            {
                self.boundary = bare.to_vec();
                self.has_seen_boundary = true;
            }
            None => {}
        }
    }

    fn start_part(&mut self) -> Progress {
        let start = self.buffer.trim_ascii_start();
        if let Some(state) = state_for(start) {
            self.buffer.advance(self.buffer.len() - start.len());
            return Progress::Next(state);
        }
        if self.buffer.len() < SNIFFED_BYTES {
            return Progress::NeedsMore;
        }
        // Some cameras put data of their own before the image, which the search for headers skips.
        if self.content_type.contains("jpeg") || self.content_type.contains("jpg") {
            self.has_headers = false;
            return Progress::Next(State::Headers);
        }
        Progress::Next(State::Opaque { offset: 0, line_start: 0 })
    }

    /// ITU-T T.81 annex B. Segments are skipped whole, since one may hold a thumbnail with markers of its own.
    fn read_jpeg_marker(&mut self, offset: usize, has_scan: bool) -> Progress {
        let Some(rest) = self.buffer.get(offset..) else { return Progress::NeedsMore };
        let at = offset + memchr(0xff, rest).unwrap_or(rest.len());
        match self.buffer[at..] {
            [_, 0xd9, ..] => Progress::Complete(at + 2),
            // The next image begins, so this one has no end marker.
            [_, 0xd8, ..] if has_scan => Progress::Complete(at),
            [_, 0xd8, ..] => {
                self.buffer.advance(at);
                Progress::Next(State::Jpeg { offset: 2, has_scan: false })
            }
            [_, 0..0xc0 | 0xd0..=0xd7 | 0xff, ..] => Progress::Next(State::Jpeg { offset: at + 1, has_scan }),
            [_, marker, high, low, ..] => {
                let offset = at + 2 + usize::from(u16::from_be_bytes([high, low]));
                Progress::Next(State::Jpeg { offset, has_scan: has_scan || marker == 0xda })
            }
            _ => {
                self.state = State::Jpeg { offset: at, has_scan };
                Progress::NeedsMore
            }
        }
    }

    /// Each chunk has a length, a name of four letters, its data and a checksum (ISO/IEC 15948 section 5.3).
    fn read_png_chunk(&mut self, offset: usize) -> Progress {
        let Some(&[a, b, c, d, ref name @ ..]) = self.buffer.get(offset..offset + 8) else {
            return Progress::NeedsMore;
        };
        let length = u32::from_be_bytes([a, b, c, d]) as usize;
        if length > MAX_FRAME_BYTES || !name.iter().all(u8::is_ascii_alphabetic) {
            // The file is damaged, and the next one may have begun within it.
            self.buffer.advance(PNG_START.len());
            return Progress::Next(State::Headers);
        }
        let end = offset + 12 + length;
        match name {
            b"IEND" if end <= self.buffer.len() => Progress::Complete(end),
            b"IEND" => Progress::NeedsMore,
            _ => Progress::Next(State::Png { offset: end }),
        }
    }

    fn find_delimiter(&mut self, offset: usize, line_start: usize) -> Progress {
        let length = self.length.filter(|&length| length > 0 && !self.distrusts_lengths);
        let Some(line_end) = memchr(b'\n', &self.buffer[offset..]).map(|at| offset + at) else {
            self.state = State::Opaque { offset: self.buffer.len(), line_start };
            // A part that looks complete does not wait for the next boundary, which may come a frame later.
            let looks_complete = |&length: &usize| {
                let rest = self.buffer.get(length..).map(<[u8]>::trim_ascii_start);
                rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(b"--"))
            };
            return length.filter(looks_complete).map_or(Progress::NeedsMore, Progress::Complete);
        };
        let line = &self.buffer[line_start..line_end];
        let Some(delimiter) = self.delimiter_in(line).map(|at| line_start + at) else {
            return Progress::Next(State::Opaque { offset: line_end + 1, line_start: line_end + 1 });
        };
        let is_right = |&length: &usize| {
            self.buffer.get(length..delimiter).is_some_and(|gap| gap.trim_ascii().is_empty())
        };
        if let Some(length) = length.filter(is_right) {
            return Progress::Complete(length);
        }
        self.distrusts_lengths |= length.is_some();
        // The line break before a delimiter belongs to the delimiter.
        let line_break: &[u8] = if line.ends_with(b"\r") { b"\r\n" } else { b"\n" };
        let data = &self.buffer[..delimiter];
        Progress::Complete(data.strip_suffix(line_break).unwrap_or(data).len())
    }

    /// Where in `line` a boundary or the next part's first header begins.
    fn delimiter_in(&self, line: &[u8]) -> Option<usize> {
        let line = line.trim_ascii_end();
        let without_final_dashes = line.strip_suffix(b"--").unwrap_or(line);
        if !self.boundary.is_empty()
            && let Some(before) = without_final_dashes.strip_suffix(self.boundary.as_slice())
        {
            if trim_dashes(before).is_empty() {
                return Some(0);
            }
            if before.ends_with(b"--") {
                return Some(before.len() - 2);
            }
        }
        let text = as_text(line)?.to_ascii_lowercase();
        let is_header = text.starts_with("content-type:") || text.starts_with("content-length:");
        (is_header || !self.has_seen_boundary && text.starts_with("--")).then_some(0)
    }
}

/// The state for a part that begins with `bytes`, if they show its format.
fn state_for(bytes: &[u8]) -> Option<State> {
    if bytes.starts_with(JPEG_START) {
        Some(State::Jpeg { offset: 2, has_scan: false })
    } else if bytes.starts_with(PNG_START) {
        Some(State::Png { offset: 8 })
    } else {
        has_start_code(bytes).then_some(State::Opaque { offset: 0, line_start: 0 })
    }
}

fn as_text(line: &[u8]) -> Option<&str> {
    let is_text = line.len() <= MAX_LINE_BYTES && line.iter().all(|byte| matches!(byte, b'\t' | b' '..=b'~'));
    std::str::from_utf8(line).ok().filter(|_| is_text)
}

fn trim_dashes(mut bytes: &[u8]) -> &[u8] {
    while let [b'-', rest @ ..] | [rest @ .., b'-'] = bytes {
        bytes = rest;
    }
    bytes
}

//! Splits a camera's bytes into RTSP messages and interleaved packets (RFC 2326 sections 4 and 10.12).
//! It accepts what strict parsers refuse, and finds its place again after bytes that do not belong.

use crate::Cause;

/// The most bytes in a message's head or in its body.
pub(super) const MAX_MESSAGE: usize = 256 << 10;
/// The most stray bytes in a row, which is as many as the rest of a packet could be.
const MAX_STRAY_BYTES: usize = 64 << 10;
/// The longest first line of a request from the camera.
const MAX_REQUEST_LINE: usize = 1024;
/// After stray bytes, a `$` begins a packet only if its channel is below this.
const MAX_LIKELY_CHANNEL: u8 = 16;
/// The room that is offered to each read.
pub(super) const READ_SIZE: usize = 64 << 10;

/// A message's first line and headers.
#[derive(Clone, Debug, Default)]
pub(super) struct Head {
    first_line: String,
    headers: Vec<(String, String)>,
}

impl Head {
    fn parse(text: &str) -> Self {
        let mut lines = text.split(['\r', '\n']).filter(|line| !line.is_empty());
        let mut head = Self { first_line: lines.next().unwrap_or_default().to_owned(), headers: Vec::new() };
        for line in lines {
            match (line.split_once(':'), head.headers.last_mut()) {
                (_, Some((_, value))) if line.starts_with([' ', '\t']) => value.push_str(line),
                (Some((name, value)), _) => head.headers.push((name.trim().into(), value.trim().into())),
                (None, _) => {}
            }
        }
        head
    }

    /// A word of the first line.
    pub(super) fn word(&self, index: usize) -> &str {
        self.first_line.split_whitespace().nth(index).unwrap_or_default()
    }

    pub(super) fn is_http(&self) -> bool {
        self.first_line.starts_with("HTTP/")
    }

    /// The status of a reply, or `None` for a request.
    pub(super) fn status(&self) -> Option<u16> {
        self.word(1).parse().ok()
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.all(name).next()
    }

    pub(super) fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> {
        self.headers.iter().filter(move |(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| &**value)
    }

    pub(super) fn content_length(&self) -> Option<usize> {
        self.get("Content-Length")?.parse().ok()
    }
}

/// The value of `name` in a list such as `a=1;b=2`.
pub(super) fn parameter<'a>(list: &'a str, name: &str) -> Option<&'a str> {
    let mut pairs = list.split(';').filter_map(|pair| pair.split_once('='));
    pairs.find(|(key, _)| key.trim().eq_ignore_ascii_case(name)).map(|(_, value)| value.trim())
}

#[derive(Debug)]
pub(super) enum Message<'a> {
    /// An interleaved packet and its channel.
    Packet(u8, &'a [u8]),
    /// A reply or a request. Its body is skipped unless [`Parser::take_body`] is called next.
    Head(Head),
}

#[derive(Debug, Default)]
pub(super) struct Parser {
    buffer: Vec<u8>,
    /// Where the unparsed bytes of `buffer` begin.
    start: usize,
    /// How many of the unparsed bytes are known not to hold the end of a head.
    searched: usize,
    /// The bytes of the last message's body that are still to be skipped.
    unread_body: usize,
    /// The bytes that have been dropped since the last message.
    pub(super) stray_bytes: usize,
}

impl Parser {
    /// The buffer to append received bytes to.
    pub(super) fn input(&mut self) -> &mut Vec<u8> {
        self.buffer.drain(..std::mem::take(&mut self.start));
        self.buffer.reserve(READ_SIZE);
        &mut self.buffer
    }

    pub(super) fn unparsed(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    /// Takes the next `length` bytes as the last message's body, whatever length it stated.
    pub(super) fn take_body(&mut self, length: usize) -> &[u8] {
        self.unread_body = 0;
        self.start += length;
        &self.buffer[self.start - length..self.start]
    }

    /// The next message, or `None` until more bytes have come.
    pub(super) fn next(&mut self) -> Result<Option<Message<'_>>, Cause> {
        let skipped = self.unread_body.min(self.unparsed().len());
        self.unread_body -= skipped;
        self.start += skipped;
        loop {
            match *self.unparsed() {
                [] => return Ok(None),
                [b'$', channel, high, low, first, ..] => {
                    let is_likely = first >> 6 == 2 && channel < MAX_LIKELY_CHANNEL;
                    if is_likely || self.stray_bytes == 0 {
                        return Ok(self.next_packet(channel, u16::from_be_bytes([high, low]).into()));
                    }
                }
                [b'$', ..] => return Ok(None),
                [b'A'..=b'Z', ..] => match begins_head(self.unparsed()) {
                    None => return Ok(None),
                    Some(true) => return Ok(self.next_head()?.map(Message::Head)),
                    Some(false) => {}
                },
                // A blank line between messages is harmless.
                [b'\r' | b'\n', ..] => {
                    self.start += 1;
                    continue;
                }
                _ => {}
            }
            self.start += 1;
            self.stray_bytes += 1;
            if self.stray_bytes > MAX_STRAY_BYTES {
                return Err(Cause::not_rtsp());
            }
        }
    }

    fn next_packet(&mut self, channel: u8, length: usize) -> Option<Message<'_>> {
        let packet = self.buffer.get(self.start + 4..self.start + 4 + length)?;
        self.start += 4 + length;
        self.stray_bytes = 0;
        Some(Message::Packet(channel, packet))
    }

    fn next_head(&mut self) -> Result<Option<Head>, Cause> {
        let bytes = self.unparsed();
        let is_end = |&at: &usize| bytes[..at].ends_with(b"\n\r\n") || bytes[..at].ends_with(b"\n\n");
        let Some(end) = (self.searched..=bytes.len()).find(is_end) else {
            self.searched = bytes.len();
            return if self.searched > MAX_MESSAGE { Err(Cause::endless_message()) } else { Ok(None) };
        };
        let head = Head::parse(&String::from_utf8_lossy(&bytes[..end]));
        self.start += end;
        self.searched = 0;
        self.stray_bytes = 0;
        self.unread_body = head.content_length().unwrap_or(0);
        if self.unread_body > MAX_MESSAGE && !head.is_http() {
            return Err(Cause::endless_message());
        }
        Ok(Some(head))
    }
}

/// Whether `bytes` begin with a status line or a request line, or `None` if it is too early to tell.
fn begins_head(bytes: &[u8]) -> Option<bool> {
    if bytes.starts_with(b"RTSP/") || bytes.starts_with(b"HTTP/") {
        return Some(true);
    }
    let method = bytes.iter().take(MAX_REQUEST_LINE).position(|byte| !matches!(byte, b'A'..=b'Z' | b'_'));
    if method.is_some_and(|end| bytes[end] != b' ') {
        return Some(false);
    }
    match bytes.iter().take(MAX_REQUEST_LINE).position(|byte| !(b' '..=b'~').contains(byte)) {
        Some(end) => Some(bytes[..end].ends_with(b" RTSP/1.0")),
        None => (bytes.len() >= MAX_REQUEST_LINE).then_some(false),
    }
}

#[cfg(test)]
mod tests;

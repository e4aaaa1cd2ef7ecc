//! Reads RTSP messages from a connection's bytes.

use bytes::{Buf, BytesMut};
use rtsp_types::{Message, ParseError, StatusCode};

/// The longest message, with its body.
const MAX_MESSAGE_SIZE: usize = 16 << 10;

pub(super) type Request = rtsp_types::Request<Vec<u8>>;

/// Removes the next whole message from `incoming`, if it has arrived. An error is the status with which
/// to refuse the connection.
pub(super) fn take_message(incoming: &mut BytesMut) -> Result<Option<Message<Vec<u8>>>, StatusCode> {
    // Some clients send an extra line ending after a request.
    incoming.advance(incoming.iter().take_while(|byte| is_line_ending(**byte)).count());
    match parse(&incoming[..incoming.len().min(MAX_MESSAGE_SIZE)]) {
        Ok((message, length)) => {
            incoming.advance(length);
            Ok(Some(message))
        }
        Err(ParseError::Incomplete(_)) if incoming.len() < MAX_MESSAGE_SIZE => Ok(None),
        Err(ParseError::Incomplete(_)) => Err(StatusCode::RequestMessageBodyTooLarge),
        Err(_) => Err(StatusCode::BadRequest),
    }
}

/// The message at the start of `bytes`, and its length there. `rtsp-types` knows only CRLF, but CR or LF
/// alone may end a line too (RFC 2326 section 4). Bodies and interleaved packets are left as they are.
fn parse(bytes: &[u8]) -> Result<(Message<Vec<u8>>, usize), ParseError> {
    if bytes.starts_with(b"$") {
        return Message::parse(bytes);
    }
    let mut rewritten = Vec::with_capacity(bytes.len());
    let mut rest = bytes;
    let mut last_ending: &[u8] = b"";
    while let Some(end) = rest.iter().position(|&byte| is_line_ending(byte)) {
        let (line, after) = rest.split_at(end);
        // Only a client that ends its lines with CR alone is not about to send an LF.
        if after == b"\r" && last_ending != b"\r" {
            rest = line;
            break;
        }
        (last_ending, rest) = after.split_at(if after.starts_with(b"\r\n") { 2 } else { 1 });
        rewritten.extend_from_slice(line);
        rewritten.extend_from_slice(b"\r\n");
        if line.is_empty() {
            break;
        }
    }
    rewritten.extend_from_slice(rest);
    let (message, length) = Message::parse(&rewritten)?;
    Ok((message, bytes.len() - (rewritten.len() - length)))
}

fn is_line_ending(byte: u8) -> bool {
    matches!(byte, b'\r' | b'\n')
}

#[cfg(test)]
mod tests {
    use rtsp_types::headers;

    use super::*;

    /// Each message's CSeq or channel, and its body, when `bytes` arrive in pieces of that size.
    fn read(bytes: &str, piece_size: usize) -> Vec<(String, String)> {
        let mut incoming = BytesMut::new();
        let mut messages = Vec::new();
        for piece in bytes.as_bytes().chunks(piece_size) {
            incoming.extend_from_slice(piece);
            while let Some(message) = take_message(&mut incoming).unwrap() {
                let (name, body) = match &message {
                    Message::Request(request) => {
                        (request.header(&headers::CSEQ).unwrap().to_string(), &request.body()[..])
                    }
                    Message::Data(data) => (data.channel_id().to_string(), data.as_slice()),
                    Message::Response(_) => panic!("{message:?}"),
                };
                messages.push((name, String::from_utf8(body.to_vec()).unwrap()));
            }
        }
        messages
    }

    #[test]
    fn lines_end_with_crlf_lf_or_cr_while_bodies_and_packets_keep_their_bytes() {
        let expected = [("1", "a\n\rb\n"), ("10", "\n\n\r"), ("2", "")];
        let expected = expected.map(|(name, body)| (name.to_owned(), body.to_owned()));
        for (end, other) in [("\r\n", "\r\n"), ("\n", "\n"), ("\r", "\r"), ("\r\n", "\n"), ("\n", "\r\n")] {
            let bytes = format!(
                "SET_PARAMETER * RTSP/1.0{end}CSeq: 1{other}X: folded{end} line{end}Content-Length: 5{end}{other}\
                 a\n\rb\n$\n\0\x03\n\n\r{end}OPTIONS * RTSP/1.0{end}CSeq: 2{other}{end}"
            );
            for piece_size in 1..=bytes.len() {
                assert_eq!(read(&bytes, piece_size), expected, "{bytes:?} in pieces of {piece_size}");
            }
        }
    }

    #[test]
    fn other_protocols_are_refused_without_waiting_for_more() {
        for start in [&b"GET / HTTP/1.1\n"[..], b"\x16\x03\x01"] {
            assert_eq!(take_message(&mut start.into()).err(), Some(StatusCode::BadRequest));
        }
    }
}

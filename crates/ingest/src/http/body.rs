//! The body of an HTTP reply (RFC 9112 sections 6 and 7.1).

use std::io::ErrorKind;

use bytes::{Buf, Bytes, BytesMut};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite};

use crate::Cause;

const READ_BYTES: usize = 64 << 10;
/// No line that gives a chunk's size is longer.
const MAX_SIZE_LINE_BYTES: usize = 256;

/// A socket, with or without TLS.
pub(super) trait Connection: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Connection for T {}

/// How a body is delimited, and how far it has been read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Framing {
    /// This many bytes are left.
    Length(u64),
    /// The body ends when the connection does.
    UntilClose,
    /// The first chunk's size comes next, unless the body is not chunked as it was said to be.
    FirstChunkSize,
    /// A later chunk's size comes next.
    ChunkSize,
    /// This many bytes of a chunk are left.
    Chunk(u64),
}

impl Framing {
    /// Takes some of the body from the front of `received`. It takes nothing if more must be read first.
    fn take(&mut self, received: &mut BytesMut) -> Result<BytesMut, Cause> {
        loop {
            match self {
                Self::UntilClose => return Ok(received.split()),
                Self::Chunk(0) => *self = Self::ChunkSize,
                Self::Length(left) | Self::Chunk(left) => {
                    let count = (*left).min(received.len() as u64);
                    *left -= count;
                    return Ok(received.split_to(count as usize));
                }
                Self::FirstChunkSize | Self::ChunkSize => {
                    received.advance(received.len() - received.trim_ascii_start().len());
                    let line_end = memchr::memchr(b'\n', received);
                    if line_end.is_none() && received.len() <= MAX_SIZE_LINE_BYTES {
                        return Ok(BytesMut::new());
                    }
                    *self = match line_end.and_then(|end| Some((end, chunk_size(&received[..end])?))) {
                        Some((_, 0)) => Self::Length(0),
                        Some((end, size)) => {
                            received.advance(end + 1);
                            Self::Chunk(size)
                        }
                        None if *self == Self::FirstChunkSize => Self::UntilClose,
                        None => return Err(Cause::garbled("a chunk has no size")),
                    };
                }
            }
        }
    }
}

fn chunk_size(line: &[u8]) -> Option<u64> {
    let digits = line.split(|&byte| byte == b';').next()?.trim_ascii();
    u64::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok()
}

pub(super) struct Body {
    connection: Box<dyn Connection>,
    /// Bytes as they came from the connection.
    received: BytesMut,
    /// Bytes of the body that have been looked at, and not yet read.
    peeked: BytesMut,
    framing: Framing,
}

impl Body {
    pub(super) fn new(connection: Box<dyn Connection>, received: BytesMut, framing: Framing) -> Self {
        Self { connection, received, peeked: BytesMut::new(), framing }
    }

    /// Has the body run on until the connection closes, whatever length was declared.
    pub(super) fn ignore_length(&mut self, declared: Option<u64>) {
        if declared.is_some() {
            self.framing = Framing::UntilClose;
        }
    }

    /// At least the next `count` bytes, or all that there are. They are still there to be read.
    pub(super) async fn peek(&mut self, count: usize) -> Result<&[u8], Cause> {
        while self.peeked.len() < count
            && let Some(bytes) = self.receive().await?
        {
            self.peeked.extend_from_slice(&bytes);
        }
        Ok(&self.peeked)
    }

    /// The next bytes, or `None` at the end. Cancelling this loses nothing.
    pub(super) async fn read(&mut self) -> Result<Option<Bytes>, Cause> {
        if self.peeked.is_empty() { self.receive().await } else { Ok(Some(self.peeked.split().freeze())) }
    }

    async fn receive(&mut self) -> Result<Option<Bytes>, Cause> {
        loop {
            let bytes = self.framing.take(&mut self.received)?;
            if !bytes.is_empty() {
                return Ok(Some(bytes.freeze()));
            }
            if self.framing == Framing::Length(0) {
                return Ok(None);
            }
            if self.received.capacity() - self.received.len() < READ_BYTES / 8 {
                self.received.reserve(READ_BYTES);
            }
            let count = match self.connection.read_buf(&mut self.received).await {
                // Few cameras end TLS properly.
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => 0,
                read => read.map_err(|error| Cause::of_io(&error))?,
            };
            if count == 0 {
                return if self.framing == Framing::UntilClose { Ok(None) } else { Err(Cause::closed()) };
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives `wire` to `framing` a byte at a time.
    fn decode(mut framing: Framing, wire: &[u8]) -> Result<(Vec<u8>, Framing), Cause> {
        let mut received = BytesMut::new();
        let mut body = Vec::new();
        for &byte in wire {
            received.extend_from_slice(&[byte]);
            body.extend(framing.take(&mut received)?);
        }
        Ok((body, framing))
    }

    #[test]
    fn chunks_are_joined_whatever_their_line_ends_and_extensions() {
        let wire = b"4\r\n\r\nab\r\nA ;x=y\n0123456789\n0\r\n\r\n";
        let body = b"\r\nab0123456789".to_vec();
        assert_eq!(decode(Framing::FirstChunkSize, wire), Ok((body, Framing::Length(0))));
    }

    #[test]
    fn body_that_only_claims_to_be_chunked_is_read_as_it_is() {
        let wire = b"--next\r\nabc";
        assert_eq!(decode(Framing::FirstChunkSize, wire), Ok((wire.to_vec(), Framing::UntilClose)));
    }

    #[test]
    fn endless_size_line_is_refused() {
        assert!(decode(Framing::ChunkSize, &[b'1'; 1000]).is_err());
    }
}

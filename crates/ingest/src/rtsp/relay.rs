//! Passes a session's packets to libavformat, by serving them on a loopback port as a faultless camera
//! would. libavformat then only depacketizes, and never sees the camera's address, login or faults.

use std::convert::Infallible;
use std::io;
use std::net::Ipv4Addr;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;
use url::Url;

use super::description::Description;
use super::message::{Message, Parser};
use super::session::Session;
use crate::error::SessionError;
use crate::rtp::receiver::Received;

/// How long a connection may take to ask for the stream before the next is taken.
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(5);
/// libavformat drops the packet after a long jump in the sequence numbers, so longer gaps are shortened.
const MAX_GAP: u16 = 100;

pub(super) struct Relay {
    listener: TcpListener,
    /// The random path keeps other local programs from taking the stream.
    pub(super) url: Url,
}

impl Relay {
    pub(super) async fn bind() -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let url = format!("rtsp://{}/{}", listener.local_addr()?, super::random_token());
        Ok(Self { listener, url: Url::parse(&url).map_err(io::Error::other)? })
    }

    /// Relays until the camera's side fails. A failure of libavformat's side is left for it to report.
    pub(super) async fn run(
        self,
        mut session: Session<'_>,
        description: &Description,
    ) -> Result<Infallible, SessionError> {
        let Ok(mut reader) = self.accept(&description.to_sdp()).await else {
            return std::future::pending().await;
        };
        let mut rewriter = Rewriter::new(description);
        let mut output = Vec::new();
        loop {
            session.receive(|received| rewriter.write(&received, &mut output)).await?;
            if !output.is_empty() {
                session.extend_deadline();
                if reader.write_all(&output).await.is_err() {
                    return std::future::pending().await;
                }
                output.clear();
                // libavformat does not wait for the replies to its keepalives.
                let _ = reader.try_read(&mut [0; 1024]);
            }
        }
    }

    async fn accept(self, sdp: &str) -> io::Result<TcpStream> {
        loop {
            let (mut reader, _) = self.listener.accept().await?;
            if let Ok(Ok(())) = timeout(HANDSHAKE_TIMEOUT, self.answer_until_play(&mut reader, sdp)).await {
                return Ok(reader);
            }
        }
    }

    async fn answer_until_play(&self, reader: &mut TcpStream, sdp: &str) -> io::Result<()> {
        reader.set_nodelay(true)?;
        let mut parser = Parser::default();
        loop {
            let request = match parser.next() {
                Ok(Some(Message::Head(request))) if request.word(1).starts_with(self.url.as_str()) => request,
                Ok(None) => match reader.read_buf(parser.input()).await? {
                    0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                    _ => continue,
                },
                _ => return Err(io::ErrorKind::InvalidData.into()),
            };
            let rest = match request.word(0) {
                "DESCRIBE" => {
                    format!("Content-Type: application/sdp\r\nContent-Length: {}\r\n\r\n{sdp}", sdp.len())
                }
                "SETUP" => "Session: 1\r\nTransport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n\r\n".to_owned(),
                _ => "\r\n".to_owned(),
            };
            let sequence = request.get("CSeq").unwrap_or("0");
            reader.write_all(format!("RTSP/1.0 200 OK\r\nCSeq: {sequence}\r\n{rest}").as_bytes()).await?;
            if request.word(0) == "PLAY" {
                return Ok(());
            }
        }
    }
}

/// Gives the packets one SSRC, regular sequence numbers and the payload type that was described.
struct Rewriter {
    is_encrypted: bool,
    payload_type: u8,
    /// Packets have come with `payload_type`, so those of other types are something else.
    type_is_confirmed: bool,
    sequence: u16,
}

impl Rewriter {
    fn new(description: &Description) -> Self {
        Self {
            is_encrypted: description.is_encrypted(),
            payload_type: description.payload_type,
            type_is_confirmed: false,
            sequence: 0,
        }
    }

    fn write(&mut self, received: &Received<'_>, output: &mut Vec<u8>) {
        let packet = &received.packet;
        let type_matches = packet.header.payload_type() == self.payload_type;
        self.type_is_confirmed |= type_matches;
        if self.type_is_confirmed && !type_matches {
            return;
        }
        output.extend([b'$', 0]);
        output.extend((packet.bytes.len() as u16).to_be_bytes());
        let start = output.len();
        output.extend_from_slice(packet.bytes);
        if !self.is_encrypted {
            self.sequence = self.sequence.wrapping_add(1 + received.gap.min(MAX_GAP));
            let header = &mut output[start..];
            header[1] = header[1] & 0x80 | self.payload_type;
            header[2..4].copy_from_slice(&self.sequence.to_be_bytes());
            header[8..12].copy_from_slice(&[0, 0, 0, 1]);
        }
    }
}

//! Fills in what a camera's RTSP replies lack, and drops what does not belong between them.

use std::io;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::io::{AsyncBufRead, AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;
use tokio::time::timeout;

use super::order::Order;

/// The most bytes in a message's head, in its body, or in the rubbish before it.
const LONGEST: u64 = 64 << 10;
/// A body of no stated length has ended when nothing more comes for this long.
const QUIET: Duration = Duration::from_millis(300);

/// Relays until either side closes.
pub(super) async fn between(mut reader: TcpStream, mut camera: TcpStream) -> io::Result<()> {
    let (from_reader, mut to_reader) = reader.split();
    let (from_camera, mut to_camera) = camera.split();
    let mut from_reader = BufReader::new(from_reader);
    let mut from_camera = BufReader::new(from_camera);
    let request = Mutex::new(Head::default());
    let requests = async {
        loop {
            let bytes = match read(&mut from_reader, |_| true).await? {
                Message::Data(bytes) => bytes,
                Message::Text(head) => {
                    *request.lock() = head.clone();
                    head.with_body("")
                }
            };
            to_camera.write_all(&bytes).await?;
        }
    };
    let replies = async {
        let mut order = Order::default();
        loop {
            let bytes = match read(&mut from_camera, |first| first == b'R').await? {
                Message::Data(bytes) => order.pass(bytes),
                Message::Text(head) => {
                    let request = request.lock().clone();
                    let body = body_of(&head, &request, &mut from_camera).await?;
                    mend(head, &body, &request)
                }
            };
            to_reader.write_all(&bytes).await?;
        }
    };
    tokio::select! { ended = requests => ended, ended = replies => ended }
}

enum Message {
    /// An interleaved packet, with its framing (RFC 2326 section 10.12).
    Data(Vec<u8>),
    Text(Head),
}

/// A message's first line and headers.
#[derive(Clone, Debug, Default)]
struct Head(Vec<String>);

impl Head {
    fn word(&self, index: usize) -> &str {
        self.0.first().and_then(|line| line.split_whitespace().nth(index)).unwrap_or_default()
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find_map(|line| value_of(line, name))
    }

    fn set(&mut self, name: &str, value: &str) {
        self.0.retain(|line| value_of(line, name).is_none());
        self.0.push(format!("{name}: {value}"));
    }

    fn with_body(mut self, body: &str) -> Vec<u8> {
        if !body.is_empty() {
            self.set("Content-Length", &body.len().to_string());
        }
        format!("{}\r\n\r\n{body}", self.0.join("\r\n")).into_bytes()
    }
}

fn value_of<'a>(line: &'a str, name: &str) -> Option<&'a str> {
    line.split_once(':')
        .filter(|(key, _)| key.trim().eq_ignore_ascii_case(name))
        .map(|(_, value)| value.trim())
}

/// The next message. Text must begin with a byte that `opens` it.
async fn read(from: &mut (impl AsyncBufRead + Unpin), opens: fn(u8) -> bool) -> io::Result<Message> {
    for _ in 0..LONGEST {
        match from.read_u8().await? {
            b'$' => {
                let mut bytes = vec![b'$', 0, 0, 0];
                from.read_exact(&mut bytes[1..]).await?;
                bytes.resize(4 + usize::from(u16::from_be_bytes([bytes[2], bytes[3]])), 0);
                from.read_exact(&mut bytes[4..]).await?;
                return Ok(Message::Data(bytes));
            }
            first if opens(first) => {
                let mut from = from.take(LONGEST);
                let mut line = vec![first];
                let mut head = Head::default();
                while from.read_until(b'\n', &mut line).await? > 0 {
                    match String::from_utf8_lossy(&std::mem::take(&mut line)).trim() {
                        "" => return Ok(Message::Text(head)),
                        line => head.0.push(line.to_owned()),
                    }
                }
                break;
            }
            _ => {}
        }
    }
    Err(io::ErrorKind::InvalidData.into())
}

async fn body_of(head: &Head, request: &Head, from: &mut (impl AsyncBufRead + Unpin)) -> io::Result<String> {
    let stated = head.get("Content-Length").and_then(|length| length.parse().ok());
    let mut body = Vec::new();
    if request.word(0) == "DESCRIBE" && head.word(1) == "200" {
        // Nothing follows a description until the next request, so its stated length need not be trusted.
        let mut from = from.take(LONGEST);
        while body.is_empty() && from.read_buf(&mut body).await? > 0
            || timeout(QUIET, from.read_buf(&mut body)).await.unwrap_or(Ok(0))? > 0
        {}
    } else {
        from.take(stated.unwrap_or(0).min(LONGEST)).read_to_end(&mut body).await?;
    }
    Ok(String::from_utf8_lossy(&body).into_owned())
}

fn mend(mut head: Head, body: &str, request: &Head) -> Vec<u8> {
    head.0.retain(|line| value_of(line, "Content-Length").is_none());
    head.set("CSeq", request.get("CSeq").unwrap_or("0"));
    match (request.word(0), head.word(1)) {
        ("DESCRIBE", "200") => return head.with_body(&mend_description(body)),
        ("SETUP", "200") => {
            let given = head.get("Transport").and_then(|given| given.split_once("interleaved="));
            let channels = given.map(|(_, channels)| format!("RTP/AVP/TCP;unicast;interleaved={channels}"));
            head.set("Transport", channels.as_deref().or(request.get("Transport")).unwrap_or_default());
        }
        // libavformat will not go on without an answer to this, though it needs nothing from it.
        ("OPTIONS", status) if status != "401" && !status.starts_with('3') => {
            head.0[0] = "RTSP/1.0 200 OK".into()
        }
        _ => {}
    }
    head.with_body("")
}

/// Names the codec of video that has a dynamic payload type and no sound `rtpmap` for it.
fn mend_description(description: &str) -> String {
    let lines: Vec<&str> = description.lines().map(str::trim).collect();
    let mut mended = String::new();
    for section in lines.chunk_by(|_, next| !next.starts_with("m=")) {
        let kind = section[0].strip_prefix("m=video").and_then(|rest| rest.split_whitespace().nth(2));
        let kind = kind.and_then(|kind| kind.parse::<u8>().ok()).filter(|&kind| kind >= 35);
        let text = section.join("\r\n").to_ascii_lowercase();
        let Some(kind) =
            kind.filter(|_| !["mp4v-es/", "vp8/", "vp9/"].iter().any(|other| text.contains(other)))
        else {
            mended += &(section.join("\r\n") + "\r\n");
            continue;
        };
        let codec = if ["h265", "h.265", "hevc", "sprop-vps"].iter().any(|sign| text.contains(sign)) {
            "H265"
        } else {
            "H264"
        };
        mended += &format!("m=video 0 RTP/AVP {kind}\r\na=rtpmap:{kind} {codec}/90000\r\n");
        for line in section[1..].iter().filter(|line| !line.starts_with("a=rtpmap")) {
            mended += &format!("{line}\r\n");
        }
    }
    mended
}

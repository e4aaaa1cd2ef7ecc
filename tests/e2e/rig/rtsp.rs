//! Just enough RTSP to record from FFmpeg and to play to Genlock.

use std::io::{self, BufRead};

pub struct Request {
    pub method: String,
    pub url: String,
    headers: Vec<(String, String)>,
    pub body: String,
}

pub enum Message {
    Request(Request),
    /// An interleaved packet and its channel.
    Data(u8, Vec<u8>),
}

impl Request {
    pub fn header(&self, name: &str) -> &str {
        self.headers.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map_or("", |(_, value)| value)
    }

    /// A reply. Each of `headers` ends in CRLF.
    pub fn reply(&self, status: &str, headers: &str, body: &str) -> String {
        let number = self.header("CSeq");
        let length = body.len();
        format!("RTSP/1.0 {status}\r\nCSeq: {number}\r\n{headers}Content-Length: {length}\r\n\r\n{body}")
    }
}

pub fn read(from: &mut impl BufRead) -> io::Result<Message> {
    let mut message = read_head(from)?;
    if let Message::Request(request) = &mut message {
        let mut body = vec![0; request.header("Content-Length").parse().unwrap_or(0)];
        from.read_exact(&mut body)?;
        request.body = String::from_utf8_lossy(&body).into_owned();
    }
    Ok(message)
}

/// Reads a packet, or a request up to its body.
pub fn read_head(from: &mut impl BufRead) -> io::Result<Message> {
    if *from.fill_buf()?.first().ok_or(io::ErrorKind::UnexpectedEof)? == b'$' {
        let mut head = [0; 4];
        from.read_exact(&mut head)?;
        let mut packet = vec![0; u16::from_be_bytes([head[2], head[3]]).into()];
        from.read_exact(&mut packet)?;
        return Ok(Message::Data(head[1], packet));
    }
    let lines = from.lines().take_while(|line| !line.as_ref().is_ok_and(String::is_empty));
    let lines = lines.collect::<io::Result<Vec<_>>>()?;
    let mut words = lines.first().ok_or(io::ErrorKind::InvalidData)?.split(' ').map(str::to_owned);
    let headers = lines[1..].iter().filter_map(|line| line.split_once(':'));
    let request = Request {
        method: words.next().unwrap_or_default(),
        url: words.next().unwrap_or_default(),
        headers: headers.map(|(key, value)| (key.to_owned(), value.trim().to_owned())).collect(),
        body: String::new(),
    };
    Ok(Message::Request(request))
}

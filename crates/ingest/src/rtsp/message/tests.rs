use super::*;

/// A line for each message in `bytes`, when they come `size` at a time.
fn parsed(bytes: &[u8], size: usize) -> Result<Vec<String>, Cause> {
    let mut parser = Parser::default();
    let mut messages = Vec::new();
    for piece in bytes.chunks(size) {
        parser.input().extend_from_slice(piece);
        while let Some(message) = parser.next()? {
            messages.push(match message {
                Message::Packet(channel, packet) => format!("{channel} {packet:?}"),
                Message::Head(head) => format!("{} {:?} {:?}", head.word(0), head.status(), head.get("cseq")),
            });
        }
    }
    Ok(messages)
}

#[test]
fn messages_are_found_among_stray_bytes_however_they_are_split() {
    let bytes = b"RTSP/1.0 200 OK\nCSeq: 1\r\nEmpty:\nContent-Length: 5\n\n$\0\0\x01\x80\
        $\x00\x00\x02\x80\x01\0\0R$Q $\xff\xff\xff$\x01\x00\x01\x81\r\n\
        OPTIONS * RTSP/1.0\r\nCSeq:9\r\n\r\nRTSP/1.0 401 Unauthorized\r\n\r\n";
    let expected = [
        "RTSP/1.0 Some(200) Some(\"1\")",
        "0 [128, 1]",
        "1 [129]",
        "OPTIONS None Some(\"9\")",
        "RTSP/1.0 Some(401) None",
    ];
    for size in 1..=bytes.len() {
        assert_eq!(parsed(bytes, size).unwrap(), expected, "in pieces of {size}");
    }
}

#[test]
fn endless_head_body_and_noise_are_refused() {
    let endless = [b"RTSP/1.0 200 OK\r\nServer: ", &[b'a'; MAX_MESSAGE][..]].concat();
    assert_eq!(parsed(&endless, 1000), Err(Cause::endless_message()));
    assert_eq!(
        parsed(b"RTSP/1.0 200 OK\r\nContent-Length: 99999999\r\n\r\n", 9),
        Err(Cause::endless_message())
    );
    assert_eq!(parsed(&[0; MAX_MESSAGE], 1000), Err(Cause::not_rtsp()));
}

#[test]
fn random_text_never_panics() {
    let mut random = fastrand::Rng::with_seed(2326);
    let pieces: [&[u8]; 10] =
        [b"RTSP/1.0", b" ", b"\r\n", b"\n", b"$\0\0", b"\x80", b"Content-Length:", b"7", b"PLAY", b"\xff"];
    let bytes: Vec<u8> = (0..100_000).flat_map(|_| random.choice(pieces).unwrap()).copied().collect();
    let counts = bytes.chunks(500).map(|bytes| parsed(bytes, 7).map_or(0, |messages| messages.len()));
    assert!(counts.sum::<usize>() > 100);
}

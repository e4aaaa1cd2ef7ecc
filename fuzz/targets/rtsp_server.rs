//! The RTSP server, with a live stream. In the input, 0xfd waits for replies, 0xfe stands for the
//! session's id, and 0xff for a pair of UDP ports that belong to the fuzzer.
#![no_main]

use std::net::{SocketAddr, UdpSocket};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use genlock_auth::AllowAll;
use genlock_av::{Encoder, EncoderSettings, Packet};
use genlock_output::rtsp::{Directory, serve};
use genlock_raster::{Aspect, Format, Frame, Raster, Size};
use genlock_stream::Stream;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::Runtime;
use tokio_util::sync::CancellationToken;

struct OneStream(Arc<Stream>);

impl Directory for OneStream {
    fn stream(&self, name: &str) -> Option<Arc<Stream>> {
        (name == "main").then(|| Arc::clone(&self.0))
    }
}

static UDP: LazyLock<[UdpSocket; 2]> = LazyLock::new(|| {
    let pair = || {
        let first = UdpSocket::bind("127.0.0.1:0").unwrap();
        let second =
            UdpSocket::bind(("127.0.0.1", first.local_addr().unwrap().port().checked_add(1)?)).ok()?;
        Some([first, second])
    };
    std::iter::repeat_with(pair).flatten().next().unwrap()
});

static SERVER: LazyLock<(Runtime, SocketAddr)> = LazyLock::new(|| {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let format = Format { size: Size::new(64, 64), ..Raster::SD_625.format(Aspect::WIDE) };
    let settings = EncoderSettings {
        name: "libx264".into(),
        format,
        rate: Raster::SD_625.rate,
        interlaced: false,
        bit_rate: 100_000,
        keyframe_interval: 1,
        b_frames: 0,
        options: [("tune".to_owned(), "zerolatency".to_owned())].into_iter().collect(),
    };
    let mut encoder = Encoder::new(&settings).unwrap();
    let stream = Arc::<Stream>::default();
    let packet = encoder.encode(&Arc::new(Frame::new(format)), 0, true).unwrap().remove(0);
    stream.begin(Arc::clone(encoder.track()));
    let directory = Arc::new(OneStream(Arc::clone(&stream)));
    runtime.spawn(async move {
        for pts in (0..).step_by(3600) {
            stream.publish(Packet { pts, dts: pts, ..packet.clone() });
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    });
    let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
    let address = listener.local_addr().unwrap();
    runtime.spawn(serve(listener, directory, Arc::new(AllowAll), None, CancellationToken::new()));
    (runtime, address)
});

async fn talk(input: &[u8], address: SocketAddr) -> std::io::Result<()> {
    let mut stream = TcpStream::connect(address).await.unwrap();
    let mut session = String::new();
    stream.set_nodelay(true)?;
    let port = UDP[0].local_addr()?.port();
    let ports = format!("client_port={port}-{};", port + 1);
    for piece in input.split(|&byte| byte == 0xfd).take(16) {
        let expanded = piece.iter().map(|byte| match byte {
            0xfe => session.as_bytes(),
            0xff => ports.as_bytes(),
            _ => std::slice::from_ref(byte),
        });
        stream.write_all(&expanded.collect::<Vec<_>>().concat()).await?;
        tokio::time::sleep(Duration::from_millis(1)).await;
        let mut replies = [0; 1 << 14];
        let length = stream.try_read(&mut replies).unwrap_or(0);
        if let Some((_, rest)) = String::from_utf8_lossy(&replies[..length]).split_once("Session: ") {
            session = rest.chars().take_while(char::is_ascii_alphanumeric).collect();
        }
    }
    stream.shutdown().await?;
    tokio::io::copy(&mut stream, &mut tokio::io::sink()).await.map(drop)
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    // Ports of the input's own choosing would have video sent to other programs.
    let text: Vec<u8> = input.iter().filter(|&&byte| byte < 0xfd).map(u8::to_ascii_lowercase).collect();
    if text.windows(5).any(|five| five == b"_port") {
        return;
    }
    let (runtime, address) = &*SERVER;
    // The server may close at any point.
    let _ = runtime.block_on(talk(input, *address));
});

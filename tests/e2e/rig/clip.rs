//! Video for the fake cameras, encoded and packetised by FFmpeg's own command.

use std::io::{BufReader, Write};
use std::net::TcpListener;
use std::sync::Arc;

use super::rtsp::{self, Message};
use super::{Rgb, ffmpeg};

/// A loop of RTP packets.
pub struct Clip {
    /// The SDP's lines from `m=` on, without a control attribute.
    pub media: String,
    /// Each frame's packets, in the order of decoding.
    pub frames: Vec<Vec<Vec<u8>>>,
    /// Frames a second.
    pub rate: f64,
}

/// A flat colour, with the frame's number as eight black or white cells across the middle.
#[derive(Clone, Copy)]
pub struct Footage {
    pub colour: Rgb,
    pub size: (usize, usize),
    /// Frames, and the seconds that they take.
    pub rate: (u32, u32),
    pub frames: usize,
    /// FFmpeg's output options.
    pub coding: &'static str,
}

impl Footage {
    pub const H264: &str = "-c:v libx264 -preset ultrafast -tune zerolatency -g 25 -pix_fmt yuv420p";
    pub const H265: &str = "-c:v libx265 -preset ultrafast -tune zerolatency -g 25 -pix_fmt yuv420p -x265-params log-level=none:open-gop=0";
    pub const MJPEG: &str = "-c:v mjpeg -huffman default -force_duplicated_matrix 1 -q:v 3 -pix_fmt yuvj420p";

    /// Four seconds of H.264, 320x180 at 25 frames a second.
    pub const fn of(colour: Rgb) -> Self {
        Self { colour, size: (320, 180), rate: (25, 1), frames: 100, coding: Self::H264 }
    }

    pub fn clip(self) -> Arc<Clip> {
        Clip::record(&self.arguments(), &self.rgb(), f64::from(self.rate.0) / f64::from(self.rate.1))
    }

    /// FFmpeg's arguments for encoding [`Self::rgb`] from its standard input, up to the output.
    pub fn arguments(self) -> String {
        let Self { size: (width, height), rate: (frames, seconds), coding, .. } = self;
        format!("-f rawvideo -pix_fmt rgb24 -s {width}x{height} -r {frames}/{seconds} -i - {coding}")
    }

    pub fn rgb(self) -> Vec<u8> {
        let (width, height) = self.size;
        let plain = self.colour.repeat(width);
        let mut frames = Vec::new();
        for number in 0..self.frames {
            let cell = |x: usize| if number >> (7 - x * 8 / width) & 1 == 1 { [255; 3] } else { [0; 3] };
            let stamp: Vec<u8> = (0..width).flat_map(cell).collect();
            (0..height)
                .for_each(|y| frames.extend_from_slice(if y * 5 / height == 2 { &stamp } else { &plain }));
        }
        frames
    }
}

impl Clip {
    /// Three minutes of sound, each of whose packets counts as a frame. `wave` is an expression of the time `t`
    /// for FFmpeg's `aevalsrc`, and `coding` is its output options.
    pub fn of_sound(wave: &str, coding: &str) -> Arc<Self> {
        Self::record(
            &format!("-f lavfi -i aevalsrc='{wave}':s=8000:n=160:d=180 {coding} -muxdelay 0.02"),
            &[],
            0.0,
        )
    }

    /// Has `ffmpeg`, with these arguments and this standard input, publish to us, and keeps what it sends.
    pub fn record(arguments: &str, input: &[u8], rate: f64) -> Arc<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let arguments =
            format!("{arguments} -f rtsp -rtsp_transport tcp rtsp://{}/clip", listener.local_addr().unwrap());
        let recorder = std::thread::spawn(move || {
            let mut socket = listener.accept().unwrap().0;
            let mut clip = Self { media: String::new(), frames: Vec::new(), rate };
            let mut reader = BufReader::new(socket.try_clone().unwrap());
            let mut frame = Vec::new();
            while let Ok(message) = rtsp::read(&mut reader) {
                match message {
                    Message::Data(0, packet) => {
                        let is_last = packet[1] & 0x80 != 0 || clip.media.starts_with("m=audio");
                        frame.push(packet);
                        clip.frames.extend(is_last.then(|| std::mem::take(&mut frame)));
                    }
                    Message::Data(..) => {}
                    Message::Request(request) => {
                        let media = request.body.lines().skip_while(|line| !line.starts_with("m="));
                        clip.media.extend(
                            media
                                .filter(|line| !line.starts_with("a=control"))
                                .map(|line| format!("{line}\r\n")),
                        );
                        let transport = if request.method == "SETUP" {
                            "Transport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n"
                        } else {
                            ""
                        };
                        let _ = socket.write_all(
                            request.reply("200 OK", &format!("Session: 1\r\n{transport}"), "").as_bytes(),
                        );
                    }
                }
            }
            clip
        });
        ffmpeg(&arguments, input);
        Arc::new(recorder.join().unwrap())
    }
}

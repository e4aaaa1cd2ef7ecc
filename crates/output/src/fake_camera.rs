//! A stream as a camera publishes it, for tests. FFmpeg's command encodes its video and judges what comes out.

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use genlock_raster::{Codec, RasterTime};
use genlock_stream::{Packet, Source, Stream, Track};

const CLIP_LENGTH: usize = 20;
pub(crate) const KEYFRAME_INTERVAL: usize = 10;
/// FFmpeg's output options for every frame's checksum, with none dropped or repeated.
const CHECKSUMS: &str = "-vsync passthrough -enc_time_base 1:90000 -f framemd5 -";

/// What `ffmpeg` or `ffprobe` prints for these arguments and this standard input. It must report no error.
pub(crate) fn run(program: &str, arguments: &str, input: &[u8]) -> Vec<u8> {
    let mut command = Command::new("timeout");
    command.args(["90", program, "-v", "error"]).args(arguments.split_whitespace());
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    });
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success() && errors.is_empty(),
        "{program} {arguments}: {}: {errors}",
        output.status
    );
    output.stdout
}

/// The checksum of each picture that FFmpeg decodes with these arguments.
pub(crate) fn decode(arguments: &str, input: &[u8]) -> Vec<String> {
    let listing = String::from_utf8(run("ffmpeg", &format!("{arguments} {CHECKSUMS}"), input)).unwrap();
    let frames = listing.lines().filter(|line| !line.starts_with('#'));
    frames.map(|line| line.rsplit(' ').next().unwrap().to_owned()).collect()
}

/// A short loop of video, whose parameter sets are only in its keyframes.
pub(crate) struct Clip {
    pub(crate) codec: Codec,
    /// FFmpeg's name for the bare stream.
    pub(crate) format: &'static str,
    pub(crate) frames: Vec<Bytes>,
    checksums: Vec<String>,
}

impl Clip {
    pub(crate) fn encode(codec: Codec, size: &str) -> Self {
        let (format, encoder) = match codec {
            Codec::H264 => ("h264", "libx264"),
            _ => ("hevc", "libx265 -x265-params log-level=none:open-gop=0"),
        };
        let arguments = format!(
            "-f lavfi -i testsrc2=s={size} -frames:v {CLIP_LENGTH} -pix_fmt yuv420p -c:v {encoder} -preset ultrafast \
             -tune zerolatency -g {KEYFRAME_INTERVAL} -f {format} -"
        );
        let mut bytes = Bytes::from(run("ffmpeg", &arguments, &[]));
        let checksums = decode(&format!("-f {format} -i -"), &bytes);
        let sizes = run("ffprobe", &format!("-f {format} -show_entries packet=size -of csv=p=0 -"), &bytes);
        let sizes = String::from_utf8(sizes).unwrap();
        let frames: Vec<_> = sizes.lines().map(|size| bytes.split_to(size.parse().unwrap())).collect();
        assert_eq!([frames.len(), checksums.len()], [CLIP_LENGTH; 2]);
        Self { codec, format, frames, checksums }
    }

    /// The frame with that number, as it arrives. Timestamps are uneven, and wrap in the first second.
    pub(crate) fn packet(&self, number: usize) -> Packet {
        let pts = (number as u32 * 3600 + number as u32 % 3 * 500).wrapping_sub(60_000);
        let data = self.frames[number % CLIP_LENGTH].clone();
        Packet { time: RasterTime::now(), ..Packet::video(self.codec, data, pts.into(), false) }
    }

    /// A camera's stream of this clip's codec, with no packets yet.
    pub(crate) fn stream(&self) -> Arc<Stream> {
        let stream = Stream::with_gop_buffer().named(Source::Camera("gate".into()));
        stream
            .begin([self.codec, Codec::Other].map(|codec| Arc::new(Track::new(codec, &[]).unwrap())).into());
        Arc::new(stream)
    }

    /// Plays the clip in a loop, from between two keyframes, until the test's runtime ends. Each frame is
    /// followed by a packet of a second track, which must not get into any output's video.
    pub(crate) fn play(self: &Arc<Self>) -> Arc<Stream> {
        let stream = self.stream();
        let clip = Arc::clone(self);
        let publishing = Arc::clone(&stream);
        tokio::spawn(async move {
            for number in 3.. {
                publishing.publish(clip.packet(number));
                publishing.publish(Packet {
                    track: 1,
                    data: Bytes::from_static(b"sound"),
                    ..clip.packet(number)
                });
                tokio::time::sleep(Duration::from_millis(40)).await;
            }
        });
        stream
    }

    /// Checks that there are at least `count` pictures, and that they are the clip's, bit for bit and in
    /// order. On a busy machine a viewer may be skipped to a keyframe.
    #[track_caller]
    pub(crate) fn assert_is(&self, checksums: &[String], count: usize) {
        let number_of = |checksum| self.checksums.iter().position(|own| own == checksum);
        let numbers: Vec<_> = checksums.iter().map(number_of).collect();
        let mut expected = 0;
        for &number in &numbers {
            let is_right = number.is_some_and(|number| number == expected || number % KEYFRAME_INTERVAL == 0);
            assert!(is_right, "{}: {numbers:?}", self.format);
            expected = number.unwrap() + 1;
        }
        assert!(numbers.len() >= count && numbers.contains(&Some(1)), "{}: {numbers:?}", self.format);
    }
}

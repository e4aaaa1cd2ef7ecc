//! A stream as a camera publishes it, for tests. FFmpeg's command encodes its video and judges what comes out.

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use genlock_raster::{Codec, RasterTime};
use genlock_stream::{Packet, Source, Stream, Track};

const MIN_CLIP_LENGTH: usize = 20;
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

/// The values that `ffprobe` gives for those entries of a file, one line for each stream or packet.
pub(crate) fn probe(entries: &str, file: &[u8]) -> Vec<String> {
    let listing = run("ffprobe", &format!("-show_entries {entries} -of csv=p=0 -"), file);
    let listing = String::from_utf8(listing).unwrap();
    listing.lines().filter(|line| !line.is_empty()).map(|line| line.trim_end_matches(',').into()).collect()
}

/// The presentation time of each packet of a file.
pub(crate) fn presentation_times(file: &[u8]) -> Vec<i64> {
    probe("packet=pts", file).iter().map(|pts| pts.parse().unwrap()).collect()
}

/// How a clip is encoded.
#[derive(Clone, Copy)]
pub(crate) struct Gop {
    /// The frames from one keyframe to the next.
    pub(crate) length: usize,
    /// The B-frames between two P-frames.
    pub(crate) b_frames: usize,
}

impl Gop {
    pub(crate) const SHORT: Self = Self { length: 10, b_frames: 0 };
    /// This is longer than any HLS segment may be.
    pub(crate) const LONG_WITH_B_FRAMES: Self = Self { length: 125, b_frames: 3 };
}

/// A short loop of video, whose parameter sets are only in its keyframes.
pub(crate) struct Clip {
    pub(crate) codec: Codec,
    pub(crate) gop: Gop,
    /// FFmpeg's name for the bare stream.
    pub(crate) format: &'static str,
    /// The frames, in the order of decoding.
    pub(crate) frames: Vec<Bytes>,
    /// Each frame's place in the order of showing.
    display_order: Vec<usize>,
    /// The pictures' checksums, in the order of showing.
    checksums: Vec<String>,
}

impl Clip {
    pub(crate) fn encode(codec: Codec, size: &str, gop: Gop) -> Self {
        let Gop { length, b_frames } = gop;
        let (format, encoder) = match codec {
            Codec::H264 => ("h264", "libx264 -x264-params b-pyramid=normal"),
            _ => ("hevc", "libx265 -x265-params log-level=none:open-gop=0:rc-lookahead=5"),
        };
        let count = length.max(MIN_CLIP_LENGTH);
        let arguments = format!(
            "-f lavfi -i testsrc2=s={size} -frames:v {count} -pix_fmt yuv420p -c:v {encoder}:bframes={b_frames} \
             -preset ultrafast -g {length} -f mpegts -"
        );
        let file = run("ffmpeg", &arguments, &[]);
        let times = presentation_times(&file);
        let display_order: Vec<_> = times.iter().map(|pts| ((pts - times[0]) / 3600) as usize).collect();
        assert_eq!(display_order.is_sorted(), b_frames == 0);

        let mut bytes = Bytes::from(run("ffmpeg", &format!("-i - -c copy -f {format} -"), &file));
        let checksums = decode("-f mpegts -i -", &file);
        let sizes = probe("packet=size", &bytes);
        let frames: Vec<_> = sizes.iter().map(|size| bytes.split_to(size.parse().unwrap())).collect();
        assert_eq!([frames.len(), checksums.len()], [count; 2]);
        Self { codec, gop, format, frames, display_order, checksums }
    }

    /// The frame with that number, with no decode time. Its timestamp is uneven, and counts from `start`.
    pub(crate) fn packet(&self, number: usize, start: i64) -> Packet {
        let index = number % self.frames.len();
        let shown = (number - index + self.display_order[index]) as i64;
        let pts = start + shown * 3600 + shown % 3 * 500;
        let data = self.frames[index].clone();
        Packet { time: RasterTime::now(), ..Packet::video(self.codec, data, pts, false) }
    }

    /// A camera's stream of this clip's codec, with no packets yet.
    pub(crate) fn stream(&self) -> Arc<Stream> {
        let stream = Stream::of_camera().named(Source::Camera("gate".into()));
        stream.begin(Arc::new(Track::new(self.codec, &[]).unwrap()));
        Arc::new(stream)
    }

    /// Plays the clip in a loop, from between two keyframes, until the test's runtime ends. Each frame is
    /// followed by a packet of sound, which must not get into an output that has only video.
    pub(crate) fn play(self: &Arc<Self>) -> Arc<Stream> {
        let stream = self.stream();
        let clip = Arc::clone(self);
        let publishing = Arc::clone(&stream);
        tokio::spawn(async move {
            let start = RasterTime::now().as_timestamp();
            for number in clip.gop.length.saturating_sub(25).max(3).. {
                publishing.publish(clip.packet(number, start));
                publishing.publish(Packet {
                    track: 1,
                    data: Bytes::from_static(b"sound"),
                    ..clip.packet(number, start)
                });
                tokio::time::sleep(Duration::from_millis(40)).await;
            }
        });
        stream
    }

    /// Checks that there are at least `count` pictures, and that they are the clip's, bit for bit and in
    /// order. On a busy machine a viewer may be skipped to a keyframe. There, and at the end, it may lack
    /// the B-frames that were to be shown before its last P-frame.
    #[track_caller]
    pub(crate) fn assert_is(&self, checksums: &[String], count: usize) {
        let number_of = |checksum| self.checksums.iter().position(|own| own == checksum);
        let numbers: Vec<_> = checksums.iter().map(number_of).collect();
        let mut expected = 0;
        let is_keyframe = |number: usize| number.is_multiple_of(self.gop.length);
        for (index, &number) in numbers.iter().enumerate() {
            let is_cut_short = (1..=self.gop.b_frames)
                .any(|ahead| numbers.get(index + ahead).is_none_or(|later| later.is_some_and(is_keyframe)));
            let is_right =
                number.is_some_and(|number| number == expected || is_keyframe(number) || is_cut_short);
            assert!(is_right, "{}: {numbers:?}", self.format);
            expected = number.unwrap() + 1;
        }
        assert!(numbers.len() >= count && numbers.contains(&Some(1)), "{}: {numbers:?}", self.format);
    }
}

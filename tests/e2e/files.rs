//! The commands that work on files: `convert`, `cvbs` and `pattern`.

use std::io::Read;
use std::process::{Command, Stdio};

use serde_json::json;
use tempfile::TempDir;

use crate::api::{BARS, assert_bars};
use crate::rig::*;
use crate::television::{FIELDS, UNFLAGGED, field_orders, numbered_fields, steps};

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// Whether `genlock` succeeds in it, and what it says.
    fn try_run(&self, arguments: &str) -> (bool, String) {
        let output = genlock().args(arguments.split(' ')).current_dir(&self.0).output().unwrap();
        (output.status.success(), String::from_utf8(output.stderr).unwrap())
    }

    #[track_caller]
    fn run(&self, arguments: &str) -> String {
        let (succeeded, said) = self.try_run(arguments);
        assert!(succeeded, "{arguments}: {said}");
        said
    }

    /// Each picture of a file, after a filter.
    fn pictures(&self, name: &str, filter: &str) -> Vec<Image> {
        let arguments = format!(
            "-i {} -vsync 0 -vf {filter},scale=160:120 -pix_fmt rgb24 -f rawvideo -",
            self.path(name)
        );
        let rgb = ffmpeg(&arguments, &[]);
        rgb.chunks(160 * 120 * 3).map(|rgb| Image { width: 160, height: 120, rgb: rgb.to_vec() }).collect()
    }

    fn codes(&self, name: &str, filter: &str) -> Vec<usize> {
        self.pictures(name, filter).iter().map(|picture| picture.number(picture.whole())).collect()
    }
}

#[test]
fn convert_drops_every_sixth_field_of_525_60_and_the_way_back_repeats_every_fifth() {
    let folder = Folder::new();
    let (arguments, rgb) = numbered_fields(UNFLAGGED[1]);
    ffmpeg(&format!("{arguments} {}", folder.path("in.mkv")), &rgb);
    folder.run("convert in.mkv pal.mkv --raster 625/50 --source-scan bottom-first");
    let stream = probe(&folder.path("pal.mkv"), &[]);
    let figures =
        ["width", "height", "avg_frame_rate", "display_aspect_ratio"].map(|key| stream[key].clone());
    assert_eq!(json!(figures), json!([720, 576, "25/1", "4:3"]));
    // 256 fields last as long as 213.5.
    let pal = steps(&folder.codes("pal.mkv", FIELDS));
    assert_eq!(pal.len() + 1, 214);
    assert!(pal[..212].windows(5).all(|five| five.iter().all(|step| (1..=2).contains(step))), "{pal:?}");
    let drops: Vec<usize> = (0..212).filter(|&at| pal[at] == 2).collect();
    assert!(
        drops.len() >= 42 && drops.windows(2).all(|pair| (5..=6).contains(&(pair[1] - pair[0]))),
        "{pal:?}"
    );

    let (arguments, rgb) = numbered_fields(UNFLAGGED[0]);
    ffmpeg(&format!("{} {}", arguments.replace("60000/1001", "50"), folder.path("50.mkv")), &rgb);
    folder.run("convert 50.mkv ntsc.mp4 --raster 525/60 --source-scan top-first");
    let ntsc = steps(&folder.codes("ntsc.mp4", FIELDS));
    let repeats = ntsc[..300].iter().filter(|&&step| step == 0).count();
    assert!(ntsc.iter().all(|&step| step <= 1) && (49..=51).contains(&repeats), "{ntsc:?}");
}

#[test]
fn convert_finds_unflagged_fields_from_the_first_frame_and_keeps_the_sound_and_the_length() {
    let folder = Folder::new();
    let sources = "-f lavfi -i testsrc2=s=720x480:r=60000/1001:d=2,scroll=h=0.01 -f lavfi -i sine=d=2";
    ffmpeg(&format!("{sources} {} -c:a flac {}", UNFLAGGED[1], folder.path("in.mkv")), &[]);
    assert!(folder.run("convert in.mkv out.mkv --raster PAL").contains("50 frames of 625/50, interlaced"));
    let orders = field_orders(&format!("-i {}", folder.path("out.mkv")));
    assert!(orders.len() >= 35 && orders.iter().all(|order| order == "tff"), "{orders:?}");
    let sound = |name: &str| ffmpeg(&format!("-i {} -f s16le -", folder.path(name)), &[]);
    assert!(sound("out.mkv") == sound("in.mkv"));
    assert!(folder.run("convert in.mkv out.ts --frames 5").contains("cannot hold flac sound"));
}

#[test]
fn convert_blends_by_time_and_keeps_a_bare_stream_with_b_frames_in_step() {
    let folder = Folder::new();
    let footage =
        Footage { rate: (10, 1), frames: 10, coding: "-c:v libx264 -bf 3 -b_strategy 0", ..Footage::of(RED) };
    ffmpeg(&format!("{} -pix_fmt yuv420p {}", footage.arguments(), folder.path("in.h264")), &footage.rgb());
    folder.run("convert in.h264 same.mkv --raster 320x180p10");
    assert_eq!(folder.codes("same.mkv", "null"), Vec::from_iter(0..10));
    folder.run("convert same.mkv blend.mkv --raster 320x180p25 --conversion blend --codec ffv1");
    let pictures = folder.pictures("blend.mkv", "null");
    assert_eq!(pictures.len(), 25);
    // The last digit goes from black to white in 0.1 s, and back in the next.
    for (picture, share) in pictures.iter().zip([0.0, 0.4, 0.8, 0.8, 0.4, 0.0, 0.4]) {
        let level = picture.at(picture.whole(), 15.0 / 16.0, 0.5);
        assert!(is_near(level, [(share * 255.0) as u8; 3], 6), "{level:?} for {share}");
    }
}

#[test]
fn bad_input_is_named_and_no_file_is_harmed() {
    let folder = Folder::new();
    folder.run("pattern dots -o dots.png");
    std::fs::write(folder.path("old.mkv"), "precious").unwrap();
    std::fs::write(folder.path("silence.s16"), vec![0; 4_000_000]).unwrap();
    for (arguments, cause) in [
        ("convert old.mkv ./old.mkv", "both the input and the output"),
        ("convert missing.mkv old.mkv", "cannot read missing.mkv"),
        ("convert dots.png old.mkv --codec nonesuch", "no video encoder"),
        ("convert dots.png out.txt", "must end in one of .mkv"),
        ("convert dots.png nowhere/out.mkv", "No such file"),
        ("cvbs encode pattern:colour-bras -o old.mkv", "did you mean \"colour-bars\""),
        ("cvbs encode pattern:dots -o old.mkv --rate 1M", "13500000 to 40000000"),
        ("cvbs decode silence.s16 -o old.mkv", "no sync"),
        ("cvbs decode silence.s16 -o out.png --saturation 9", "0 to 4"),
    ] {
        let (succeeded, said) = folder.try_run(arguments);
        assert!(!succeeded && said.contains(cause), "{arguments}: {said}");
    }
    assert_eq!(folder.read("old.mkv"), b"precious");
    assert_eq!(std::fs::read_dir(&folder.0).unwrap().count(), 3);
}

#[test]
fn bars_from_hacktv_decode_with_no_standard_given() {
    let folder = Folder::new();
    for (standard, rate, size) in [("pal", "25", "720x576"), ("ntsc", "30000/1001", "720x480")] {
        let bars = format!("-y -f lavfi -i pal100bars=s={size}:r={rate}:d=1 -aspect 4:3 -c:v ffv1");
        ffmpeg(&format!("{bars} {}", folder.path("bars.mkv")), &[]);
        let mut hacktv = Command::new("hacktv");
        hacktv.args(["-m", standard, "-s", "13500000", "-t", "int16", "-o", "file:-", "ffmpeg:bars.mkv"]);
        let mut hacktv =
            Process::start(hacktv.current_dir(&folder.0).stdout(Stdio::piped()).stderr(Stdio::null()));
        let mut decode = genlock();
        decode.args(["cvbs", "decode", "-", "-o", "bars.png"]).stdin(hacktv.0.stdout.take().unwrap());
        let said = String::from_utf8(decode.current_dir(&folder.0).output().unwrap().stderr).unwrap();
        assert!(said.contains(&format!("{}, in colour", standard.to_uppercase())), "{said}");
        assert_bars(&Image::decode(&folder.read("bars.png")), BARS, 12);
    }
}

#[test]
fn samples_come_in_each_format_and_count_and_carry_their_burst_or_not() {
    let folder = Folder::new();
    // A PAL frame is 625 lines of 864 samples, and an NTSC one 525 of 858.
    for (options, bytes) in [
        ("", 24 * 625 * 864 * 2),
        (" --frames 2 --standard ntsc --format f32", 2 * 525 * 858 * 4),
        (" --frames 1 --iq --format u8 --rate 27M", 625 * 864 * 2 * 2),
    ] {
        folder.run(&format!("cvbs encode pattern:colour-bars -o signal{options}"));
        assert_eq!(folder.read("signal").len(), bytes, "{options}");
    }
    folder.run("pattern colour-bars -o bars.png");
    let greys = [255, 226, 179, 150, 105, 76, 29, 0].map(|level| [level; 3]);
    for (encode, decode, bars) in [("", "", BARS), (" --no-burst", "", greys), ("", " --saturation 0", greys)]
    {
        folder.run(&format!("cvbs encode bars.png -o signal --frames 4 --format u8{encode}"));
        folder.run(&format!("cvbs decode signal -o out.png --format u8{decode}"));
        // With no burst a receiver leaves the subcarrier in the picture, so each cycle of it is averaged.
        let smooth =
            ffmpeg(&format!("-i {} -vf boxblur=1 -c:v bmp -f image2pipe -", folder.path("out.png")), &[]);
        assert_bars(&Image::of_bmp(&smooth), bars, 12);
    }
}

#[test]
fn numbered_frames_come_through_pal_in_order() {
    let folder = Folder::new();
    let footage = Footage { frames: 12, ..Footage::of(GREEN) };
    ffmpeg(&format!("{} {}", footage.arguments(), folder.path("in.mp4")), &footage.rgb());
    folder.run("cvbs encode in.mp4 -o signal");
    folder.run("cvbs decode signal -o out.mkv");
    let both_fields: Vec<usize> = (0..24).map(|field| field / 2).collect();
    assert_eq!(folder.codes("out.mkv", FIELDS), both_fields);
}

#[test]
fn live_mosaic_is_encoded_to_a_pipe_until_its_reader_leaves() {
    let server = Server::serve("mosaics: [{id: main, solo: pattern}]");
    let folder = Folder::new();
    let mut encode = genlock();
    encode.args(["cvbs", "encode", &format!("{}/main", server.rtsp), "-o", "-"]).stdout(Stdio::piped());
    let mut encode = Process::start(&mut encode);
    let mut samples = vec![0; 4 * 625 * 864 * 2];
    encode.0.stdout.take().unwrap().read_exact(&mut samples).unwrap();
    assert!(encode.wait().success());
    std::fs::write(folder.path("signal"), samples).unwrap();
    folder.run("cvbs decode signal -o out.bmp");
    assert_bars(&Image::of_bmp(&folder.read("out.bmp")), BARS, 12);
}

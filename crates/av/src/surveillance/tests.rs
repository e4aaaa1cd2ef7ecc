//! The encoder on surveillance footage and on what is hard for it. FFmpeg's command decodes and measures.

use std::process::Command;

use genlock_raster::{Aspect, Colourimetry, Format, Rate, Size};
use tempfile::NamedTempFile;

use super::*;
use crate::Encoder;

const FOOTAGE: &str = "-r 25 -i /usr/share/doc/opencv-doc/examples/data/vtest.avi";
const RAW: &str = "-f rawvideo -pix_fmt yuv420p -s 720x576";
const FORMAT: Format =
    Format { size: Size::new(720, 576), pixel: Aspect::SQUARE, colourimetry: Colourimetry::SD };
const FRAMES: usize = 100;
/// A 3x3, whose tiles are a few frames apart and have a little noise.
const MOSAIC: &str = "scale=240:192,noise=c0s=2:c0f=t,tile=3x3:overlap=8,trim=start_frame=1";
/// One frame, held.
const STILL: &str = "crop=720:576,loop=-1:1";
const NOISE: &str = "crop=720:576,noise=alls=100:allf=t";

fn settings(bit_rate: u64, keyframe_interval: u32) -> EncoderSettings {
    let options = [("threads", "1"), ("preset", "superfast"), ("tune", "zerolatency")];
    EncoderSettings {
        name: "libx264".into(),
        format: FORMAT,
        rate: Rate::new(25, 1),
        interlaced: false,
        bit_rate,
        keyframe_interval,
        b_frames: 0,
        options: options.map(|(key, value)| (key.into(), value.into())).into(),
    }
}

/// Runs FFmpeg, and returns its log.
fn ffmpeg(arguments: &str) -> String {
    let output = Command::new("ffmpeg").args(["-y", "-nostats"]).args(arguments.split(' ')).output().unwrap();
    let log = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(output.status.success(), "{log}");
    log
}

/// The footage through a filter graph.
struct Scene(NamedTempFile);

struct Quality {
    psnr: f64,
    /// The PSNR of the worst frame.
    worst: f64,
    ssim: f64,
}

impl Scene {
    fn new(graph: &str) -> Self {
        let file = NamedTempFile::new().unwrap();
        ffmpeg(&format!("{FOOTAGE} -lavfi {graph} -frames:v {FRAMES} {RAW} {}", file.path().display()));
        Self(file)
    }

    fn encode(&self, encoder: &mut dyn VideoEncoder) -> Vec<Packet> {
        let bytes = std::fs::read(self.0.path()).unwrap();
        let mut rest = &bytes[..];
        let encode = |number: usize| {
            let mut frame = Frame::new(FORMAT);
            for row in frame.planes_mut().iter_mut().flat_map(|plane| plane.rows_mut()) {
                row.copy_from_slice(rest.split_off(..row.len()).unwrap());
            }
            encoder.encode(&Arc::new(frame), number as u64, false).unwrap()
        };
        (0..FRAMES).flat_map(encode).collect()
    }

    fn encode_tuned(&self, settings: &EncoderSettings) -> Vec<Packet> {
        self.encode(&mut SurveillanceEncoder::new(settings).unwrap())
    }

    /// Compares what `filter` leaves of the scene, and of `packets` when they are decoded.
    fn quality(&self, packets: &[Packet], filter: &str) -> Quality {
        let stream = NamedTempFile::new().unwrap();
        std::fs::write(
            stream.path(),
            packets.iter().map(|packet| &packet.data[..]).collect::<Vec<_>>().concat(),
        )
        .unwrap();
        let log = ffmpeg(&format!(
            "-xerror -err_detect explode -r 25 -f h264 -i {} {RAW} -i {} \
             -lavfi [0]{filter}[a];[1]{filter},split[b][c];[a][b]psnr[d];[d][c]ssim -f null -",
            stream.path().display(),
            self.0.path().display()
        ));
        let figure = |name: &str| {
            log.rsplit_once(name).expect(&log).1.split(' ').next().unwrap().parse::<f64>().unwrap()
        };
        Quality { psnr: figure(" average:"), worst: figure(" min:"), ssim: figure(" All:") }
    }
}

#[test]
fn still_scenes_beat_the_preset_and_moving_ones_come_close() {
    let pan = "scale=1536:1152,crop=1200:960:168+160*sin(n/35):96+90*cos(n/47),scale=720:576";
    // A scene, and the least gain in PSNR. Noise, a cut and a pan leave few still parts to gain from.
    let scenes = [
        (MOSAIC.to_owned(), 0.5),
        (format!("hue=s=0,eq=contrast=0.4:brightness=-0.25,{MOSAIC},noise=c0s=3:c0f=t"), -0.3),
        (
            format!("split[a][b];[a]{MOSAIC}[c];[b]crop=720:576[d];[c][d]overlay=enable='between(n,27,62)'"),
            -0.3,
        ),
        (format!("{MOSAIC},fade=out:30:25:enable='lt(n,60)',fade=in:60:30:enable='gte(n,60)'"), 0.3),
        (pan.to_owned(), -0.5),
    ];
    let settings = settings(2_000_000, 25);
    for (graph, least_gain) in scenes {
        let scene = Scene::new(&graph);
        let ours = scene.quality(&scene.encode_tuned(&settings), "null");
        let preset = scene.quality(&scene.encode(&mut Encoder::new(&settings).unwrap()), "null");
        println!(
            "{:.2} dB, {:.4}; the preset {:.2} dB, {:.4}: {graph}",
            ours.psnr, ours.ssim, preset.psnr, preset.ssim
        );
        assert!(ours.psnr >= preset.psnr + least_gain, "{graph}");
        assert!(ours.ssim >= preset.ssim - 0.007, "{graph}");
    }
}

#[test]
fn mosaic_has_a_higher_ssim_than_by_the_preset_in_fewer_bits() {
    let scene = Scene::new(MOSAIC);
    let settings = settings(2_000_000, 25);
    let [ours, preset] = [scene.encode_tuned(&settings), scene.encode(&mut Encoder::new(&settings).unwrap())]
        .map(|packets| {
            (
                scene.quality(&packets, "null").ssim,
                packets.iter().map(|packet| packet.data.len()).sum::<usize>(),
            )
        });
    assert!(ours.0 >= preset.0 && ours.1 <= preset.1, "{ours:?} against {preset:?}");
}

/// No keyframe follows the first, so whatever a P-frame leaves out stays wrong.
#[test]
fn small_and_faint_changes_are_shown_and_leave_no_trail() {
    let figure = "color=white@0.04:6x14,format=rgba[figure];[still][figure]overlay=320+n/4:400:format=yuv444";
    let scenes = [
        // Its contrast is under 10 levels, and it moves a pixel in four frames.
        (format!("{STILL},eq=contrast=0.1:brightness=-0.3[still];{figure}"), "crop=40:14:316:400"),
        (
            format!("{STILL},drawtext=text=%{{n}}:fontsize=10:fontcolor=white:x=322:y=402"),
            "crop=24:14:320:400",
        ),
        (format!("{STILL},hue=h=n/4"), "extractplanes=u"),
        (format!("{STILL},eq=brightness=n/2000:eval=frame"), "extractplanes=y"),
    ];
    let settings = settings(2_000_000, 1000);
    for (graph, part) in scenes {
        let scene = Scene::new(&graph);
        let packets = scene.encode_tuned(&settings);
        assert_eq!(packets.iter().filter(|packet| packet.is_keyframe()).count(), 1, "{graph}");
        let worst = scene.quality(&packets, &format!("trim=start_frame=25,{part}")).worst;
        println!("{worst:.1} dB at worst: {graph}");
        // This is an error of 2 levels.
        assert!(worst > 42.0, "{graph}");
    }
}

#[test]
fn no_run_of_frames_passes_the_bit_rate_and_half_a_second() {
    let cuts = format!("split[a][b];[a]{STILL}[c];[b]{NOISE}[d];[c][d]overlay=enable='gt(mod(n,37),30)'");
    for graph in [MOSAIC, NOISE, &cuts, "crop=720:576,negate=enable='mod(n,2)'"] {
        let scene = Scene::new(graph);
        for bit_rate in [300_000, 2_000_000, 8_000_000] {
            let packets = scene.encode_tuned(&settings(bit_rate, 25));
            assert_eq!(packets.len(), FRAMES);
            let (mut backlog, mut most) = (0, 0);
            for packet in &packets {
                backlog = u64::saturating_sub(backlog, bit_rate / 25) + packet.data.len() as u64 * 8;
                most = backlog.max(most);
            }
            assert!(most <= bit_rate / 2, "{most} bits wait at {bit_rate}: {graph}");
            assert!(packets.split(Packet::is_keyframe).all(|run| run.len() < 25), "{graph}");
        }
    }
}

/// A container and an SDP give the parameter sets once.
#[test]
fn both_analyses_have_the_same_parameter_sets() {
    for (size, bit_rate) in
        [(FORMAT.size, 2_000_000), (Size::new(1920, 1080), 40_000_000), (Size::new(64, 36), 50_000)]
    {
        let settings = EncoderSettings { format: Format { size, ..FORMAT }, ..settings(bit_rate, 25) };
        let [lean, full] = [Analysis::Lean, RateControl::new(&settings).full_analysis()]
            .map(|analysis| X264::open(&settings, analysis).unwrap().parameter_sets().unwrap());
        assert!(!lean.is_empty() && full == lean, "{size:?}");
    }
}

#[test]
fn a_keyframe_comes_when_it_is_asked_for_and_after_missed_frames() {
    let mut encoder = SurveillanceEncoder::new(&settings(2_000_000, 25)).unwrap();
    let frame = Arc::new(Frame::new(FORMAT));
    let is_keyframe = [(0, false), (1, false), (2, true), (26, false), (40, false), (41, false)]
        .map(|(number, asked)| encoder.encode(&frame, number, asked).unwrap()[0].is_keyframe());
    assert_eq!(is_keyframe, [true, false, true, false, true, false]);
}

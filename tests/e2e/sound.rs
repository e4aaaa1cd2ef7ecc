//! Sound, as FFmpeg's command decodes it.

use std::f64::consts::TAU;

use serde_json::json;

use crate::rig::*;

const RATE: usize = 8000;
const G711: &str = "-c:a pcm_mulaw";
/// A quarter of full scale is -12 dBFS.
const HUM: &str = "0.25*sin(2*PI*500*t)";

fn samples_of(bytes: &[u8]) -> Vec<f64> {
    bytes.chunks_exact(4).map(|sample| f32::from_le_bytes(sample.try_into().unwrap()).into()).collect()
}

/// The level in dBFS at which an input has a frequency, and its level in all, in the best tenth of a second.
fn levels(input: &str, hertz: f64) -> (f64, f64) {
    let arguments = format!("-analyzeduration 500000 {input} -map 0:a -t 2 -ac 1 -ar {RATE} -f f32le -");
    let samples = samples_of(&ffmpeg(&arguments, &[]));
    let measure = |part: &[f64]| {
        let sum = |wave: fn(f64) -> f64| -> f64 {
            part.iter()
                .zip(0..)
                .map(|(sample, at)| sample * wave(TAU * hertz * f64::from(at) / RATE as f64))
                .sum()
        };
        let amplitude = 2.0 * sum(f64::sin).hypot(sum(f64::cos)) / part.len() as f64;
        let power = part.iter().map(|sample| sample * sample).sum::<f64>() / part.len() as f64;
        (20.0 * amplitude.log10(), 10.0 * (2.0 * power).log10())
    };
    samples.chunks_exact(RATE / 10).map(measure).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
}

/// Waits for a pure tone. A camera's sound is a little off pitch while it is being stretched into time.
#[track_caller]
fn hears(input: &str, hertz: f64, level: f64, tolerance: f64) {
    wait_for(
        &format!("{hertz} Hz at {level} dBFS from {input}"),
        || levels(input, hertz),
        |(at_frequency, in_all)| (at_frequency - level).abs() < tolerance && in_all - at_frequency < 0.3,
    );
}

fn has_sound_track(input: &str) -> bool {
    String::from_utf8(ffmpeg(&format!("{input} -c copy -frames:v 1 -f framecrc -"), &[]))
        .unwrap()
        .contains(": audio")
}

#[test]
fn flash_and_beep_arrive_together_from_a_mosaic_and_from_the_camera_itself() {
    let flashes = r"color=s=320x180:r=25,drawbox=c=white:t=fill:enable=between(n\,25\,29)";
    let video = Clip::record(&format!("-f lavfi -i {flashes} -frames:v 50 {}", Footage::H264), &[], 25.0);
    let beeps = Clip::of_sound("0.5*sin(2*PI*1000*t)*between(mod(t,2),1,1.2)", G711);
    let camera = Camera::start(video, Habits::default()).with_sound(beeps);
    let server = Server::serve(&format!(
        "cameras: [{{id: a, url: '{}', audio: true}}]\nmosaics: [{{id: main, raster: 320x180p25, audio: a}}]",
        camera.url()
    ));
    server.camera_is("a", "live");
    // The moments, after the first second, at which values that come `rate` times a second rise after a pause.
    let onsets = |is_high: Vec<bool>, rate: usize| -> Vec<f64> {
        let is_onset = |at: &usize| is_high[*at] && !is_high[at - rate / 2..*at].contains(&true);
        (rate..is_high.len()).filter(is_onset).map(|at| at as f64 / rate as f64).collect()
    };
    let check = |input: &str| {
        // FFmpeg 7.1 marks no AAC from RTP as a keyframe, and would copy none of it.
        let recording = ffmpeg(&format!("{input} -t 10 -c copy -copyinkf:a -f nut -"), &[]);
        let pictures =
            ffmpeg("-copyts -i - -vf fps=200:start_time=0,scale=1:1 -pix_fmt gray -f rawvideo -", &recording);
        let filter = format!("aresample={RATE}:async=1:first_pts=0:min_hard_comp=0.005");
        let samples = samples_of(&ffmpeg(&format!("-copyts -i - -af {filter} -f f32le -"), &recording));
        let flashes = onsets(pictures.iter().map(|&luma| luma > 128).collect(), 200);
        let beeps = onsets(samples.iter().map(|sample| sample.abs() > 0.2).collect(), RATE);
        let error =
            |flash: &f64| beeps.iter().map(|beep| beep - flash).min_by(|a, b| a.abs().total_cmp(&b.abs()));
        let mut errors: Vec<f64> = flashes.iter().filter_map(error).collect();
        errors.sort_by(f64::total_cmp);
        println!("{input}: the beeps are {errors:.3?} s late");
        assert!(
            errors.len() >= 3 && errors[errors.len() / 2].abs() < 0.08,
            "{input}: {flashes:?}, {beeps:?}"
        );
    };
    std::thread::scope(|scope| {
        for subject in ["mosaics/main", "cameras/a"] {
            for input in server.inputs(subject).into_iter().take(2) {
                scope.spawn(move || check(&input));
            }
        }
    });
}

#[test]
fn line_up_tone_measures_right_on_every_output_and_none_has_no_track() {
    let port = free_port();
    let server = Server::serve(&format!(
        "mosaics: [{{id: main, raster: 160x96p25, push: ['udp://127.0.0.1:{port}']}}]"
    ));
    let inputs = server.inputs("mosaics/main");
    assert!(!inputs.iter().any(|input| has_sound_track(input)));
    assert_eq!(server.patch("mosaics/main", json!({ "audio": "pattern" }))["audio"], "pattern");
    let pushed = format!("-v fatal -i udp://127.0.0.1:{port}");
    let by_udp = inputs[0].replace("tcp", "udp");
    inputs.iter().chain([&pushed, &by_udp]).for_each(|input| hears(input, 1000.0, -18.0, 0.3));
}

#[test]
fn each_codec_is_heard_from_rtsp_and_from_a_file() {
    let codings = [
        ("g711", G711),
        ("g711", "-c:a pcm_alaw"),
        ("g726", "-c:a g726le -b:a 32k"),
        ("g726", "-c:a g726 -b:a 40k"),
        ("aac", "-c:a aac -ar 16000 -aac_coder fast"),
        ("opus", "-c:a libopus -compression_level 0"),
        ("pcm", "-c:a pcm_s16be -ar 22050 -af pan=stereo|c0=c0|c1=c0"),
    ];
    let video = Footage::of(RED).clip();
    let cameras = codings.map(|(_, coding)| {
        Camera::start(video.clone(), Habits::default()).with_sound(Clip::of_sound(HUM, coding))
    });
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("clip.mp4").display().to_string();
    ffmpeg(
        &format!("-f lavfi -i testsrc2=s=160x96:d=3 -f lavfi -i aevalsrc={HUM}:d=3 -pix_fmt yuv420p {file}"),
        &[],
    );
    let urls = cameras.iter().map(Camera::url).chain([file]);
    let entries: Vec<_> = urls.map(|url| json!({ "url": url, "audio": true })).collect();
    let server = Server::serve(&json!({ "cameras": entries }).to_string());
    for (codec, number) in codings.map(|(codec, _)| codec).into_iter().chain(["aac"]).zip(1..) {
        let subject = format!("cameras/cam{number}");
        server.becomes(&subject, "/audio_codec", json!(codec));
        hears(&server.inputs(&subject)[1], 500.0, -12.0, 1.0);
    }
}

#[test]
fn follow_has_the_soloed_or_called_up_source_and_a_camera_is_deaf_unless_it_says_otherwise() {
    let hum = Clip::of_sound(HUM, G711);
    let cameras = [RED, GREEN].map(|colour| Camera::of(colour).with_sound(hum.clone()));
    let mut server = Server::serve(&format!(
        "cameras: [{{id: a, url: '{}', audio: true}}, {{id: b, url: '{}'}}]\n\
         mosaics: [{{id: main, raster: 320x180p25, layout: 1x1, fit: stretch, meters: true}}]",
        cameras[0].url(),
        cameras[1].url()
    ));
    // The meter is amber from -17 dBFS up, and runs from 80% of the way down at -60 dBFS to 30% at 0 dBFS.
    let meter = |picture: &Image| [0.7, 0.42, 0.33].map(|down| picture.at(picture.whole(), 0.972, down));
    server.picture("the meter", |picture| {
        let [low, at_level, above] = meter(picture);
        low[1] > 170 && low[0] < 100 && at_level[0] > 200 && at_level[1] > 140 && above[0] < 100
    });
    server.camera_is("b", "live");
    assert_eq!(cameras.each_ref().map(|camera| camera.requests("SETUP")), [2, 1]);
    assert!(!has_sound_track(&server.inputs("cameras/b")[1]));
    let refusal = server.send("PATCH", "mosaics/main", &json!({ "audio": "b", "solo": "b" })).json();
    assert!(refusal["field"] == "audio" && server.json("mosaics/main")["solo"].is_null(), "{refusal}");

    server.patch("mosaics/main", json!({ "audio": "follow" }));
    server.restart();
    server.camera_is("a", "live");
    let input = &server.inputs("mosaics/main")[1];
    assert!(levels(input, 500.0).1 < -80.0);
    server.patch("mosaics/main", json!({ "solo": "a" }));
    hears(input, 500.0, -12.0, 1.0);
    server.send("POST", "mosaics/main/call-up", &json!({ "source": "pattern", "seconds": 600 })).ok();
    hears(input, 1000.0, -18.0, 0.3);
    server.patch("mosaics/main", json!({ "solo": "b" }));
    assert!(levels(input, 500.0).1 < -80.0);
}

#[test]
fn camera_with_missing_or_broken_sound_still_has_its_picture_and_says_why() {
    let aac = Clip::of_sound(HUM, "-c:a aac -aac_coder fast");
    let spoil = |frame: &Vec<Vec<u8>>| {
        vec![frame[0].iter().zip(0..).map(|(&byte, at)| if at < 16 { byte } else { 0x55 }).collect()]
    };
    let broken = Clip { media: aac.media.clone(), frames: aac.frames.iter().map(spoil).collect(), rate: 0.0 };
    let cameras = [Camera::of(RED), Camera::of(RED).with_sound(broken.into())];
    let entries = cameras.each_ref().map(|camera| json!({ "url": camera.url(), "audio": true }));
    let server = Server::serve(&json!({ "cameras": entries }).to_string());
    for (subject, cause) in [("cameras/cam1", "no sound"), ("cameras/cam2", "cannot be decoded")] {
        let input = &server.inputs(subject)[1];
        let mut viewer = Viewer::open(input);
        viewer.until("the picture", |frame| frame.shows(frame.whole(), RED));
        wait_for(cause, || server.json(subject)["audio_cause"].to_string(), |seen| seen.contains(cause));
        assert!(levels(input, 500.0).1 < -80.0);
    }
}

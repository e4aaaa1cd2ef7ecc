//! Reports how many times faster than real time the encoder and decoder run, beside hacktv's encoder.
//! Ours run on one thread and include the conversion to or from int16.

use std::error::Error;
use std::hint::black_box;
use std::io::{self, Read};
use std::process::{Command, Stdio};
use std::time::Instant;

use genlock_cvbs::{
    Decoder, DecoderSettings, Encoder, EncoderSettings, SampleFormat, SampleRate, SampleReader, Standard,
};
use genlock_raster::{Aspect, Frame};

type Outcome<T> = Result<T, Box<dyn Error>>;

/// A whole number of colour sequences, so that it can be looped.
const LOOP_FRAMES: u64 = 12;
const FRAMES: u64 = 8 * LOOP_FRAMES;
/// The best of these is reported, since other work on the machine can only slow a run.
const RUNS: usize = 3;

fn main() -> Outcome<()> {
    println!("times real time      encode  hacktv  decode  no sync");
    for hz in [13_500_000, 40_000_000] {
        for &standard in Standard::ALL {
            let rate = SampleRate::new(hz)?;
            let seconds = standard.raster().rate.time_of(FRAMES).as_secs_f64();
            let frame = busy_frame(standard);
            let mut signal = Vec::new();
            encode(standard, rate, &frame, LOOP_FRAMES, |bytes| signal.extend_from_slice(bytes))?;
            let mut noise = vec![0; signal.len()];
            fastrand::Rng::with_seed(1).fill(&mut noise);

            let encoding =
                speed(seconds, || encode(standard, rate, &frame, FRAMES, |bytes| _ = black_box(bytes)))?;
            let decoding = speed(seconds, || decode(rate, &signal, FRAMES))?;
            let searching = speed(seconds, || decode(rate, &noise, 0))?;
            let theirs = speed(seconds, || hacktv(standard, rate, seconds))
                .map_or_else(|error| format!("({error})"), |speed| format!("{speed:.1}"));
            let name = format!("{standard} at {} MHz", f64::from(hz) / 1e6);
            println!("{name:19}{encoding:8.1}{theirs:>8}{decoding:8.1}{searching:9.1}");
        }
    }
    Ok(())
}

fn speed(seconds: f64, mut run: impl FnMut() -> Outcome<()>) -> Outcome<f64> {
    (0..RUNS).try_fold(0.0, |best: f64, _| {
        let start = Instant::now();
        run()?;
        Ok(best.max(seconds / start.elapsed().as_secs_f64()))
    })
}

fn busy_frame(standard: Standard) -> Frame {
    let mut frame = Frame::new(standard.raster().format(Aspect::WIDE));
    let mut random = fastrand::Rng::with_seed(2);
    for plane in frame.planes_mut() {
        plane.bytes_mut().fill_with(|| random.u8(96..160));
    }
    frame
}

fn encode(
    standard: Standard,
    rate: SampleRate,
    frame: &Frame,
    frames: u64,
    mut sink: impl FnMut(&[u8]),
) -> Outcome<()> {
    let mut encoder = Encoder::new(EncoderSettings { standard, rate, ..Default::default() });
    let mut bytes = Vec::new();
    for _ in 0..frames {
        SampleFormat::Int16.write(encoder.encode(frame)?, &mut bytes);
        sink(&bytes);
    }
    Ok(())
}

fn decode(rate: SampleRate, bytes: &[u8], expected_frames: u64) -> Outcome<()> {
    let mut reader = SampleReader::new(SampleFormat::Int16);
    let mut decoder = Decoder::new(DecoderSettings { rate, ..Default::default() });
    let mut frames = 0;
    for chunk in (0..FRAMES / LOOP_FRAMES).flat_map(|_| bytes.chunks(1 << 16)) {
        let mut samples = reader.read(chunk);
        while black_box(decoder.decode(&mut samples)).is_some() {
            frames += 1;
        }
    }
    frames += u64::from(decoder.finish().is_some());
    if frames == expected_frames { Ok(()) } else { Err(format!("decoded {frames} frames").into()) }
}

/// hacktv's own test pattern, through a pipe. The time includes its start.
fn hacktv(standard: Standard, rate: SampleRate, seconds: f64) -> Outcome<()> {
    let mut child = Command::new("hacktv")
        .args(["-m", standard.word(), "-s", &rate.to_string(), "-t", "int16", "-o", "file:-"])
        .arg("test:colourbars")
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()?;
    let wanted = 2 * (seconds * f64::from(rate.hz())) as u64;
    let read = child.stdout.take().map(|output| io::copy(&mut output.take(wanted), &mut io::sink()));
    child.kill()?;
    child.wait()?;
    if read.transpose()? == Some(wanted) { Ok(()) } else { Err("hacktv stopped early".into()) }
}

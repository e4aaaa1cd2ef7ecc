//! Sound in virtual time.

use std::f64::consts::TAU;

use genlock_raster::{RasterTime, RtpTime};
use genlock_stream::Timeline;

use super::RATE;
use super::buffer::SoundBuffer;
use super::playout::{Playout, Program};

const START: f64 = 1000.0;

fn at(seconds: f64) -> RasterTime {
    RasterTime::from_secs(START + seconds)
}

/// The greatest error between flashes and their beeps over a day, from a camera whose clock runs at `speed`, over
/// a network with up to 80 ms of jitter. The sample rate is low, so that a day is quick.
fn worst_error_in_a_day(speed: f64, states_times: bool) -> f64 {
    const RATE: f64 = 200.0;
    const PACKET_SECONDS: f64 = 0.1;
    const PICTURE_DELAY: f64 = 0.12;
    let mut random = fastrand::Rng::with_seed(1);
    let mut timeline = Timeline::default();
    let mut buffer = SoundBuffer::new(RATE);
    let mut playout = Playout::new(RATE, at(0.0));
    let mut flash = None;
    let mut errors = Vec::new();
    for number in 0..864_000_u32 {
        let taken = f64::from(number) * PACKET_SECONDS / speed;
        let stamp = RtpTime(number.wrapping_mul(9000));
        let is_marked = number % 600 == 300;
        let picture_time = timeline.map(stamp, at(taken + random.f64() * 0.08), true);
        if is_marked {
            flash = Some(picture_time as f64 / 9e4 + PICTURE_DELAY);
        }
        let now = at(taken + PACKET_SECONDS + random.f64() * 0.08);
        let stated = timeline.time_of(stamp).filter(|_| states_times);
        let stated = stated.map(|time| RasterTime::from_secs(time as f64 / 9e4));
        buffer.push(&[f32::from(is_marked); 20], stated, now);
        let (position, samples) = playout.play(Program::Camera(&buffer, PICTURE_DELAY), now);
        if let Some(index) = samples.iter().position(|&sample| sample > 0.5) {
            errors.extend(flash.take().map(|flash| ((position + index as i64) as f64 / RATE - flash).abs()));
        }
    }
    assert_eq!(errors.len(), 1440);
    errors.into_iter().fold(0.0, f64::max)
}

#[test]
fn sound_stays_with_the_picture_for_a_day_whether_the_cameras_clock_is_fast_or_slow() {
    for (speed, states_times) in [(1.0005, false), (0.9995, true)] {
        let worst = worst_error_in_a_day(speed, states_times);
        assert!(worst < 0.06, "{worst} s at speed {speed}");
    }
}

/// What a listener hears in 20 s of a 400 Hz tone at half of full scale. `arrival` gives the time at which each
/// packet of 20 ms comes, if it does, and `delay` the picture's delay at each moment.
fn heard(arrival: impl Fn(u32) -> Option<f64>, delay: impl Fn(f64) -> f64) -> Vec<f32> {
    let mut buffer = SoundBuffer::new(RATE);
    let mut playout = Playout::new(RATE, at(0.0));
    let mut packets = (0..1100).filter_map(|number| Some((number, arrival(number)?))).peekable();
    let mut heard = Vec::new();
    let mut next_position = None;
    for now in (0..1000).map(|step| f64::from(step) * 0.02) {
        while let Some((number, time)) = packets.next_if(|(_, time)| *time <= now) {
            let tone =
                |index| (0.5 * (TAU * 400.0 * f64::from(number * 960 + index) / RATE + 1.0).sin()) as f32;
            buffer.push(&(0..960).map(tone).collect::<Vec<_>>(), None, at(time));
        }
        let (position, samples) = playout.play(Program::Camera(&buffer, delay(now)), at(now));
        assert_eq!(next_position.replace(position + samples.len() as i64).unwrap_or(position), position);
        heard.extend(samples);
    }
    heard
}

/// Whether no step between samples is much steeper than the tone's own.
fn has_no_click(samples: &[f32]) -> bool {
    let steepest = (0.5 * TAU * 400.0 / RATE) as f32;
    samples.windows(2).all(|pair| (pair[1] - pair[0]).abs() < steepest * 1.2)
}

/// How many whole cycles of the tone are not at its full level.
fn weak_cycles(samples: &[f32]) -> usize {
    samples.chunks_exact(125).filter(|cycle| cycle.iter().all(|&sample| sample < 0.49)).count()
}

#[test]
fn drift_jitter_and_a_creeping_delay_leave_a_tone_unbroken() {
    let arrival = |number: u32| Some(f64::from(number + 1) * 0.02 * 1.002 + f64::from(number % 7) * 0.003);
    let samples = heard(arrival, |now| 0.05 + now * 0.001);
    assert!(has_no_click(&samples));
    assert_eq!(weak_cycles(&samples[24_000..]), 0);
}

#[test]
fn outage_and_a_sudden_change_of_delay_give_silence_and_no_click() {
    let arrival = |number: u32| (!(200..300).contains(&number)).then(|| f64::from(number + 1) * 0.02);
    let samples = heard(arrival, |now| if now < 12.0 { 0.05 } else { 0.3011 });
    assert!(has_no_click(&samples));
    let silent_seconds = weak_cycles(&samples[24_000..]) as f64 * 125.0 / RATE;
    assert!((1.95..2.1).contains(&silent_seconds), "{silent_seconds}");
}

#[test]
fn burst_after_a_stall_adds_no_lasting_delay_and_no_click() {
    let arrival =
        |number: u32| Some(f64::from(if (200..275).contains(&number) { 275 } else { number } + 1) * 0.02);
    let samples = heard(arrival, |_| 0.05);
    assert!(has_no_click(&samples));
    assert_eq!(weak_cycles(&samples[7 * 48_000..]), 0);
}

#[test]
fn line_up_tone_is_1_khz_at_18_db_below_full_scale() {
    let (_, samples) = Playout::new(RATE, at(0.0)).play(Program::Tone, at(1.0));
    let second = &samples[samples.len() - 48_000..];
    let rises = second.windows(2).filter(|pair| pair[0] < 0.01 && pair[1] >= 0.01).count();
    let peak = second.iter().copied().fold(0.0, f32::max);
    assert_eq!(rises, 1000);
    assert!((20.0 * peak.log10() + 18.0).abs() < 0.01, "{peak}");
}

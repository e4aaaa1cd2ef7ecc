//! Each scene is judged from every picture, and from one keyframe in 2 and in 10 seconds.

use genlock_picture::{Alarm, AlarmSettings};
use genlock_raster::Region;

use crate::clip::{AVERAGE, CAPPED, CLOCK, Clip, GOP, NIGHT, QUALITY, STILL};

const STEPS: [usize; 3] = [1, GOP, 5 * GOP];

fn all_on() -> AlarmSettings {
    let mut settings = AlarmSettings::default();
    settings.motion.enabled = true;
    settings
}

#[track_caller]
fn assert_never(clip: &Clip, alarms: &[Alarm]) {
    for step in STEPS {
        assert_eq!(
            clip.changes_of_any(&all_on(), alarms, step),
            [0.0; 0],
            "{alarms:?}, one picture in {step}"
        );
    }
}

#[test]
fn people_walking_are_motion_and_neither_frozen_nor_black() {
    let clip = Clip::new(&[CLOCK], CAPPED, 79);
    assert_never(&clip, &[Alarm::Frozen, Alarm::Black]);
    for (step, latest) in STEPS.into_iter().zip([1.0, 2.0, 10.0]) {
        assert!(matches!(clip.changes(&all_on(), Alarm::Motion, step)[..], [fired] if fired <= latest));
    }
}

#[test]
fn quiet_noisy_night_raises_no_alarm() {
    for (noise, encoder) in [(3, QUALITY), (4, "-preset veryfast -crf 30"), (4, CAPPED), (12, AVERAGE)] {
        let noise = format!("noise=c0s={noise}:c0f=t");
        assert_never(&Clip::new(&[NIGHT, STILL, &noise, CLOCK], encoder, 22), Alarm::ALL);
    }
}

#[test]
fn noisy_recording_played_in_a_loop_is_not_frozen() {
    let once = Clip::new(&[NIGHT, STILL, "noise=c0s=6:c0f=t"], QUALITY, 6);
    let looped = once.clone().then(&once).then(&once).then(&once);
    assert_eq!(looped.changes(&all_on(), Alarm::Frozen, 1), [0.0; 0]);
}

#[test]
fn stuck_picture_under_a_ticking_clock_is_frozen_until_it_moves() {
    let moving = Clip::new(&["trim=start=5,setpts=PTS-STARTPTS", CLOCK], QUALITY, 2);
    // Under a cap each keyframe is coded differently, and it takes several to see one come back.
    for (encoder, seconds) in [(QUALITY, 40), (AVERAGE, 40), (CAPPED, 90)] {
        println!("{encoder}");
        let stuck = Clip::new(&[STILL, CLOCK], encoder, seconds);
        assert_never(&stuck, &[Alarm::Black, Alarm::Motion]);
        let clip = stuck.then(&moving);
        let end = seconds as f64;
        for (step, latest) in STEPS.into_iter().zip([20.0, 20.0, end - 10.0]) {
            let changes = clip.changes(&all_on(), Alarm::Frozen, step);
            assert!(matches!(changes[..], [on, off] if (10.0..=latest).contains(&on) && off == end));
        }
    }
}

#[test]
fn stuck_night_picture_is_frozen_until_its_noise_comes_back() {
    let noise = "noise=c0s=6:c0f=t";
    let live = Clip::new(&[NIGHT, STILL, noise, CLOCK], QUALITY, 8);
    let clip = Clip::new(&[NIGHT, noise, STILL, CLOCK], QUALITY, 20).then(&live);
    for step in [1, GOP] {
        let changes = clip.changes(&all_on(), Alarm::Frozen, step);
        assert!(matches!(changes[..], [10.0..=16.0, 20.0..=26.0]));
    }
}

#[test]
fn black_under_a_clock_is_black_and_not_frozen_until_the_picture_returns() {
    let black = Clip::new(&[STILL, "lutyuv=y=16", "noise=c0s=4:c0f=t", CLOCK], QUALITY, 20);
    let clip = black.then(&Clip::new(&[CLOCK], QUALITY, 2));
    assert_never(&clip, &[Alarm::Frozen]);
    for (step, fired) in STEPS.into_iter().zip([2.0, 2.0, 10.0]) {
        assert_eq!(clip.changes(&all_on(), Alarm::Black, step), [fired, 20.0]);
    }
}

#[test]
fn steps_and_drifts_of_exposure_are_not_motion() {
    for change in [
        "eq=eval=frame:brightness='0.25*(mod(floor(t/1.5),3)-1)'",
        "eq=eval=frame:contrast='1+0.6*sin(t)':brightness='0.3*sin(t)'",
        "eq=eval=frame:gamma='1+0.5*sin(2*t)'",
    ] {
        let clip = Clip::new(&[STILL, change, "noise=c0s=4:c0f=t", CLOCK], QUALITY, 11);
        assert_never(&clip, &[Alarm::Motion]);
    }
}

#[test]
fn people_are_still_seen_while_the_exposure_drifts() {
    let clip = Clip::new(&["eq=eval=frame:brightness='0.2*sin(t)'"], QUALITY, 10);
    assert!(matches!(clip.changes(&all_on(), Alarm::Motion, 1)[..], [..=1.0]));
}

#[test]
fn motion_clears_after_its_hold_and_is_not_seen_in_an_ignored_zone() {
    let walker = "split[scene][patch];[patch]crop=24:56,lutyuv=y=30[walker];\
                  [scene][walker]overlay=x='20+40*clip(t-2,0,4)':y=250";
    let clip = Clip::new(&[STILL, walker, "noise=c0s=4:c0f=t"], QUALITY, 12);
    assert!(matches!(clip.changes(&all_on(), Alarm::Motion, 1)[..], [2.2..=3.0, 8.8..=9.4]));
    for (zone, changes) in [(Region::new(0.0, 0.5, 0.5, 0.5), 0), (Region::new(0.5, 0.0, 0.5, 1.0), 2)] {
        let mut settings = all_on();
        settings.motion.ignore = vec![zone];
        assert_eq!(clip.changes(&settings, Alarm::Motion, 1).len(), changes);
    }
}

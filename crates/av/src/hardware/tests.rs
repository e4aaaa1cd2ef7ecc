//! These run on any Vulkan device. `make test` installs Mesa's lavapipe, which is one that needs no GPU.

use ffmpeg_next::format::Pixel;
use genlock_raster::{Format, Frame, Range, Rect, RtpTime, Size};

use super::*;
use crate::{Picture, Scaler};

fn picture(number: u64, range: Range) -> Picture {
    Picture::sharing(&proof::frame(number, range), RtpTime(0)).unwrap()
}

#[test]
fn part_of_a_picture_is_scaled_on_the_device_as_it_is_in_software() {
    let hardware = Hardware::prove("vulkan", None).expect("a Vulkan device");
    hardware.scaling.as_ref().unwrap();
    let original = picture(0, Range::Full);
    let nv12 = Scaler::default().in_layout(&original, Pixel::NV12).unwrap();
    let uploaded = hardware.device.pool(original.format().size).unwrap().upload(&nv12).unwrap();
    assert!(uploaded.is_on_device() && uploaded.luma().is_none() && uploaded.format() == original.format());

    let part = Rect::new(320, 40, 320, 240);
    let tile = Size::new(80, 60);
    // These keep their frames on the device until the last comparison has waited for it.
    let (mut reducer, mut scaler) = (Reducer::default(), Scaler::default());
    let (small, small_part) = reducer.download(&uploaded, part, tile).unwrap();
    assert_eq!((small.format().size, small_part), (Size::new(320, 180), Rect::new(160, 20, 160, 120)));
    let [found, wanted] = [&uploaded, &original].map(|source| {
        let mut frame = Frame::new(Format { size: tile, ..picture(0, Range::Limited).format() });
        scaler.scale(source, part, &mut frame).unwrap();
        Picture::sharing(&frame.into(), RtpTime(0)).unwrap()
    });
    proof::compare(&[found], &[wanted], tile, 40.0).unwrap();
    let size = original.format().size;
    proof::compare(&[uploaded], &[original], size, 40.0).unwrap();
}

#[test]
fn proof_refuses_a_shifted_picture_a_wrong_range_and_an_encoder_that_looks_ahead() {
    let refusal =
        |found| proof::compare(&[found], &[picture(0, Range::Limited)], Size::new(96, 54), 36.0).is_err();
    assert!(
        !refusal(picture(0, Range::Limited))
            && refusal(picture(1, Range::Limited))
            && refusal(picture(0, Range::Full))
    );
    let encodes =
        |options| proof::encodes(Encoder::new(&proof::settings("libx264", options, Range::Limited)).unwrap());
    encodes(&[("tune", "zerolatency"), ("forced-idr", "1")]).unwrap();
    assert_eq!(encodes(&[]).unwrap_err().to_string(), "the encoder holds frames back");
    assert!(
        Hardware::prove("vaapi", Some("/nowhere"))
            .unwrap_err()
            .to_string()
            .starts_with("cannot open the device")
    );
}

#[test]
#[cfg(ffmpeg_8_1)]
fn frames_are_uploaded_to_an_encoder_on_the_device() {
    let device = Device::open("vulkan", None).unwrap();
    let settings = EncoderSettings {
        keyframe_interval: 1,
        ..proof::settings("ffv1_vulkan", &[("level", "4"), ("strict", "-2"), ("coder", "1")], Range::Limited)
    };
    let refusal = Encoder::on(&settings, Some(&device)).and_then(proof::encodes);
    refusal.unwrap();
}

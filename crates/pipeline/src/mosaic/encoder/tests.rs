use genlock_config::{Configuration, Environment};

use super::*;
use crate::SourceRegistry;

fn at(seconds: f64) -> RasterTime {
    RasterTime::from_secs(seconds)
}

#[test]
fn failed_encodes_are_counted_apart_and_make_the_mosaic_unhealthy_until_the_encoder_works() {
    let folder = tempfile::tempdir().unwrap();
    let absent = folder.path().join("absent");
    let text = format!(
        "mosaics: [{{id: main, raster: 64x64p25, encoder: {{options: {{x264-params: 'dump-yuv={}/dump'}}}}}}]",
        absent.display()
    );
    let config = Configuration::parse(&text, &Environment::of_file("".as_ref())).unwrap().mosaics.remove(0);
    let run = Arc::new(EncoderRun::new(&config, at(0.0)));
    let frame = Arc::new(Frame::new(config.format()));
    let mosaic = Arc::new(Mosaic::new(config, Arc::new(SourceRegistry::new(Default::default())), at(0.0)));
    let mut encoder = MosaicEncoder::new(Arc::clone(&mosaic), None);
    let counts = || [&mosaic.counters.frames_encoded, &mosaic.counters.encode_errors].map(|it| it.count());

    for number in 0..3 {
        encoder.encode(
            &EncodeJob { run: Arc::clone(&run), frame: Arc::clone(&frame), number },
            at(number as f64),
        );
    }
    encoder.idle(at(2.5));
    assert_eq!(counts(), [0, 3]);
    assert_eq!(mosaic.fault(at(1.9)), None);
    assert!(mosaic.fault(at(2.5)).unwrap().starts_with("its encoder fails"));

    std::fs::create_dir(&absent).unwrap();
    encoder.idle(at(3.0));
    assert_eq!(mosaic.fault(at(3.0)), None);
    encoder.encode(&EncodeJob { run, frame, number: 3 }, at(3.0));
    assert_eq!(counts(), [1, 3]);
}

/// A real encoder that stands for a device, and fails at its fourth frame.
struct FailingDevice(SurveillanceEncoder);

impl VideoEncoder for FailingDevice {
    fn track(&self) -> &Arc<genlock_av::Track> {
        self.0.track()
    }

    fn encode(&mut self, frame: &Arc<Frame>, number: u64, keyframe: bool) -> Result<Vec<Packet>, Error> {
        if number == 3 {
            Err(Error::Unsupported("the device is lost".into()))
        } else {
            self.0.encode(frame, number, keyframe)
        }
    }
}

#[test]
fn mosaic_whose_device_fails_loses_no_frame_says_why_and_tries_it_again_once_it_has_been_idle() {
    let config = Configuration::parse("mosaics: [{raster: 64x64p25}]", &Environment::of_file("".as_ref()))
        .unwrap()
        .mosaics
        .remove(0);
    let run = Arc::new(EncoderRun::new(&config, at(0.0)));
    let frame = Arc::new(Frame::new(config.format()));
    let mosaic = Arc::new(Mosaic::new(config, Arc::new(SourceRegistry::new(Default::default())), at(0.0)));
    let mut encoder = MosaicEncoder::new(Arc::clone(&mosaic), None);
    encoder.device = Some(Box::new(|settings| {
        Ok((Box::new(FailingDevice(SurveillanceEncoder::new(settings).unwrap())), "test"))
    }));
    let encode = |encoder: &mut MosaicEncoder, number| {
        encoder.encode(&EncodeJob { run: Arc::clone(&run), frame: Arc::clone(&frame), number }, at(0.0));
        mosaic.acceleration.get().device
    };
    assert_eq!(
        [0, 1, 2, 3, 4].map(|number| encode(&mut encoder, number).is_some()),
        [true, true, true, false, false]
    );
    assert_eq!(mosaic.acceleration.get().cause.as_deref(), Some("the device is lost"));
    assert_eq!(
        [&mosaic.counters.frames_encoded, &mosaic.counters.encode_errors].map(|it| it.count()),
        [5, 0]
    );
    encoder.idle(at(600.0));
    assert_eq!(encode(&mut encoder, 5), Some("test"));
}

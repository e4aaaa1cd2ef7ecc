//! A decoder on a device, which carries on in software from the very frame at which the device fails.

use genlock_av::{Effort, Error, Packet, Picture};

use super::codec::VideoDecoder;

/// A decoder can hold back this many pictures for reordering, so it may still owe some from before a keyframe.
const MAX_REORDERED: usize = 16;
/// The most that is kept of the packets since a keyframe.
const MAX_KEPT_BYTES: usize = 16 << 20;
const MAX_KEPT_PACKETS: usize = 600;

/// What a [`FallbackDecoder`] needs from its stream.
pub(super) trait Fallback: Send {
    /// A software decoder that begins at a keyframe, or else anywhere.
    fn open_software(&self, at_keyframe: bool) -> Result<Box<dyn VideoDecoder>, Error>;

    /// Takes the news that the device is doing the work, or why it is not.
    fn report(&self, outcome: Result<(), &str>);
}

pub(super) struct FallbackDecoder<F> {
    decoder: Box<dyn VideoDecoder>,
    stream: F,
    state: State,
    /// Whether pictures are downloaded at once, since the device cannot scale them.
    downloads: bool,
}

enum State {
    /// The device is decoding. These are the packets since a recent keyframe, unless they were too many.
    OnDevice(Option<Vec<Packet>>),
    /// A software decoder that began without a keyframe is working until the next.
    Recovering,
    InSoftware,
}

impl<F: Fallback> FallbackDecoder<F> {
    pub(super) fn new(on_device: Box<dyn VideoDecoder>, downloads: bool, stream: F) -> Self {
        Self { decoder: on_device, stream, state: State::OnDevice(Some(Vec::new())), downloads }
    }

    /// A software decoder that has caught up with the device, and the state in which it would take over.
    fn software(&self) -> Result<(Box<dyn VideoDecoder>, State), Error> {
        let State::OnDevice(Some(kept)) = &self.state else {
            return Ok((self.stream.open_software(false)?, State::Recovering));
        };
        let mut decoder = self.stream.open_software(true)?;
        for packet in kept {
            // These pictures have been given already, and any error in them reported.
            let _ = decoder.decode(packet, Effort::default(), &mut Vec::new());
        }
        Ok((decoder, State::InSoftware))
    }

    fn hand_over(&mut self, decoded: Vec<Picture>, pictures: &mut Vec<Picture>) -> Result<(), Error> {
        let download = |picture: Picture| if self.downloads { picture.in_memory() } else { Ok(picture) };
        pictures.extend(decoded.into_iter().map(download).collect::<Result<Vec<_>, _>>()?);
        Ok(())
    }
}

impl<F: Fallback> VideoDecoder for FallbackDecoder<F> {
    fn decode(&mut self, packet: &Packet, effort: Effort, pictures: &mut Vec<Picture>) -> Result<(), Error> {
        if matches!(self.state, State::Recovering) && packet.is_keyframe() {
            self.decoder = self.stream.open_software(true)?;
            self.state = State::InSoftware;
        }
        let State::OnDevice(kept) = &mut self.state else {
            return self.decoder.decode(packet, effort, pictures);
        };
        if packet.is_keyframe() {
            kept.get_or_insert_default();
        }
        if let Some(kept) = kept {
            let settled = &kept[..kept.len().saturating_sub(MAX_REORDERED)];
            kept.drain(..settled.iter().rposition(Packet::is_keyframe).unwrap_or(0));
        }
        let mut decoded = Vec::new();
        // Some drivers would skip the loop filter and some not, and nothing is saved by it.
        let outcome = self.decoder.decode(packet, Effort { skip_loop_filter: false, ..effort }, &mut decoded);
        let is_on_device = self.decoder.is_on_device();
        let has_picture = !decoded.is_empty();
        if let Err(error) = outcome.and_then(|()| self.hand_over(decoded, pictures)) {
            let (mut software, state) = self.software()?;
            // A packet that software refuses too is the camera's fault, so the device keeps the stream.
            software.decode(packet, Effort::default(), pictures)?;
            self.stream.report(Err(&error.to_string()));
            self.decoder = software;
            self.state = state;
            return Ok(());
        }
        if has_picture && !is_on_device {
            // FFmpeg has gone on in software by itself.
            self.stream.report(Err("the device refuses this stream's size or profile"));
            self.state = State::InSoftware;
        } else if has_picture {
            self.stream.report(Ok(()));
        }
        if let State::OnDevice(kept) = &mut self.state {
            kept.iter_mut().for_each(|kept| kept.push(packet.clone()));
            let bytes = |kept: &[Packet]| kept.iter().map(|packet| packet.data.len()).sum::<usize>();
            kept.take_if(|kept| kept.len() > MAX_KEPT_PACKETS || bytes(kept) > MAX_KEPT_BYTES);
        }
        Ok(())
    }

    fn drain(&mut self, pictures: &mut Vec<Picture>) -> Result<(), Error> {
        let mut decoded = Vec::new();
        match self.decoder.drain(&mut decoded).and_then(|()| self.hand_over(decoded, pictures)) {
            Err(error) if self.is_on_device() => {
                self.leave_device(&error);
                self.decoder.drain(pictures)
            }
            outcome => outcome,
        }
    }

    fn restart(&mut self) {
        self.decoder.restart();
        if let State::OnDevice(kept) = &mut self.state {
            *kept = Some(Vec::new());
        }
    }

    fn withheld_format(&self) -> Option<genlock_raster::Format> {
        self.decoder.withheld_format()
    }

    fn is_on_device(&self) -> bool {
        matches!(self.state, State::OnDevice(_))
    }

    fn leave_device(&mut self, cause: &Error) {
        if self.is_on_device() {
            self.stream.report(Err(&cause.to_string()));
            // If no software decoder opens, the device is better than nothing.
            if let Ok((software, state)) = self.software() {
                self.decoder = software;
                self.state = state;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use genlock_av::{Decoder, Encoder, Track};
    use genlock_config::{Configuration, Environment};
    use genlock_raster::{Frame, Yuv};
    use parking_lot::Mutex;

    use super::*;

    /// A real decoder that stands for a device, and fails after so many packets.
    struct FailingDevice(Decoder, usize);

    impl VideoDecoder for FailingDevice {
        fn decode(
            &mut self,
            packet: &Packet,
            effort: Effort,
            pictures: &mut Vec<Picture>,
        ) -> Result<(), Error> {
            assert!(!effort.skip_loop_filter);
            self.1 = self.1.checked_sub(1).ok_or_else(|| Error::Unsupported("the device is lost".into()))?;
            self.0.decode(packet, pictures)
        }

        fn is_on_device(&self) -> bool {
            true
        }
    }

    struct Stream(Arc<Track>, Arc<Mutex<String>>);

    impl Fallback for Stream {
        fn open_software(&self, _: bool) -> Result<Box<dyn VideoDecoder>, Error> {
            Ok(Box::new(Decoder::new(&self.0)?))
        }

        fn report(&self, outcome: Result<(), &str>) {
            *self.1.lock() = outcome.err().unwrap_or_default().to_owned();
        }
    }

    fn clip() -> (Arc<Track>, Vec<Packet>) {
        let yaml =
            "mosaics: [{raster: 64x64p25, encoder: {preset: veryfast, b_frames: 2, keyframe_seconds: 0.4}}]";
        let config =
            Configuration::parse(yaml, &Environment::of_file("".as_ref())).unwrap().mosaics.remove(0);
        let mut encoder = Encoder::new(&crate::encoder_settings(&config)).unwrap();
        let track = Arc::clone(encoder.track());
        let mut frame = Frame::new(config.format());
        let mut packets = Vec::new();
        for number in 0..35 {
            frame.fill(genlock_raster::Rect::new(number, 8, 8, 8), Yuv([40 + number as u8 * 6, 128, 128]));
            packets.extend(encoder.encode(&Arc::new(frame.clone()), number.into(), false).unwrap());
        }
        (track, packets)
    }

    #[test]
    fn device_takes_no_short_cut_and_keeps_the_stream_after_a_packet_that_software_refuses_too() {
        let (track, packets) = clip();
        let cause = Arc::default();
        let device = Box::new(FailingDevice(Decoder::new(&track).unwrap(), usize::MAX));
        let mut decoder = FallbackDecoder::new(device, false, Stream(track, Arc::clone(&cause)));
        let effort = Effort { skip_loop_filter: true, skip_disposable: false };
        decoder.decode(&packets[0], effort, &mut Vec::new()).unwrap();
        let nonsense = Packet { data: vec![0xff; 40].into(), ..packets[1].clone() };
        assert!(decoder.decode(&nonsense, effort, &mut Vec::new()).is_err());
        assert!(decoder.is_on_device() && cause.lock().is_empty());
    }

    #[test]
    fn no_picture_is_lost_or_changed_wherever_the_device_fails() {
        let (track, packets) = clip();
        let decode = |fails_after: usize, leaves_at: usize| {
            let cause = Arc::default();
            let device = Box::new(FailingDevice(Decoder::new(&track).unwrap(), fails_after));
            let mut decoder =
                FallbackDecoder::new(device, false, Stream(Arc::clone(&track), Arc::clone(&cause)));
            let mut pictures = Vec::new();
            for (at, packet) in packets.iter().enumerate() {
                if at == leaves_at {
                    decoder.leave_device(&Error::Unsupported("cannot scale".into()));
                }
                decoder.decode(packet, Effort::default(), &mut pictures).unwrap();
            }
            let line =
                |picture: &Picture| picture.luma().map(|(luma, stride)| luma[12 * stride..][..64].to_vec());
            (pictures.iter().map(line).collect::<Vec<_>>(), cause.lock().clone())
        };
        let (wanted, cause) = decode(usize::MAX, usize::MAX);
        assert!(wanted.len() > 30 && cause.is_empty());
        for at in 0..packets.len() {
            assert_eq!(decode(at, usize::MAX), (wanted.clone(), "the device is lost".into()), "{at}");
            assert_eq!(decode(usize::MAX, at), (wanted.clone(), "cannot scale".into()), "{at}");
        }
    }
}

//! From packets to a video file, with the sound of the file that they were made from.

use std::path::Path;

use ffmpeg_next::codec::Id;
use ffmpeg_next::format::context::{Input, Output};
use ffmpeg_next::{Dictionary, Rational, Rescale, ffi, format, media, packet};
use genlock_raster::{Aspect, Rate, RtpTime};

use crate::error::Doing;
use crate::picture::rational_of;
use crate::{Error, Packet, Track};

const TICK: Rational = Rational(1, RtpTime::HZ as i32);

/// A video file that is being written.
pub struct Recording {
    output: Output,
    frame_period: i64,
    sound: Option<Sound>,
}

/// A file's sound tracks, to be copied as they are.
pub struct Sound {
    input: Input,
    /// The moment, at 90 kHz on the file's own clock, that becomes 0.
    origin: i64,
    /// How far the sound has been copied, at 90 kHz.
    copied_until: i64,
    /// For each stream of the input, the index of the output stream that it is copied to.
    output_indexes: Vec<Option<usize>>,
}

impl Sound {
    /// The sound of a local file, from `start` ticks of 90 kHz after the start of its video.
    pub fn of(path: &Path, start: i64) -> Result<Self, Error> {
        let mut options = Dictionary::new();
        options.set("protocol_whitelist", "file");
        let input = format::input_with_dictionary(&as_url(path)?, options).doing("read the sound")?;
        let video = input.streams().find(|stream| stream.parameters().medium() == media::Type::Video);
        let video = video.filter(|video| video.start_time() != ffi::AV_NOPTS_VALUE);
        let origin = video.map_or(0, |video| video.start_time().rescale(video.time_base(), TICK));
        Ok(Self { origin: origin.saturating_add(start), copied_until: 0, output_indexes: Vec::new(), input })
    }

    /// Copies packets until one lies after `time`.
    fn copy_until(&mut self, time: i64, output: &mut Output) -> Result<(), Error> {
        const DOING: &str = "copy the sound";
        while self.copied_until <= time && self.output_indexes.iter().any(Option::is_some) {
            let mut packet = packet::Packet::empty();
            match packet.read(&mut self.input) {
                Err(ffmpeg_next::Error::Eof) => self.output_indexes.clear(),
                read => read.doing(DOING)?,
            }
            let to = self
                .output_indexes
                .get(packet.stream())
                .and_then(|output_index| output.stream((*output_index)?));
            let (Some(to), Some(from)) = (to, self.input.stream(packet.stream())) else { continue };
            let origin = self.origin.rescale(TICK, from.time_base());
            let Some(at) = packet.pts().map(|pts| pts.saturating_sub(origin)).filter(|&at| at >= 0) else {
                continue;
            };
            packet.set_pts(Some(at));
            packet.set_dts(Some(at));
            packet.rescale_ts(from.time_base(), to.time_base());
            packet.set_stream(to.index());
            packet.set_position(-1);
            packet.write_interleaved(output).doing(DOING)?;
            self.copied_until = at.rescale(from.time_base(), TICK);
        }
        Ok(())
    }
}

impl Recording {
    /// The extensions of the containers that can be written.
    pub const EXTENSIONS: [&str; 9] = ["mkv", "mp4", "mov", "m4v", "ts", "mpg", "avi", "nut", "h264"];

    /// Begins a file, in the container that its name asks for. Also returns the codecs of any sound
    /// tracks that the container cannot hold.
    pub fn create(
        path: &Path,
        track: &Track,
        mut sound: Option<Sound>,
    ) -> Result<(Self, Vec<&'static str>), Error> {
        const DOING: &str = "start the file";
        let mut output = format::output(&as_url(path)?).doing(DOING)?;
        let mut video = output.add_stream(Id::None).doing(DOING)?;
        let rate = track.rate.unwrap_or(Rate::new(25, 1));
        let pixel = track.format.map_or(Aspect::SQUARE, |format| format.pixel);
        let (frames, seconds) = rate.terms();
        video.set_parameters(track.parameters.clone());
        video.set_time_base(Rational(seconds as i32, frames as i32));
        video.set_avg_frame_rate(Rational(frames as i32, seconds as i32));
        // SAFETY: the stream is alive, and the header is not yet written.
        unsafe { (*video.as_mut_ptr()).sample_aspect_ratio = rational_of(pixel).into() };

        let mut left_out = Vec::new();
        if let Some(Sound { input, output_indexes, .. }) = &mut sound {
            for from in input.streams() {
                let parameters = from.parameters();
                let mut output_index = None;
                if parameters.medium() == media::Type::Audio && can_hold(&output, parameters.id()) {
                    let mut to = output.add_stream(Id::None).doing(DOING)?;
                    to.set_parameters(parameters);
                    to.set_time_base(from.time_base());
                    to.set_metadata(from.metadata().to_owned());
                    // SAFETY: the parameters are the new stream's own. A tag belongs to one container.
                    unsafe { (*(*to.as_mut_ptr()).codecpar).codec_tag = 0 };
                    output_index = Some(to.index());
                } else if parameters.medium() == media::Type::Audio {
                    left_out.push(parameters.id().name());
                }
                output_indexes.push(output_index);
            }
        }
        output.write_header().doing(DOING)?;
        Ok((Self { output, frame_period: rate.timestamp_of(1), sound }, left_out))
    }

    /// Adds a packet, and the sound that goes with it.
    pub fn write(&mut self, packet: &Packet) -> Result<(), Error> {
        let mut copy = packet::Packet::copy(&packet.data);
        copy.set_pts(Some(packet.pts));
        copy.set_dts(Some(packet.dts));
        copy.set_duration(self.frame_period);
        copy.set_flags(if packet.is_keyframe() { packet::Flags::KEY } else { packet::Flags::empty() });
        copy.rescale_ts(TICK, self.output.stream(0).map_or(TICK, |video| video.time_base()));
        copy.write_interleaved(&mut self.output).doing("write the file")?;
        let end = packet.pts + self.frame_period;
        self.sound.as_mut().map_or(Ok(()), |sound| sound.copy_until(end, &mut self.output))
    }

    /// Ends the file.
    pub fn finish(mut self) -> Result<(), Error> {
        self.output.write_trailer().doing("finish the file")
    }
}

fn can_hold(output: &Output, codec: Id) -> bool {
    // SAFETY: the format is static.
    match unsafe { ffi::avformat_query_codec(output.format().as_ptr(), codec.into(), 0) } {
        // The MPEG streams do not say. They take anything, and players know only these.
        ..0 => {
            output.format().name() != "h264"
                && matches!(codec, Id::AAC | Id::AC3 | Id::EAC3 | Id::MP2 | Id::MP3)
        }
        answer => answer == 1,
    }
}

/// A path as a URL, so that FFmpeg cannot take part of it for a protocol.
fn as_url(path: &Path) -> Result<String, Error> {
    crate::init();
    let name = path.to_str().filter(|name| !name.contains('\0'));
    name.map(|name| format!("file:{name}"))
        .ok_or_else(|| Error::Unsupported("a file's name must be UTF-8".into()))
}

//! The detection and removal of interlace.

use ffmpeg_next::format::Pixel;
use ffmpeg_next::frame;
use genlock_raster::{Rect, RtpTime};

use crate::error::allocated;
use crate::graph::Graph;
use crate::{Error, FieldOrder, Picture};

/// Makes a whole picture of each field, with FFmpeg's `bwdif`. It holds back one frame.
#[derive(Default)]
pub struct Deinterlacer {
    graph: Option<Graph>,
    /// The last timestamp, as it came and unwrapped: a second field's time is the mean of two frames'.
    time: (RtpTime, i64),
}

impl Deinterlacer {
    /// Takes a frame, and returns the fields that are then ready, in order.
    pub fn push(&mut self, frame: Picture, order: FieldOrder) -> Result<Vec<Picture>, Error> {
        let mut frame = frame.in_memory()?;
        let (last, unwrapped) = self.time;
        self.time = (frame.time(), unwrapped + i64::from(frame.time().0.wrapping_sub(last.0) as i32));
        frame.0.set_pts(Some(self.time.1));
        frame.set_field_order(order);
        let graph = match self.graph.take().filter(|graph| graph.accepts(&frame)) {
            Some(graph) => graph,
            None => Graph::new("bwdif=mode=send_field:parity=auto:deint=all", &frame)?,
        };
        self.graph.insert(graph).run(Some(frame)).map(Self::retime)
    }

    /// Returns the fields that the filter still holds, and resets it.
    pub fn finish(&mut self) -> Result<Vec<Picture>, Error> {
        self.graph.take().map_or(Ok(Vec::new()), |mut graph| graph.run(None)).map(Self::retime)
    }

    /// The filter counts time in half units.
    fn retime(mut fields: Vec<Picture>) -> Vec<Picture> {
        for field in &mut fields {
            let time = field.0.pts().map(|halves| halves.div_euclid(2));
            field.0.set_pts(time);
        }
        fields
    }
}

/// Detects how a stream is scanned, from its flags and from its pictures. Many encoders of analogue
/// cameras flag nothing, or the wrong field. It analyses a few frames at intervals, with FFmpeg's `idet`.
#[derive(Default)]
pub struct ScanDetector {
    graph: Option<Graph>,
    /// How many frames of this analysis were top first, bottom first, progressive, and undetermined.
    votes: [u32; 4],
    /// The frames to skip before the next analysis.
    pause: u32,
    detected: Option<FieldOrder>,
}

impl ScanDetector {
    const FRAMES_PER_ANALYSIS: u32 = 12;
    const MAJORITY: u32 = 9;
    /// A still scene shows no scan, so it is analysed again sooner than one that did.
    const PAUSE_IF_UNSURE: u32 = 60;
    const PAUSE_IF_SURE: u32 = 500;

    /// The order of the fields of `frame`, the stream's next, or `None` if it is progressive.
    pub fn order(&mut self, frame: &Picture) -> Option<FieldOrder> {
        if self.pause > 0 {
            self.pause -= 1;
        } else if self.analyse(frame).is_err() {
            self.end_analysis(Self::PAUSE_IF_SURE);
        }
        self.detected.or(frame.field_order())
    }

    /// The order as last detected, for a frame that does not follow on from the one before.
    pub fn order_after_gap(&mut self, frame: &Picture) -> Option<FieldOrder> {
        self.end_analysis(self.pause);
        self.detected.or(frame.field_order())
    }

    fn analyse(&mut self, frame: &Picture) -> Result<(), Error> {
        let band = band_of(&frame.in_memory()?)?;
        let graph = match self.graph.take().filter(|graph| graph.accepts(&band)) {
            Some(graph) => graph,
            None => Graph::new("idet", &band)?,
        };
        for analysed in self.graph.insert(graph).run(Some(band))? {
            let metadata = analysed.0.metadata();
            let verdict = metadata.get("lavfi.idet.single.current_frame");
            self.votes[["tff", "bff", "progressive"]
                .iter()
                .position(|&word| verdict == Some(word))
                .unwrap_or(3)] += 1;
        }
        if self.votes.iter().sum::<u32>() >= Self::FRAMES_PER_ANALYSIS {
            let verdicts = [Some(FieldOrder::TopFirst), Some(FieldOrder::BottomFirst), None];
            let verdict = verdicts.into_iter().zip(self.votes).find(|(_, votes)| *votes >= Self::MAJORITY);
            // A quiet interlaced scene can pass for progressive, and deinterlacing does it no harm.
            self.detected = verdict.and_then(|(order, _)| order).or(self.detected);
            self.end_analysis(if verdict.is_some() { Self::PAUSE_IF_SURE } else { Self::PAUSE_IF_UNSURE });
        }
        Ok(())
    }

    fn end_analysis(&mut self, pause: u32) {
        self.graph = None;
        self.votes = [0; 4];
        self.pause = pause;
    }
}

/// A band down the middle of a picture, which is enough to tell its scan by. It is a copy of the luma if it can
/// be: the filter keeps three pictures, and a decoder that lends them never gives that memory back.
fn band_of(frame: &Picture) -> Result<Picture, Error> {
    let size = frame.format().size;
    let width = size.width.min(720);
    let left = ((size.width - width) / 2) & !63;
    let Some((luma, stride)) = frame.luma() else {
        return frame.cropped(Rect::new(left, 0, width, size.height));
    };
    let mut band = frame::Video::new(Pixel::GRAY8, width, size.height);
    // SAFETY: the frame is alive.
    allocated(unsafe { (*band.as_ptr()).data[0] }, "copy a picture")?;
    let band_stride = band.stride(0);
    for (to, from) in band.data_mut(0).chunks_mut(band_stride).zip(luma.chunks(stride)) {
        to[..width as usize].copy_from_slice(&from[left as usize..][..width as usize]);
    }
    Ok(Picture(band))
}

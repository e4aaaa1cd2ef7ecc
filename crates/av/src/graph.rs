//! A libavfilter graph with one input and one output.

use ffmpeg_next::format::Pixel;
use ffmpeg_next::{ffi, filter, frame};
use genlock_raster::{Format, RtpTime};

use crate::error::{Doing, allocated, is_drained};
use crate::{Error, Picture};

/// One filter, set up for pictures of one kind.
pub(crate) struct Graph {
    graph: filter::Graph,
    input: Input,
}

/// A picture's format, its layout, and the address of its pool if it is on a device.
type Input = (Format, Pixel, Option<usize>);

fn input_of(picture: &Picture) -> Input {
    let pool = picture.pool();
    let layout = pool.map_or(picture.0.format(), |pool| pool.sw_format.into());
    (picture.format(), layout, pool.map(|pool| std::ptr::from_ref(pool).addr()))
}

impl Graph {
    /// `filter` is always our own text: nothing that a user wrote reaches a graph's parser.
    pub(crate) fn new(filter: &str, sample: &Picture) -> Result<Self, Error> {
        const DOING: &str = "set up a filter";
        let input @ (format, layout, _) = input_of(sample);
        let (across, down) = format.pixel.terms();
        let source = format!(
            "video_size={}x{}:pix_fmt={}:time_base=1/{}:pixel_aspect={across}/{down}",
            format.size.width,
            format.size.height,
            ffi::AVPixelFormat::from(layout) as i32,
            RtpTime::HZ,
        );
        let find = |name: &str| filter::find(name).ok_or(ffmpeg_next::Error::FilterNotFound).doing(DOING);
        let mut graph = filter::Graph::new();
        // SAFETY: the graph is alive and has no filters yet.
        unsafe { (*graph.as_mut_ptr()).nb_threads = 1 };
        let mut buffer = graph.add(&find("buffer")?, "in", &source).doing(DOING)?;
        if sample.is_on_device() {
            // SAFETY: the parameters are ours until they are freed, and the filter takes its own reference to the pool.
            unsafe {
                let parameters = allocated(ffi::av_buffersrc_parameters_alloc(), DOING)?;
                (*parameters).format = (*sample.0.as_ptr()).format;
                (*parameters).hw_frames_ctx = (*sample.0.as_ptr()).hw_frames_ctx;
                let status = ffi::av_buffersrc_parameters_set(buffer.as_mut_ptr(), parameters);
                ffi::av_free(parameters.cast());
                status.doing(DOING)?;
            }
        }
        graph.add(&find("buffersink")?, "out", "").doing(DOING)?;
        graph.output("in", 0).and_then(|parser| parser.input("out", 0)?.parse(filter)).doing(DOING)?;
        graph.validate().doing(DOING)?;
        Ok(Self { graph, input })
    }

    /// Whether the graph was set up for pictures like this one.
    pub(crate) fn accepts(&self, picture: &Picture) -> bool {
        self.input == input_of(picture)
    }

    /// Filters a picture, or with `None` ends the stream, and returns the pictures that are then ready.
    pub(crate) fn run(&mut self, picture: Option<Picture>) -> Result<Vec<Picture>, Error> {
        const DOING: &str = "filter a picture";
        let mut end =
            |name: &str| self.graph.get(name).ok_or(ffmpeg_next::Error::FilterNotFound).doing(DOING);
        let mut source = end("in")?;
        let mut sink = end("out")?;
        match &picture {
            Some(picture) => source.source().add(&picture.0),
            None => source.source().flush(),
        }
        .doing(DOING)?;
        let mut pictures = Vec::new();
        loop {
            let mut video = frame::Video::empty();
            match sink.sink().frame(&mut video) {
                Err(error) if is_drained(error) => return Ok(pictures),
                received => received.doing(DOING)?,
            }
            pictures.push(Picture(video));
        }
    }
}

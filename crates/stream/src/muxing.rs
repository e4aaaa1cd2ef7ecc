//! Wraps each packet in a container once, for all the viewers that want that container.

use std::fmt;
use std::sync::Arc;

use bytes::Bytes;
use genlock_av::{Container, Error, Muxer};
use genlock_raster::RtpTime;
use genlock_runtime::LogOnce;
use parking_lot::Mutex;

use crate::info::StreamInfo;
use crate::packet::{ContainerInfo, Muxed, SharedPacket};

/// The size of an RTP header with no extensions (RFC 3550 section 5.1).
pub const RTP_HEADER_SIZE: usize = 12;
/// A frame that is this much later than its rate says follows a pause, at 90 kHz.
const MIN_PAUSE: i64 = RtpTime::HZ as i64;

/// The muxer for one container of one stream. It runs on the task of whichever viewer reaches a packet first.
pub(crate) struct SharedMuxer {
    container: Container,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    open: Option<OpenContainer>,
    errors: LogOnce,
}

struct OpenContainer {
    muxer: Muxer,
    stream: Arc<StreamInfo>,
    info: Arc<ContainerInfo>,
    /// The number of the packet that follows the last one written.
    next_number: u64,
    last_dts: i64,
}

impl SharedMuxer {
    pub(crate) fn new(container: Container) -> Self {
        Self { container, state: Mutex::default() }
    }

    /// The video packet in the container, or `None` if the viewer must wait for another keyframe.
    pub(crate) fn mux(&self, packet: &Arc<SharedPacket>) -> Option<Arc<Muxed>> {
        let slot = self.container as usize;
        if let Some(muxed) = packet.muxed[slot].get() {
            return muxed.clone();
        }
        // A muxer takes packets only in order, so those that a slower viewer has yet to reach go first.
        let mut state = self.state.lock();
        let next_number = state.open.as_ref().map_or(u64::MAX, |open| open.next_number);
        let is_pending = |earlier: &Arc<SharedPacket>| earlier.number >= next_number;
        let pending: Vec<_> = std::iter::successors(Some(Arc::clone(packet)), |later| {
            later.previous.upgrade().filter(is_pending)
        })
        .collect();
        let mut muxed = None;
        for packet in pending.iter().rev() {
            muxed = packet.muxed[slot].get_or_init(|| state.write(self.container, packet)).clone();
        }
        muxed
    }
}

impl State {
    fn write(&mut self, container: Container, packet: &SharedPacket) -> Option<Arc<Muxed>> {
        self.try_write(container, packet).unwrap_or_else(|error| {
            self.open = None;
            if self.errors.is_new(&error.to_string()) {
                let source = &packet.info.source;
                tracing::warn!(
                    camera = source.camera(),
                    mosaic = source.mosaic(),
                    "{source}: cannot send {}: {error}",
                    container.name()
                );
            }
            None
        })
    }

    fn try_write(
        &mut self,
        container: Container,
        shared: &SharedPacket,
    ) -> Result<Option<Arc<Muxed>>, Error> {
        let SharedPacket { info, packet, number, .. } = shared;
        if self.open.as_ref().is_some_and(|open| *number < open.next_number) {
            return Ok(None);
        }
        let is_keyframe = packet.is_keyframe();
        self.open
            .take_if(|open| !Arc::ptr_eq(&open.stream, info) || is_keyframe && !open.muxer.describes(packet));
        let open = match (&mut self.open, info.video()) {
            (Some(open), _) if is_keyframe || *number == open.next_number => open,
            (closed @ None, Some(video)) if is_keyframe => {
                let (muxer, header) = Muxer::new(container, video, info.frame_rate, packet)?;
                let parameter_sets = muxer.parameter_sets().clone();
                closed.insert(OpenContainer {
                    muxer,
                    stream: Arc::clone(info),
                    info: Arc::new(ContainerInfo { header, codec: video.codec(), parameter_sets }),
                    next_number: *number,
                    last_dts: packet.dts,
                })
            }
            _ => return Ok(None),
        };
        let step = packet.dts - open.last_dts;
        let has_paused = info.frame_rate.is_some_and(|rate| step > rate.timestamp_of(1) + MIN_PAUSE);
        if has_paused || *number != open.next_number {
            open.muxer.mark_gap()?;
        }
        let chunks = open.muxer.write(packet)?;
        open.next_number = number + 1;
        open.last_dts = packet.dts;

        let mut muxed =
            Muxed { container: Arc::clone(&open.info), bytes: Bytes::new(), rtp_payloads: Vec::new() };
        match chunks.as_slice() {
            packets if container == Container::Rtp => {
                let payloads = packets.iter().filter_map(|packet| packet.get(RTP_HEADER_SIZE..));
                muxed.rtp_payloads = payloads.filter(|payload| !payload.is_empty()).map(Arc::from).collect();
            }
            [only] => muxed.bytes = only.clone(),
            several => muxed.bytes = several.concat().into(),
        }
        Ok(Some(Arc::new(muxed)))
    }
}

impl fmt::Debug for SharedMuxer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("SharedMuxer").field(&self.container).finish()
    }
}

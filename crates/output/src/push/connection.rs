//! One connection to a push's receiver.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use genlock_av::push::Link;
use genlock_stream::{Container, Stream, StreamEnd};
use tokio::runtime::Handle;
use tokio_util::sync::CancellationToken;

use super::target::{Protocol, Target};

/// The longest that a receiver may take to answer, or to take a frame.
const TIMEOUT: Duration = Duration::from_secs(10);
/// Seven packets of a transport stream: what fits in an Ethernet frame, and what receivers expect.
const DATAGRAM_SIZE: usize = 7 * 188;
/// A keyframe at the full speed of the link overflows a switch's slower port, or a television's buffer. So
/// UDP goes out in bursts of this size, at most `MAX_BURST_INTERVAL` apart.
const BURST_SIZE: usize = 8 * DATAGRAM_SIZE;
const MAX_BURST_INTERVAL: Duration = Duration::from_millis(2);
/// The frame period that pacing assumes for a stream that has no fixed rate.
const ASSUMED_FRAME_PERIOD: Duration = Duration::from_millis(33);

/// Why a connection ended.
pub(super) enum Disconnect {
    Stopped,
    /// The stream has gained or lost its sound, or RTMP's description of its video no longer holds.
    EncodingChanged,
    Failed(String),
}

impl From<genlock_av::Error> for Disconnect {
    fn from(error: genlock_av::Error) -> Self {
        Self::Failed(error.to_string())
    }
}

impl From<StreamEnd> for Disconnect {
    fn from(end: StreamEnd) -> Self {
        match end {
            StreamEnd::Closed => Self::Stopped,
            StreamEnd::Unsupported(error) => error.into(),
        }
    }
}

pub(super) struct Connection<'a> {
    link: Link,
    protocol: Protocol,
    stop: &'a CancellationToken,
    runtime: &'a Handle,
}

impl<'a> Connection<'a> {
    pub(super) fn open(
        target: &Target,
        stop: &'a CancellationToken,
        runtime: &'a Handle,
    ) -> Result<Self, Disconnect> {
        let default_option = match target.protocol {
            Protocol::Udp | Protocol::Srt => ("pkt_size", DATAGRAM_SIZE.to_string()),
            // Left alone, the kernel queues many seconds for a slow receiver, who is then never skipped forward.
            Protocol::Rtmp => ("send_buffer_size", (256 << 10).to_string()),
        };
        let options = [&[default_option], &target.options[..]].concat();
        let token = stop.clone();
        let link = Link::open(&target.url, &options, (!target.listens).then_some(TIMEOUT), move || {
            token.is_cancelled()
        });
        let link = link.map_err(|error| Disconnect::Failed(format!("{error}; {}", target.advice())))?;
        Ok(Self { link, protocol: target.protocol, stop, runtime })
    }

    /// Sends `stream` until the connection ends, and gives `on_sent` the size of each packet. The stream is
    /// joined only now, so nothing is encoded for a receiver that is not there.
    pub(super) fn send(
        mut self,
        stream: &Arc<Stream>,
        mut on_sent: impl FnMut(usize),
    ) -> Result<Infallible, Disconnect> {
        let is_rtmp = self.protocol == Protocol::Rtmp;
        let mut viewer = stream.join().muxed(if is_rtmp { Container::Flv } else { Container::Ts });
        let mut has_sent = false;
        loop {
            let packet = self.wait_for(viewer.next())??;
            if viewer.has_audio() != stream.has_audio() || is_rtmp && has_sent && packet.starts_container {
                return Err(Disconnect::EncodingChanged);
            }
            let bytes = packet.bytes_with_header();
            if self.protocol == Protocol::Udp {
                let period = packet.shared.info.frame_period().unwrap_or(ASSUMED_FRAME_PERIOD);
                self.write_paced(&bytes, period * 3 / 4)?;
            } else {
                self.link.write(&bytes, TIMEOUT)?;
            }
            has_sent = true;
            on_sent(bytes.len());
        }
    }

    /// Spreads `bytes` over at most `time`.
    fn write_paced(&mut self, bytes: &[u8], time: Duration) -> Result<(), Disconnect> {
        let began = Instant::now();
        let bursts = bytes.len().div_ceil(BURST_SIZE).max(1) as u32;
        let interval = MAX_BURST_INTERVAL.min(time / bursts);
        for (burst, number) in bytes.chunks(BURST_SIZE).zip(0..) {
            std::thread::sleep((interval * number).saturating_sub(began.elapsed()));
            self.link.write(burst, TIMEOUT)?;
        }
        Ok(())
    }

    fn wait_for<T>(&self, future: impl Future<Output = T>) -> Result<T, Disconnect> {
        self.runtime.block_on(self.stop.run_until_cancelled(future)).ok_or(Disconnect::Stopped)
    }
}

//! Sending a channel to a receiver that does not come to fetch it, for as long as that is wanted.

use std::sync::Arc;
use std::time::{Duration, Instant};

use genlock_av::push::Link;
use genlock_av::{Container, Muxer, Packet};
use tokio::runtime::Handle;
use tokio_util::sync::CancellationToken;

pub use genlock_stream::pushes::{Board, Progress, State};
use genlock_stream::{Stream, StreamInfo, Unit};

/// The longest that a receiver may take to answer, or to take a frame.
const TIMEOUT: Duration = Duration::from_secs(10);
/// The first and the longest wait before another try.
const RETRY: (Duration, Duration) = (Duration::from_millis(250), Duration::from_secs(4));
/// A connection that lasted this long was a success, however it ended.
const SOUND: Duration = Duration::from_secs(10);
/// Seven packets of a transport stream: what fits in an Ethernet frame, and what receivers expect.
const DATAGRAM: usize = 7 * 188;
/// A keyframe at the full speed of the link overflows a switch's slower port, or a television's buffer. So
/// UDP goes out in bursts of this size, at most `BURST_GAP` apart.
const BURST: usize = 8 * DATAGRAM;
const BURST_GAP: Duration = Duration::from_millis(2);

/// How a stream travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protocol {
    /// A transport stream in bare datagrams.
    Udp,
    /// A transport stream by SRT.
    Srt,
    /// FLV by RTMP.
    Rtmp,
}

/// Where a stream is pushed. It has no `Debug`, because its address and options hold secrets.
pub struct Target {
    /// What it is called in reports.
    pub name: String,
    /// How the stream travels.
    pub protocol: Protocol,
    /// Its address, for FFmpeg.
    pub url: String,
    /// Options of FFmpeg's protocol. Those in the address win.
    pub options: Vec<(&'static str, String)>,
    /// Whether the receiver calls us, so that there is no limit to the wait.
    pub listens: bool,
}

/// Why a connection ended.
enum End {
    Stopped,
    /// RTMP describes its stream once, at the start, and the encoder has changed.
    NewProgramme,
    Failed(String),
}

impl From<genlock_av::Error> for End {
    fn from(error: genlock_av::Error) -> Self {
        Self::Failed(error.to_string())
    }
}

/// Pushes the channel of `mosaic` until it closes or `stop`, reconnecting for ever. It blocks, and needs a
/// thread of its own.
pub fn run(mosaic: &str, channel: &Arc<Stream>, target: &Target, stop: &CancellationToken, runtime: &Handle) {
    let line = channel.pushes().enter(&target.name);
    let name = &target.name;
    let push = Push { channel, target, stop, runtime };
    // Each cause is logged once until a connection lasts, so that retries do not fill the log.
    let mut wait = RETRY.0;
    let mut logged = Vec::new();
    loop {
        let mut since = None;
        let end = push.connection(|bytes| {
            let mut progress = line.lock();
            progress.bytes_sent += bytes as u64;
            if since.is_none() {
                since = Some(Instant::now());
                progress.state = State::Sending;
                progress.cause = None;
                progress.connections += 1;
            }
            drop(progress);
            let is_sound = since.is_some_and(|since| since.elapsed() >= SOUND);
            if is_sound && !logged.is_empty() {
                tracing::info!("mosaic {mosaic}: push to {name}: sending again");
                logged.clear();
            }
            if is_sound {
                wait = RETRY.0;
            }
        });
        let cause = match end {
            _ if stop.is_cancelled() => return,
            End::Stopped => return,
            End::NewProgramme => None,
            End::Failed(cause) => Some(cause),
        };
        if let Some(cause) = cause.as_ref().filter(|cause| !logged.contains(*cause) && logged.len() < 8) {
            tracing::warn!("mosaic {mosaic}: push to {name}: {cause}; trying again");
            logged.push(cause.clone());
        }
        let mut progress = line.lock();
        progress.state = State::Connecting;
        progress.cause = cause;
        drop(progress);
        if !push.pause(wait) {
            return;
        }
        wait = (wait * 2).min(RETRY.1);
    }
}

struct Push<'a> {
    channel: &'a Arc<Stream>,
    target: &'a Target,
    stop: &'a CancellationToken,
    runtime: &'a Handle,
}

impl Push<'_> {
    /// Runs one connection to its end, telling `sent` of the bytes of each frame.
    fn connection(&self, mut sent: impl FnMut(usize)) -> End {
        let mut link = match self.open() {
            Ok(link) => link,
            Err(error) => return self.explain(&error),
        };
        // It joins only now: nothing is encoded for a receiver that is not there.
        let mut viewer = self.channel.join();
        let mut flv = None;
        while let Some(Some(unit)) = self.runtime.block_on(self.stop.run_until_cancelled(viewer.next())) {
            let outcome = match self.target.protocol {
                Protocol::Udp => paced(&mut link, &unit),
                Protocol::Srt => link.write(&unit.ts, TIMEOUT).map(|()| unit.ts.len()).map_err(End::from),
                Protocol::Rtmp => as_flv(&mut link, &mut flv, &unit),
            };
            match outcome {
                Ok(bytes) => sent(bytes),
                Err(end) => return end,
            }
        }
        End::Stopped
    }

    fn open(&self) -> Result<Link, genlock_av::Error> {
        let Target { protocol, url, options, listens, .. } = self.target;
        let usual = match protocol {
            Protocol::Udp | Protocol::Srt => ("pkt_size", DATAGRAM.to_string()),
            // Left alone, the kernel queues many seconds for a slow receiver, who is then never skipped forward.
            Protocol::Rtmp => ("send_buffer_size", (256 << 10).to_string()),
        };
        let options = [&[usual], &options[..]].concat();
        let stop = self.stop.clone();
        Link::open(url, &options, (!listens).then_some(TIMEOUT), move || stop.is_cancelled())
    }

    /// FFmpeg gives most refusals as a bare I/O error, so this adds what they usually mean.
    fn explain(&self, error: &genlock_av::Error) -> End {
        let advice = match self.target.protocol {
            Protocol::Udp => "check the address, and that there is a route to it",
            Protocol::Srt if self.target.listens => {
                "check that the address is this machine's and the port is free"
            }
            Protocol::Srt => "check that the receiver is listening, and the passphrase and streamid",
            Protocol::Rtmp if self.target.url.starts_with("rtmps") => {
                "check the address, the key and the receiver's certificate"
            }
            Protocol::Rtmp => "check that the receiver is running, and the address and key",
        };
        End::Failed(format!("{error}; {advice}"))
    }

    /// Waits, and says whether to go on. It uses no timer of the runtime, which may be shutting down.
    fn pause(&self, time: Duration) -> bool {
        let until = Instant::now() + time;
        while Instant::now() < until && !self.stop.is_cancelled() {
            std::thread::sleep(Duration::from_millis(50));
        }
        !self.stop.is_cancelled()
    }
}

/// Spreads a frame over at most three quarters of its period.
fn paced(link: &mut Link, unit: &Unit) -> Result<usize, End> {
    let bursts = unit.ts.len().div_ceil(BURST).max(1) as u32;
    let began = Instant::now();
    let gap = BURST_GAP.min(unit.programme.rate().time_of(1) * 3 / 4 / bursts);
    for (burst, number) in unit.ts.chunks(BURST).zip(0..) {
        std::thread::sleep((gap * number).saturating_sub(began.elapsed()));
        link.write(burst, TIMEOUT)?;
    }
    Ok(unit.ts.len())
}

/// One connection's FLV stream, whose times start from 0.
struct Flv {
    programme: Arc<StreamInfo>,
    muxer: Muxer,
    origin: i64,
}

fn as_flv(link: &mut Link, flv: &mut Option<Flv>, unit: &Unit) -> Result<usize, End> {
    let flv = match flv {
        Some(flv) if Arc::ptr_eq(&flv.programme, &unit.programme) => flv,
        Some(_) => return Err(End::NewProgramme),
        None => {
            let (muxer, header) = Muxer::new(Container::Flv, &unit.programme.track)?;
            link.write(&header, TIMEOUT)?;
            flv.insert(Flv { programme: Arc::clone(&unit.programme), muxer, origin: unit.packet.dts })
        }
    };
    let pts = unit.packet.pts - flv.origin;
    let dts = unit.packet.dts - flv.origin;
    let tag = flv.muxer.write(&Packet { pts, dts, ..unit.packet.clone() })?.concat();
    link.write(&tag, TIMEOUT)?;
    Ok(tag.len())
}

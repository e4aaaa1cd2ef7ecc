//! Whole conversations with a connection, in any order and with any damage.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use futures_util::future::BoxFuture;
use genlock_av::{Encoder, EncoderSettings, Packet, Track};
use genlock_raster::{Aspect, Format, Frame, Raster, RasterTime, Size};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader, DuplexStream};
use tokio::task::JoinHandle;

use super::connection::Times;
use super::*;
use genlock_stream::Publisher;

const LOGIN: &str = "Authorization: Basic good\r\n";
const METHODS: &[&str] = &[
    "OPTIONS",
    "DESCRIBE",
    "SETUP",
    "SETUP",
    "PLAY",
    "PLAY",
    "PAUSE",
    "TEARDOWN",
    "GET_PARAMETER",
    "RECORD",
];
const URLS: &[&str] =
    &["rtsp://h/main", "rtsp://h/main/video", "rtsp://u:p@[::1]:5/main?a", "rtsp://h/x", "a:b", "*"];
const HEADERS: &[&str] = &[
    "Transport: RTP/AVP/TCP;interleaved=0-1\r\n",
    "Transport: RTP/AVP/TCP;interleaved=254\r\n",
    "Transport: RTP/AVP/TCP;interleaved=9-999\r\n",
    "Transport: RTP/AVP;multicast\r\n",
    "Require: one\n two\r\n",
    "Session: 0\r\n",
    "Authorization: Basic bad\r\n",
    "Content-Length: 0\r\n",
];

/// One channel, `main`, for those who give [`LOGIN`].
#[derive(Default)]
struct Venue {
    channel: Arc<Stream>,
    seats: Arc<()>,
    pass: CancellationToken,
}

impl Directory for Venue {
    fn channel(&self, name: &str) -> Option<Arc<Stream>> {
        (name == "main").then(|| Arc::clone(&self.channel))
    }
}

impl Doorman for Venue {
    fn connect(&self, from: IpAddr) -> Option<(Place, bool)> {
        Open.connect(from)
    }

    fn admit<'a>(&'a self, claim: Claim<'a>) -> BoxFuture<'a, Result<CancellationToken, Rebuff>> {
        let pass = (claim.authorization == Some("Basic good")).then(|| self.pass.clone());
        Box::pin(std::future::ready(pass.ok_or(Rebuff::Login)))
    }

    fn seat(&self) -> Result<Place, Rebuff> {
        Ok(Box::new(Arc::clone(&self.seats)))
    }
}

fn keyframe() -> &'static (Arc<Track>, Packet) {
    static KEYFRAME: std::sync::OnceLock<(Arc<Track>, Packet)> = std::sync::OnceLock::new();
    KEYFRAME.get_or_init(|| {
        let format = Format { size: Size::new(64, 64), ..Raster::SD_625.format(Aspect::WIDE) };
        let settings = EncoderSettings {
            name: "libx264".into(),
            format,
            rate: Raster::SD_625.rate,
            interlaced: false,
            bit_rate: 100_000,
            keyframe_interval: 1,
            b_frames: 0,
            options: [("tune".to_owned(), "zerolatency".to_owned())].into_iter().collect(),
        };
        let mut encoder = Encoder::new(&settings).unwrap();
        let packet = encoder.encode(&Arc::new(Frame::new(format)), 0, true).unwrap().remove(0);
        (Arc::clone(encoder.track()), packet)
    })
}

struct Talk {
    venue: Arc<Venue>,
    stream: BufReader<DuplexStream>,
    served: JoinHandle<std::io::Result<()>>,
    session: String,
    sent: usize,
    has_had_video: bool,
}

impl Talk {
    /// Runs `talk` against a live channel, and checks that the connection then leaves nothing behind.
    fn run(talk: impl AsyncFnOnce(&mut Self)) {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let run = async {
            let (ours, theirs) = tokio::io::duplex(1 << 20);
            let venue = Arc::new(Venue::default());
            let (stream, packet) = keyframe();
            let mut publisher =
                Publisher::new(Arc::clone(&venue.channel), Arc::clone(stream), RasterTime::now()).unwrap();
            tokio::spawn(async move {
                for pts in (0..).step_by(3600) {
                    publisher.publish(&Packet { pts, dts: pts, ..packet.clone() }).unwrap();
                    tokio::time::sleep(Duration::from_millis(1)).await;
                }
            });
            let address = SocketAddr::from(([127, 0, 0, 1], 1));
            let client = Client::new(venue.clone(), venue.clone(), address, address);
            let served = tokio::spawn(Connection::new(theirs, client, true).serve());
            let stream = BufReader::new(ours);
            let mut this =
                Self { venue, stream, served, session: String::new(), sent: 0, has_had_video: false };
            talk(&mut this).await;
            let _ = this.stream.shutdown().await;
            let _ = (&mut this.served).await.expect("the connection panicked");
            assert_eq!((this.venue.channel.viewers(), this.seats()), (0, 0));
        };
        runtime.block_on(async { tokio::time::timeout(Duration::from_secs(45), run).await }).unwrap();
    }

    fn seats(&self) -> usize {
        Arc::strong_count(&self.venue.seats) - 1
    }

    fn request(&mut self, method: &str, url: &str, headers: &str) -> Vec<u8> {
        self.sent += 1;
        let session = if headers.contains("Session:") { "" } else { &self.session };
        format!("{method} {url} RTSP/1.0\r\nCSeq: {}\r\n{session}{headers}\r\n", self.sent).into()
    }

    /// The status of the next reply, which must be well formed and answer the last request.
    async fn reply(&mut self) -> u16 {
        while self.stream.fill_buf().await.unwrap()[0] == b'$' {
            let length = self.stream.read_u32().await.unwrap() & 0xffff;
            self.stream.read_exact(&mut vec![0; length as usize]).await.unwrap();
            self.has_had_video = true;
        }
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            assert!(
                self.stream.read_line(&mut head).await.unwrap() > 0 && head.ends_with("\r\n"),
                "{head:?}"
            );
        }
        let header = |name| head.lines().find_map(|line| line.strip_prefix(name));
        assert_eq!(header("CSeq: "), Some(&*self.sent.to_string()), "{head:?}");
        if let Some(session) = header("Session: ") {
            self.session = format!("Session: {session}\r\n");
        }
        let length = header("Content-Length: ").map_or(0, |length| length.parse().unwrap());
        self.stream.read_exact(&mut vec![0; length]).await.unwrap();
        head.strip_prefix("RTSP/1.0 ").unwrap()[..3].parse().unwrap()
    }

    async fn ask(&mut self, method: &str, headers: &str) -> u16 {
        let request = self.request(method, URLS[0], headers);
        self.stream.write_all(&request).await.unwrap();
        self.reply().await
    }
}

/// A method, a URL and headers.
fn requests() -> impl Strategy<Value = Vec<(&'static str, &'static str, String)>> {
    let url = prop_oneof![3 => Just(URLS[0]), 1 => select(URLS)];
    let header = prop_oneof![2 => Just(HEADERS[0]), 1 => select(HEADERS)];
    let headers = (header, select(&[LOGIN, "", ""][..])).prop_map(|(header, login)| [header, login].concat());
    prop::collection::vec((select(METHODS), url, headers), 1..24)
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(2326), failure_persistence: None, ..Config::default() })]

    #[test]
    fn requests_in_any_order_and_in_any_pieces_are_each_answered_and_give_a_stranger_nothing(
        requests in requests(),
        piece in 1..200_usize,
    ) {
        Talk::run(async |talk| {
            let mut has_logged_in = false;
            for (method, url, headers) in &requests {
                has_logged_in |= headers.contains(LOGIN) && ["DESCRIBE", "SETUP"].contains(method);
                for piece in talk.request(method, url, headers).chunks(piece) {
                    talk.stream.write_all(piece).await.unwrap();
                    tokio::task::yield_now().await;
                }
                let is_granted = talk.reply().await == 200 && !["OPTIONS", "GET_PARAMETER"].contains(method);
                assert!(has_logged_in || !(is_granted || talk.has_had_video || talk.seats() > 0));
                assert!(talk.seats() <= 1 && (talk.venue.channel.viewers() == 0 || talk.seats() == 1));
            }
        });
    }

    #[test]
    fn damaged_requests_never_panic_or_hang(
        requests in requests(),
        damage in prop::collection::vec((any::<Index>(), 0..8_usize, prop::collection::vec(any::<u8>(), 0..8)), 1..6),
    ) {
        Talk::run(async |talk| {
            assert_eq!(talk.ask("SETUP", &[HEADERS[0], LOGIN].concat()).await, 200);
            let mut bytes: Vec<u8> =
                requests.iter().flat_map(|(method, url, headers)| talk.request(method, url, headers)).collect();
            for (at, cut, put) in damage {
                let at = at.index(bytes.len() + 1);
                bytes.splice(at..(at + cut).min(bytes.len()), put);
            }
            let _ = talk.stream.write_all(&bytes).await;
        });
    }
}

#[test]
fn describe_alone_gives_back_its_seat_and_lets_the_encoder_rest() {
    Talk::run(async |talk| {
        assert_eq!((talk.ask("DESCRIBE", LOGIN).await, talk.seats()), (200, 1));
        while talk.seats() + talk.venue.channel.viewers() > 0 {
            assert_eq!(talk.ask("OPTIONS", "").await, 200);
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    });
}

#[test]
fn one_login_serves_a_whole_session_until_its_pass_is_cancelled() {
    Talk::run(async |talk| {
        assert_eq!([talk.ask("DESCRIBE", "").await, talk.ask("DESCRIBE", LOGIN).await], [401, 200]);
        assert_eq!([talk.ask("SETUP", HEADERS[0]).await, talk.ask("PLAY", "").await], [200, 200]);
        assert_eq!(talk.ask("GET_PARAMETER", "Session: 0\r\n").await, 454);
        assert_eq!(talk.ask("OPTIONS", "Require: backchannel\r\n").await, 551);
        while !talk.has_had_video {
            assert_eq!(talk.ask("GET_PARAMETER", "").await, 200);
        }
        talk.venue.pass.cancel();
        talk.stream.read_to_end(&mut Vec::new()).await.unwrap();
    });
}

#[test]
fn request_that_is_too_long_is_refused_whether_or_not_it_has_all_arrived() {
    for tail in [format!("X: {}\r\n", "x".repeat(17_000)), format!("Content-Length: {}\r\n", u64::MAX)] {
        Talk::run(async |talk| {
            let request = talk.request("OPTIONS", "*", &tail);
            let mut reply = String::new();
            talk.stream.write_all(&[request, vec![b'x'; 17_000]].concat()).await.unwrap();
            talk.stream.read_to_string(&mut reply).await.unwrap();
            assert!(reply.starts_with("RTSP/1.0 413 "), "{reply}");
        });
    }
}

#[test]
fn talking_keeps_a_viewers_connection_but_not_a_strangers_or_a_dribbled_request() {
    let opened = tokio::time::Instant::now();
    let at = |seconds| opened + Duration::from_secs(seconds);
    let times = Times { opened, heard: at(25), request: None };
    assert_eq!(times.deadline(false, false), Some(at(30)));
    assert_eq!(times.deadline(true, false), Some(at(85)));
    assert_eq!(times.deadline(true, true), None);
    assert_eq!(Times { request: Some(at(26)), ..times }.deadline(true, true), Some(at(36)));
}

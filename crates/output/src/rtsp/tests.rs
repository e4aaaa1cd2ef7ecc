//! Whole conversations with a connection, in any order and with any damage.

use std::net::{IpAddr, SocketAddr};
use std::sync::LazyLock;
use std::time::Duration;

use futures_util::future::BoxFuture;
use genlock_auth::{
    AccessLease, AllowAll, AuthError, AuthRequest, ConnectionPermit, Permit, Protocol, Usage,
};
use genlock_raster::Codec;
use genlock_stream::{Packet, Stream, Track};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader, DuplexStream};
use tokio::task::JoinHandle;

use super::connection::Activity;
use super::*;
use crate::fake_camera::{Clip, Gop};

static CLIP: LazyLock<Clip> = LazyLock::new(|| Clip::encode(Codec::H264, "64x64", Gop::SHORT));

const LOGIN: &str = "Authorization: Basic good\r\n";
/// The statuses that these tests can meet, as RFC 2326 section 7.1.1 words them.
const STATUSES: &[&str] = &[
    "200 OK",
    "401 Unauthorized",
    "404 Not Found",
    "454 Session Not Found",
    "461 Unsupported transport",
    "501 Not Implemented",
    "551 Option not supported",
];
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

/// One stream, `main`, for clients that give [`LOGIN`].
#[derive(Default)]
struct TestServer {
    stream: Arc<Stream>,
    usage: Usage,
    revoke: CancellationToken,
}

impl Directory for TestServer {
    fn stream(&self, name: &str) -> Option<Arc<Stream>> {
        (name == "main").then(|| Arc::clone(&self.stream))
    }
}

impl Authorizer for TestServer {
    fn accept_connection(&self, from: IpAddr) -> Option<ConnectionPermit> {
        AllowAll.accept_connection(from)
    }

    fn authorize<'a>(&'a self, request: AuthRequest<'a>) -> BoxFuture<'a, Result<AccessLease, AuthError>> {
        let lease = (request.authorization.map(|it| it.authorization) == Some("Basic good"))
            .then(|| AccessLease::until(&self.revoke));
        Box::pin(std::future::ready(lease.ok_or(AuthError::WrongCredentials)))
    }

    fn add_viewer(&self) -> Result<Permit, AuthError> {
        self.usage.add_viewer(Protocol::Rtsp, &genlock_config::Limits::default())
    }
}

struct TestClient {
    server: Arc<TestServer>,
    socket: BufReader<DuplexStream>,
    served: JoinHandle<std::io::Result<()>>,
    session: String,
    sent: usize,
    has_had_video: bool,
}

impl TestClient {
    /// Runs `script` against a live stream, and checks that the connection then leaves nothing behind.
    fn run(script: impl AsyncFnOnce(&mut Self)) {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let run = async {
            let (ours, theirs) = tokio::io::duplex(1 << 20);
            let server = Arc::new(TestServer::default());
            server.stream.begin(Arc::new(Track::new(Codec::H264, &[]).unwrap()));
            let stream = Arc::clone(&server.stream);
            tokio::spawn(async move {
                for pts in (0..).step_by(3600) {
                    stream.publish(Packet::video(Codec::H264, CLIP.frames[0].clone(), pts, true));
                    tokio::time::sleep(Duration::from_millis(1)).await;
                }
            });
            let address = SocketAddr::from(([127, 0, 0, 1], 1));
            let client = Client::new(server.clone(), server.clone(), address, address);
            let served = tokio::spawn(Connection::new(theirs, client, true).serve());
            let socket = BufReader::new(ours);
            let mut this =
                Self { server, socket, served, session: String::new(), sent: 0, has_had_video: false };
            script(&mut this).await;
            let _ = this.socket.shutdown().await;
            let _ = (&mut this.served).await.expect("the connection panicked");
            assert_eq!((this.server.stream.viewers(), this.permits()), (0, 0));
        };
        runtime.block_on(async { tokio::time::timeout(Duration::from_secs(45), run).await }).unwrap();
    }

    fn permits(&self) -> usize {
        self.server.usage.viewers(Protocol::Rtsp)
    }

    fn request(&mut self, method: &str, url: &str, headers: &str) -> Vec<u8> {
        self.sent += 1;
        let session = if headers.contains("Session:") { "" } else { &self.session };
        format!("{method} {url} RTSP/1.0\r\nCSeq: {}\r\n{session}{headers}\r\n", self.sent).into()
    }

    /// The status of the next reply, which must be well formed and answer the last request.
    async fn reply(&mut self) -> u16 {
        while self.socket.fill_buf().await.unwrap()[0] == b'$' {
            let length = self.socket.read_u32().await.unwrap() & 0xffff;
            self.socket.read_exact(&mut vec![0; length as usize]).await.unwrap();
            self.has_had_video = true;
        }
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            assert!(
                self.socket.read_line(&mut head).await.unwrap() > 0 && head.ends_with("\r\n"),
                "{head:?}"
            );
        }
        let header = |name| head.lines().find_map(|line| line.strip_prefix(name));
        assert_eq!(header("CSeq: "), Some(&*self.sent.to_string()), "{head:?}");
        if let Some(session) = header("Session: ") {
            self.session = format!("Session: {session}\r\n");
        }
        let length = header("Content-Length: ").map_or(0, |length| length.parse().unwrap());
        self.socket.read_exact(&mut vec![0; length]).await.unwrap();
        let status = head.lines().next().unwrap().strip_prefix("RTSP/1.0 ").unwrap();
        assert!(STATUSES.contains(&status), "{status}");
        status[..3].parse().unwrap()
    }

    async fn ask(&mut self, method: &str, headers: &str) -> u16 {
        let request = self.request(method, URLS[0], headers);
        self.socket.write_all(&request).await.unwrap();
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
    fn requests_in_any_order_and_in_any_pieces_are_each_answered_and_give_nothing_without_a_login(
        requests in requests(),
        piece in 1..200_usize,
    ) {
        TestClient::run(async |client| {
            let mut has_logged_in = false;
            for (method, url, headers) in &requests {
                has_logged_in |= headers.contains(LOGIN) && ["DESCRIBE", "SETUP"].contains(method);
                for piece in client.request(method, url, headers).chunks(piece) {
                    client.socket.write_all(piece).await.unwrap();
                    tokio::task::yield_now().await;
                }
                let is_granted = client.reply().await == 200 && !["OPTIONS", "GET_PARAMETER"].contains(method);
                assert!(has_logged_in || !(is_granted || client.has_had_video || client.permits() > 0));
                assert!(client.permits() <= 1 && (client.server.stream.viewers() == 0 || client.permits() == 1));
            }
        });
    }

    #[test]
    fn damaged_requests_never_panic_or_hang(
        requests in requests(),
        damage in prop::collection::vec((any::<Index>(), 0..8_usize, prop::collection::vec(any::<u8>(), 0..8)), 1..6),
    ) {
        TestClient::run(async |client| {
            assert_eq!(client.ask("SETUP", &[HEADERS[0], LOGIN].concat()).await, 200);
            let mut bytes: Vec<u8> =
                requests.iter().flat_map(|(method, url, headers)| client.request(method, url, headers)).collect();
            for (at, cut, put) in damage {
                let at = at.index(bytes.len() + 1);
                bytes.splice(at..(at + cut).min(bytes.len()), put);
            }
            let _ = client.socket.write_all(&bytes).await;
        });
    }
}

#[test]
fn describe_alone_gives_back_its_permit_and_lets_the_encoder_stop() {
    TestClient::run(async |client| {
        assert_eq!((client.ask("DESCRIBE", LOGIN).await, client.permits()), (200, 1));
        while client.permits() + client.server.stream.viewers() > 0 {
            assert_eq!(client.ask("OPTIONS", "").await, 200);
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    });
}

#[test]
fn one_login_serves_a_whole_session_until_its_lease_is_revoked() {
    TestClient::run(async |client| {
        assert_eq!([client.ask("DESCRIBE", "").await, client.ask("DESCRIBE", LOGIN).await], [401, 200]);
        assert_eq!([client.ask("SETUP", HEADERS[0]).await, client.ask("PLAY", "").await], [200, 200]);
        assert_eq!(client.ask("GET_PARAMETER", "Session: 0\r\n").await, 454);
        assert_eq!(client.ask("OPTIONS", "Require: backchannel\r\n").await, 551);
        while !client.has_had_video {
            assert_eq!(client.ask("GET_PARAMETER", "").await, 200);
        }
        client.server.revoke.cancel();
        client.socket.read_to_end(&mut Vec::new()).await.unwrap();
    });
}

#[test]
fn request_that_is_too_long_is_refused_whether_or_not_it_has_all_arrived() {
    for tail in [format!("X: {}\r\n", "x".repeat(17_000)), format!("Content-Length: {}\r\n", u64::MAX)] {
        TestClient::run(async |client| {
            let request = client.request("OPTIONS", "*", &tail);
            let mut reply = String::new();
            client.socket.write_all(&[request, vec![b'x'; 17_000]].concat()).await.unwrap();
            client.socket.read_to_string(&mut reply).await.unwrap();
            assert!(reply.starts_with("RTSP/1.0 413 Request Entity Too Large\r\n"), "{reply}");
        });
    }
}

#[test]
fn activity_keeps_a_viewers_connection_but_not_one_with_no_login_or_a_slow_request() {
    let opened = tokio::time::Instant::now();
    let at = |seconds| opened + Duration::from_secs(seconds);
    let activity = Activity { opened, last_received: at(25), request_began: None };
    assert_eq!(activity.deadline(false, false), Some(at(30)));
    assert_eq!(activity.deadline(true, false), Some(at(85)));
    assert_eq!(activity.deadline(true, true), None);
    assert_eq!(Activity { request_began: Some(at(26)), ..activity }.deadline(true, true), Some(at(36)));
}

//! Every way to a connection obeys the address policy. A second loopback address stands in for a refused one.

use std::io::{BufRead, BufReader, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use genlock_av::Packet;
use genlock_runtime::LookUpError;
use tokio_util::sync::CancellationToken;

use crate::route::{Backend, Route};
use crate::*;

const REFUSED: Ipv4Addr = Ipv4Addr::new(127, 0, 0, 2);
const POLICY: AddressPolicy = AddressPolicy::Except(std::net::IpAddr::V4(REFUSED));

/// Stops its session at the first frame.
struct FirstFrame(CancellationToken);

impl Sink for FirstFrame {
    fn opened(&self, _: Session) {}
    fn arrived(&self, _: Packet) {
        self.0.cancel();
    }
    fn fatal_error(&self) -> Option<Cause> {
        None
    }
    fn rerouted(&self, _: &str, _: &str) {}
    fn failed(&self, _: Cause) {}
}

fn target(url: &str, policy: AddressPolicy) -> Target {
    let options = genlock_onvif::Options { policy, ..Default::default() };
    find::target_at(url.parse().unwrap(), &options)
}

/// Why the stream does not play, if it does not.
async fn failure(target: &Target) -> Option<Cause> {
    let stop = CancellationToken::new();
    let sink: Arc<dyn Sink> = Arc::new(FirstFrame(stop.clone()));
    pull_once(target, &ReconnectState::default(), &sink, &stop).await
}

/// A server that gives each request the reply for its target, and returns its port.
fn serve(reply: impl Fn(&str) -> Vec<u8> + Send + Sync + 'static) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    let reply = Arc::new(reply);
    std::thread::spawn(move || {
        for socket in listener.incoming().map_while(Result::ok) {
            let reply = Arc::clone(&reply);
            std::thread::spawn(move || {
                let mut lines = BufReader::new(&socket).lines().map_while(Result::ok);
                while let Some(first) = lines.next() {
                    lines.find(String::is_empty);
                    let _ = (&socket).write_all(&reply(first.split(' ').nth(1).unwrap()));
                }
            });
        }
    });
    port
}

fn file(body: &[u8]) -> Vec<u8> {
    [format!("HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat()
}

fn playlist(key: &str, segment: &str) -> Vec<u8> {
    file(format!("#EXTM3U\n#EXT-X-TARGETDURATION:1\n{key}#EXTINF:1,\n{segment}\n#EXT-X-ENDLIST\n").as_bytes())
}

fn redirect(protocol: &str, to: &str) -> Vec<u8> {
    format!("{protocol} 302 Found\r\nCSeq: 1\r\nLocation: {to}\r\nContent-Length: 0\r\n\r\n").into_bytes()
}

#[tokio::test(flavor = "multi_thread")]
async fn refused_address_is_reached_by_no_url_redirect_or_playlist() {
    let decoy = TcpListener::bind((REFUSED, 0)).unwrap();
    let there = decoy.local_addr().unwrap();
    let connections = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&connections);
    std::thread::spawn(move || decoy.incoming().for_each(|_socket| _ = counter.fetch_add(1, SeqCst)));
    let port = serve(move |path| match path {
        "/moved.ts" => redirect("HTTP/1.1", &format!("http://{there}/a.ts")),
        "/plain.m3u8" => playlist("", &format!("http://{there}/a.ts")),
        "/secure.m3u8" => playlist("", &format!("https://{there}/a.ts")),
        "/moved.m3u8" => playlist("", "moved.ts"),
        "/key.m3u8" => playlist(&format!("#EXT-X-KEY:METHOD=AES-128,URI=\"http://{there}/k\"\n"), "moved.ts"),
        "/tunnel.m3u8" => playlist("", &format!("httpproxy://{there}/a.ts")),
        _ => redirect("RTSP/1.0", &format!("rtsp://{there}/a")),
    });
    let direct =
        ["rtsp", "rtsps", "http", "https", "rtmp", "rtmps"].map(|scheme| format!("{scheme}://{there}/a/b"));
    let paths = ["moved.ts", "plain.m3u8", "secure.m3u8", "moved.m3u8", "key.m3u8"];
    let led = paths.map(|path| format!("http://127.0.0.1:{port}/{path}"));
    let urls: Vec<String> =
        direct.into_iter().chain(led).chain([format!("rtsp://127.0.0.1:{port}/a")]).collect();

    let refusal = Some(Cause::from(LookUpError::Refused));
    for url in urls.iter().chain([&format!("srt://{there}")]) {
        assert_eq!(failure(&target(url, POLICY)).await, refusal, "{url}");
    }
    assert_eq!(failure(&Target { transport: Transport::Http, ..target(&urls[0], POLICY) }).await, refusal);
    assert!(failure(&target(&format!("http://127.0.0.1:{port}/tunnel.m3u8"), POLICY)).await.is_some());
    let options = genlock_onvif::Options { policy: POLICY, ..Default::default() };
    assert_eq!(find(&there.to_string(), &options).await.err(), refusal);
    assert_eq!(connections.load(SeqCst), 0);

    for url in &urls {
        let before = connections.load(SeqCst);
        failure(&target(url, AddressPolicy::Any)).await;
        assert!(connections.load(SeqCst) > before, "{url} does not lead there even when it may");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn playlist_at_an_allowed_address_plays() {
    let arguments = "-v error -f lavfi -i testsrc=s=64x64:d=1 -pix_fmt yuv420p -c:v libx264 -f mpegts -";
    let segment = Command::new("ffmpeg").args(arguments.split(' ')).output().unwrap().stdout;
    let port = serve(move |path| match path {
        "/list.m3u8?a=1" => playlist("", "moved.ts"),
        "/moved.ts" => redirect("HTTP/1.1", "/clip.ts"),
        "/clip.ts" => file(&segment),
        _ => b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n".to_vec(),
    });
    let target = target(&format!("http://127.0.0.1:{port}/list.m3u8?a=1"), POLICY);
    assert_eq!(tokio::time::timeout(Duration::from_secs(45), failure(&target)).await, Ok(None));
}

#[test]
fn ffmpegs_own_rtsp_client_is_not_used_under_a_policy() {
    let uses_it = |policy| {
        let target = Target { reader: Reader::Libavformat, ..target("rtsp://gate.example/", policy) };
        Route::all_for(&target).iter().any(|route| route.backend == Backend::Libavformat)
    };
    assert!(uses_it(AddressPolicy::Any) && !uses_it(AddressPolicy::NoLinkLocal));
}

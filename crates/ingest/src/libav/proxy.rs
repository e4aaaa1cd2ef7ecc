//! Holds libavformat to an address policy. FFmpeg follows redirects and playlists by itself and cannot be asked
//! first, so its connections go through this proxy on loopback, which looks each host up and connects.

use std::io;
use std::net::Ipv4Addr;
use std::sync::Arc;

use parking_lot::Mutex;
use tokio::io::{AsyncBufRead, AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio::time::timeout;
use tokio_util::task::AbortOnDropHandle;
use url::Url;

use crate::http::connect;
use crate::timeouts::CONNECT_TIMEOUT;
use crate::{AddressPolicy, Cause, Target};

/// HLS holds two or three for each of a playlist's variants.
const MAX_CONNECTIONS: usize = 64;
const MAX_HEAD_BYTES: u64 = 32 << 10;

/// The proxy of one session. It stops when it is dropped.
pub(super) struct Proxy {
    pub(super) url: String,
    failure: Arc<Mutex<Option<Cause>>>,
    _task: AbortOnDropHandle<()>,
}

impl Proxy {
    pub(super) async fn start_if_needed(target: &Target) -> io::Result<Option<Self>> {
        let policy = target.policy;
        if policy == AddressPolicy::Any || !matches!(target.address.scheme(), "http" | "https" | "rtmps") {
            return Ok(None);
        }
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let url = format!("http://{}", listener.local_addr()?);
        let failure = Arc::default();
        let shared = Arc::clone(&failure);
        let task = tokio::spawn(async move {
            let mut connections = JoinSet::new();
            while let Ok((socket, _)) = listener.accept().await {
                while connections.try_join_next().is_some() {}
                if connections.len() < MAX_CONNECTIONS {
                    connections.spawn(relay(socket, policy, Arc::clone(&shared)));
                }
            }
        });
        Ok(Some(Self { url, failure, _task: AbortOnDropHandle::new(task) }))
    }

    /// Why the last connection could not be made, if it could not. FFmpeg sees only that it was closed.
    pub(super) fn failure(&self) -> Option<Cause> {
        self.failure.lock().clone()
    }
}

/// A request's head, in the form for the server, and that server's host and port.
struct Head {
    /// It is `None` for a tunnel.
    forwarded: Option<Vec<u8>>,
    server: Url,
}

impl Head {
    async fn read(from: impl AsyncBufRead + Unpin) -> io::Result<Self> {
        let mut from = from.take(MAX_HEAD_BYTES);
        let mut head = Vec::new();
        while !head.ends_with(b"\r\n\r\n") {
            if from.read_until(b'\n', &mut head).await? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        Self::parse(&head).ok_or_else(|| io::ErrorKind::InvalidData.into())
    }

    fn parse(head: &[u8]) -> Option<Self> {
        let start = head.strip_prefix(b"CONNECT ").or_else(|| head.strip_prefix(b"GET http://"))?;
        let (authority, rest) = start.split_at(start.iter().position(|byte| b"/? ".contains(byte))?);
        let slash: &[u8] = if rest.starts_with(b"/") { b"" } else { b"/" };
        Some(Self {
            forwarded: head.starts_with(b"GET").then(|| [b"GET ", slash, rest].concat()),
            server: format!("http://{}", str::from_utf8(authority).ok()?).parse().ok()?,
        })
    }
}

async fn relay(
    socket: TcpStream,
    policy: AddressPolicy,
    failure: Arc<Mutex<Option<Cause>>>,
) -> io::Result<()> {
    socket.set_nodelay(true)?;
    let (from_client, mut to_client) = socket.into_split();
    let mut from_client = BufReader::new(from_client);
    let head = timeout(CONNECT_TIMEOUT, Head::read(&mut from_client)).await??;
    let connected = timeout(CONNECT_TIMEOUT, connect(&head.server, policy)).await;
    let connected = connected.unwrap_or_else(|_| Err(Cause::no_answer()));
    *failure.lock() = connected.as_ref().err().cloned();
    let Ok(server) = connected else { return Ok(()) };
    server.set_nodelay(true)?;
    let (mut from_server, mut to_server) = server.into_split();
    if head.forwarded.is_none() {
        to_client.write_all(b"HTTP/1.1 200 OK\r\n\r\n").await?;
    }
    let sending = async {
        // FFmpeg sends further requests on a connection only if they are for the same server.
        let mut next = head.forwarded;
        while let Some(request) = next {
            to_server.write_all(&request).await?;
            next = Head::read(&mut from_client).await?.forwarded;
        }
        tokio::io::copy_buf(&mut from_client, &mut to_server).await
    };
    tokio::select! {
        sent = sending => sent.map(drop),
        received = tokio::io::copy(&mut from_server, &mut to_client) => received.map(drop),
    }
}

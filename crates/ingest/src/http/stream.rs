//! Hands the body of a reply to a blocking reader, so that a camera that serves only one request plays.

use std::io::{self, ErrorKind, Read};
use std::time::Duration;

use bytes::{Buf, Bytes};
use tokio::sync::mpsc;
use tokio::time::timeout;
use tokio_util::task::AbortOnDropHandle;

use super::body::Body;
use super::client::Client;
use super::response::Response;

/// A reader that has waited this long gets the chance to check its deadline.
const WAKE_INTERVAL: Duration = Duration::from_millis(100);
/// The reads from the socket that may wait for the reader.
const QUEUE_LENGTH: usize = 4;

/// Some of a body, or `WouldBlock` while none arrives. The channel closes at the end of the body.
type Sender = mpsc::Sender<Result<Bytes, ErrorKind>>;

/// A URL whose body can be read from a blocking thread, as often as is wanted.
pub(crate) struct ByteStream {
    /// The last segment of the URL's path, whose extension hints at the format.
    pub(crate) name: String,
    /// Whether the server declares the body's length, as it would for a file.
    pub(crate) has_length: bool,
    requests: mpsc::UnboundedSender<Sender>,
    _task: AbortOnDropHandle<()>,
}

impl ByteStream {
    pub(super) fn new(mut client: Client, first: Response) -> Self {
        let name = client.url.path().rsplit('/').next().unwrap_or_default().to_owned();
        let has_length = first.length.is_some();
        let (requests, mut waiting) = mpsc::unbounded_channel::<Sender>();
        let task = tokio::spawn(async move {
            let mut first = Some(first);
            while let Some(sender) = waiting.recv().await {
                let response = match first.take() {
                    Some(response) => Some(response),
                    None => client.get(None).await.ok(),
                };
                if forward(response.map(|response| response.body), &sender).await.is_none() {
                    // The reader may have gone already.
                    let _ = sender.send(Err(ErrorKind::ConnectionReset)).await;
                }
            }
        });
        Self { name, has_length, requests, _task: AbortOnDropHandle::new(task) }
    }

    /// The body of the first reply, and after that of a new request each time. The last reader must be dropped.
    pub(crate) fn open(&self) -> BodyReader {
        let (sender, receiver) = mpsc::channel(QUEUE_LENGTH);
        // If the task has ended, the reader finds an empty body.
        let _ = self.requests.send(sender);
        BodyReader { receiver, bytes: Bytes::new() }
    }
}

/// Sends all of `body`, or gives `None` if the connection fails or the reader goes away first.
async fn forward(body: Option<Body>, sender: &Sender) -> Option<()> {
    let mut body = body?;
    loop {
        let message = match timeout(WAKE_INTERVAL, body.read()).await {
            Ok(Ok(Some(bytes))) => Ok(bytes),
            Ok(Ok(None)) => return Some(()),
            Ok(Err(_)) => return None,
            Err(_) => Err(ErrorKind::WouldBlock),
        };
        sender.send(message).await.ok()?;
    }
}

pub(crate) struct BodyReader {
    receiver: mpsc::Receiver<Result<Bytes, ErrorKind>>,
    bytes: Bytes,
}

impl Read for BodyReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.bytes.is_empty() {
            self.bytes = self.receiver.blocking_recv().transpose()?.unwrap_or_default();
        }
        let count = buffer.len().min(self.bytes.len());
        self.bytes.copy_to_slice(&mut buffer[..count]);
        Ok(count)
    }
}

//! HTTP cameras. The reply to the first request shows what a URL gives. Multipart streams and snapshots are
//! read here, as leniently as a browser reads them. Containers and playlists are left to libavformat.

mod body;
mod client;
mod frames;
mod parts;
mod pictures;
mod response;
mod stream;

use std::time::Duration;

use genlock_av::input::MAX_FRAME_BYTES;
use tokio::time::timeout;

use self::client::Client;
pub(crate) use self::client::connect;
use self::parts::{PartSplitter, is_jpeg_or_png};
pub(crate) use self::pictures::Pictures;
use self::response::{RequestError, Response};
pub(crate) use self::stream::ByteStream;
use crate::timeouts::Timeouts;
use crate::{Cause, Target};

/// Enough of a body to tell its format by.
const SNIFFED_BYTES: usize = 12;
/// A server that takes one request at a time never answers a second, and the first must not wait long for it.
const RANGE_TIMEOUT: Duration = Duration::from_secs(3);

/// What an HTTP URL gives.
pub(crate) enum Content {
    /// A multipart stream, a run of JPEG files, or one picture for each request.
    Pictures(Box<Pictures>),
    /// A container that can be read only from start to end. It is live, or a file on a simple server.
    Stream(ByteStream),
    /// Something for libavformat to fetch itself: a playlist, a file in which it can seek, or whatever is on a
    /// server whose TLS, login or reply is not understood here.
    ForLibavformat,
}

/// Requests the URL of `target`, and finds out what it gives.
pub(crate) async fn open(target: &Target, timeouts: Timeouts) -> Result<Content, Cause> {
    let mut client = Client::new(target, timeouts.reply);
    let mut response = match client.get(None).await {
        Ok(response) => response,
        Err(RequestError::Unsupported(_)) => return Ok(Content::ForLibavformat),
        Err(RequestError::Failed(cause)) => return Err(cause),
    };
    let format = timeout(timeouts.first_frame, Format::of(&mut response)).await;
    let format = format.map_err(|_| Cause::no_media())??;
    let may_be_file = match format {
        Format::Playlist => return Ok(Content::ForLibavformat),
        Format::Pictures => response.is_multipart() && response.header("accept-ranges") == Some("bytes"),
        Format::Other => true,
    };
    if let Some(length) = response.length.filter(|_| may_be_file)
        && has_last_byte(&mut client, length).await
    {
        return Ok(Content::ForLibavformat);
    }
    Ok(match format {
        Format::Pictures => {
            Content::Pictures(Box::new(Pictures::new(client, response, target.poll_interval, timeouts)))
        }
        _ => Content::Stream(ByteStream::new(client, response)),
    })
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Format {
    Pictures,
    Playlist,
    Other,
}

impl Format {
    /// Judges by the body as well as by its declared type, which cameras often get wrong.
    async fn of(response: &mut Response) -> Result<Self, Cause> {
        if response.is_multipart() {
            return Ok(Self::Pictures);
        }
        let is_declared_image = response.content_type().to_ascii_lowercase().starts_with("image/");
        let start = response.body.peek(SNIFFED_BYTES).await?.trim_ascii_start();
        let is_image = is_jpeg_or_png(start);
        let has_parts = start.starts_with(b"--") || start.to_ascii_lowercase().starts_with(b"content-");
        let is_pictures = match response.length {
            _ if start.starts_with(b"#EXTM3U") => return Ok(Self::Playlist),
            _ if is_declared_image => true,
            None => is_image || has_parts,
            // This is a snapshot of the wrong declared type, or a recording of many pictures.
            Some(length) if is_image && length <= MAX_FRAME_BYTES as u64 => {
                let mut splitter = PartSplitter::new("", None);
                splitter.push(response.body.peek(length as usize).await?);
                splitter.next_part()?;
                splitter.next_part()?.is_none()
            }
            Some(_) => false,
        };
        Ok(if is_pictures { Self::Pictures } else { Self::Other })
    }
}

/// Whether the server can give the last of the `length` bytes that it declares. Live cameras also declare a
/// length, and say that they accept ranges, but only a file has its last byte already.
async fn has_last_byte(client: &mut Client, length: u64) -> bool {
    let Some(last) = length.checked_sub(1) else { return false };
    let reply = timeout(RANGE_TIMEOUT, client.get(Some(last))).await;
    reply.ok().and_then(Result::ok).is_some_and(|response| {
        let range = response.header("content-range").unwrap_or_default();
        response.status == 206 && range.ends_with(&format!("{last}-{last}/{length}"))
    })
}

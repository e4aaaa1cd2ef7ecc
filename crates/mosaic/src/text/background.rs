//! The threads that render a raster's text. One has the built-in font. It passes what that font lacks to a
//! second, so that a slow disk cannot delay a clock or NO SIGNAL.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, OnceLock};

use super::render::{Fonts, Line, Mask};

/// Enough for all the text of a frame with the greatest number of tiles.
const MAX_WAITING_REQUESTS: usize = 512;

/// A mask, once it has been rendered.
pub(super) type MaskSlot = Arc<OnceLock<Arc<Mask>>>;

/// A line to render, and the place for its mask.
pub(super) struct Request {
    pub(super) line: Line,
    pub(super) slot: MaskSlot,
}

impl Request {
    pub(super) fn answer(&self, mask: Mask) {
        self.slot.get_or_init(|| Arc::new(mask));
    }
}

/// Starts the rendering, which ends when the sender is dropped.
pub(super) fn start() -> SyncSender<Request> {
    spawn("text", |requests| {
        let mut fonts = Fonts::built_in();
        let mut fallback = None;
        for request in requests {
            if let Some(mask) = fonts.render_if_covered(&request.line) {
                request.answer(mask);
            } else if let Err(unsent) = fallback.get_or_insert_with(start_fallback).send(request) {
                unsent.0.answer(fonts.render(&unsent.0.line));
            }
        }
    })
}

fn start_fallback() -> SyncSender<Request> {
    spawn("system-fonts", |requests| {
        let mut fonts = Fonts::all();
        requests.iter().for_each(|request| request.answer(fonts.render(&request.line)));
    })
}

/// If the thread cannot start, the channel is closed, which is how the sender finds out.
fn spawn(name: &str, serve: fn(Receiver<Request>)) -> SyncSender<Request> {
    let (sender, requests) = sync_channel(MAX_WAITING_REQUESTS);
    let _ = std::thread::Builder::new().name(name.to_owned()).spawn(move || serve(requests));
    sender
}

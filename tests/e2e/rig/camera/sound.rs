//! A fake camera's sound track.

use std::io;
use std::sync::Weak;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use super::server::{Sender, Shared};
use crate::rig::Clip;

impl Shared {
    /// Sends each packet of `sound` once its last sample has been heard, as a camera must.
    pub fn play_sound(&self, sound: &Clip, send: &Sender, open: &Weak<()>) -> io::Result<()> {
        // G.711 has static payload types, which need no rtpmap (RFC 3551 table 4).
        let rtpmap = sound.media.lines().find(|line| line.starts_with("a=rtpmap"));
        let clock_rate: f64 = rtpmap.map_or(8000.0, |line| line.split('/').nth(1).unwrap().parse().unwrap());
        let stamp_of = |frame: &[Vec<u8>]| u32::from_be_bytes(frame[0][4..8].try_into().unwrap());
        let began = Instant::now();
        for pair in sound.frames.windows(2).take_while(|_| open.strong_count() > 0) {
            let end = f64::from(stamp_of(&pair[1]).wrapping_sub(stamp_of(&sound.frames[0]))) / clock_rate;
            std::thread::sleep(Duration::from_secs_f64(end).saturating_sub(began.elapsed()));
            if !self.state.stalled.load(SeqCst) {
                send(&pair[0][0])?;
            }
        }
        Ok(())
    }
}

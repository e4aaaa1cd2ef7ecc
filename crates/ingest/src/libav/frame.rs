//! A frame that libavformat has read, with the sound that came before it.

use genlock_av::input::{Failure, Input};
use genlock_av::{AudioPacket, Packet};
use genlock_raster::RtpTime;

use crate::pacer::Slot;

pub(super) struct Frame {
    pub(super) packet: Packet,
    pub(super) audio: Vec<AudioPacket>,
}

impl Frame {
    /// The next frame of `input`, or `None` at its end.
    pub(super) fn read(input: &mut Input) -> Result<Option<Self>, Failure> {
        Ok(input.read()?.map(|packet| Self { packet, audio: input.take_audio() }))
    }

    /// The memory that the frame holds.
    pub(super) fn size(&self) -> usize {
        let audio: usize = self.audio.iter().map(|audio| audio.data.len() + size_of::<AudioPacket>()).sum();
        self.packet.data.len() + size_of::<Self>() + audio
    }

    /// The frame at the times of `slot`. Its sound moves with it. It counts as following no loss: HLS
    /// segments that each count their transport packets from zero would look like one.
    pub(super) fn in_slot(mut self, slot: Slot) -> Self {
        let shift = slot.dts.wrapping_sub(self.packet.dts) as u32;
        for audio in &mut self.audio {
            audio.video_time = audio.video_time.map(|time| RtpTime(time.0.wrapping_add(shift)));
        }
        Self { packet: Packet { dts: slot.dts, pts: slot.pts, lost: 0, ..self.packet }, ..self }
    }
}

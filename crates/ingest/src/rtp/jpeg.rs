//! From RTP packets to JPEG files (RFC 2435).
//!
//! The payload's header cannot state a side of more than 2040 pixels. Larger pictures give their size in
//! the header extension of the ONVIF Streaming Specification, or in the SDP.

use std::collections::HashMap;

use genlock_av::Packet;
use genlock_raster::{Codec, RtpTime};

use super::receiver::Received;
use crate::{Cause, MAX_FRAME_BYTES};

// Markers (ITU-T T.81 table B.1).
const START_OF_FRAME: u8 = 0xc0;
const START_OF_IMAGE: [u8; 2] = [0xff, 0xd8];
const END_OF_IMAGE: [u8; 2] = [0xff, 0xd9];
const START_OF_SCAN: u8 = 0xda;
const QUANTIZATION_TABLE: u8 = 0xdb;
const RESTART_INTERVAL: u8 = 0xdd;

/// The profile numbers of ONVIF's header extension, in a frame's first packet and in those that continue it.
const ONVIF_EXTENSIONS: [u16; 2] = [0xffd8, 0xffff];
const MAX_HEADER_SIDE: u16 = 2040;

/// The luma and chroma tables of T.81 annex K.1, in zigzag order.
#[rustfmt::skip]
const BASE_TABLES: [u8; 128] = [
    16, 11, 12, 14, 12, 10, 16, 14, 13, 14, 18, 17, 16, 19, 24, 40,
    26, 24, 22, 22, 24, 49, 35, 37, 29, 40, 58, 51, 61, 60, 57, 51,
    56, 55, 64, 72, 92, 78, 64, 68, 87, 69, 55, 56, 80, 109, 81, 87,
    95, 98, 103, 104, 103, 62, 77, 113, 121, 112, 100, 120, 92, 101, 103, 99,
    17, 18, 18, 24, 21, 24, 47, 26, 26, 47, 99, 66, 56, 66, 99, 99,
    99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99,
    99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99,
    99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99, 99,
];

/// The headers at the start of a payload (RFC 2435 section 3.1).
#[derive(Clone, Copy)]
struct PayloadHeader {
    offset: usize,
    /// Type 0 is 4:2:2, and type 1 is 4:2:0.
    kind: u8,
    quality: u8,
    /// The width and height, in blocks of 8 pixels.
    blocks: [u8; 2],
    restart_interval: Option<[u8; 2]>,
}

impl PayloadHeader {
    fn parse(payload: &[u8]) -> Option<(Self, &[u8])> {
        let (&[_, a, b, c, kind, quality, width, height], mut rest) = payload.split_first_chunk()?;
        let mut restart_interval = None;
        if kind & 0x40 != 0 {
            let (&[high, low, _, _], after) = rest.split_first_chunk()?;
            restart_interval = Some([high, low]);
            rest = after;
        }
        let offset = u32::from_be_bytes([0, a, b, c]) as usize;
        Some((Self { offset, kind: kind & 0x3f, quality, blocks: [width, height], restart_interval }, rest))
    }
}

/// A frame whose packets are arriving.
struct PartialFrame {
    header: PayloadHeader,
    time: RtpTime,
    /// The marker segments from its header extensions.
    extension: Vec<u8>,
    scan: Vec<u8>,
}

#[derive(Default)]
pub(crate) struct JpegDepacketizer {
    /// The width and height from the SDP, or from the latest header extension.
    stated_size: Option<[u16; 2]>,
    /// The content of a DQT segment for each quality number.
    tables: HashMap<u8, Vec<u8>>,
    frame: Option<PartialFrame>,
    lost: u32,
}

impl JpegDepacketizer {
    pub(crate) fn new(size_in_sdp: Option<[u16; 2]>) -> Self {
        Self { stated_size: size_in_sdp, ..Self::default() }
    }

    /// Returns the frame that a packet completes.
    pub(crate) fn push(&mut self, received: &Received<'_>) -> Result<Option<Packet>, Cause> {
        let packet = &received.packet;
        let Some((header, mut data)) = PayloadHeader::parse(packet.payload) else { return Ok(None) };
        let fits = self.frame.as_ref().map_or(0, |frame| frame.scan.len()) == header.offset;
        let same_time = self.frame.as_ref().is_none_or(|frame| frame.time == received.time);
        if received.new_source || received.gap > 0 && !(fits && same_time) {
            self.frame = None;
            self.lost = self.lost.saturating_add(received.gap.into());
        }
        if header.offset == 0 {
            self.frame = None;
            let Some(after_tables) = self.read_tables(header.quality, data) else { return Ok(None) };
            data = after_tables;
            let time = received.time;
            self.frame = Some(PartialFrame { header, time, extension: Vec::new(), scan: Vec::new() });
        }
        let Some(frame) = &mut self.frame else { return Ok(None) };
        if let Some((_, segments)) = packet.extension().filter(|(kind, _)| ONVIF_EXTENSIONS.contains(kind)) {
            frame.extension.extend_from_slice(segments);
        }
        frame.scan.extend_from_slice(data);
        if frame.scan.len() + frame.extension.len() > MAX_FRAME_BYTES {
            return Err(Cause::too_large());
        }
        let Some(frame) = self.frame.take_if(|_| packet.header.mark()) else { return Ok(None) };
        let data = self.file_of(&frame).into();
        let lost = std::mem::take(&mut self.lost);
        Ok(Some(Packet { lost, ..Packet::video(Codec::Mjpeg, data, frame.time.0.into(), true) }))
    }

    /// Learns the tables for `quality` from a frame's first packet, and returns the data after them.
    fn read_tables<'a>(&mut self, quality: u8, data: &'a [u8]) -> Option<&'a [u8]> {
        if quality < 128 {
            self.tables.entry(quality).or_insert_with(|| table_segment(0, &scaled_tables(quality)));
            return Some(data);
        }
        let (&[_, precision, high, low], rest) = data.split_first_chunk()?;
        let (tables, rest) = rest.split_at_checked(u16::from_be_bytes([high, low]).into())?;
        if !tables.is_empty() {
            self.tables.insert(quality, table_segment(precision, tables));
        }
        Some(rest)
    }

    /// Puts a JPEG file's headers before the scan. Huffman tables are left out unless the camera sent its
    /// own: RFC 2435 uses those of T.81 annex K.3, which FFmpeg's decoder starts with.
    fn file_of(&mut self, frame: &PartialFrame) -> Vec<u8> {
        let mut file = Vec::with_capacity(frame.scan.len() + frame.extension.len() + 200);
        // Some cameras send a whole file as the scan.
        if !frame.scan.starts_with(&START_OF_IMAGE) {
            file.extend(START_OF_IMAGE);
            self.write_headers(frame, &mut file);
        }
        file.extend_from_slice(&frame.scan);
        if !file.ends_with(&END_OF_IMAGE) {
            file.extend(END_OF_IMAGE);
        }
        file
    }

    fn write_headers(&mut self, frame: &PartialFrame, file: &mut Vec<u8>) {
        let header = frame.header;
        if let Some(tables) = self.tables.get(&header.quality) {
            write_segment(file, QUANTIZATION_TABLE, tables);
        }
        if let Some(interval) = header.restart_interval {
            write_segment(file, RESTART_INTERVAL, &interval);
        }
        let mut frame_header = None;
        let mut scan_header = None;
        for (marker, content) in segments(&frame.extension) {
            match (marker, content) {
                (START_OF_FRAME, &[_, a, b, c, d, _, ..]) => {
                    self.stated_size = Some([u16::from_be_bytes([c, d]), u16::from_be_bytes([a, b])]);
                    frame_header = Some(content);
                }
                (START_OF_SCAN, _) => scan_header = Some(content),
                _ => write_segment(file, marker, content),
            }
        }
        let [width, height] = self.size(header.blocks).map(u16::to_be_bytes);
        let sampling = if header.kind == 0 { 0x21 } else { 0x22 };
        let usual = [8, height[0], height[1], width[0], width[1], 3, 1, sampling, 0, 2, 0x11, 1, 3, 0x11, 1];
        let frame_header = frame_header.unwrap_or(&usual);
        write_segment(file, START_OF_FRAME, frame_header);

        let components = frame_header[6..].chunks_exact(3).take(4).enumerate();
        let selectors = components.flat_map(|(index, it)| [it[0], if index == 0 { 0x00 } else { 0x11 }]);
        let usual: Vec<u8> = [frame_header[5]].into_iter().chain(selectors).chain([0, 63, 0]).collect();
        write_segment(file, START_OF_SCAN, scan_header.unwrap_or(&usual));
    }

    /// For a side that does not fit in the payload's header, cameras write 0, 255 or the low 8 bits.
    fn size(&self, blocks: [u8; 2]) -> [u16; 2] {
        [0, 1].map(|side| {
            let overflowed = |&stated: &u16| {
                stated > MAX_HEADER_SIDE && [255, stated.div_ceil(8) as u8].contains(&blocks[side])
            };
            let stated = self.stated_size.map(|size| size[side]);
            stated.filter(|it| blocks[side] == 0 || overflowed(it)).unwrap_or(u16::from(blocks[side]) * 8)
        })
    }
}

/// The tables for a quality from 1 to 99 (RFC 2435 section 4.2).
fn scaled_tables(quality: u8) -> [u8; 128] {
    let quality = u32::from(quality.clamp(1, 99));
    let percent = if quality < 50 { 5000 / quality } else { 200 - 2 * quality };
    BASE_TABLES.map(|base| ((u32::from(base) * percent + 50) / 100).clamp(1, 255) as u8)
}

/// The content of a DQT segment with a luma and a chroma table. A single table serves as both.
fn table_segment(precision: u8, mut tables: &[u8]) -> Vec<u8> {
    let mut segment = Vec::new();
    let mut last = None;
    for id in 0..2 {
        let is_16_bit = precision >> id & 1;
        if let Some((table, rest)) = tables.split_at_checked(64 << is_16_bit) {
            last = Some((is_16_bit, table));
            tables = rest;
        }
        if let Some((is_16_bit, table)) = last {
            segment.push(is_16_bit << 4 | id);
            segment.extend_from_slice(table);
        }
    }
    segment
}

/// The marker and content of each segment in `bytes`, which may have fill bytes between them.
fn segments(mut bytes: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        loop {
            match *bytes {
                [0xff, 0xff, ..] => bytes = &bytes[1..],
                [0xff, 0xd8, ..] => bytes = &bytes[2..],
                [0xff, marker, high, low, ref rest @ ..] => {
                    let length = usize::from(u16::from_be_bytes([high, low])).checked_sub(2)?;
                    let (content, after) = rest.split_at_checked(length)?;
                    bytes = after;
                    return Some((marker, content));
                }
                _ => return None,
            }
        }
    })
}

fn write_segment(file: &mut Vec<u8>, marker: u8, content: &[u8]) {
    file.extend([0xff, marker]);
    file.extend((content.len() as u16 + 2).to_be_bytes());
    file.extend_from_slice(content);
}

#[cfg(test)]
mod tests;

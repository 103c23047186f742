// SPDX-License-Identifier: BSD-2-Clause
//! Finds the frames in what an endpoint sends. Data is only ever pointed at, never copied.

use videobus_driver::Payload;

use crate::bytes::{Fields, head};

const FRAME_ID: u8 = 0x01;
const END_OF_FRAME: u8 = 0x02;
const ERROR: u8 = 0x40;

const JPEG_START: [u8; 2] = [0xff, 0xd8];
const H264_START: [u8; 2] = [0, 0];
const MAX_BULK_TRANSFER: u32 = 64 * 1024;

/// Takes the pieces of frames.
pub trait Sink: FnMut(Payload, &[u8]) {}

impl<F: FnMut(Payload, &[u8])> Sink for F {}

/// What a frame looks like from outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// Of exactly this many bytes.
    Raw(usize),
    Jpeg,
    H264,
}

/// How payloads lie in transfers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packing {
    /// Each packet is a payload.
    Isochronous,
    /// A payload ends with a transfer that is not full, or at its greatest size.
    Bulk { transfer_size: u32, payload_size: u32 },
}

impl Packing {
    /// `payload_size` is what the camera claims, and may be zero.
    pub fn bulk(packet_size: u32, payload_size: u32) -> Self {
        let payload_size = if payload_size <= 2 { u32::MAX } else { payload_size };
        let whole_packets =
            payload_size.min(MAX_BULK_TRANSFER).checked_next_multiple_of(packet_size);
        Self::Bulk { transfer_size: whole_packets.unwrap_or(MAX_BULK_TRANSFER), payload_size }
    }
}

/// Gives every frame an explicit end, however the camera marks it.
pub struct Deframer {
    content: Content,
    packing: Packing,
    /// The flags of the payload in progress, unless its header was bad.
    flags: Option<u8>,
    /// How much of a bulk payload has come.
    position: usize,

    frame_id: Option<bool>,
    /// The frame id is known to change from frame to frame.
    toggles: bool,
    /// The camera has marked the end of a frame, by either means.
    marks_frames: bool,
    /// There has been an end-of-frame bit under the current frame id.
    has_ended: bool,
    /// Data has been dropped since the last end, for coming under the same id.
    has_dropped: bool,

    number: bool,
    size: usize,
    damaged: bool,
}

impl Deframer {
    pub fn new(content: Content, packing: Packing) -> Self {
        Self {
            content,
            packing,
            flags: None,
            position: 0,
            frame_id: None,
            toggles: false,
            marks_frames: false,
            has_ended: false,
            has_dropped: false,
            number: false,
            size: 0,
            damaged: false,
        }
    }

    pub fn packing(&self) -> Packing {
        self.packing
    }

    /// Takes an isochronous packet or a bulk transfer.
    pub fn receive(&mut self, mut bytes: &[u8], sink: &mut impl Sink) {
        let (is_last, payload_size) = match self.packing {
            Packing::Isochronous => (true, usize::MAX),
            Packing::Bulk { transfer_size, payload_size } => {
                (bytes.len() < transfer_size as usize, payload_size.max(1) as usize)
            }
        };
        while !bytes.is_empty() {
            let part = head(bytes, payload_size - self.position);
            bytes = bytes.tail(part.len());
            let data = if self.position == 0 { self.begin_payload(part, sink) } else { part };
            self.append(data, sink);
            self.position += part.len();
            if self.position == payload_size {
                self.end_payload(sink);
            }
        }
        if is_last {
            self.end_payload(sink);
        }
    }

    /// A transfer failed. If it held the start of a frame, the rest of that frame will show it.
    pub fn lose(&mut self) {
        self.damaged |= self.size > 0;
    }

    /// Whether frames can be found again after a loss. If only counting bytes finds them, they cannot.
    pub fn can_recover(&self) -> bool {
        self.marks_frames || self.content == Content::Jpeg || self.frame_id.is_none()
    }

    /// The transfers have stopped, so a frame in progress will never be whole.
    pub fn interrupt(&mut self, sink: &mut impl Sink) {
        self.lose();
        self.end_frame(sink);
    }

    /// Returns what follows the header.
    fn begin_payload<'a>(&mut self, payload: &'a [u8], sink: &mut impl Sink) -> &'a [u8] {
        let (header_size, flags) = (usize::from(payload.byte(0)), payload.byte(1));
        let Some(data) = payload.get(header_size..).filter(|_| header_size >= 2) else {
            self.lose();
            return &[];
        };
        let frame_id = flags & FRAME_ID != 0;
        if self.frame_id.replace(frame_id) == Some(!frame_id) {
            self.end_frame(sink);
            (self.toggles, self.marks_frames, self.has_ended) = (true, true, false);
        } else if !self.marks_frames && self.begins_unmarked_frame(data) {
            self.end_frame(sink);
        }
        if self.has_ended && data.is_empty() && self.size == 0 && !self.has_dropped {
            // Padding between frames, whose bits say nothing of the next one.
            return &[];
        }
        self.flags = Some(flags);
        self.damaged |= flags & ERROR != 0;
        data
    }

    fn begins_unmarked_frame(&self, data: &[u8]) -> bool {
        match self.content {
            Content::Raw(size) => self.size >= size && !data.is_empty(),
            Content::Jpeg => data.starts_with(&JPEG_START),
            Content::H264 => false,
        }
    }

    fn append(&mut self, data: &[u8], sink: &mut impl Sink) {
        if self.flags.is_none() || data.is_empty() {
            return;
        }
        if self.has_ended && self.toggles {
            self.has_dropped = true;
            return;
        }
        if self.size == 0 {
            self.damaged |= match self.content {
                Content::Raw(_) => false,
                Content::Jpeg => !JPEG_START.starts_with(head(data, 2)),
                Content::H264 => !H264_START.starts_with(head(data, 2)),
            };
        }
        self.size = self.size.saturating_add(data.len());
        sink(
            Payload { frame_number: self.number, end_of_frame: false, damaged: self.damaged },
            data,
        );
    }

    fn end_payload(&mut self, sink: &mut impl Sink) {
        self.position = 0;
        if self.flags.take().is_some_and(|flags| flags & END_OF_FRAME != 0) {
            // A second end under one id: the id may have stuck, so stop waiting for it to change.
            self.toggles &= !self.has_ended;
            (self.marks_frames, self.has_ended) = (true, true);
            self.end_frame(sink);
        }
    }

    fn end_frame(&mut self, sink: &mut impl Sink) {
        if self.size > 0 {
            let (frame_number, damaged) = (self.number, self.damaged);
            sink(Payload { frame_number, end_of_frame: true, damaged }, &[]);
            self.number = !self.number;
        }
        (self.size, self.damaged, self.has_dropped) = (0, false, false);
    }
}

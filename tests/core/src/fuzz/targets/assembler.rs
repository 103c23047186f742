// SPDX-License-Identifier: BSD-2-Clause
//! The assembler, with readers that come and go, against a model of what each of them should get.

use std::collections::VecDeque;

use videobus::picture::{Format, Mode};
use videobus::stream::{Assembler, BusFlags, Payload, StreamFlags};
use videobus::{Errno, abi};

use crate::fuzz::Target;
use crate::fuzz::card::{Card, User};
use crate::fuzz::input::Input;
use crate::rig::Frame;
use crate::sim::{Sim, heap};

pub static TARGET: Target =
    Target { name: "assembler", run, seeds, words, max_size: 400, is_script: false };

const BUFFERS: u32 = 3;

/// A reader, and what it should have.
struct Reader {
    user: User,
    is_streaming: bool,
    sequence: u32,
    queued: VecDeque<u32>,
    /// The buffer that the frame in progress goes to, and whether the reader still wants that.
    filling: Option<(u32, bool)>,
    done: VecDeque<(u32, Frame)>,
    /// The buffers that it has dequeued, and all that they held.
    kept: Vec<(u32, Vec<u8>)>,
}

impl Reader {
    fn new(card: &Card, pid: u32) -> Self {
        let user = User::video(&card.system, 0, pid).unwrap();
        assert_eq!(user.request(BUFFERS), Ok(BUFFERS));
        let (queued, done, kept) = Default::default();
        Self { user, is_streaming: false, sequence: 0, queued, filling: None, done, kept }
    }

    fn check_kept(&self) {
        for (index, data) in &self.kept {
            assert!(self.user.contents(*index) == *data, "a dequeued frame has changed");
        }
    }

    fn queue(&mut self, index: u32) {
        self.check_kept();
        let is_queued = self.queued.contains(&index)
            || self.filling == Some((index, true))
            || self.done.iter().any(|done| done.0 == index);
        assert_eq!(self.user.queue(index).is_err(), is_queued);
        if !is_queued {
            self.kept.retain(|kept| kept.0 != index);
            self.queued.push_back(index);
        }
    }

    /// Returns the buffer's index.
    fn dequeue(&mut self) -> Option<u32> {
        let Some((index, expected)) = self.done.pop_front() else {
            let error = if self.is_streaming { Errno::EAGAIN } else { Errno::EINVAL };
            assert_eq!(self.user.dequeue().err(), Some(error));
            return None;
        };
        let buffer = self.user.dequeue().expect("a frame is missing");
        let contents = self.user.contents(buffer.index);
        let damaged = buffer.flags & abi::V4L2_BUF_FLAG_ERROR != 0;
        let data = contents[..buffer.bytesused as usize].to_vec();
        let found = Frame { sequence: buffer.sequence, damaged, data };
        assert_eq!((buffer.index, found), (index, expected));
        self.kept.push((index, contents));
        Some(index)
    }

    fn stream(&mut self, on: bool) {
        self.user.stream(on).unwrap();
        self.is_streaming = on;
        if !on {
            (self.sequence, self.queued, self.done) = Default::default();
            self.filling.iter_mut().for_each(|filling| filling.1 = false);
        }
    }

    /// A frame goes by that this reader does not get. Returns how many drops that makes.
    fn miss(&mut self) -> u64 {
        self.sequence += u32::from(self.is_streaming);
        self.is_streaming.into()
    }
}

#[derive(Default)]
struct Model {
    /// The number of the frame in progress, its data and whether it is damaged.
    frame: Option<(bool, Vec<u8>, bool)>,
    has_seen_a_boundary: bool,
    /// Frames, errors and drops.
    counts: [u64; 3],
}

impl Model {
    fn submit(
        &mut self,
        readers: &mut [Reader],
        format: &Format,
        payload: Payload,
        data: &[u8],
        is_blanked: bool,
    ) {
        if self.frame.as_ref().is_some_and(|frame| frame.0 != payload.frame_number) {
            self.finish(readers, format, is_blanked);
        }
        if self.frame.is_none() && !data.is_empty() {
            self.frame = Some((payload.frame_number, Vec::new(), false));
            for reader in readers.iter_mut().filter(|reader| reader.is_streaming && !is_blanked) {
                reader.filling = reader.queued.pop_front().map(|index| (index, true));
                self.counts[2] += if reader.filling.is_none() { reader.miss() } else { 0 };
            }
        }
        if is_blanked {
            Self::give_back(readers);
        }
        if let Some((_, bytes, damaged)) = &mut self.frame {
            bytes.extend_from_slice(data);
            *damaged |= payload.damaged || bytes.len() > format.size;
            bytes.truncate(format.size);
            if payload.end_of_frame {
                self.finish(readers, format, is_blanked);
            }
        }
    }

    fn finish(&mut self, readers: &mut [Reader], format: &Format, is_blanked: bool) {
        let (_, data, damaged) = self.frame.take().unwrap();
        let looks_whole = match &format.pixels.fourcc.to_le_bytes() {
            b"MJPG" => data.starts_with(&[0xff, 0xd8, 0xff]),
            b"H264" => matches!(data[..], [0, 0, 0 | 1, ..]),
            _ => data.len() == format.size,
        };
        // The stream may have been joined in the middle of the first frame.
        if !std::mem::replace(&mut self.has_seen_a_boundary, true) && !looks_whole || is_blanked {
            return Self::give_back(readers);
        }
        let damaged = damaged || !format.pixels.is_compressed() && !looks_whole;
        self.counts[0] += 1;
        self.counts[1] += u64::from(damaged);
        for reader in readers {
            if let Some((index, true)) = reader.filling.take() {
                let frame = Frame { sequence: reader.sequence, damaged, data: data.clone() };
                reader.done.push_back((index, frame));
                reader.sequence += 1;
            }
        }
    }

    fn give_back(readers: &mut [Reader]) {
        for reader in readers {
            if let Some((index, true)) = reader.filling.take() {
                reader.queued.push_front(index);
            }
        }
    }
}

fn run(bytes: &[u8]) {
    let input = &mut Input(bytes);
    // The last is longer than a page.
    let (fourcc, width) = input.pick(&[(b"GREY", 4), (b"MJPG", 4), (b"H264", 4), (b"GREY", 1100)]);
    let mode = Mode { max_size: Some(1), ..crate::rig::mode(fourcc, width, 4) };
    let card = Card::offering(vec![mode], StreamFlags::empty(), BusFlags::PHYSICAL);
    let record = &card.system.settings.record;
    record.set(1).unwrap();
    let mut readers = [1, 2, 3].map(|pid| Reader::new(&card, pid));
    let (mut model, mut assembler) = (Model::default(), None::<Assembler<Sim>>);
    let noise: Vec<u8> = bytes.iter().copied().chain([1, 2, 3]).cycle().take(4800).collect();

    while !input.is_empty() {
        let choice = input.byte();
        let nth = usize::from(choice >> 4) % readers.len();
        let (reader, mut restarts) = (&mut readers[nth], false);
        match choice & 0xf {
            0 => reader.queue(input.below(BUFFERS as usize) as u32),
            1 => drop(reader.dequeue()),
            2 => reader.dequeue().into_iter().for_each(|index| reader.queue(index)),
            3 => reader.stream(true),
            4 => reader.stream(false),
            5 if choice < 0x40 => {
                reader.stream(false);
                *reader = Reader::new(&card, 10 + input.0.len() as u32);
            }
            5 => restarts = true,
            6 => {
                if let Some(feed) = card.try_feed() {
                    feed.skip();
                    model.counts[0] += 1;
                    model.counts[2] += readers.iter_mut().map(Reader::miss).sum::<u64>();
                }
            }
            kind => {
                let [frame_number, end_of_frame, damaged, is_blanked] =
                    [4, 5, 6, 7].map(|bit| choice >> bit & 1 != 0);
                let payload = Payload { frame_number, end_of_frame, damaged };
                let size = input.byte().into();
                let data = match kind {
                    7..12 => input.bytes(size % 24),
                    12 | 13 => &noise[kind.into()..][..size],
                    _ => &noise[size..][..(size * 20).min(4500)],
                };
                if let (Some(assembler), Some(feed)) = (&mut assembler, card.try_feed()) {
                    record.set((!is_blanked).into()).unwrap();
                    // The simulated pages come into being aside, and so do not count.
                    let allocations = heap::allocations();
                    assembler.submit(payload, data);
                    assert_eq!(heap::allocations(), allocations, "the frame path allocates");
                    record.set(1).unwrap();
                    model.submit(&mut readers, feed.format(), payload, data, is_blanked);
                }
            }
        }
        if restarts || card.is_running() != assembler.is_some() {
            Model::give_back(&mut readers);
            (model.frame, model.has_seen_a_boundary) = (None, false);
            assembler = card.is_running().then(|| card.assembler());
        }
        let counters = card.counters();
        assert_eq!([counters.frames, counters.errors, counters.drops], model.counts);
    }
    drop(assembler);
    for reader in &mut readers {
        while reader.dequeue().is_some() {}
        reader.check_kept();
    }
}

fn seeds() -> Vec<Vec<u8>> {
    let start = [0x00, 0, 0x00, 1, 0x03, 0x10, 0, 0x13];
    let raw = [0x0c, 8, 0x2c, 8, 0x02, 0x1c, 16, 0x0e, 110, 0x2e, 110, 0x11, 0x02];
    let compressed = [0x27, 3, 0xff, 0xd8, 0xff, 0x02, 0x17, 3, 0, 0, 1, 0x2e, 200, 0x02];
    let seed = |format, rest: &[u8]| [&[format][..], &start, rest].concat();
    vec![seed(0, &raw), seed(1, &compressed), seed(2, &compressed), seed(3, &raw)]
}

fn words() -> Vec<Vec<u8>> {
    crate::fuzz::words(b"\x03\xff\xd8\xff|\x03\0\0\x01|\x2c\x10|\x2e\xdc")
}

// SPDX-License-Identifier: BSD-2-Clause
//! A streaming interface: probe and commit, and the packets that follow.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::footage::{Clip, FORMATS};
use super::options::Version;
use super::{Answer, CLOCK_HZ, Fault, Footage, Options};
use super::{GET_CUR, GET_DEF, GET_INFO, GET_MAX, GET_MIN, SET_CUR};

const PROBE: u8 = 1;
const COMMIT: u8 = 2;

const HEADER_SIZE: usize = 12;
const END_OF_FRAME: u8 = 0x02;
const ERROR: u8 = 0x40;
/// The end of the header, and the two clocks that it holds.
const ALWAYS: u8 = 0x8c;

#[derive(Clone, Copy)]
struct Terms {
    format: u8,
    frame: u8,
    clip: Clip,
    interval: u32,
}

impl Terms {
    fn new(format: u8, frame: u8, interval: u32) -> Option<Self> {
        let nth = |index: u8| usize::from(index).checked_sub(1);
        let clip = *FORMATS.get(nth(format)?)?.get(nth(frame)?)?;
        Some(Self { format, frame, clip, interval: clip.nearest_interval(interval) })
    }

    fn initial() -> Self {
        Self::new(1, 1, 0).unwrap()
    }

    fn payload_size(&self, options: &Options) -> usize {
        if options.bulk {
            return options.payload as usize;
        }
        let (_, period) = options.service_interval();
        let needed = (self.clip.max_size() as usize * period).div_ceil(self.interval as usize);
        let largest = options.speed.bandwidths().into_iter().map(|one| one.bytes()).max();
        (needed + HEADER_SIZE).min(largest.unwrap())
    }

    fn encode(&self, options: &Options) -> Vec<u8> {
        let payload =
            if options.has(Fault::ZeroPayloadSize) { 0 } else { self.payload_size(options) };
        let sizes = [options.claimed_frame_size(self.clip.max_size()), payload as u32, CLOCK_HZ];
        let (choice, interval) = ([1, 0, self.format, self.frame], self.interval.to_le_bytes());
        let sizes = sizes.map(u32::to_le_bytes);
        let mut bytes = [&choice[..], &interval, &[0; 10], sizes.as_flattened(), &[3]].concat();
        bytes.resize(probe_size(options), 0);
        bytes
    }
}

fn probe_size(options: &Options) -> usize {
    match options.uvc {
        _ if options.has(Fault::OldProbe) => 26,
        Version::V1_0 => 26,
        Version::V1_1 => 34,
        Version::V1_5 => 48,
    }
}

pub struct Stream {
    pub interface: u8,
    pub endpoint: u8,
    pub setting: u8,
    pub is_halted: bool,
    probed: Terms,
    committed: Option<Terms>,
    /// Since the stream started.
    frames: usize,
    due: Instant,
    packets: VecDeque<Vec<u8>>,
    /// How many of the packets go out before a freeze or a halt.
    before_trouble: Option<usize>,
}

impl Stream {
    pub fn new(interface: u8) -> Self {
        Self {
            interface,
            endpoint: 0x80 | interface,
            setting: 0,
            is_halted: false,
            probed: Terms::initial(),
            committed: None,
            frames: 0,
            due: Instant::now(),
            packets: VecDeque::new(),
            before_trouble: None,
        }
    }

    /// None if the current setting has no endpoint.
    pub fn packet_size(&self, options: &Options) -> Option<usize> {
        if options.bulk {
            return Some(options.speed.bulk_packet_size());
        }
        Some(options.speed.bandwidths().get(usize::from(self.setting).checked_sub(1)?)?.bytes())
    }

    fn running(&self, options: &Options) -> Option<Terms> {
        self.committed.filter(|_| self.packet_size(options).is_some())
    }

    pub fn status(&self, options: &Options) -> [String; 4] {
        let (running, nth) = (self.running(options), self.interface);
        [
            format!("stream{nth}={}", running.map_or("idle".into(), |terms| terms.clip.name())),
            format!("interval{nth}={}", running.map_or(0, |terms| terms.interval)),
            format!("packet{nth}={}", self.packet_size(options).unwrap_or(0)),
            format!("frozen{nth}={}", self.before_trouble == Some(0)),
        ]
    }

    /// Setting 0 ends the stream, and the next one needs a new commit.
    pub fn select(&mut self, setting: u8) {
        let committed = self.committed.filter(|_| setting != 0);
        *self = Self { setting, committed, probed: self.probed, ..Self::new(self.interface) };
    }

    pub fn request(&mut self, options: &Options, selector: u8, request: u8, data: &[u8]) -> Answer {
        let terms = match (selector, request) {
            _ if options.has(Fault::StallProbe) => None,
            (PROBE | COMMIT, GET_INFO) => return Answer::Data(vec![0x03]),
            (PROBE | COMMIT, SET_CUR) if data.len() == probe_size(options) => {
                return self.agree(selector, data).map_or(Answer::Stall, |()| Answer::Data(vec![]));
            }
            (PROBE, GET_CUR | GET_MIN | GET_MAX) => Some(self.probed),
            (PROBE, GET_DEF) => Some(Terms::initial()),
            (COMMIT, GET_CUR) => self.committed,
            _ => None,
        };
        terms.map_or(Answer::Stall, |terms| Answer::Data(terms.encode(options)))
    }

    fn agree(&mut self, selector: u8, data: &[u8]) -> Option<()> {
        let interval = u32::from_le_bytes(*data[4..].first_chunk()?);
        let terms = Terms::new(data[2], data[3], interval)?;
        if selector == PROBE {
            self.probed = terms;
            return Some(());
        }
        // Only what a probe could have answered, and not while the endpoint is in use.
        (terms.interval == interval && self.setting == 0).then(|| {
            self.select(0);
            self.committed = Some(terms);
        })
    }

    /// The next packet, if one is due. It is the start of a new burst only if `may_begin`.
    pub fn packet(
        &mut self,
        options: &Options,
        footage: &Footage,
        may_begin: bool,
    ) -> Option<Vec<u8>> {
        let terms = self.running(options)?;
        if may_begin && self.packets.is_empty() && Instant::now() >= self.due {
            // A slow host makes the footage slow rather than jumpy.
            let period = Duration::from_nanos(100) * terms.interval * options.burst;
            self.due = (self.due + period).max(Instant::now());
            for _ in 0..options.burst {
                let frames = footage.frames(&terms.clip);
                self.queue_frame(options, &terms, &frames[self.frames % frames.len()]);
            }
        }
        match &mut self.before_trouble {
            Some(0) if options.has(Fault::Freeze) || options.has(Fault::Halt) => {
                self.is_halted = options.has(Fault::Halt);
                return None;
            }
            Some(0) => self.before_trouble = None,
            Some(left) => *left -= 1,
            None => {}
        }
        self.packets.pop_front()
    }

    fn queue_frame(&mut self, options: &Options, terms: &Terms, frame: &[u8]) {
        let is_fourth = self.frames % 4 == 3;
        let id = u8::from(self.frames % 2 == 1 && !options.has(Fault::StuckFrameId));
        let end = if options.has(Fault::NoEndOfFrame) { 0 } else { END_OF_FRAME };
        let clock = (self.frames as u32).wrapping_mul(terms.interval).to_le_bytes();
        let payload = |flags: u8, data: &[u8]| {
            [&[HEADER_SIZE as u8, ALWAYS | id | flags][..], &clock, &clock, &[0, 0], data].concat()
        };
        self.frames += 1;

        let size = terms.payload_size(options);
        let mut payloads: Vec<_> =
            frame.chunks(size - HEADER_SIZE).map(|data| payload(0, data)).collect();
        let middle = payloads.len() / 2;
        if is_fourth && options.has(Fault::ErrorBit) {
            payloads[middle][1] |= ERROR;
        }
        if is_fourth && options.has(Fault::LostPayload) && payloads.len() > 2 {
            payloads.remove(middle);
        }
        if options.has(Fault::HeaderOnly) {
            payloads.insert(middle, payload(0, &[]));
            payloads.extend([payload(end, &[]), payload(0, &[]), payload(end, &[])]);
        } else if let Some(last) = payloads.last_mut() {
            last[1] |= end;
        }
        if options.has(Fault::EmptyPackets) {
            payloads.insert(middle, Vec::new());
            payloads.push(Vec::new());
        }

        let queued = self.packets.len();
        payloads.into_iter().for_each(|payload| self.queue_payload(options, payload, size));
        if options.has(Fault::Freeze) || is_fourth && options.bulk && options.has(Fault::Halt) {
            self.before_trouble.get_or_insert(queued.midpoint(self.packets.len()));
        }
    }

    fn queue_payload(&mut self, options: &Options, mut payload: Vec<u8>, most: usize) {
        let packet_size = self.packet_size(options).unwrap_or(0);
        if !options.bulk {
            // A host that chose too small a setting loses the rest.
            payload.truncate(packet_size);
            return self.packets.push_back(payload);
        }
        self.packets.extend(payload.chunks(packet_size).map(<[u8]>::to_vec));
        let is_delimited = payload.len() == most && !options.has(Fault::ZeroPayloadSize);
        if payload.len().is_multiple_of(packet_size) && !is_delimited {
            self.packets.push_back(Vec::new());
        }
    }
}

// SPDX-License-Identifier: BSD-2-Clause
//! The camera's descriptors: a video function, and then a microphone.

use super::controls::{COMPOSITE, PROCESSOR, SELECTOR, SENSOR, bitmap};
use super::footage::{Clip, Encoding, FORMATS, Intervals};
use super::options::{Bandwidth, Version};
use super::{CLOCK_HZ, Fault, INTERRUPT_ENDPOINT, Options, Speed};

pub const VIDEO: u8 = 0x0e;
pub const AUDIO: u8 = 0x01;
const CLASS_INTERFACE: u8 = 0x24;
const OUTPUT_TERMINALS: u8 = 4;
const AUDIO_ENDPOINT: u8 = 0x86;
const GUID_TAIL: [u8; 12] = [0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71];

/// pid.codes keeps this pair for tests.
const VENDOR: u16 = 0x1209;
const PRODUCT: u16 = 0x0001;

fn descriptor(type_: u8, fields: &[&[u8]]) -> Vec<u8> {
    let body = fields.concat();
    [&[body.len() as u8 + 2, type_], &body[..]].concat()
}

fn class(fields: &[&[u8]]) -> Vec<u8> {
    descriptor(CLASS_INTERFACE, fields)
}

fn word(value: usize) -> [u8; 2] {
    (value as u16).to_le_bytes()
}

pub fn device(options: &Options) -> Vec<u8> {
    let (usb, packet_size) = if options.speed == Speed::Super { (0x0300, 9) } else { (0x0200, 64) };
    let identity = [VENDOR, PRODUCT, 0x0100].map(u16::to_le_bytes);
    descriptor(1, &[&word(usb), &[0xef, 2, 1, packet_size], identity.as_flattened(), &[1, 2, 0, 1]])
}

pub fn string(index: u8) -> Option<Vec<u8>> {
    let text = ["\u{409}", "videobus", "Model camera"].get(usize::from(index))?;
    Some(descriptor(3, &[&text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()]))
}

/// The binary object store, which a SuperSpeed device must have.
pub fn capabilities() -> Vec<u8> {
    let link_power = descriptor(16, &[&[2, 2, 0, 0, 0]]);
    let super_speed = descriptor(16, &[&[3, 0, 0x0e, 0, 1, 0, 0, 0]]);
    [descriptor(15, &[&word(22), &[2]]), link_power, super_speed].concat()
}

pub fn configuration(options: &Options) -> Vec<u8> {
    let mut body = options.control_interface();
    (1..=options.streams).for_each(|number| body.extend(options.streaming_interface(number)));
    body.extend(options.microphone(options.streams + 1));
    [descriptor(2, &[&word(9 + body.len()), &[options.streams + 3, 1, 0, 0x80, 50]]), body].concat()
}

impl Options {
    /// `wrong` is what a camera that cannot count says.
    fn count(&self, right: usize, wrong: usize) -> usize {
        if self.has(Fault::WrongCounts) { wrong } else { right }
    }

    fn interface(&self, number: u8, setting: u8, endpoints: u8, kind: (u8, u8)) -> Vec<u8> {
        let protocol = u8::from(kind.0 == VIDEO && self.uvc == Version::V1_5);
        descriptor(4, &[&[number, setting, endpoints, kind.0, kind.1, protocol, 0]])
    }

    /// `tail` begins with the interval.
    fn endpoint(&self, address: u8, attributes: u8, size: Bandwidth, tail: &[u8]) -> Vec<u8> {
        let endpoint = |size| descriptor(5, &[&[address, attributes], &word(size), tail]);
        if self.speed != Speed::Super {
            return endpoint(size.packet_size | (size.packets - 1) << 11);
        }
        let per_interval = word(if attributes == 2 { 0 } else { size.bytes() });
        let bursts = [size.packets as u8 - 1, size.bursts as u8 - 1];
        [endpoint(size.packet_size), descriptor(0x30, &[&bursts, &per_interval])].concat()
    }

    fn control_interface(&self) -> Vec<u8> {
        let mut units = class(&[&[2, SENSOR], &word(0x0201), &[0; 8], &[3], &bitmap(SENSOR)]);
        if self.selector {
            units.extend(class(&[&[2, COMPOSITE], &word(0x0401), &[0, 0]]));
            units.extend(class(&[&[4, SELECTOR, 2, SENSOR, COMPOSITE, 0]]));
        }
        let source = if self.selector { SELECTOR } else { SENSOR };
        let tail: &[u8] = if self.uvc == Version::V1_0 { &[0] } else { &[0, 0] };
        units.extend(class(&[&[5, PROCESSOR, source, 0, 0, 3], &bitmap(PROCESSOR), tail]));
        let streams: Vec<u8> = (1..=self.streams).collect();
        for number in &streams {
            units.extend(class(&[
                &[3, OUTPUT_TERMINALS + number],
                &word(0x0101),
                &[0, PROCESSOR, 0],
            ]));
        }

        let total = word(self.count(12 + streams.len() + units.len(), 5));
        let (version, count) = (word(self.uvc as usize), self.count(streams.len(), 9) as u8);
        [
            descriptor(11, &[&[0, 1 + self.streams, VIDEO, 3, 0, 2]]),
            self.interface(0, 0, 1, (VIDEO, 1)),
            class(&[&[1], &version, &total, &CLOCK_HZ.to_le_bytes(), &[count], &streams]),
            units,
            self.endpoint(INTERRUPT_ENDPOINT, 3, plain(16), &[8]),
            descriptor(0x25, &[&[3], &word(16)]),
        ]
        .concat()
    }

    fn streaming_interface(&self, number: u8) -> Vec<u8> {
        let address = 0x80 | number;
        let formats = if self.has(Fault::NoFormats) { &[] } else { &FORMATS[..] };
        let body: Vec<u8> =
            (1..).zip(formats).flat_map(|(at, clips)| self.format(at, clips)).collect();
        let total = word(self.count(13 + formats.len() + body.len(), 0xfff0));
        let links = [address, 0, OUTPUT_TERMINALS + number, 0, 0, 0, 1];
        let count = self.count(formats.len(), 1) as u8;
        let header = class(&[&[1, count], &total, &links, &vec![0; formats.len()]]);

        let mut all =
            [self.interface(number, 0, self.bulk.into(), (VIDEO, 2)), header, body].concat();
        if self.bulk {
            all.extend(self.endpoint(address, 2, plain(self.speed.bulk_packet_size()), &[0]));
            return all;
        }
        for (setting, bandwidth) in (1..).zip(self.speed.bandwidths()) {
            all.extend(self.interface(number, setting, 1, (VIDEO, 2)));
            all.extend(self.endpoint(address, 5, bandwidth, &[self.service_interval().0]));
        }
        all
    }

    fn format(&self, index: u8, clips: &[Clip]) -> Vec<u8> {
        let count = self.count(clips.len(), if index == 1 { 1 } else { 200 }) as u8;
        let mut all = match clips[0].encoding {
            Encoding::Yuyv => {
                class(&[&[0x04, index, count], b"YUY2", &GUID_TAIL, &[16, 1], &[0; 4]])
            }
            Encoding::Mjpeg => class(&[&[0x06, index, count, 0, 1], &[0; 4]]),
            Encoding::H264 => {
                class(&[&[0x10, index, count], b"H264", &GUID_TAIL, &[16, 1], &[0; 4], &[1]])
            }
        };
        (1..).zip(clips).for_each(|(index, clip)| all.extend(self.frame(index, clip)));
        all.extend(class(&[&[0x0d, 1, 1, 4]]));
        all
    }

    fn frame(&self, index: u8, clip: &Clip) -> Vec<u8> {
        let (count, table) = match clip.intervals {
            Intervals::Discrete(list) => (self.count(list.len(), 40) as u8, list.to_vec()),
            Intervals::Continuous(shortest, longest) => (0, vec![shortest, longest, 1]),
        };
        let timing = [&table[0].to_le_bytes()[..], &[count]].concat();
        let (subtype, middle) = match clip.encoding {
            Encoding::H264 => (0x11, [&timing[..], &[0; 4]].concat()),
            encoding => {
                let size = self.claimed_frame_size(clip.max_size()).to_le_bytes();
                (
                    if encoding == Encoding::Yuyv { 0x05 } else { 0x07 },
                    [&size, &timing[..]].concat(),
                )
            }
        };
        let size = [clip.width, clip.height].map(u16::to_le_bytes);
        let bit_rates = [5, 30].map(|rate| (clip.max_size() * 8 * rate).to_le_bytes());
        let table: Vec<u8> = table.into_iter().flat_map(u32::to_le_bytes).collect();
        class(&[
            &[subtype, index, 0],
            size.as_flattened(),
            bit_rates.as_flattened(),
            &middle,
            &table,
        ])
    }

    /// USB Audio 1.0: one channel of 16 bits at 16 kHz. It never sends any.
    fn microphone(&self, control: u8) -> Vec<u8> {
        let (streaming, interval) = (control + 1, if self.speed == Speed::Full { 1 } else { 4 });
        [
            descriptor(11, &[&[control, 2, AUDIO, 0, 0, 0]]),
            self.interface(control, 0, 0, (AUDIO, 1)),
            class(&[&[1], &word(0x0100), &word(30), &[1, streaming]]),
            class(&[&[2, 1], &word(0x0201), &[0, 1, 0, 0, 0, 0]]),
            class(&[&[3, 2], &word(0x0101), &[0, 1, 0]]),
            self.interface(streaming, 0, 0, (AUDIO, 2)),
            self.interface(streaming, 1, 1, (AUDIO, 2)),
            class(&[&[1, 2, 1], &word(1)]),
            class(&[&[2, 1, 1, 2, 16, 1], &16_000u32.to_le_bytes()[..3]]),
            self.endpoint(AUDIO_ENDPOINT, 5, plain(36), &[interval, 0, 0]),
            descriptor(0x25, &[&[1, 0, 0, 0, 0]]),
        ]
        .concat()
    }
}

fn plain(packet_size: usize) -> Bandwidth {
    Bandwidth { packet_size, packets: 1, bursts: 1 }
}

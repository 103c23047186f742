// SPDX-License-Identifier: BSD-2-Clause
//! A modelled card in the guest: its node, and its model's test bench.

use videobus_models::Standard;
use videobus_models::bench::{Faults, MAGIC, Register};
use videobus_models::judge::{Expected, Fields};
use videobus_tests::*;

use crate::MODEL;

/// The first unit after the runner's own.
pub const UNIT: u32 = 3;
pub const SMALL_PICTURE: Shape = Shape::new(b"UYVY", 160, 120);
/// From `sys/pciio.h`. Their argument is a selector of two words, an offset, a width and a value.
const PCIOCREAD: u32 = 0xc014_7002;
const PCIOCWRITE: u32 = 0xc014_7003;
/// To check every pixel would take too long under emulation.
const COLUMN_STEP: usize = 13;

pub struct Model {
    pub driver: &'static str,
    pub slot: u32,
    pub devices: &'static [&'static str],
    /// Each input that has a signal, with its source.
    pub inputs: &'static [(&'static str, u8)],
}

pub fn standard_id(standard: Standard) -> u64 {
    u64::from(match standard {
        Standard::Ntsc => VID_STD_NTSC,
        Standard::Pal => VID_STD_PAL,
        Standard::Secam => VID_STD_SECAM,
    })
}

/// Recording is on, with NTSC on the composite input. Dropping it checks that the model saw no
/// stray DMA and no program that did not fit.
pub struct Card {
    pci: Node,
    _recording: Override,
}

impl Card {
    pub fn new() -> Self {
        let pci = Node::open_path("/dev/pci", libc::O_RDWR).unwrap();
        let card = Self { pci, _recording: Override::new(RECORD, 1) };
        assert_eq!(card.read(Register::Magic), MAGIC);
        card.inject(Faults::empty());
        let node = card.open();
        card.set_standard(&node, Standard::Ntsc);
        select_input(&node, "composite");
        card
    }

    fn access(&self, command: u32, register: Register, value: u32) -> u32 {
        self.pci.call(command, [0, MODEL.slot << 8, register as u32, 4, value]).unwrap()[4]
    }

    pub fn read(&self, register: Register) -> u32 {
        self.access(PCIOCREAD, register, 0)
    }

    pub fn write(&self, register: Register, value: u32) {
        self.access(PCIOCWRITE, register, value);
    }

    pub fn inject(&self, faults: Faults) {
        self.write(Register::Faults, faults.bits());
    }

    pub fn let_frames_go_by(&self, count: u32) {
        let end = self.read(Register::Frame) + count;
        eventually("the signal moves on", || self.read(Register::Frame) > end);
    }

    pub fn open(&self) -> Node {
        Node::open(UNIT)
    }

    /// Of the sources and of the decoder, with the whole picture at its full rate.
    pub fn set_standard(&self, node: &Node, standard: Standard) {
        self.write(Register::Standard, standard as u32);
        node.call(VIDIOC_S_STD, standard_id(standard)).unwrap();
        node.set_interval(CAPTURE, [1, 60]).unwrap();
        set_crop(node, [0, 0, 2000, 2000]);
        self.let_frames_go_by(0);
    }

    /// A running capture of a small picture, which has been seen to be right.
    pub fn capture(&self) -> (Queue, Expected) {
        let node = self.open();
        let expected = set_picture(&node, SMALL_PICTURE, Fields::Interlaced);
        let queue = Queue::capture(&node, 8);
        judge(&expected, &queue.take());
        (queue, expected)
    }
}

impl Drop for Card {
    fn drop(&mut self) {
        self.inject(Faults::empty());
        let counts = [Register::Strays, Register::Misfits].map(|register| {
            let count = self.read(register);
            self.write(register, 0);
            count
        });
        assert!(counts == [0, 0] || std::thread::panicking(), "strays and misfits: {counts:?}");
    }
}

#[track_caller]
pub fn select_input(node: &Node, name: &str) {
    let inputs = node.inputs();
    let input = inputs.iter().find(|input| text(&input.name).eq_ignore_ascii_case(name));
    node.call(VIDIOC_S_INPUT, input.expect(name).index).unwrap();
}

/// Returns the crop that was taken.
#[track_caller]
pub fn set_crop(node: &Node, rect: [u32; 4]) -> [u32; 4] {
    let (type_, target, r) = (CAPTURE, V4L2_SEL_TGT_CROP, store(rect));
    view(&node.call(VIDIOC_S_SELECTION, v4l2_selection { type_, target, r, ..zeroed() }).unwrap().r)
}

/// Sets a format that must be taken as it is, and returns what the composite input shows in it.
#[track_caller]
pub fn set_picture(node: &Node, shape: Shape, fields: Fields) -> Expected {
    let mut request = format_request(CAPTURE, shape);
    request.fmt = store(v4l2_pix_format { field: fields as u32, ..view(&request.fmt) });
    let taken: v4l2_pix_format = view(&node.call(VIDIOC_S_FMT, request).unwrap().fmt);
    assert_eq!((Shape::from(taken), taken.field), (shape, fields as u32));
    picture_of(shape, fields)
}

pub fn picture_of(shape: Shape, fields: Fields) -> Expected {
    let whole = Expected::new(&shape.fourcc.to_le_bytes(), (shape.width, shape.height), fields, 0);
    Expected { column_step: COLUMN_STEP, ..whole }
}

/// Returns the number that a sound frame shows.
#[track_caller]
pub fn judge(expected: &Expected, frame: &Frame) -> u16 {
    assert!(!frame.is_damaged(), "{expected}: the frame is flagged");
    assert_eq!(frame.buffer.field, expected.fields as u32);
    expected.judge(&frame.bytes).unwrap()
}

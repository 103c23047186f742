// SPDX-License-Identifier: BSD-2-Clause
//! A television card in userland: a tuner, a decoder, a picture stream and a VBI stream.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use crate::*;

pub const NTSC: u64 = VID_STD_NTSC as u64;
pub const PAL: u64 = VID_STD_PAL as u64;
/// The samples across its picture, which are not square.
pub const SAMPLES: u32 = 960;

/// A standard, its lines, its frame interval, and the first VBI line of each field.
type Norm = (u64, u32, (u32, u32), [u32; 2]);

const NORMS: [Norm; 2] = [(NTSC, 480, (1001, 30_000), [10, 273]), (PAL, 576, (1, 25), [7, 320])];

pub fn picture_modes() -> Vec<vid_mode> {
    let mut modes = Vec::new();
    for fourcc in [b"UYVY", b"RGBO", b"BGR4", b"422P", b"YU12", b"YUV9"] {
        for (vm_standards, lines, (vi_num, vi_den), _) in NORMS {
            for vm_field in [VID_FIELD_INTERLACED, VID_FIELD_TOP, VID_FIELD_BOTTOM] {
                let mut scalable = vid_mode {
                    vm_field,
                    vm_standards,
                    vm_max_width: lines * 4 / 3,
                    vm_max_height: if vm_field == VID_FIELD_INTERLACED { lines } else { lines / 2 },
                    vm_step_width: 4,
                    vm_step_height: 4,
                    vm_source_width: SAMPLES,
                    vm_source_height: lines,
                    ..mode(Shape::new(fourcc, 32, 16))
                };
                scalable.vm_intervals[0] = vid_interval { vi_num, vi_den };
                scalable.vm_intervals[1] = vid_interval { vi_num: 1, vi_den: 5 };
                modes.push(scalable);
            }
        }
    }
    modes
}

pub fn vbi_modes() -> [vid_mode; 2] {
    NORMS.map(|(vm_standards, lines, _, vv_start)| vid_mode {
        vm_standards,
        vm_vbi: vid_vbi { vv_rate: 28_636_363, vv_offset: 244, vv_start },
        ..mode(Shape::new(b"GREY", 2048, lines / 24))
    })
}

/// Fills a buffer of a stream, if it has one, with what `draw` makes of the frame's size.
fn render(node: &Node, unit: u32, flags: u32, draw: impl FnOnce(usize) -> Vec<u8>) -> Result {
    let loan = node.call(VBIOC_BORROW, vb_loan { unit, ..zeroed() })?;
    let used = node.call(VBIOC_NODE, vb_node { unit, ..zeroed() })?.format.vf_size.min(loan.length);
    Mapping::shared(node, loan.offset, used as usize, READ_WRITE)?.write(&draw(used as usize));
    node.call(VBIOC_COMPLETE, vb_loan { used, flags, ..loan }).map(drop)
}

pub struct Television {
    pub driver: Driver,
    pub vbi_unit: u32,
    /// Of its `/dev/bktrN` or `/dev/meteorN`.
    pub classic_path: String,
}

impl Television {
    #[track_caller]
    pub fn bktr() -> Self {
        Self::new(0, VID_STREAM_BKTR)
    }

    #[track_caller]
    pub fn meteor() -> Self {
        Self::new(0, VID_STREAM_METEOR)
    }

    /// `classic` is `VID_STREAM_BKTR` or `VID_STREAM_METEOR`. A Meteor has no tuner.
    #[track_caller]
    pub fn new(bus_flags: u32, classic: u32) -> Self {
        let prefix = if classic == VID_STREAM_BKTR { "bktr" } else { "meteor" };
        let mut paths = (0..).map(|number| format!("/dev/{prefix}{number}"));
        let classic_path = paths.find(|path| !Path::new(path).exists()).unwrap();

        let mut driver = Driver::attach(bus_flags);
        let input =
            |name, flags| vb_port { standards: NTSC | PAL, ..port(name, VID_PORT_INPUT | flags) };
        let inputs =
            [input("composite", VID_PORT_DEFAULT), input("svideo", 0), input("composite 2", 0)];
        let knobs = [
            param("brightness", -128, 127, 0),
            param("contrast", 0, 511, 216),
            param("saturation", 0, 511, 254),
            param("hue", -128, 127, 0),
        ];
        driver.add_device("decoder", &inputs, &knobs).unwrap();
        if classic == VID_STREAM_BKTR {
            let sources = ["tuner", "external", "internal"].map(c_name::<32>);
            let modes = ["mono", "stereo"].map(c_name::<32>);
            let menu = |name, items: &[[u8; 32]]| vb_param {
                menu: items.as_ptr() as u64,
                menu_count: items.len() as u32,
                ..param(name, 0, items.len() as i32 - 1, 0)
            };
            let frequency = param("frequency", 44_000_000, 958_000_000, 55_250_000);
            let params = [
                vb_param { step: 62_500, flags: VID_PARAM_AUTO, ..frequency },
                vb_param { flags: VID_PARAM_BOOLEAN, ..param("mute", 0, 1, 1) },
                menu("audio input", &sources),
                menu("audio mode", &modes),
            ];
            driver.add_device("tuner", &[input("tuner", 0)], &params).unwrap();
        }
        let stream = |name, flags, modes: &[vid_mode]| {
            let device = driver.add_device(name, &[port("buffer", VID_PORT_OUTPUT)], &[]).unwrap();
            driver.add_stream(device, VID_STREAM_BORROWS | flags, modes).unwrap()
        };
        let unit = stream("pictures", classic, &picture_modes());
        let vbi_unit = stream("lines", 0, &vbi_modes());
        driver.unit = unit;
        Self { driver, vbi_unit, classic_path }
    }

    pub fn vbi_path(&self) -> String {
        format!("/dev/vbi{}", self.vbi_unit - VB_UNIT_VBI)
    }

    pub fn tuner_path(&self) -> String {
        self.classic_path.replace("bktr", "tuner")
    }

    /// What the picture stream is set to.
    #[track_caller]
    pub fn format(&self) -> vid_format {
        node_info(self.driver.unit).format
    }

    /// What the decoder reports from now on: no signal, or one in these standards.
    pub fn receive(&self, standards: Option<u64>) {
        self.driver.answer_with(move |request| {
            if request.kind == VB_REQUEST_SIGNAL {
                (request.value, request.standard) =
                    (standards.is_none().into(), standards.unwrap_or(0));
            }
        });
    }

    /// The value that a device was last told to give a param.
    #[track_caller]
    pub fn last_param(&self) -> i32 {
        let requests = self.driver.requests();
        requests.iter().rfind(|request| request.kind == VB_REQUEST_PARAM).unwrap().value
    }

    /// Waits for a buffer of a stream, and captures a [`numbered`] frame into it.
    #[track_caller]
    pub fn send_to(&self, unit: u32, number: u32, flags: u32) {
        eventually("there is a buffer", || {
            render(&self.driver.node, unit, flags, |size| numbered(number, size)).is_ok()
        });
    }

    #[track_caller]
    pub fn send(&self, number: u32) {
        self.send_to(self.driver.unit, number, 0);
    }

    #[track_caller]
    pub fn report(&self, fault: u32) -> Result {
        let report = vb_report { unit: self.driver.unit, fault, ..zeroed() };
        self.driver.node.call(VBIOC_REPORT, report).map(drop)
    }

    /// Sends the same [`numbered`] frame on both streams, over and over.
    pub fn broadcast(&self, number: u32) -> Broadcast {
        let (units, over) = ([self.driver.unit, self.vbi_unit], Arc::new(AtomicBool::new(false)));
        let (is_over, mut frame) = (over.clone(), Vec::new());
        let thread = Pending::start(&self.driver.node, move |node| {
            while !is_over.load(SeqCst) {
                for unit in units {
                    // A stream may be stopped, or have no buffer.
                    let _ = render(node, unit, 0, |size| {
                        if frame.len() < size {
                            frame = numbered(number, size);
                        }
                        frame[..size].to_vec()
                    });
                }
                std::thread::sleep(Duration::from_millis(10));
            }
        });
        Broadcast { over, thread: Some(thread) }
    }
}

/// Dropping it ends the frames.
#[must_use]
pub struct Broadcast {
    over: Arc<AtomicBool>,
    thread: Option<Pending<()>>,
}

impl Drop for Broadcast {
    fn drop(&mut self) {
        self.over.store(true, SeqCst);
        self.thread.take().map(Pending::finish);
    }
}

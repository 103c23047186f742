// SPDX-License-Identifier: BSD-2-Clause
//! After any script, all is given back and what is left still works.

use std::rc::Rc;

use videobus::abi::ioctl::*;
use videobus::abi::{self, v4l2_format, v4l2_pix_format, vb_bus, vb_create, vb_node, vb_status};
use videobus::platform::SECOND;
use videobus::settings::Settings;
use videobus::{Errno, Result};

use super::{LARGEST_SIDE, SLOTS, World};
use crate::fuzz::card::{Card, User};
use crate::fuzz::script::Step;
use crate::sim::{Sim, time};

const PRODUCER: u32 = 2;

pub(super) fn populate(card: &Card) {
    let control = User::control(&card.system).unwrap();
    let test_card = vb_create { kind: abi::VB_KIND_TESTCARD, ..abi::zeroed() };
    control.ioctl(VBIOC_CREATE, test_card).unwrap();
    assert_eq!(control.create_camera(8, 4).unwrap().units[0], PRODUCER);
}

/// Asks for the smallest frames there are, and returns their size.
fn shrink(user: &User) -> Result<usize> {
    let pixels = v4l2_pix_format { width: 16, height: 8, ..abi::zeroed() };
    let format = v4l2_format { type_: user.buffer_type, fmt: abi::store(pixels), ..abi::zeroed() };
    let taken = user.ioctl(VIDIOC_S_FMT, format)?;
    Ok(abi::view::<v4l2_pix_format, _>(&taken.fmt).sizeimage as usize)
}

impl World {
    pub(super) fn wind_up(self: &Rc<Self>) {
        let close_all = |controls: bool| {
            for slot in 0..SLOTS {
                let is_due = self.slots.borrow()[slot].as_ref().map(|one| one.is_control);
                if is_due == Some(controls) {
                    self.asleep_as(Default::default(), || self.close(slot, &Step::default()));
                }
            }
        };
        close_all(false);
        self.check_devices_are_idle();
        close_all(true);

        let settings = &self.card.system.settings;
        let defaults = Settings::new(<Sim as videobus::platform::Platform>::physical_memory());
        settings
            .all()
            .zip(defaults.all())
            .for_each(|(one, default)| one.set(default.get()).unwrap());
        settings.max_width.set(LARGEST_SIDE).and(settings.max_height.set(LARGEST_SIDE)).unwrap();
        settings.record.set(1).unwrap();
        // Mappings may have used up the memory.
        if crate::sim::wired() > 4 << 20 {
            self.mappings.take();
        }
        let control = User::control(&self.card.system).unwrap();
        self.check_nodes(&control);
        self.mappings.take().check();
        self.check_memory_is_free(control);
    }

    fn check_nodes(&self, control: &User) {
        let (mut next, mut producers) = (0, Vec::new());
        while let Ok(node) = control.ioctl(VBIOC_NODE, vb_node { unit: next, ..abi::zeroed() }) {
            assert_eq!((node.opens, node.flags & abi::VB_NODE_STREAMING), (0, 0), "it is in use");
            next = node.unit + 1;
            let bus = control.ioctl(VBIOC_BUS, vb_bus { bus: node.bus, ..abi::zeroed() }).unwrap();
            assert_ne!(bus.kind, abi::VB_KIND_USERLAND, "a bus has outlived its process");
            match (bus.kind, node.flags & abi::VB_NODE_OUTPUT) {
                _ if node.bus > 2 => {}
                (abi::VB_KIND_CAMERA, 0) => self.check_camera(producers.pop().unwrap(), node.unit),
                (abi::VB_KIND_CAMERA, _) => producers.push(node.unit),
                _ => self.check_card(node.unit),
            }
        }
    }

    fn check_card(&self, unit: u32) {
        let mut reader = User::video(&self.card.system, unit, 9).unwrap();
        let size = shrink(&reader).unwrap();
        reader.start(1).unwrap();
        self.tick(0);
        let frame = reader.dequeue().expect("a card no longer works");
        assert_eq!((frame.bytesused as usize, frame.flags & abi::V4L2_BUF_FLAG_ERROR), (size, 0));
    }

    fn check_camera(&self, producer: u32, capture: u32) {
        let producer = User::output(&self.card.system, producer, 8).unwrap();
        let frame = vec![0x5a; shrink(&producer).unwrap()];
        let mut reader = User::video(&self.card.system, capture, 9).unwrap();
        reader.start(1).unwrap();
        assert_eq!(producer.write(&frame), Ok(frame.len()));
        assert_eq!(reader.frames()[0].data, frame, "a camera no longer works");
    }

    fn check_memory_is_free(&self, mut control: User) {
        // Cameras keep their placeholders.
        control.caller.uid = 0;
        while let Ok(bus) = control.ioctl(VBIOC_BUS, vb_bus { bus: 1, ..abi::zeroed() }) {
            control.ioctl(VBIOC_DESTROY, bus.bus).unwrap();
        }
        time::pass(SECOND);
        assert_eq!(crate::sim::wired(), 0, "frame memory has not been freed");
        let status = control.ioctl::<vb_status>(VBIOC_STATUS, abi::zeroed()).unwrap();
        assert_eq!((status.buffers, status.wired_bytes), (0, 0));
        assert_eq!(self.card.system.shut_down(), Err(Errno::EBUSY), "a file is still open");
    }
}

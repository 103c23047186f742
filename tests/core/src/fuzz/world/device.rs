// SPDX-License-Identifier: BSD-2-Clause
//! The promises to a userland device, which does whatever it reads unless it refuses in time.

use std::collections::BTreeSet;

use bytemuck::pod_read_unaligned as read;
use videobus::Call;
use videobus::abi::ioctl::*;
use videobus::abi::{self, vb_loan, vb_request};

use super::{Descriptor, World};
use crate::fuzz::script::{Action, Step};
use crate::sim::Mapping;

/// With this many requests unread, later ones are lost.
const BACKLOG: u64 = 64;

/// A kind of request that begins something, with its device and index.
type Activity = (u32, u32, u32);

#[derive(Default)]
pub(super) struct DeviceModel {
    is_attached: bool,
    last_id: u64,
    /// Requests have been withdrawn or lost.
    has_gaps: bool,
    /// It has answered a request before reading it.
    has_guessed: bool,
    /// The devices that are open, and the streams that run.
    active: BTreeSet<Activity>,
    /// What the latest request has begun.
    begun: Option<Activity>,
    /// Offsets. A stop ends loans too, so some may be over.
    loans: BTreeSet<(u32, u64)>,
}

impl DeviceModel {
    fn may_be_out_of_step(&self) -> bool {
        self.has_guessed || self.has_gaps && self.last_id >= BACKLOG
    }

    fn obey(&mut self, request: &vb_request) {
        assert!(request.id > self.last_id, "request {} is out of order", request.id);
        self.has_gaps |= request.id > self.last_id + 1;
        (self.last_id, self.begun) = (request.id, None);
        let activity = |kind| (kind, request.device, request.index);
        match request.kind {
            kind @ (abi::VB_REQUEST_FIRST_OPEN | abi::VB_REQUEST_START) => {
                let is_new = self.active.insert(activity(kind));
                assert!(is_new || self.may_be_out_of_step(), "{:?} twice", activity(kind));
                self.begun = Some(activity(kind));
            }
            abi::VB_REQUEST_LAST_CLOSE => {
                self.active.remove(&activity(abi::VB_REQUEST_FIRST_OPEN));
            }
            abi::VB_REQUEST_STOP => drop(self.active.remove(&activity(abi::VB_REQUEST_START))),
            _ => {}
        }
    }

    pub fn check_mapping(&self, descriptor: &Descriptor, offset: u64) {
        let is_lent = self.loans.iter().any(|loan| loan.1 == offset);
        assert!(is_lent || !descriptor.is_control, "a device has mapped what it was not lent");
    }
}

impl World {
    /// Has every device read its requests, and answer them with `error`.
    pub(super) fn serve_devices(&self, error: Option<i32>) {
        for descriptor in self.descriptors().filter(|one| one.device.borrow().is_attached) {
            self.serve(&descriptor, error);
        }
    }

    /// Returns how many requests there were.
    fn serve(&self, descriptor: &Descriptor, error: Option<i32>) -> u64 {
        let call = Call { caller: self.process(descriptor.opener), nonblocking: true };
        let mut count = 0;
        while self.ioctl(descriptor, &call, &Step::new(Action::Ioctl, 0, VBIOC_REQUEST, ())).is_ok()
        {
            count += 1;
            if let Some(error) = error {
                let answer = vb_request { error, ..abi::zeroed() };
                let step = Step { echo: 1, ..Step::new(Action::Ioctl, 0, VBIOC_ANSWER, answer) };
                // Nobody may be waiting any more.
                let _ = self.ioctl(descriptor, &call, &step);
            }
        }
        descriptor.seen.set(None);
        count
    }

    /// Once no node is open, a device that has caught up with its requests is idle.
    pub(super) fn check_devices_are_idle(&self) {
        for descriptor in self.descriptors() {
            let was_full = self.serve(&descriptor, Some(0)) >= BACKLOG;
            let model = descriptor.device.borrow();
            let is_excused = was_full || model.may_be_out_of_step();
            assert!(model.active.is_empty() || is_excused, "never ended: {:?}", model.active);
        }
    }

    pub(super) fn after_device_ioctl(&self, descriptor: &Descriptor, command: u32, answer: &[u8]) {
        let model = &mut *descriptor.device.borrow_mut();
        let mappings = &mut *self.mappings.borrow_mut();
        match command {
            VBIOC_ATTACH => assert!(!std::mem::replace(&mut model.is_attached, true)),
            VBIOC_REQUEST => model.obey(&read(answer)),
            VBIOC_ANSWER => {
                let answer: vb_request = read(answer);
                if answer.id > model.last_id {
                    model.has_guessed = true;
                } else if let Some(refused) = model.begun.take().filter(|_| answer.error != 0) {
                    model.active.remove(&refused);
                }
            }
            VBIOC_BORROW => {
                let loan: vb_loan = read(answer);
                assert!(loan.used <= loan.length);
                model.loans.insert((loan.unit, loan.offset));
                let buffer = descriptor.file.map(loan.offset, loan.length as usize);
                let mapping = Mapping::of(&buffer.expect("a loan cannot be mapped"));
                // Should anybody hold this buffer as a frame, the next check finds it changed.
                mapping.write(0, b"lent").unwrap();
                mappings.add(descriptor, mapping);
                mappings.may_stall = true;
            }
            VBIOC_COMPLETE => {
                let loan: vb_loan = read(answer);
                assert!(model.loans.remove(&(loan.unit, loan.offset)), "it was not lent");
            }
            _ => {}
        }
    }
}

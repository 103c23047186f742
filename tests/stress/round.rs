// SPDX-License-Identifier: BSD-2-Clause
//! One life of the module: workers run while root does its worst, and then it is unloaded.

use std::time::{Duration, Instant};

use rustix::process::Signal;
use videobus_tests::*;

use crate::dice::Dice;
use crate::kld::{self, UVC, VIDEOBUS};
use crate::tally::{Feat, Tally};
use crate::worker::{Role, Worker};

const ROLES: [Role; 7] =
    [Role::Device, Role::Device, Role::User, Role::User, Role::User, Role::User, Role::User];
const USERS: [u32; 5] = [0, 0, GUESTS[0], GUESTS[0], GUESTS[1]];
const CAMERAS: [&str; 6] =
    ["", "--bulk", "--streams 2", "--bulk --selector", "--uvc 1.5 --speed super", "--speed full"];
const CAMERA_FAULTS: [&str; 8] =
    ["", "", "error-bit", "lost-payload", "header-only", "stuck-frame-id", "freeze", "halt"];

pub struct Round<'a> {
    dice: &'a mut Dice,
    tally: Tally,
    workers: Vec<Worker>,
}

fn buses() -> Vec<vb_bus> {
    let (control, mut bus) = (vbctl(), 0);
    enumerate(Errno::ENOENT, |_| {
        control.call(VBIOC_BUS, vb_bus { bus, ..zeroed() }).inspect(|found| bus = found.bus + 1)
    })
}

impl<'a> Round<'a> {
    /// The modules are unloaded before and after.
    pub fn run(dice: &'a mut Dice, tally: Tally, length: Duration) {
        kld::load(VIDEOBUS).expect("loading videobus");
        let card = Node::open(0).with_format(CAPTURE, SMALL);
        assert_eq!(card.read_up_to(SMALL_SIZE).unwrap().len(), SMALL_SIZE);
        drop(card);
        kld::load(UVC).expect("loading uvc");

        let mut round = Self { dice, tally, workers: Vec::new() };
        ROLES.into_iter().for_each(|role| round.hire(role));
        let end = Instant::now() + length;
        while Instant::now() < end {
            round.dice.sleep_below(300);
            round.interfere();
        }
        // However few steps there was time for.
        round.flip_recording();
        round.replug();
        if round.dice.one_in(3) {
            round.end_tidily()
        } else {
            round.end_in_a_race()
        }
        tally.count(Feat::Unload);
    }

    fn start(&mut self, role: Role) -> Worker {
        Worker::start(role, self.dice.pick(&USERS), self.dice.any(), self.tally)
    }

    fn hire(&mut self, role: Role) {
        let worker = self.start(role);
        self.workers.push(worker);
    }

    fn any_worker(&mut self) -> Worker {
        self.workers.swap_remove(self.dice.below(self.workers.len() as u32) as usize)
    }

    fn kill_all(&mut self) {
        while !self.workers.is_empty() {
            self.any_worker().kill(self.tally);
        }
    }

    fn interfere(&mut self) {
        match self.dice.below(20) {
            0..7 => {
                let victim = self.any_worker();
                let role = victim.role;
                victim.kill(self.tally);
                self.hire(role);
            }
            7..9 => {
                let victim = self.any_worker();
                victim.signal(Signal::STOP);
                self.dice.sleep_below(300);
                victim.signal(Signal::CONT);
                self.workers.push(victim);
            }
            9..13 => self.flip_recording(),
            13..15 => drop(order(&format!("fault {}", self.dice.pick(&CAMERA_FAULTS)))),
            15..19 => self.replug(),
            _ => {
                self.unload_driver();
                let _open = vbctl();
                refused!(kld::unload(VIDEOBUS), EBUSY);
                kld::load(UVC).expect("loading uvc again");
            }
        }
    }

    fn flip_recording(&self) {
        set_setting(RECORD, 1 - setting(RECORD).unwrap()).unwrap();
        self.tally.count(Feat::RecordFlip);
    }

    /// Leaves alone a camera that is still being attached, most of the time.
    fn replug(&mut self) {
        let is_attached = buses().iter().any(|bus| bus.kind == VB_KIND_DRIVER);
        if is_attached || self.dice.one_in(16) {
            order("unplug");
            if is_attached {
                self.tally.count(Feat::Unplug);
            }
            self.dice.sleep_below(200);
            order(&format!("plug {}", self.dice.pick(&CAMERAS)));
        }
    }

    fn unload_driver(&mut self) {
        kld::unload_when_idle(UVC);
        self.tally.count(Feat::DriverUnload);
    }

    /// With the processes and the buses gone, no buffer may be left.
    fn end_tidily(mut self) {
        self.kill_all();
        self.unload_driver();
        eventually("every bus has gone", || {
            let left = buses();
            left.iter().for_each(|found| _ = vbctl().call(VBIOC_DESTROY, found.bus));
            left.is_empty()
        });
        eventually("every buffer is free", || status().buffers == 0);
        kld::unload_when_idle(VIDEOBUS);
    }

    /// The unload races with the last closes, and with new opens.
    fn end_in_a_race(mut self) {
        let visitor = self.start(Role::Visitor);
        self.unload_driver();
        let unloader = Child::spawn(|_| kld::unload_when_idle(VIDEOBUS));
        self.kill_all();
        unloader.finish();
        self.dice.sleep_below(100);
        visitor.kill(self.tally);
    }
}

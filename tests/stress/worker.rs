// SPDX-License-Identifier: BSD-2-Clause
//! The processes that make the calls. None ends until it is killed.

use std::sync::Arc;

use rustix::process::{Signal, kill_process_group, setpgid};
use videobus_tests::*;

use crate::caller::Caller;
use crate::device;
use crate::files::{File, Files};
use crate::tally::{Feat, Tally};

const THREADS: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Uses nodes from several threads, and forks.
    User,
    /// Drives a userland bus.
    Device,
    /// Opens a node only briefly, so it can live through an unload with its mappings.
    Visitor,
}

pub struct Worker {
    pub role: Role,
    process: Child,
    has_bus: bool,
}

impl Worker {
    pub fn start(role: Role, user: u32, seed: u32, tally: Tally) -> Self {
        let process = Child::spawn(move |parent| {
            setpgid(None, None).unwrap();
            become_user(user, VIDEO_GROUP);
            catch_signal(libc::SIGUSR1, 0);
            let caller = Caller::new(seed, tally);
            match role {
                Role::User => use_nodes(caller, parent),
                Role::Device => drive_a_bus(caller, parent),
                Role::Visitor => visit(caller, parent),
            }
        });
        Self { role, has_bus: process.receive() != 0, process }
    }

    /// Sends a signal to the process and to those that it has forked.
    pub fn signal(&self, signal: Signal) {
        kill_process_group(self.process.id(), signal).ok();
    }

    /// Panics if it had died by itself, or will not die.
    pub fn kill(self, tally: Tally) {
        self.signal(Signal::KILL);
        self.process.kill();
        tally.count(Feat::Kill);
        if self.has_bus {
            tally.count(Feat::DeviceDeath);
        }
    }
}

/// Threads that repeat a step for ever.
#[derive(Default)]
struct Threads(Vec<Pending<()>>);

impl Threads {
    fn add(&mut self, parent: &mut Caller, step: impl Fn(&mut Caller) + Send + 'static) {
        let mut caller = Caller::new(parent.dice.any(), parent.tally);
        self.0.push(Pending::spawn(move || {
            loop {
                step(&mut caller);
            }
        }));
    }

    /// Waits a little, and signals one, which may be asleep with nothing else to wake it.
    fn interrupt_one(&self, caller: &mut Caller) {
        caller.dice.sleep_below(60);
        assert!(!self.0.iter().any(Pending::is_finished), "a thread has panicked");
        let thread = &self.0[caller.dice.below(self.0.len() as u32) as usize];
        thread.signal(caller.dice.pick(&[0, 0, libc::SA_RESTART]));
    }
}

fn use_nodes(mut caller: Caller, parent: &Link) -> ! {
    let (files, mut threads) = (Arc::new(Files::default()), Threads::default());
    for files in std::iter::repeat_n(files.clone(), THREADS) {
        threads.add(&mut caller, move |caller| files.act(caller));
    }
    parent.send(0);
    loop {
        let child = files.any(&mut caller).map(|file| fork(&mut caller, &file));
        (0..caller.dice.below(30)).for_each(|_| threads.interrupt_one(&mut caller));
        if let Some(child) = child {
            child.kill();
            caller.tally.count(Feat::Kill);
        }
        (0..caller.dice.below(60)).for_each(|_| threads.interrupt_one(&mut caller));
    }
}

/// A child that uses the same open file, and has its parent's mappings.
fn fork(parent: &mut Caller, file: &File) -> Child {
    let (seed, tally, kind) = (parent.dice.any(), parent.tally, file.kind);
    tally.count(Feat::Fork);
    Child::sharing(&file.node, move |node, _| {
        let (mut caller, file) = (Caller::new(seed, tally), File { node: node.clone(), kind });
        loop {
            if file.act(&mut caller).is_err() {
                caller.dice.sleep_below(20);
            }
        }
    })
}

fn drive_a_bus(mut caller: Caller, parent: &Link) -> ! {
    let (node, mut threads) = (vbctl(), Threads::default());
    // It answers from the start, for the first node may be opened before the last is added.
    let served = node.clone();
    threads.add(&mut caller, move |caller| {
        if device::serve(caller, &served).is_err() {
            caller.dice.sleep_below(10);
        }
    });
    let bus = (0..8).find_map(|_| device::attach(&mut caller, &node).ok());
    parent.send(bus.is_some().into());
    for node in std::iter::repeat_n(node, 2) {
        threads.add(&mut caller, move |caller| {
            device::work(caller, &node, bus.unwrap_or(0)).ok();
        });
    }
    loop {
        threads.interrupt_one(&mut caller);
    }
}

fn visit(mut caller: Caller, parent: &Link) -> ! {
    parent.send(0);
    loop {
        if let Ok(File { node, .. }) = File::open(&mut caller) {
            let request =
                v4l2_requestbuffers { type_: CAPTURE, memory: MMAP, count: 1, ..zeroed() };
            caller.send(&node, VIDIOC_REQBUFS, request).ok();
            caller.map(&node, 0, page_size() as u32, true).ok();
        }
        caller.read_old_mapping();
        caller.dice.sleep_below(10);
    }
}

// SPDX-License-Identifier: BSD-2-Clause
//! The driver interface, through drivers that `tools/suite` builds into the working directory.

use std::process::Command;

use videobus_tests::*;

/// Makes two tests of a function that takes a [`Side`]. The kernel's exists only in FreeBSD.
macro_rules! on_both_sides {
    ($($test:ident)*) => {$(
        mod $test {
            #[test]
            #[cfg_attr(not(target_os = "freebsd"), ignore = "left to tools/suite --vm")]
            fn kernel() {
                super::$test(super::Side::Kernel);
            }

            #[test]
            fn userland() {
                super::$test(super::Side::Userland);
            }
        }
    )*};
}

mod examples;
mod fixture;
#[cfg(target_os = "freebsd")]
mod modules;
#[cfg(target_os = "freebsd")]
mod netbsd;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Kernel,
    Userland,
}

enum Running {
    Module(String),
    Program(std::process::Child),
}

impl Running {
    fn start(side: Side, file: &str) -> Self {
        if side == Side::Userland {
            return Self::Program(Command::new(format!("./{file}")).spawn().unwrap());
        }
        let module = format!("{}.ko", file.replace('-', "_"));
        Program::run(&format!("kldload ./{module}"));
        Self::Module(module)
    }

    fn status(&mut self) -> Option<std::process::ExitStatus> {
        let Self::Program(process) = self else { return None };
        process.try_wait().unwrap()
    }
}

/// Unloads the module or asks the program to end, either of which must succeed.
impl Drop for Running {
    fn drop(&mut self) {
        let succeeded = match self {
            Self::Module(name) => Program::start(&format!("kldunload {name}")).finish().succeeded,
            Self::Program(process) => {
                if process.try_wait().unwrap().is_none() {
                    Program::run(&format!("kill {}", process.id()));
                }
                eventually("the driver ends", || self.status().is_some());
                self.status().is_some_and(|status| status.success())
            }
        };
        assert!(succeeded || std::thread::panicking(), "the driver did not detach cleanly");
    }
}

fn bus_named(name: &str) -> Option<vb_bus> {
    let (control, mut bus) = (vbctl(), 0);
    let all = enumerate(Errno::ENOENT, |_| {
        control.call(VBIOC_BUS, vb_bus { bus, ..zeroed() }).inspect(|found| bus = found.bus + 1)
    });
    all.into_iter().find(|found| text(&found.name) == name)
}

fn units_of(bus: u32) -> Vec<u32> {
    let (control, mut unit) = (vbctl(), 0);
    let nodes = enumerate(Errno::ENOENT, |_| {
        control.call(VBIOC_NODE, vb_node { unit, ..zeroed() }).inspect(|node| unit = node.unit + 1)
    });
    nodes.iter().filter(|node| node.bus == bus).map(|node| node.unit).collect()
}

/// A driver that has attached. Dropping it detaches it.
struct Driver {
    bus: vb_bus,
    units: Vec<u32>,
    _running: Running,
}

impl Driver {
    /// Waits until the bus has all its nodes.
    fn attach(side: Side, file: &str, bus_name: &str, node_count: usize) -> Self {
        let mut running = Running::start(side, file);
        let is_whole = |bus: vb_bus| units_of(bus.bus).len() == node_count;
        eventually("the driver attaches", || {
            assert_eq!(running.status(), None, "{file} has ended");
            bus_named(bus_name).is_some_and(is_whole)
        });
        let bus = bus_named(bus_name).unwrap();
        Self { bus, units: units_of(bus.bus), _running: running }
    }

    fn open(&self, stream: usize) -> Node {
        Node::open(self.units[stream])
    }
}

/// Waits for a frame that shows the effect of an earlier call.
#[track_caller]
fn expect_frame(queue: &Queue, what: &str, holds: impl Fn(&[u8]) -> bool) {
    queue.take_until(what, |frame| !frame.is_damaged() && holds(&frame.bytes));
}

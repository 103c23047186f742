// SPDX-License-Identifier: BSD-2-Clause
//! Routing: the rules, and the way back from a callback that fails.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use proptest::prelude::*;
use videobus::abi::ioctl::*;
use videobus::abi::{self, VB_ROUTE_ADD, VB_ROUTE_REMOVE, VB_ROUTE_SELECT, vb_port, vb_route};
use videobus::bus::{Device, DeviceSpec, Port, PortFlags};
use videobus::stream::BusFlags;
use videobus::{Errno, Result};

use crate::hosted::{Loaded, User};
use crate::seeded;

const SOURCE: PortFlags = PortFlags::INPUT;
const SINK: PortFlags = PortFlags::OUTPUT;
const DEFAULT: PortFlags = PortFlags::DEFAULT;
const EXCLUSIVE: PortFlags = PortFlags::EXCLUSIVE;

#[derive(Default)]
struct Switches {
    on: BTreeSet<u32>,
    calls: Vec<(u32, bool)>,
    /// The callback that fails, counted from now.
    failing: Option<usize>,
    opens: i32,
}

#[derive(Default)]
struct Matrix(Mutex<Switches>);

impl Device for Matrix {
    fn first_open(&self) -> Result {
        self.0.lock().unwrap().opens += 1;
        Ok(())
    }

    fn last_close(&self) {
        self.0.lock().unwrap().opens -= 1;
    }

    fn switch_port(&self, port: u32, on: bool) -> Result {
        let mut switches = self.0.lock().unwrap();
        switches.calls.push((port, on));
        let failing = switches.failing;
        switches.failing = failing.and_then(|later| later.checked_sub(1));
        Errno::EIO.unless(failing != Some(0))?;
        assert!(if on { switches.on.insert(port) } else { switches.on.remove(&port) });
        Ok(())
    }
}

struct Rig {
    control: User,
    matrix: Arc<Matrix>,
    ports: u32,
    _system: Loaded,
}

impl Rig {
    fn new(bus_flags: BusFlags, ports: &[PortFlags]) -> Self {
        let (system, matrix) = (Loaded::empty(), Arc::<Matrix>::default());
        let specs: Vec<_> = ports.iter().map(|&flags| Port::new("port", flags)).collect();
        let spec = DeviceSpec::with_ports("matrix", &specs).unwrap();
        system.bus(bus_flags).register(spec, matrix.clone()).unwrap();
        let control = User::control(&system).unwrap();
        Self { control, matrix, ports: ports.len() as u32, _system: system }
    }

    fn route(&self, action: u32, port: u32) -> Result {
        self.control
            .ioctl(VBIOC_ROUTE, vb_route { device: 1, port, action, ..abi::zeroed() })
            .map(drop)
    }

    fn fail_callback(&self, nth: Option<usize>) {
        self.matrix.0.lock().unwrap().failing = nth;
    }

    fn calls(&self) -> Vec<(u32, bool)> {
        std::mem::take(&mut self.matrix.0.lock().unwrap().calls)
    }

    /// What the bus reports, which must also be what the device has.
    fn active(&self) -> Vec<u32> {
        let describe =
            |port| self.control.ioctl(VBIOC_PORT, vb_port { device: 1, port, ..abi::zeroed() });
        let is_active = |&port: &u32| describe(port).unwrap().flags & abi::VID_PORT_ACTIVE != 0;
        let active: Vec<_> = (0..self.ports).filter(is_active).collect();
        let switches = self.matrix.0.lock().unwrap();
        assert_eq!((Vec::from_iter(switches.on.clone()), switches.opens), (active.clone(), 0));
        active
    }
}

#[test]
fn defaults_come_on_at_first_open_and_a_choice_outlasts_the_close() {
    let rig =
        Rig::new(BusFlags::empty(), &[SOURCE, SOURCE | DEFAULT, SOURCE | DEFAULT, SINK | DEFAULT]);
    assert_eq!(rig.active(), []);
    rig.route(VB_ROUTE_SELECT, 0).unwrap();
    assert_eq!(rig.calls(), [(1, true), (3, true), (1, false), (0, true)]);
    rig.route(VB_ROUTE_SELECT, 0).unwrap();
    assert_eq!((rig.calls(), rig.active()), (vec![], vec![0, 3]));
}

#[test]
fn a_default_that_fails_takes_the_others_back() {
    let rig = Rig::new(BusFlags::empty(), &[SOURCE | DEFAULT, SINK | DEFAULT]);
    rig.fail_callback(Some(1));
    assert_eq!(rig.route(VB_ROUTE_ADD, 0), Err(Errno::EIO));
    assert_eq!(rig.active(), []);
}

#[test]
fn one_source_is_active_or_two_with_picture_in_picture() {
    for (flags, room) in [(BusFlags::empty(), 1), (BusFlags::PICTURE_IN_PICTURE, 2)] {
        let rig = Rig::new(flags, &[SOURCE; 3]);
        (0..room).for_each(|port| rig.route(VB_ROUTE_ADD, port).unwrap());
        assert_eq!(rig.route(VB_ROUTE_ADD, room), Err(Errno::EBUSY));
        assert_eq!(rig.active(), Vec::from_iter(0..room));
    }
}

#[test]
fn an_exclusive_port_excludes_the_others_of_its_direction() {
    let rig = Rig::new(BusFlags::PICTURE_IN_PICTURE, &[SOURCE, SOURCE | EXCLUSIVE, SINK]);
    rig.route(VB_ROUTE_ADD, 0).unwrap();
    assert_eq!(rig.route(VB_ROUTE_ADD, 1), Err(Errno::EBUSY));
    rig.route(VB_ROUTE_SELECT, 1).unwrap();
    assert_eq!(rig.route(VB_ROUTE_ADD, 0), Err(Errno::EBUSY));
    rig.route(VB_ROUTE_ADD, 2).unwrap();
    assert_eq!(rig.active(), [1, 2]);
}

#[test]
fn whichever_callback_fails_the_earlier_routing_is_restored() {
    for failing in 0..3 {
        let rig = Rig::new(BusFlags::PICTURE_IN_PICTURE, &[SOURCE; 3]);
        (0..2).for_each(|port| rig.route(VB_ROUTE_ADD, port).unwrap());
        rig.fail_callback(Some(failing));
        assert_eq!(rig.route(VB_ROUTE_SELECT, 2), Err(Errno::EIO));
        assert_eq!(rig.active(), [0, 1]);
    }
}

#[test]
fn impossible_ports_are_refused() {
    let system = Loaded::empty();
    let bus = system.bus(BusFlags::empty());
    for flags in [DEFAULT, SOURCE | SINK, SOURCE | PortFlags::ACTIVE, SINK | PortFlags::CONTIGUOUS]
    {
        let spec = DeviceSpec::with_ports("bad", &[Port::new("svideo", flags)]).unwrap();
        assert_eq!(bus.register(spec, Arc::<Matrix>::default()), Err(Errno::EINVAL), "{flags:?}");
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn the_rules_hold_after_any_requests_and_failures(
        picture_in_picture in any::<bool>(),
        ports in prop::collection::vec((any::<bool>(), prop::bool::weighted(0.25)), 5),
        steps in prop::collection::vec((0..3u32, 0..5u32, prop::option::of(0..3usize)), 1..30),
    ) {
        let flags = |&(source, exclusive): &(bool, bool)| {
            (if source { SOURCE } else { SINK }) | if exclusive { EXCLUSIVE } else { PortFlags::empty() }
        };
        let bus_flags = if picture_in_picture { BusFlags::PICTURE_IN_PICTURE } else { BusFlags::empty() };
        let rig = Rig::new(bus_flags, &ports.iter().map(flags).collect::<Vec<_>>());
        for (action, port, failing) in steps {
            let before = rig.active();
            rig.fail_callback(failing);
            let (result, after) = (rig.route(action, port), rig.active());
            match result {
                Ok(()) => prop_assert_eq!(after.contains(&port), action != VB_ROUTE_REMOVE),
                Err(_) => prop_assert_eq!(&after, &before),
            }
            for source in [true, false] {
                let side: Vec<_> = after.iter().map(|&p| ports[p as usize]).filter(|p| p.0 == source).collect();
                prop_assert!(side.len() < 2 || side.iter().all(|port| !port.1));
                prop_assert!(!source || side.len() <= 1 + usize::from(picture_in_picture));
            }
        }
    }
}

// SPDX-License-Identifier: BSD-2-Clause
//! What only kernel modules do.

use videobus_tests::*;

use super::fixture::{BORROWER, expect_whole_frames, fixture};
use super::{Driver, Running, Side, expect_frame, units_of};

#[test]
fn two_modules_share_a_bus() {
    let (host, _recording) = fixture(Side::Kernel);
    let bus = host.bus.bus;
    let names = || devices(bus).iter().map(|device| text(&device.name)).collect::<Vec<_>>();
    let first = Queue::capture(&host.open(BORROWER), 4);

    let guest = Running::start(Side::Kernel, "guest");
    assert_eq!(names(), ["front", "back", "guest"]);
    let second = Queue::capture(&Node::open(units_of(bus)[3]), 4);
    expect_frame(&second, "the defaults", |frame| frame[..2] == [0, 3]);
    // The first module's node offers the second module's input and param.
    assert_eq!(text(&first.node.inputs()[3].name).to_lowercase(), "aux");
    first.node.set_control(first.node.control_named("sharpness"), 7).unwrap();
    route(bus, VB_ROUTE_SELECT, "guest/aux").unwrap();
    expect_frame(&second, "the changes", |frame| frame[..2] == [1, 7]);
    assert!(!Program::start("kldunload fixture.ko").finish().succeeded);

    drop(guest);
    refused!(second.dequeue(), ENODEV);
    assert_eq!(names(), ["front", "back"]);
    assert!(active_ports(bus).contains(&"front/camera".into()));
    expect_whole_frames(&first);
}

#[test]
fn videobus_stays_while_a_driver_is_loaded() {
    let webcam = Driver::attach(Side::Kernel, "webcam", "Example webcam", 1);
    for command in ["kldunload videobus", "kldunload -f videobus"] {
        assert!(!Program::start(command).finish().succeeded);
    }
    assert!(!Queue::capture(&webcam.open(0), 2).take().is_damaged());
}

#[test]
fn drivers_leak_nothing() {
    let allocations = || {
        let report = Program::run("vmstat -m").text();
        let line = report.lines().find(|line| line.split_whitespace().next() == Some("videobus"));
        line.unwrap().split_whitespace().nth(1).unwrap().parse::<u32>().unwrap()
    };
    let cycle = || {
        let webcam = Driver::attach(Side::Kernel, "webcam-rs", "Example webcam in Rust", 1);
        let (host, _recording) = fixture(Side::Kernel);
        let _misuse = Running::start(Side::Kernel, "misuse");
        let queues = [webcam.open(0), host.open(BORROWER)].map(|node| Queue::capture(&node, 2));
        queues.iter().for_each(|queue| drop(queue.take()));
        drop((webcam, host));
    };
    // The first round lets the lists grow.
    cycle();
    eventually("the buffers are freed", || status().buffers == 0);
    let before = allocations();
    (0..3).for_each(|_| cycle());
    eventually("all is freed", || allocations() <= before);
}

// SPDX-License-Identifier: BSD-2-Clause
//! Each promise of videobus(9), through `tests/drivers/fixture.c` and `misuse.c`.

use videobus_tests::*;

use super::{Driver, Side, expect_frame};
use crate::removal::assert_wakes_every_sleeper;

on_both_sides! {
    mistakes_get_errors
    a_bus_is_physical_unless_it_says_otherwise
    params_have_menus_ids_and_the_value_that_the_device_took
    ports_standards_and_formats_reach_the_driver
    signal_status_reaches_the_program
    opens_and_starts_come_in_pairs
    frames_reach_several_readers_whole
    skipped_and_damaged_frames_show
    a_failure_lasts_until_the_stream_stops
    an_output_is_told_of_each_buffer
    a_stop_takes_back_forgotten_loans
    the_frame_path_may_race_with_stops
    detaching_wakes_blocked_readers
    detaching_in_mid_stream_wakes_readers
}

pub const BORROWER: usize = 0;
const SUBMITTER: usize = 1;
const SHOWER: usize = 2;

#[derive(Clone, Copy)]
enum Behaviour {
    Behave,
    Stall,
    Forget,
    Refuse,
    Fail,
    Skip,
    Damage,
}

#[derive(Clone, Copy)]
enum Report {
    Opens,
    Running,
    Standard,
    Width,
    /// The sum of the numbers of the frames shown.
    Shown,
    Forgotten,
    /// What completing the last forgotten loan gives now.
    Late,
}

pub fn fixture(side: Side) -> (Driver, Override) {
    (Driver::attach(side, "fixture", "Fixture", 3), Override::new(RECORD, 1))
}

impl Driver {
    /// Through `/dev/vbctl`, which opens a closed bus for the duration.
    fn set(&self, param: u32, value: i32) -> i32 {
        let (bus, device) = (self.bus.bus, devices(self.bus.bus)[0].device);
        let request = vb_param { bus, device, param, value, ..zeroed() };
        vbctl().call(VBIOC_SET_PARAM, request).unwrap().value
    }

    fn behave(&self, behaviour: Behaviour) {
        self.set(2, behaviour as i32);
    }

    fn report(&self, report: Report) -> i32 {
        self.set(3, report as i32)
    }
}

pub fn expect_whole_frames(queue: &Queue) {
    for _ in 0..5 {
        expect_frame(queue, "a whole frame", |frame| number_of(frame).is_some());
    }
}

fn mistakes_get_errors(side: Side) {
    let buffers = status().buffers;
    Driver::attach(side, "misuse", "Survived", 0);
    assert_eq!(status().buffers, buffers);
}

fn a_bus_is_physical_unless_it_says_otherwise(side: Side) {
    let (driver, _) = fixture(side);
    let _blanked = Override::new(RECORD, 0);
    let kind = if side == Side::Kernel { VB_KIND_DRIVER } else { VB_KIND_USERLAND };
    assert_eq!((driver.bus.kind, text(&driver.bus.location)), (kind, "platform:fixture".into()));
    assert_eq!(driver.bus.flags, VID_BUS_PHYSICAL | VID_BUS_PIP | VID_BUS_SHARE_ALL);
    for stream in [BORROWER, SUBMITTER] {
        let queue = Queue::capture(&driver.open(stream), 2);
        assert!((0..5).all(|_| SMALL.is_black(&queue.take().bytes)));
    }
}

fn params_have_menus_ids_and_the_value_that_the_device_took(side: Side) {
    let (driver, _recording) = fixture(side);
    let node = driver.open(BORROWER);
    let (gain, automatic) = (node.control_named("gain"), node.control_named("gain, Automatic"));
    assert_eq!((node.control(gain), node.query_control(gain).unwrap().default_value), (Ok(40), 50));
    assert_eq!(node.set_control(gain, 77), Ok(76));
    assert_eq!((node.set_control(automatic, 1), node.control(automatic)), (Ok(1), Ok(1)));

    let id = V4L2_CID_POWER_LINE_FREQUENCY;
    assert_eq!(node.control(id), Ok(2));
    assert_eq!(node.menu_item(id, 2).unwrap(), "60 Hz");
    refused!(node.menu_item(id, 1), EINVAL);
}

fn ports_standards_and_formats_reach_the_driver(side: Side) {
    let (driver, _recording) = fixture(side);
    let node = driver.open(BORROWER);
    refused!(node.call(VIDIOC_S_INPUT, 2u32), ENXIO);
    assert_eq!(active_ports(driver.bus.bus), ["front/camera", "front/monitor"]);

    node.call(VIDIOC_S_INPUT, 1u32).unwrap();
    assert_eq!(driver.report(Report::Standard) as u32, VID_STD_NTSC);
    node.call(VIDIOC_S_STD, u64::from(VID_STD_PAL)).unwrap();
    assert_eq!(driver.report(Report::Standard) as u32, VID_STD_PAL);

    refused!(node.set_format(CAPTURE, Shape::new(b"YUYV", 32, 24)), ERANGE);
    assert_eq!((driver.report(Report::Width), node.format(CAPTURE).width), (32, 64));
}

fn signal_status_reaches_the_program(side: Side) {
    let (driver, _recording) = fixture(side);
    let node = driver.open(BORROWER);
    node.call(VIDIOC_S_INPUT, 1u32).unwrap();
    assert_eq!(node.get::<u64>(VIDIOC_QUERYSTD), Ok(VID_STD_PAL.into()));
}

fn opens_and_starts_come_in_pairs(side: Side) {
    let (driver, _recording) = fixture(side);
    let stays_open = || driver.report(Report::Opens) == driver.report(Report::Opens);
    let counts = || (stays_open(), driver.report(Report::Running));
    assert_eq!(counts(), (false, 0));
    let queues = [BORROWER, SUBMITTER].map(|stream| Queue::capture(&driver.open(stream), 2));
    assert_eq!(counts(), (true, 2));
    drop(queues);
    eventually("the driver is closed", || counts() == (false, 0));

    driver.behave(Behaviour::Refuse);
    let queue = Queue::new(&driver.open(BORROWER), CAPTURE, MMAP, 2);
    queue.enqueue(0).unwrap();
    refused!(queue.node.stream_on(CAPTURE), ENXIO);
    assert_eq!(counts(), (true, 0));
    driver.behave(Behaviour::Behave);
    queue.node.stream_on(CAPTURE).unwrap();
    expect_whole_frames(&queue);
}

fn frames_reach_several_readers_whole(side: Side) {
    let (driver, _recording) = fixture(side);
    for stream in [BORROWER, SUBMITTER] {
        let (unit, queue) = (driver.units[stream], Queue::capture(&driver.open(stream), 4));
        expect_whole_frames(&queue);
        assert_eq!(counters(unit).copied_bytes > 0, stream == SUBMITTER);
        Child::run(move || expect_whole_frames(&Queue::capture(&Node::open(unit), 4)));
        expect_whole_frames(&queue);
    }
}

fn skipped_and_damaged_frames_show(side: Side) {
    let (driver, _recording) = fixture(side);
    for stream in [BORROWER, SUBMITTER] {
        driver.behave(Behaviour::Skip);
        let queue = Queue::capture(&driver.open(stream), 4);
        let [first, second] = [(); 2].map(|()| queue.hold().buffer.sequence);
        assert_eq!(second, first + 2);
        driver.behave(Behaviour::Damage);
        queue.take_until("a damaged frame", Frame::is_damaged);
    }
}

fn a_failure_lasts_until_the_stream_stops(side: Side) {
    let (driver, _recording) = fixture(side);
    driver.behave(Behaviour::Fail);
    let queue = Queue::capture(&driver.open(SUBMITTER), 2);
    refused!(queue.dequeue(), EIO);
    driver.behave(Behaviour::Behave);
    refused!(queue.dequeue(), EIO);
    queue.node.stream_off(CAPTURE).unwrap();
    expect_whole_frames(&queue.started());
}

fn an_output_is_told_of_each_buffer(side: Side) {
    let (driver, _recording) = fixture(side);
    // A capture beside it always has a buffer to lend, which must not confuse the two.
    let _capture = Queue::capture(&driver.open(SUBMITTER), 2);
    let output = driver.open(SHOWER);
    for number in 1..=20 {
        output.produce(number);
        let sum = (number * (number + 1) / 2) as i32;
        eventually("the frame is shown", || driver.report(Report::Shown) == sum);
    }
}

fn a_stop_takes_back_forgotten_loans(side: Side) {
    let (driver, _recording) = fixture(side);
    driver.behave(Behaviour::Forget);
    let mut queue = Queue::new(&driver.open(BORROWER), CAPTURE, MMAP, VID_MAX_BUFFERS);
    // More than the bus has room to remember.
    for round in 1..=3 {
        queue = queue.started();
        let all = (round * VID_MAX_BUFFERS) as i32;
        eventually("every buffer is lent", || driver.report(Report::Forgotten) == all);
        queue.node.stream_off(CAPTURE).unwrap();
        assert_eq!(driver.report(Report::Late), libc::EPIPE);
    }
    driver.behave(Behaviour::Behave);
    queue = queue.started();
    expect_whole_frames(&queue);
    assert_eq!(driver.report(Report::Late), libc::EINVAL);
    drop(queue);
    eventually("the buffers are freed", || status().buffers == 0);
}

fn the_frame_path_may_race_with_stops(side: Side) {
    let (driver, _recording) = fixture(side);
    let mut random = Rng::with_seed(7);
    for stream in [BORROWER, SUBMITTER] {
        let mut queue = Queue::new(&driver.open(stream), CAPTURE, MMAP, 2);
        for _ in 0..150 {
            queue = queue.started();
            std::thread::sleep(std::time::Duration::from_micros(random.u64(..6000)));
            queue.node.stream_off(CAPTURE).unwrap();
        }
        expect_whole_frames(&queue.started());
    }
}

fn detaching_wakes_blocked_readers(side: Side) {
    let (driver, _recording) = fixture(side);
    driver.behave(Behaviour::Stall);
    assert_wakes_every_sleeper(driver.units[SUBMITTER], || drop(driver));
}

fn detaching_in_mid_stream_wakes_readers(side: Side) {
    let (driver, _recording) = fixture(side);
    assert_wakes_every_sleeper(driver.units[BORROWER], || drop(driver));
}

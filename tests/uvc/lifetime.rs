// SPDX-License-Identifier: BSD-2-Clause
//! Loading, suspending and unplugging.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};

use videobus_tests::*;

use crate::camera::*;

const UNPLUGS: usize = 100;

/// How many allocations of each type that a camera causes are in use.
fn allocations() -> BTreeMap<String, String> {
    let table = Program::run("vmstat -m").text();
    let rows = table.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
    let is_ours =
        |row: &Vec<&str>| ["uvc", "videobus", "USB", "USBdev", "taskqueue"].contains(&row[0]);
    let found: BTreeMap<_, _> =
        rows.filter(is_ours).map(|row| (row[0].into(), row[1].into())).collect();
    assert_eq!(found.len(), 5, "{table}");
    found
}

/// A process that reads until the camera goes. With a `waiter` it never sleeps in DQBUF.
fn mapping_reader(waiter: Option<Waiter>) -> Child {
    Child::spawn(move |parent| {
        let queue = Queue::capture(&Node::open(UNIT), 4);
        queue.take();
        queue.node.set_nonblocking(waiter.is_some());
        parent.send(0);
        let error = loop {
            if let Some(waiter) = waiter {
                assert_eq!(waiter.wait(&queue.node, Ready::ToRead, 10 * PATIENCE), Ok(true));
            }
            if let Err(error) = queue.dequeue().and_then(|frame| queue.enqueue(frame.buffer.index))
            {
                break error;
            }
        };
        assert_eq!(error, Errno::ENODEV);
        assert_eq!(queue.buffers[0].head(QQVGA.size()).len(), QQVGA.size());
    })
}

fn copying_reader() -> Child {
    Child::spawn(|parent| {
        let node = Node::open(UNIT);
        node.read_up_to(QQVGA.size()).unwrap();
        parent.send(0);
        let mut reads = std::iter::repeat_with(|| node.read_up_to(QQVGA.size()));
        assert_eq!(reads.find_map(Result::err), Some(Errno::ENODEV));
    })
}

/// What each process is sleeping on, if it is.
fn wait_channels(children: &[Child]) -> Vec<String> {
    let pids: Vec<_> = children.iter().map(|child| child.pid.to_string()).collect();
    let listing = Program::run(&format!("ps -o wchan= -p {}", pids.join(","))).text();
    listing.split_whitespace().map(String::from).collect()
}

fn unplug_in_mid_stream(round: usize) {
    order(&format!("plug {}", TRANSPORTS[round % 2]));
    eventually("the node appears", || has_node(UNIT));
    drop(Node::open(UNIT).with_format(CAPTURE, QQVGA));
    let waiters = Waiter::ALL.iter().copied().map(Some).chain([None]);
    let readers: Vec<_> = waiters.map(mapping_reader).chain([copying_reader()]).collect();
    readers.iter().for_each(|reader| assert_eq!(reader.receive(), 0));

    // Half a frame has come, and the transfers are waiting for the rest.
    order("fault freeze");
    eventually("the stream stands still", || state("frozen1") == "true");
    eventually("every reader is blocked", || {
        let channels = wait_channels(&readers);
        channels.iter().all(|channel| channel != "-") && channels.contains(&"kqread".into())
    });
    // In half of the rounds, the rest is arriving as the plug is pulled.
    if round % 4 >= 2 {
        order("fault");
    }
    unplug();
    readers.into_iter().for_each(Child::finish);
}

#[test]
fn a_hundred_unplugs_wake_every_reader_and_leak_nothing() {
    let _recording = plug("");
    unplug();
    unplug_in_mid_stream(0);
    let settled = || {
        let first = allocations();
        std::thread::sleep(10 * MOMENT);
        (first == allocations()).then_some(first)
    };
    let (before, buffers) = (std::iter::repeat_with(settled).flatten().next(), status().buffers);
    (0..UNPLUGS).for_each(unplug_in_mid_stream);
    eventually("all memory is back", || Some(allocations()) == before);
    assert_eq!(status().buffers, buffers);
    assert_eq!(complaints(), [""; 0]);
}

#[test]
fn an_unplug_may_come_while_streams_start_and_stop() {
    for round in 0..10 {
        let _recording = plug(TRANSPORTS[round % 2]);
        let restarter = Child::ready(|parent| {
            let node = Queue::new(&Node::open(UNIT), CAPTURE, MMAP, 2).node;
            parent.send(0);
            while node.stream_on(CAPTURE).and_then(|()| node.stream_off(CAPTURE))
                != Err(Errno::ENODEV)
            {}
        });
        std::thread::sleep(MOMENT * round as u32 / 3);
        unplug();
        restarter.finish();
    }
}

#[test]
fn a_reader_and_its_settings_survive_a_suspend_that_cuts_the_power() {
    for transport in TRANSPORTS {
        let _recording = plug(&format!("{transport} --selector"));
        let node = Node::open(UNIT).with_format(CAPTURE, QQVGA);
        node.call(VIDIOC_S_INPUT, 1u32).unwrap();
        node.set_control(V4L2_CID_EXPOSURE_AUTO, 1).unwrap();
        node.set_control(V4L2_CID_EXPOSURE_ABSOLUTE, 900).unwrap();
        let (clip, queue) = (Clip::of(QQVGA), Queue::capture(&node, 8));
        clip.expect(&queue);

        Program::run("devctl suspend uvc0");
        eventually("the camera stops", || state("stream1") == "idle");
        order("forget");
        Program::run("devctl resume uvc0");
        clip.expect(&queue);
        assert_eq!(["input", "exposure-mode", "exposure"].map(state), ["2", "1", "900"]);
    }
}

/// That is what a suspend of the whole system does, and the USB stack then detaches every device.
#[test]
fn the_camera_comes_back_after_a_suspend_of_its_controller() {
    let _recording = plug("");
    drop(Node::open(UNIT).with_format(CAPTURE, QQVGA));
    let reader = mapping_reader(None);
    reader.receive();
    Program::run("devctl suspend xhci0");
    reader.finish();
    Program::run("devctl resume xhci0");
    eventually("the node is back", || has_node(UNIT));
    assert_plays(QQVGA);
}

#[test]
fn unloading_in_mid_stream_stops_the_camera() {
    for transport in TRANSPORTS {
        let _recording = plug(transport);
        drop(Node::open(UNIT).with_format(CAPTURE, QQVGA));
        let reader = mapping_reader(None);
        reader.receive();
        Program::run("kldunload uvc");
        reader.finish();
        assert_eq!(state("stream1"), "idle");
        Program::run("kldload uvc");
        eventually("the node is back", || has_node(UNIT));
        assert_plays(QQVGA);
    }
}

#[test]
fn the_audio_interfaces_are_offered_to_other_drivers() {
    if Program::start("kldstat -q -m uhub/uaudio").finish().succeeded {
        return skip("uaudio(4) is loaded, and would take them");
    }
    unplug();
    Program::run("sysctl hw.bus.devctl_nomatch_enabled=1");
    let events = BufReader::new(File::open("/dev/devctl").unwrap());
    let _recording = plug("--streams 2");
    assert_plays(QQVGA);
    assert_eq!(state("audio-requests"), "0");

    // Only this camera has five interfaces, and the last comes last.
    let mut unmatched = Vec::new();
    for line in events.lines().map(std::io::Result::unwrap) {
        let field = |name| line.split(' ').find_map(|word| word.strip_prefix(name)).unwrap_or("");
        match line.chars().next() {
            Some('+') => unmatched.clear(),
            Some('?') => unmatched.push(format!("{} {}", field("interface="), field("intclass="))),
            _ => {}
        }
        if unmatched.last().is_some_and(|last| last.starts_with('4')) {
            break;
        }
    }
    assert_eq!(unmatched, ["3 0x01", "4 0x01"]);
}

/// With devd running, plugging in a camera is all that it takes.
fn assert_autoloads() {
    unplug();
    Program::run("kldunload uvc");
    Program::run("sysctl hw.bus.devctl_nomatch_enabled=1");
    // Events from earlier tests would load the driver too soon.
    let events = Node::open_path("/dev/devctl", libc::O_RDONLY).unwrap();
    events.set_nonblocking(true);
    while events.read_up_to(page_size()).is_ok() {}
    events.set_nonblocking(false);
    drop(events);

    fs::remove_file("/var/run/devd.pipe").ok();
    let devd = Program::start("devd -d");
    eventually("devd listens", || fs::exists("/var/run/devd.pipe").unwrap());
    assert!(!Program::start("kldstat -q -n uvc").finish().succeeded);
    let _recording = plug("");
    assert_plays(QQVGA);

    // One that outlives devd would load the driver in the next test.
    drop(devd);
    let is_matching = || Program::start("pgrep -f devmatch.quietstart").finish().succeeded;
    eventually("devmatch has ended", || !is_matching());
}

#[test]
fn devmatch_loads_the_driver_from_the_kernels_directory() {
    need!(has_program("devmatch"));
    let installed = Scratch("/boot/kernel/uvc.ko".into());
    fs::copy("/boot/modules/uvc.ko", &installed.0).unwrap();
    Program::run("kldxref /boot/kernel");
    assert_autoloads();
    drop(installed);
    Program::run("kldxref /boot/kernel");
}

#[test]
fn devds_rule_loads_the_driver_from_anywhere() {
    let installed = Scratch("/etc/devd/uvc.conf".into());
    fs::write(&installed.0, include_str!("../../uvc/uvc.conf")).unwrap();
    assert_autoloads();
}

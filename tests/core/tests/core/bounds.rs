// SPDX-License-Identifier: BSD-2-Clause
//! What a producer, a ring's member or a userland device can make the kernel do on its behalf.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use videobus::Errno;
use videobus::abi::ioctl::*;
use videobus::abi::*;
use videobus::platform::Placement;
use videobus::stream::{BusFlags, StreamFlags};
use videobus_hosted::Notifier;
use videobus_hosted::faults::{ALLOCATIONS, USER_COPIES};

use crate::hosted::{Card, Loaded, Served, User, UserlandDevice, eventually, mode};
use crate::{flagged, whole};

/// As soon as a frame has gone out, another thread queues its buffer again.
#[test]
fn other_threads_cannot_keep_a_cameras_qbuf_passing_frames_on() {
    const PATIENCE: usize = 3 * VID_MAX_BUFFERS as usize;
    let system = Loaded::empty();
    let control = User::control(&system).unwrap();
    let unit = control.create_camera(4, 2).unwrap().units[0];
    let producer = Arc::new(User::output(&system, unit, 1).unwrap());
    producer.request(1).and(producer.stream(true)).unwrap();

    let (helpers, started) = std::sync::mpsc::channel();
    let (user, mut count) = (producer.clone(), 0);
    let requeue = move || {
        let free = user.dequeue().ok().map(|buffer| buffer.index);
        let Some(index) = free.filter(|_| count < PATIENCE) else { return };
        count += 1;
        let queuer = user.clone();
        helpers.send(thread::spawn(move || queuer.queue(index).unwrap())).unwrap();
        let flags = || user.ioctl(VIDIOC_QUERYBUF, user.buffer(index)).unwrap().flags;
        eventually(|| flags() & (V4L2_BUF_FLAG_QUEUED | V4L2_BUF_FLAG_DONE) != 0);
    };
    Notifier::with_hook(requeue, || producer.queue(0)).unwrap();

    let requeued = started.into_iter().map(|helper| helper.join().unwrap()).count();
    assert!((1..=VID_MAX_BUFFERS as usize).contains(&requeued), "{requeued} in one call");
    let node = control.ioctl(VBIOC_NODE, vb_node { unit, ..zeroed() }).unwrap();
    assert_eq!(node.counters.frames, 1 + requeued as u64, "the rest go out with their own calls");
}

/// The frame never ends, so the close takes all of its second. The interleavings have those that do.
#[test]
fn a_ring_leavers_close_waits_for_the_frame_under_way() {
    let card = Card::new(mode(b"GREY", 4, 2), BusFlags::empty());
    let [leaver, _stayer] = [1, 2].map(|pid| User::member(&card.system, 0, pid).unwrap());
    let (_loan, start) = (card.feed().borrow().unwrap(), Instant::now());
    drop(leaver);
    assert!(start.elapsed() >= Duration::from_secs(1));
}

fn userland(system: &Loaded, size: (u32, u32), port: u32, stream: u32) -> (Served, User) {
    let (control, port) = (User::control(system).unwrap(), VID_PORT_OUTPUT | port);
    let device =
        Served::new(UserlandDevice::attach(control, size.0, size.1, port, stream).unwrap());
    let mut reader = User::video(system, device.unit, 2).unwrap();
    reader.start(1).unwrap();
    (device, reader)
}

#[test]
fn only_a_kernel_driver_gets_contiguous_or_low_memory() {
    let card =
        Card::on(Loaded::empty(), mode(b"GREY", 4, 2), BusFlags::empty(), StreamFlags::DMA32);
    assert!(card.reader(1, 1).mapped(0).memory().placement().below_4g);
    let (_device, reader) = userland(&card.system, (4, 2), VID_PORT_CONTIGUOUS, VID_STREAM_DMA32);
    assert_eq!(reader.mapped(0).memory().placement(), Placement::default());
    drop(reader);
}

#[test]
fn a_userland_payload_of_any_size_passes_through_16_kib() {
    const CHUNK: usize = 16 << 10;
    let system = Loaded::empty();
    let (device, reader) = userland(&system, (500, 200), 0, 0);
    let frame: Vec<u8> = (0..500 * 200).map(|at| (at % 251) as u8).collect();
    let submit = |bytes: &[u8], size| {
        let (unit, data) = (device.unit, device.control.place(bytes).address);
        let payload = vb_payload { unit, data, size, flags: VID_FRAME_END, ..zeroed() };
        let send = || device.control.ioctl(VBIOC_SUBMIT, payload).map(drop);
        let ((result, copies), allocations) = ALLOCATIONS.count(|| USER_COPIES.count(send));
        assert_eq!(allocations, 0);
        (result, copies as usize)
    };
    let pieces = frame.len().div_ceil(CHUNK);
    assert_eq!(submit(&frame, frame.len() as u32), (Ok(()), pieces));
    assert_eq!(reader.frames(), [whole(0, &frame)]);
    // Of 4 GiB it reads a frame and a byte.
    assert_eq!(submit(&[&frame[..], &[0]].concat(), u32::MAX), (Ok(()), pieces));
    assert_eq!(reader.frames(), [flagged(1, &frame)]);
    assert_eq!(submit(&frame[..2 * CHUNK], frame.len() as u32), (Err(Errno::EFAULT), 3));
    drop(reader);
}

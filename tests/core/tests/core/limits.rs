// SPDX-License-Identifier: BSD-2-Clause
//! What one user can hold, or make others wait for.

use std::sync::Arc;

use videobus::abi::ioctl::*;
use videobus::abi::*;
use videobus::bus::{Device, DeviceSpec, Param};
use videobus::stream::BusFlags;
use videobus::{Errno, Name};

use crate::hosted::{Card, Loaded, User, UserlandDevice, mode};

#[test]
fn a_removed_node_counts_until_its_last_close() {
    let system = Loaded::empty();
    system.settings.max_user_nodes.set(2).unwrap();
    let control = User::control(&system).unwrap();
    let camera = control.create_camera(4, 2).unwrap();
    let lingerer = User::video(&system, camera.units[0], 1).unwrap();
    control.ioctl(VBIOC_DESTROY, camera.bus).unwrap();
    assert_eq!(control.create_camera(4, 2).err(), Some(Errno::ENOSPC));
    drop(lingerer);
    assert!(control.create_camera(4, 2).is_ok());
}

#[test]
fn a_file_has_no_more_than_256_subscriptions() {
    struct Knobs;
    impl Device for Knobs {}

    let card = Card::new(mode(b"GREY", 4, 2), BusFlags::empty());
    for _ in 0..5 {
        let params = (0..64).map(|_| Param::new("knob", 0, 1, 0)).collect();
        let spec = DeviceSpec { name: Name::new("knobs"), ports: vec![], params };
        card.bus.register(spec, Arc::new(Knobs)).unwrap();
    }
    let user = User::video(&card.system, 0, 1).unwrap();
    let subscribe = |nth: u32| {
        let request =
            v4l2_event_subscription { type_: V4L2_EVENT_CTRL, id: 0x0098_f000 + nth, ..zeroed() };
        user.ioctl(VIDIOC_SUBSCRIBE_EVENT, request).map(drop)
    };
    assert_eq!((0..256).try_for_each(subscribe), Ok(()));
    assert_eq!(subscribe(256), Err(Errno::ENOSPC));
}

#[test]
fn a_ring_takes_no_member_that_stalled_ones_could_starve() {
    let card = Card::new(mode(b"GREY", 4, 2), BusFlags::empty());
    card.system.settings.max_buffers.set(3).unwrap();
    let join = || User::member(&card.system, 0, 1);
    let _members = [join().unwrap(), join().unwrap()];
    assert_eq!(join().err(), Some(Errno::ENOMEM));
}

#[test]
fn a_writers_frames_are_counted() {
    let system = Loaded::empty();
    let control = User::control(&system).unwrap();
    let unit = control.create_camera(4, 2).unwrap().units[0];
    let producer = User::video(&system, unit, 1).unwrap();
    (0..3).for_each(|_| assert_eq!(producer.write(&[0; 8]), Ok(8)));
    assert_eq!(control.ioctl(VBIOC_USER, vb_user { unit, ..zeroed() }).unwrap().frames, 3);
}

/// Each answer comes well within the timeout, and there would be 1024 of them.
#[test]
fn a_slow_userland_device_cannot_stretch_one_call_without_limit() {
    let system = Loaded::empty();
    let driver =
        UserlandDevice::attach(User::control(&system).unwrap(), 8, 8, VID_PORT_OUTPUT, 0).unwrap();

    let machine = videobus_hosted::Machine::current();
    std::thread::scope(|scope| {
        let asker = scope.spawn(|| {
            machine.enter();
            let user = User::video(&system, 0, 2).unwrap();
            system.settings.request_timeout_ms.set(200).unwrap();
            let controls = [v4l2_ext_control { id: 0x0098_f000, ..zeroed() }; 1024];
            let controls = user.caller.place(bytemuck::cast_slice(&controls)) as usize;
            user.ioctl(VIDIOC_S_EXT_CTRLS, v4l2_ext_controls { count: 1024, controls, ..zeroed() })
                .err()
        });
        while !asker.is_finished() {
            std::thread::sleep(std::time::Duration::from_millis(10));
            let _ = driver.request().and_then(|request| driver.answer(request));
        }
        assert_eq!(asker.join().unwrap(), Some(Errno::ETIMEDOUT));
    });
}

// SPDX-License-Identifier: BSD-2-Clause
//! What one user can hold, or make others wait for.

use std::sync::Arc;

use videobus::abi::ioctl::*;
use videobus::abi::*;
use videobus::bus::{BusFlags, Device, DeviceSpec, Param};
use videobus::{Errno, File, Name, Result, Span};
use videobus_core_tests::{Card, Loaded, User, mode};

fn create_camera(control: &User) -> Result<vb_create> {
    let format = vid_format { vf_width: 2, vf_height: 2, ..zeroed() };
    control.ioctl(VBIOC_CREATE, vb_create { kind: VB_KIND_CAMERA, format, ..zeroed() })
}

#[test]
fn a_removed_node_counts_until_its_last_close() {
    let system = Loaded::empty();
    system.settings.max_user_nodes.set(2).unwrap();
    let control = User::control(&system).unwrap();
    let camera = create_camera(&control).unwrap();
    let lingerer = User::video(&system, camera.units[0], 1).unwrap();
    control.ioctl(VBIOC_DESTROY, camera.bus).unwrap();
    assert_eq!(create_camera(&control).err(), Some(Errno::ENOSPC));
    drop(lingerer);
    assert!(create_camera(&control).is_ok());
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
    let join = || {
        let file = File::open_video(&card.system, 0, false).unwrap();
        let member = User { file, ..User::control(&card.system).unwrap() };
        member.ioctl::<vid_format>(VBIOC_RING_JOIN, zeroed()).map(|_| member)
    };
    let _members = [join().unwrap(), join().unwrap()];
    assert_eq!(join().err(), Some(Errno::ENOMEM));
}

#[test]
fn a_writers_frames_are_counted() {
    let system = Loaded::empty();
    let control = User::control(&system).unwrap();
    let unit = create_camera(&control).unwrap().units[0];
    let producer = User::video(&system, unit, 1).unwrap();
    let frame = Span { address: producer.caller.place(&[0; 8]), size: 8 };
    (0..3).for_each(|_| assert_eq!(producer.file.write(&producer.call(), &[frame]), Ok(8)));
    assert_eq!(control.ioctl(VBIOC_USER, vb_user { unit, ..zeroed() }).unwrap().frames, 3);
}

/// Each answer comes well within the timeout, and there would be 1024 of them.
#[test]
fn a_slow_userland_device_cannot_stretch_one_call_without_limit() {
    let system = Loaded::empty();
    let driver = User::control(&system).unwrap();
    let place = |bytes: &[u8]| driver.caller.place(bytes);
    let name = Name::new("buffer").to_array();
    let ports = place(bytemuck::bytes_of(&vb_port { name, flags: VID_PORT_OUTPUT, ..zeroed() }));
    let params = place(bytemuck::bytes_of(&vb_param { name, max: 1, ..zeroed() }));
    let vm_fourcc = u32::from_le_bytes(*b"GREY");
    let mut mode = vid_mode { vm_fourcc, vm_width: 8, vm_height: 8, ..zeroed() };
    mode.vm_intervals[0] = vid_interval { vi_num: 1, vi_den: 30 };
    driver.ioctl(VBIOC_ATTACH, vb_attach { version: VB_VERSION, ..zeroed() }).unwrap();
    let device = vb_add_device { ports, params, port_count: 1, param_count: 1, name, ..zeroed() };
    let device = driver.ioctl(VBIOC_ADD_DEVICE, device).unwrap().device;
    let modes = place(bytemuck::bytes_of(&mode));
    driver
        .ioctl(VBIOC_ADD_STREAM, vb_add_stream { modes, mode_count: 1, device, ..zeroed() })
        .unwrap();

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
            let _ = driver
                .ioctl::<vb_request>(VBIOC_REQUEST, zeroed())
                .and_then(|r| driver.ioctl(VBIOC_ANSWER, r));
        }
        assert_eq!(asker.join().unwrap(), Some(Errno::ETIMEDOUT));
    });
}

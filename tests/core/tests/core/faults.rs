// SPDX-License-Identifier: BSD-2-Clause
//! Fails every allocation and every user copy in turn. Each must give a clean error, leak nothing,
//! and leave the devices working.

use std::sync::Arc;

use videobus::abi::ioctl::*;
use videobus::abi::{self, *};
use videobus::{Errno, File, Result, Span, Videobus};
use videobus_core_tests::{Loaded, User};
use videobus_hosted::faults::{ALLOCATIONS, Steps, USER_COPIES};
use videobus_hosted::{Caller, Hosted, Machine};

const FRAME_SIZE: usize = 16 * 8 * 2;

/// The processes and their memory, made beforehand so that only the core allocates.
struct World {
    callers: [Caller; 3],
    /// Addresses in the first process.
    frame: u64,
    scratch: u64,
    controls: u64,
    ports: u64,
    params: u64,
    modes: u64,
    system: Loaded,
}

impl World {
    /// Has a test card at unit 0, and a camera at units 1 and 2 as bus 1.
    fn new() -> Self {
        let callers = [1, 2, 3].map(|pid| Caller::simulated(1001, pid, "user"));
        let place = |bytes: &[u8]| callers[0].place(bytes);
        let name = |text: &str| videobus::Name::new(text).to_array();
        let control = v4l2_ext_control { id: V4L2_CID_HUE, ..zeroed() };
        let port = vb_port { name: name("buffer"), flags: VID_PORT_OUTPUT, ..zeroed() };
        let menu = place(bytemuck::bytes_of(&[name("off"), name("on")]));
        let (flags, name) = (VID_PARAM_AUTO, name("lamp"));
        let param = vb_param { name, flags, max: 1, menu, menu_count: 2, ..zeroed() };
        let vm_fourcc = u32::from_le_bytes(*b"GREY");
        let mut mode = vid_mode { vm_fourcc, vm_width: 8, vm_height: 8, ..zeroed() };
        mode.vm_intervals[0] = vid_interval { vi_num: 1, vi_den: 30 };
        let world = Self {
            frame: place(&[0x55; 2 * FRAME_SIZE]),
            scratch: place(&[0; FRAME_SIZE]),
            controls: place(bytemuck::bytes_of(&[control; 2])),
            ports: place(bytemuck::bytes_of(&port)),
            params: place(bytemuck::bytes_of(&param)),
            modes: place(bytemuck::bytes_of(&mode)),
            callers,
            system: Loaded::empty(),
        };
        let control = world.control().unwrap();
        control
            .ioctl(VBIOC_CREATE, test_card())
            .and(control.ioctl(VBIOC_CREATE, camera()))
            .unwrap();
        drop(control);
        world
    }

    fn user(&self, process: usize, file: Result<File<Hosted>>, buffer_type: u32) -> Result<User> {
        Ok(User { caller: self.callers[process].clone(), file: file?, buffer_type })
    }

    fn control(&self) -> Result<User> {
        self.user(0, File::open_control(&self.system, true), 0)
    }

    fn open(&self, process: usize, unit: u32) -> Result<User> {
        let kind = if unit == 1 { V4L2_BUF_TYPE_VIDEO_OUTPUT } else { V4L2_BUF_TYPE_VIDEO_CAPTURE };
        self.user(process, File::open_video(&self.system, unit, true), kind)
    }
}

fn test_card() -> vb_create {
    vb_create { kind: VB_KIND_TESTCARD, ..zeroed() }
}

fn camera() -> vb_create {
    let format = vid_format { vf_width: 16, vf_height: 8, ..zeroed() };
    vb_create { kind: VB_KIND_CAMERA, format, ..zeroed() }
}

fn creating(world: &World) -> Result {
    let control = world.control()?;
    let flags = VB_CREATE_ALL_NODES | VB_CREATE_PHYSICAL;
    for request in [camera(), vb_create { flags, ..test_card() }] {
        let created = control.ioctl(VBIOC_CREATE, request)?;
        let started = world.open(1, created.units[1]).and_then(|mut reader| reader.start(1));
        control.ioctl(VBIOC_DESTROY, created.bus).unwrap();
        started?;
    }
    Ok(())
}

fn sharing_a_card(world: &World) -> Result {
    let (mut first, mut second) = (world.open(0, 0)?, world.open(1, 0)?);
    first.start(2)?;
    second.start(2)?;
    let member = |_| {
        let member = world.user(2, File::open_video(&world.system, 0, false), 0)?;
        member.ioctl::<vid_format>(VBIOC_RING_JOIN, zeroed()).map(|_| member)
    };
    let [one, other] = [(); 2].map(member);
    one.and(other).map(drop)
}

fn turning_knobs(world: &World) -> Result {
    let user = world.open(0, 0)?;
    for id in [V4L2_CID_HUE, V4L2_CID_CONTRAST] {
        let subscription = v4l2_event_subscription { type_: V4L2_EVENT_CTRL, id, ..zeroed() };
        user.ioctl(VIDIOC_SUBSCRIBE_EVENT, subscription)?;
    }
    let list = v4l2_ext_controls { count: 2, controls: world.controls as usize, ..zeroed() };
    user.ioctl(VIDIOC_S_EXT_CTRLS, list)?;
    let with_menu =
        vb_param { device: 1, param: 4, menu: world.scratch, menu_count: 2, ..zeroed() };
    world.control()?.ioctl(VBIOC_PARAM, with_menu).map(drop)
}

fn writing_and_reading(world: &World) -> Result {
    let (fourcc, data) = (u32::from_le_bytes(*b"RGB3"), world.frame);
    let image = vb_placeholder { bus: 1, fourcc, width: 4, height: 4, data, size: 48, ..zeroed() };
    world.control()?.ioctl(VBIOC_PLACEHOLDER, image)?;

    let (producer, reader) = (world.open(0, 1)?, world.open(0, 2)?);
    let write = || {
        producer.file.write(&producer.call(), &[Span { address: world.frame, size: FRAME_SIZE }])
    };
    let read =
        || reader.file.read(&reader.call(), &[Span { address: world.scratch, size: FRAME_SIZE }]);
    write()?;
    read().or_else(|error| if error == Errno::EAGAIN { Ok(0) } else { Err(error) })?;
    write()?;
    assert_eq!(read()?, FRAME_SIZE);
    Ok(())
}

fn user_pointers(world: &World) -> Result {
    let users = [(world.open(0, 2)?, world.scratch), (world.open(0, 1)?, world.frame)];
    for (user, address) in &users {
        let (type_, memory, length) = (user.buffer_type, V4L2_MEMORY_USERPTR, FRAME_SIZE as u32);
        user.ioctl(VIDIOC_REQBUFS, v4l2_requestbuffers { count: 1, type_, memory, ..zeroed() })?;
        user.ioctl(
            VIDIOC_QBUF,
            v4l2_buffer { type_, memory, length, m: abi::store(*address), ..zeroed() },
        )?;
        user.stream(true)?;
    }
    // The filler's thread may be at work on the only buffer.
    let blocking = videobus::Call { nonblocking: false, ..users[0].0.call() };
    let mut buffer = users[0].0.buffer(0);
    users[0].0.file.ioctl(&blocking, VIDIOC_DQBUF, bytemuck::bytes_of_mut(&mut buffer))?;
    Errno::EFAULT.unless(buffer.flags & V4L2_BUF_FLAG_ERROR == 0)
}

fn attaching_a_userland_device(world: &World) -> Result {
    let driver = world.control()?;
    driver.ioctl(VBIOC_ATTACH, vb_attach { version: VB_VERSION, ..zeroed() })?;
    let (ports, params, name) = (world.ports, world.params, [b'x'; 32]);
    let device = vb_add_device { ports, params, port_count: 1, param_count: 1, name, ..zeroed() };
    let device = driver.ioctl(VBIOC_ADD_DEVICE, device)?.device;
    let stream = vb_add_stream { modes: world.modes, mode_count: 1, device, ..zeroed() };
    driver.ioctl(VBIOC_ADD_STREAM, stream).map(drop)
}

/// Returns how many steps there were.
fn fail_each(steps: &Steps, error: Errno, scenario: fn(&World) -> Result) -> u64 {
    for nth in 0.. {
        let world = World::new();
        let (result, was_reached) = steps.fail_nth(nth, || scenario(&world));
        // Some failures only cost a buffer, or the placeholder.
        assert!(result.is_ok() || (was_reached && result == Err(error)), "step {nth}: {result:?}");
        assert_eq!(Machine::current().units(), [0, 1, 2], "step {nth}");
        assert_eq!(scenario(&world), Ok(()), "after step {nth}");
        if !was_reached {
            return nth;
        }
    }
    unreachable!()
}

macro_rules! scenarios {
    ($($scenario:ident copies $copies:expr),*) => {
        mod every_allocation {
            $(#[test]
            fn $scenario() {
                assert!(super::fail_each(&super::ALLOCATIONS, super::Errno::ENOMEM, super::$scenario) > 5);
            })*
        }

        mod every_user_copy {
            $(#[test]
            fn $scenario() {
                let copies = super::fail_each(&super::USER_COPIES, super::Errno::EFAULT, super::$scenario);
                assert_eq!(copies > 0, $copies);
            })*
        }
    };
}

scenarios!(
    creating copies false,
    sharing_a_card copies false,
    turning_knobs copies true,
    writing_and_reading copies true,
    user_pointers copies true,
    attaching_a_userland_device copies true
);

#[test]
fn every_allocation_of_loading() {
    let load = || Videobus::<Hosted>::new().map(|system: Arc<_>| system.shut_down().unwrap());
    let mut nth = 0;
    while let (result, true) = ALLOCATIONS.fail_nth(nth, load) {
        assert_eq!((result, Machine::current().leaks()), (Err(Errno::ENOMEM), None), "step {nth}");
        nth += 1;
    }
    assert!(nth > 3);
}

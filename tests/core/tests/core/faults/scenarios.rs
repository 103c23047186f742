// SPDX-License-Identifier: BSD-2-Clause
//! Between them these reach every place where the core allocates or copies user memory.

use videobus::abi::ioctl::*;
use videobus::abi::{self, *};
use videobus::platform::Memory;
use videobus::{Call, Errno, Readiness, Result, Span};

use super::world::*;
use crate::hosted::{User, UserlandDevice};

const FRAME: [u8; FRAME_SIZE] = [0x55; FRAME_SIZE];

pub fn creating(world: &World) -> Result {
    let control = world.control()?;
    let card = test_card(VB_CREATE_ALL_NODES | VB_CREATE_PHYSICAL);
    let create: [&dyn Fn() -> _; 2] =
        [&|| control.create_camera(WIDTH, HEIGHT), &|| control.ioctl(VBIOC_CREATE, card)];
    for create in create {
        let created = world.attempt(create)?;
        let started = world.open(1, created.units[1]).and_then(|reader| world.start(&reader, 1));
        control.ioctl(VBIOC_DESTROY, created.bus).unwrap();
        started?;
    }
    Ok(())
}

pub fn sharing_a_card(world: &World) -> Result {
    let (first, second) = (world.open(0, TEST_CARD)?, world.open(1, TEST_CARD)?);
    world.start(&first, 2)?;
    world.start(&second, 2)?;
    second.blocking_ioctl(VIDIOC_DQBUF, second.buffer(0)).map(drop)
}

/// One member leaves, so the ring is renewed. A shortage then may wear it out, which says ENOMEM.
pub fn sharing_a_ring(world: &World) -> Result {
    let join = |process| {
        let member = world.open_as(process, USERLAND_SOURCE, false)?;
        world.ioctl::<vid_format>(&member, VBIOC_RING_JOIN, zeroed()).map(|_| member)
    };
    let mut stayer = Some(join(0)?);
    drop(join(1)?);
    world.attempt(|| {
        let member = stayer.take().map_or_else(|| join(0), Ok)?;
        if let Ok(loan) = world.source.borrow() {
            world.source.complete(loan)?;
        }
        member.ioctl::<vb_ring_frame>(VBIOC_RING_TAKE, zeroed()).map(drop)
    })
}

/// So many that their list has to grow.
pub fn watching(world: &World) -> Result {
    let watchers = [(); 5].map(|()| world.control());
    watchers.into_iter().try_for_each(|watcher| watcher.map(drop))
}

/// A poll starts the stream, and CREATE_BUFS takes over from it.
pub fn adding_buffers(world: &World) -> Result {
    let user = world.open(0, CAMERA)?;
    user.file.prepare_to_poll(&user.caller, Readiness::READABLE);
    let format = user.ioctl(VIDIOC_G_FMT, v4l2_format { type_: user.buffer_type, ..zeroed() })?;
    let request = v4l2_create_buffers { count: 1, memory: V4L2_MEMORY_MMAP, format, ..zeroed() };
    for index in 0..2 {
        assert_eq!(world.ioctl(&user, VIDIOC_CREATE_BUFS, request)?.index, index);
    }
    Ok(())
}

pub fn routing(world: &World) -> Result {
    let control = world.control()?;
    for (device, port, action) in [(2, 0, VB_ROUTE_ADD), (3, 0, VB_ROUTE_ADD), (3, 1, VB_ROUTE_ADD)]
    {
        world.ioctl(&control, VBIOC_ROUTE, vb_route { device, port, action, ..zeroed() })?;
    }
    let user = world.open(0, TEST_CARD)?;
    world.start(&user, 1)?;
    world.ioctl(&user, VIDIOC_S_INPUT, 0u32).map(drop)
}

pub fn turning_knobs(world: &World) -> Result {
    let user = world.open(0, TEST_CARD)?;
    let events = [(V4L2_EVENT_CTRL, V4L2_CID_HUE), (VB_EVENT_READERS, 0)];
    for (type_, id) in events {
        let flags = V4L2_EVENT_SUB_FL_SEND_INITIAL;
        let subscription = v4l2_event_subscription { type_, id, flags, ..zeroed() };
        world.ioctl(&user, VIDIOC_SUBSCRIBE_EVENT, subscription)?;
    }
    assert_eq!(user.ioctl::<v4l2_event>(VIDIOC_DQEVENT, zeroed())?.pending, 1);
    let controls = [v4l2_ext_control { id: V4L2_CID_HUE, ..zeroed() }; 2];
    let controls = user.place(bytemuck::bytes_of(&controls)).address as usize;
    for command in [VIDIOC_G_EXT_CTRLS, VIDIOC_TRY_EXT_CTRLS, VIDIOC_S_EXT_CTRLS] {
        world.ioctl(&user, command, v4l2_ext_controls { count: 2, controls, ..zeroed() })?;
    }
    let menu = user.place(&[0; 2 * VID_NAME_SIZE as usize]).address;
    let with_menu = vb_param { device: 1, param: 4, menu, menu_count: 2, ..zeroed() };
    world.ioctl(&world.control()?, VBIOC_PARAM, with_menu).map(drop)
}

/// It is set before a reader starts, and changes under one.
pub fn showing_a_placeholder(world: &World) -> Result {
    let (control, reader) = (world.control()?, world.open(1, CAMERA)?);
    let (fourcc, data) = (u32::from_le_bytes(*b"RGB3"), control.place(&FRAME).address);
    let image = vb_placeholder { bus: 1, fourcc, width: 4, height: 4, data, size: 48, ..zeroed() };
    world.ioctl(&control, VBIOC_PLACEHOLDER, image)?;
    world.start(&reader, 1)?;
    world.ioctl(&control, VBIOC_PLACEHOLDER, image)?;
    control.ioctl(VBIOC_PLACEHOLDER, vb_placeholder { bus: 1, ..zeroed() }).map(drop)
}

fn read(world: &World, user: &User, nonblocking: bool, to: Span) -> Result<usize> {
    world.attempt(|| user.file.read(&Call { nonblocking, ..user.call() }, &[to]))
}

pub fn writing_and_reading(world: &World) -> Result {
    let (producer, reader) = (world.open(0, PRODUCER)?, world.open(0, CAMERA)?);
    let scratch = reader.place(&[0; FRAME_SIZE]);
    world.attempt(|| producer.write(&FRAME))?;
    // The first read only starts the stream.
    read(world, &reader, true, scratch).map(drop).or_else(|it| it.unless(it == Errno::EAGAIN))?;
    world.attempt(|| producer.write(&FRAME))?;
    assert_eq!(read(world, &reader, false, scratch)?, FRAME_SIZE);
    Ok(())
}

/// A frame comes in two writes, and the reader's DQBUF flips it.
pub fn converting(world: &World) -> Result {
    let (producer, reader) = (world.open(0, PRODUCER)?, world.open(1, CAMERA)?);
    let flip = |value| reader.ioctl(VIDIOC_S_CTRL, v4l2_control { id: V4L2_CID_HFLIP, value });
    let convert = || {
        world.attempt(|| producer.write(&FRAME[..1]))?;
        world.attempt(|| producer.write(&FRAME[1..]))?;
        world.start(&reader, 1)?;
        // A frame that cannot be converted is flagged, and the filler brings another.
        world.attempt(|| {
            let buffer = reader.blocking_ioctl(VIDIOC_DQBUF, reader.buffer(0))?;
            reader.queue(0).and(Errno::ENOMEM.unless(buffer.flags & V4L2_BUF_FLAG_ERROR == 0))
        })
    };
    flip(1).unwrap();
    let result = convert();
    flip(0).unwrap();
    result
}

pub fn user_pointers(world: &World) -> Result {
    let (reader, producer) = (world.open(0, CAMERA)?, world.open(0, PRODUCER)?);
    let queue = |user: &User| {
        let (type_, memory, length) = (user.buffer_type, V4L2_MEMORY_USERPTR, FRAME_SIZE as u32);
        let m = abi::store(user.place(&FRAME).address);
        world.ioctl(user, VIDIOC_QBUF, v4l2_buffer { type_, memory, length, m, ..zeroed() })
    };
    for user in [&reader, &producer] {
        let (type_, memory) = (user.buffer_type, V4L2_MEMORY_USERPTR);
        let request = v4l2_requestbuffers { count: 1, type_, memory, ..zeroed() };
        world.ioctl(user, VIDIOC_REQBUFS, request)?;
        queue(user)?;
        world.attempt(|| user.stream(true))?;
    }
    // A frame that cannot be copied out is flagged, and the filler brings another.
    world.attempt(|| {
        let buffer = reader.blocking_ioctl(VIDIOC_DQBUF, reader.buffer(0))?;
        if buffer.flags & V4L2_BUF_FLAG_ERROR == 0 {
            Ok(())
        } else {
            queue(&reader).and(Err(Errno::EFAULT))
        }
    })
}

pub fn attaching_a_userland_device(world: &World) -> Result {
    let flags = VID_STREAM_BKTR;
    let attach = || UserlandDevice::attach(world.control()?, 8, 8, VID_PORT_OUTPUT, flags);
    world.attempt(attach).map(drop)
}

pub fn capturing_from_userland(world: &World) -> Result {
    let (first, second) = (world.open(0, USERLAND_SOURCE)?, world.open(1, USERLAND_SOURCE)?);
    world.start(&first, 2)?;
    world.start(&second, 2)?;
    world.attempt(|| world.source.submit(&FRAME))?;
    first.dequeue().and(second.dequeue()).map(drop)
}

/// Unlike a camera, this output needs buffers for `write()`.
pub fn writing_to_userland(world: &World) -> Result {
    let producer = world.open(0, USERLAND_SINK)?;
    for _ in 0..2 {
        world.attempt(|| producer.write(&FRAME))?;
        let (loan, mut shown) = (world.sink.borrow()?, [0; FRAME_SIZE]);
        world.sink.map(&loan)?.memory().read(0, &mut shown)?;
        world.sink.complete(loan)?;
        assert_eq!(shown, FRAME);
    }
    Ok(())
}

/// The driver is restarted to get its loan back. If that fails, readers get EIO until they restart.
pub fn ending_the_recording(world: &World) -> Result {
    let record = |on| world.system().change_setting(&world.system().settings.record, on);
    record(1)?;
    let readers = [world.open(0, CARD)?, world.open(1, CARD)?];
    world.start(&readers[0], 2)?;
    let loan = world.card.feed().borrow();
    world.start(&readers[1], 2)?;
    world.attempt(|| record(0))?;
    drop(loan);
    let take = |user: &User| user.blocking_ioctl(VIDIOC_DQBUF, user.buffer(0)).map(drop);
    if take(&readers[1]) == Err(Errno::EIO) {
        readers.iter().try_for_each(|reader| reader.stream(false))?;
        world.start(&readers[1], 2)?;
        take(&readers[1])?;
    }
    Ok(())
}

fn classic(world: &World) -> Result<User> {
    let user = world.open(0, videobus::node_unit("bktr0").unwrap())?;
    let (rows, columns, oformat) = (HEIGHT as u16, WIDTH as u16, METEOR_GEO_RGB16.into());
    let geometry = meteor_geomet { rows, columns, frames: 3, oformat, ..zeroed() };
    world.ioctl(&user, METEORSETGEO, geometry).map(|_| user)
}

pub fn classic_reading(world: &World) -> Result {
    let tuner = world.open(1, videobus::node_unit("tuner0").unwrap())?;
    let user = classic(world)?;
    assert_eq!(read(world, &user, false, user.place(&[0; 2 * FRAME_SIZE]))?, 2 * FRAME_SIZE);
    drop(tuner);
    world.ioctl(&user, METEORCAPTUR, METEOR_CAP_SINGLE).map(drop)
}

pub fn classic_capturing(world: &World) -> Result {
    const SIGUSR1: u32 = 10;
    let user = classic(world)?;
    world.attempt(|| user.file.map(0, FRAME_SIZE))?;
    world.ioctl(&user, METEORSSIGNAL, SIGUSR1)?;
    world.ioctl(&user, BT848SCBUF, 1u32)?;
    world.ioctl(&user, METEORCAPTUR, METEOR_CAP_CONTINOUS)?;
    // This restarts the stream.
    world.ioctl(&user, METEORSFPS, 15u16)?;
    world.ioctl(&user, METEORCAPTUR, METEOR_CAP_STOP_CONT)?;
    for command in [METEOR_CAP_N_FRAMES, METEOR_HALT_N_FRAMES, METEOR_CONT_N_FRAMES] {
        let request = meteor_capframe { command: command as i16, lowat: 1, hiwat: 2 };
        world.ioctl(&user, METEORCAPFRM, request)?;
    }
    Ok(())
}

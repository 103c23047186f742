// SPDX-License-Identifier: BSD-2-Clause
//! A Linux program's ioctls have the answers of a native one's.

use std::collections::BTreeSet;

use bytemuck::{bytes_of, bytes_of_mut, cast_slice};

use super::*;

const ONLOOKER: &str = "/dev/v4l/by-id/platform-Onlooker-video-index0";

type Reply = (&'static str, Answer<()>, Vec<u8>);

/// What the Linuxulator has put on the console. Each line has a pid.
fn complaints() -> Vec<String> {
    let log = Program::run("dmesg").text();
    log.lines().filter(|line| line.contains("(puppet)")).map(Into::into).collect()
}

/// Every command of these groups, with each of `seeds` at the start of an argument of zeros.
fn questions(groups: &[u8], seeds: &[[u32; 2]]) -> Vec<(&'static str, u32, Vec<u8>)> {
    let commands =
        COMMANDS.iter().filter(|(_, command)| groups.contains(&command.to_le_bytes()[1]));
    let ask = |&(name, command): &(&'static str, u32), seed| {
        let mut argument = bytes_of(seed).to_vec();
        argument.resize(argument_size(command), 0);
        (name, command, argument)
    };
    seeds.iter().flat_map(|seed| commands.clone().map(move |entry| ask(entry, seed))).collect()
}

/// Asks a new card and a new camera everything, through whatever `open` returns.
fn survey<F: FnMut(u32, &mut [u8]) -> Answer<()>>(mut open: impl FnMut(&str) -> F) -> Vec<Reply> {
    let card = Television::bktr();
    let camera = Bus::create(vb_create { name: c_name("Twin"), ..camera_request(SMALL) }).unwrap();
    let typed = |type_| [[0, 0], [type_, 0], [0, type_]];
    let nodes = [
        (card.classic_path.clone(), questions(b"x", &[[0, 0]])),
        (card.tuner_path(), questions(b"x", &[[2, 0]])),
        (video_path(card.driver.unit), questions(b"Vu", &typed(CAPTURE))),
        (card.vbi_path(), questions(b"VB", &[[VBI, 0]])),
        (video_path(camera.units[0]), questions(b"V", &[[OUTPUT, 0], [0, OUTPUT]])),
    ];
    let mut replies = Vec::new();
    for (path, questions) in nodes {
        let mut ask = open(&path);
        for (name, command, mut argument) in questions {
            replies.push((name, ask(command, &mut argument), argument));
        }
    }
    replies
}

#[test]
fn every_command_has_the_native_answer_and_the_console_stays_silent() {
    need!(has_linuxulator());
    let _module = Loaded::translator();
    // As Linux's own headers have them.
    assert_eq!(
        [VIDIOC_QUERYCAP, VIDIOC_STREAMON, VIDIOC_DQEVENT, UVCIOC_CTRL_QUERY].map(linux_command),
        [0x8068_5600, 0x4004_5612, 0x8088_5659, 0xc010_7521]
    );
    let earlier = complaints();
    let native = survey(|path| {
        let node = Node::open_path(path, libc::O_RDWR | libc::O_NONBLOCK).unwrap();
        move |command, argument| node.ioctl_bytes(command, argument).map_err(linux_error)
    });
    let linux = survey(|path| {
        let mut puppet = Puppet::start();
        let fd = puppet.open(path, O_RDWR | O_NONBLOCK);
        move |command, argument| puppet.ioctl(fd, command, argument)
    });
    for (linux, native) in linux.iter().zip(&native) {
        assert_eq!(linux, native);
    }
    for name in ["VIDIOC_G_SELECTION", "VIDIOC_S_FMT", "METEORGETGEO", "VBIOC_READERS"] {
        assert!(linux.iter().any(|reply| (reply.0, reply.1) == (name, Ok(()))), "{name}");
    }

    // Being read-only, these descriptors change nothing.
    let (mut puppet, control) = (Puppet::start(), Node::open_path(CONTROL_PATH, libc::O_RDONLY));
    let (fd, control) = (puppet.open(CONTROL_PATH, O_RDONLY), control.unwrap());
    let mut asked: BTreeSet<_> = linux.iter().map(|reply| reply.0).collect();
    for (name, command, argument) in questions(b"B", &[[0, 0]]) {
        // The counts of buffers may fall meanwhile.
        eventually(&format!("{name} has the same answer"), || {
            let (mut ours, mut theirs) = (argument.clone(), argument.clone());
            let native = control.ioctl_bytes(command, &mut ours).map_err(linux_error);
            (puppet.ioctl(fd, command, &mut theirs), theirs) == (native, ours)
        });
        asked.insert(name);
    }
    assert_eq!(asked, COMMANDS.iter().map(|entry| entry.0).collect(), "a group is not surveyed");
    let later = complaints();
    assert!(later.iter().all(|line| earlier.contains(line)), "{later:?}");
}

#[test]
fn unknown_commands_and_bad_addresses_are_refused_in_silence() {
    need!(has_linuxulator());
    let _module = Loaded::translator();
    let (earlier, mut puppet) = (complaints(), Puppet::start());
    let fd = puppet.open("/dev/video0", O_RDWR);
    let memory = puppet.memory;
    let commands = [
        0,
        0x0000_56ff,
        // MEDIA_IOC_DEVICE_INFO, and the largest argument that FreeBSD knows.
        0xc100_7c00,
        0xdfff_5600,
        // QUERYCAP with no direction, the wrong one, no size, and a size that would spill over.
        0x0068_5600,
        0x4068_5600,
        0x8000_5600,
        0xa068_5600,
        0xffff_5600,
    ];
    for command in commands {
        let answer = puppet.system_call(IOCTL, &[fd, command, memory], &mut []);
        assert_eq!(answer, Err(libc::ENOTTY), "{command:#x}");
    }
    for command in [VIDIOC_QUERYCAP, VIDIOC_STREAMON, VIDIOC_G_EXT_CTRLS].map(linux_command) {
        assert_eq!(puppet.system_call(IOCTL, &[fd, command, 8], &mut []), Err(libc::EFAULT));
    }
    // musl passes the command as an int.
    let extended = linux_command(VIDIOC_QUERYCAP) as i32 as u64;
    assert_eq!(puppet.system_call(IOCTL, &[fd, extended, memory], &mut []), Ok(0));
    assert!(complaints().iter().all(|line| earlier.contains(line)));
}

fn extended_controls(
    puppet: &mut Puppet,
    fd: u64,
    command: u32,
    controls: &[(u32, i32)],
) -> std::result::Result<Vec<i32>, (i32, u32)> {
    let entry = |&(id, value)| v4l2_ext_control { id, __bindgen_anon_1: store(value), ..zeroed() };
    let (entries, aside): (Vec<_>, _) = (controls.iter().map(entry).collect(), puppet.aside());
    puppet.poke(aside, cast_slice(&entries));
    let (count, controls) = (entries.len() as u32, aside as usize);
    let mut list = v4l2_ext_controls { count, controls, error_idx: u32::MAX, ..zeroed() };
    puppet.ioctl(fd, command, bytes_of_mut(&mut list)).map_err(|error| (error, list.error_idx))?;
    let bytes = puppet.peek(aside, size_of_val(&entries[..]));
    let entries: &[v4l2_ext_control] = cast_slice(&bytes);
    Ok(entries.iter().map(|entry| view(&{ entry.__bindgen_anon_1 })).collect())
}

#[test]
fn a_failed_list_of_controls_says_which_was_at_fault() {
    need!(has_linuxulator());
    let (_module, card, mut puppet) = (Loaded::translator(), Television::bktr(), Puppet::start());
    let fd = puppet.open(&video_path(card.driver.unit), O_RDWR);
    let mut ask = |command, list: &[_]| extended_controls(&mut puppet, fd, command, list);
    let good = [(BRIGHTNESS, -7), (V4L2_CID_HUE, 9)];
    assert_eq!(ask(VIDIOC_S_EXT_CTRLS, &good), Ok(vec![-7, 9]));
    assert_eq!(ask(VIDIOC_G_EXT_CTRLS, &good.map(|(id, _)| (id, 0))), Ok(vec![-7, 9]));
    let bad = [good[0], (BRIGHTNESS + 999, 0), good[1]];
    assert_eq!(ask(VIDIOC_TRY_EXT_CTRLS, &bad), Err((libc::EINVAL, 1)));
    assert_eq!(ask(VIDIOC_S_EXT_CTRLS, &bad), Err((libc::EINVAL, 3)));
    assert_eq!(ask(VIDIOC_G_EXT_CTRLS, &bad), Err((libc::EINVAL, 3)));
}

#[test]
fn errors_have_linuxs_numbers() {
    need!(has_linuxulator());
    let (_module, card, mut puppet) = (Loaded::translator(), Television::bktr(), Puppet::start());
    let fd = puppet.open(&video_path(card.driver.unit), O_RDWR);
    let same = [libc::EIO, libc::EBUSY, libc::EPIPE, libc::ERANGE].map(|error| (error, error));
    for (native, linux) in DIFFERENT_ERRORS.into_iter().chain(same) {
        card.driver.answer_with(move |request| request.error = native);
        let answer = puppet.call(fd, VIDIOC_S_CTRL, v4l2_control { id: BRIGHTNESS, value: 1 });
        assert_eq!(answer.err(), Some(linux));
    }
}

#[test]
fn a_linux_userland_device_answers_with_linuxs_numbers() {
    need!(has_linuxulator());
    let (_module, mut puppet) = (Loaded::translator(), Puppet::start());
    let (fd, params) = (puppet.open(CONTROL_PATH, O_RDWR), puppet.aside());
    let attach = vb_attach { version: VB_VERSION, name: c_name("Linux"), ..zeroed() };
    let bus = puppet.call(fd, VBIOC_ATTACH, attach).unwrap().bus;
    puppet.poke(params, bytes_of(&param("hue", 0, 9, 0)));
    let device = vb_add_device { params, param_count: 1, name: c_name("lens"), ..zeroed() };
    let device = puppet.call(fd, VBIOC_ADD_DEVICE, device).unwrap().device;
    // Linux's ENOSTR has no counterpart, and the number of FreeBSD's ETIMEDOUT.
    let others = [(0, 0), (libc::ERANGE, libc::ERANGE), (libc::EIO, 60), (libc::EIO, -1)];
    for (native, error) in DIFFERENT_ERRORS.into_iter().chain(others) {
        let change = vb_param { bus, device, value: 1 + native % 9, ..zeroed() };
        let asker = Pending::start(&vbctl(), move |node| node.call(VBIOC_SET_PARAM, change).err());
        while !asker.is_finished() {
            if puppet.poll(fd, IN) == IN {
                let request: vb_request = puppet.get(fd, VBIOC_REQUEST).unwrap();
                let error = if request.kind == VB_REQUEST_PARAM { error } else { 0 };
                puppet.call(fd, VBIOC_ANSWER, vb_request { error, ..request }).unwrap();
            }
        }
        assert_eq!(asker.finish(), (native != 0).then_some(Errno(native)), "from {error}");
    }
}

#[test]
fn a_classic_signal_has_linuxs_number() {
    need!(has_linuxulator());
    let (_module, card, mut puppet) = (Loaded::translator(), Television::bktr(), Puppet::start());
    let fd = puppet.open(&card.classic_path, O_RDWR);
    assert_eq!(puppet.call(fd, METEORSSIGNAL, 65u32), Err(libc::EINVAL));
    puppet.catch(SIGUSR1, SA_RESTART);
    puppet.call(fd, METEORSSIGNAL, SIGUSR1).unwrap();
    assert_eq!(puppet.get(fd, METEORGSIGNAL), Ok(SIGUSR1));
    puppet.call(fd, METEORCAPTUR, METEOR_CAP_CONTINOUS).unwrap();
    card.send(1);
    eventually("the signal comes", || puppet.signals_by_now() == 1);
}

/// One mapped buffer, from CREATE_BUFS.
fn one_buffer(puppet: &mut Puppet, fd: u64, type_: u32) -> (v4l2_buffer, u64) {
    let format = puppet.call(fd, VIDIOC_G_FMT, v4l2_format { type_, ..zeroed() }).unwrap();
    let create = v4l2_create_buffers { count: 1, memory: MMAP, format, ..zeroed() };
    assert_eq!(puppet.call(fd, VIDIOC_CREATE_BUFS, create).unwrap().count, 1);
    let buffer = puppet.call(fd, VIDIOC_QUERYBUF, buffer_request(type_, MMAP, 0)).unwrap();
    (buffer, puppet.map(fd, &buffer))
}

#[test]
fn frames_go_both_ways() {
    need!(has_linuxulator());
    let (_module, driver, camera) = (Loaded::translator(), Driver::borrowing(), Bus::camera(SMALL));
    let (queue, mut puppet) = (camera.capture(), Puppet::start());
    let source = puppet.open(&video_path(driver.unit), O_RDWR | O_NONBLOCK);
    let sink = puppet.open(&video_path(camera.units[0]), O_RDWR);
    let (empty, captured) = one_buffer(&mut puppet, source, CAPTURE);
    let (full, produced) = one_buffer(&mut puppet, sink, OUTPUT);
    puppet.call(source, VIDIOC_STREAMON, CAPTURE).unwrap();
    puppet.call(sink, VIDIOC_STREAMON, OUTPUT).unwrap();
    for number in 1..=3 {
        puppet.call(source, VIDIOC_PREPARE_BUF, empty).unwrap();
        puppet.call(source, VIDIOC_QBUF, empty).unwrap();
        assert_eq!(puppet.call(source, VIDIOC_DQBUF, empty).err(), Some(11), "Linux's EAGAIN");
        driver.render(number).unwrap();
        let bytesused = puppet.call(source, VIDIOC_DQBUF, empty).unwrap().bytesused;
        let frame = puppet.peek(captured, bytesused as usize);
        puppet.poke(produced, &frame);
        puppet.call(sink, VIDIOC_QBUF, v4l2_buffer { bytesused, ..full }).unwrap();
        queue.expect(number);
        puppet.call(sink, VIDIOC_DQBUF, full).unwrap();
    }
}

#[test]
fn giant_is_held_only_without_the_module() {
    need!(has_linuxulator());
    let (_onlooker, mut puppet) = (Loaded::new("onlooker"), Puppet::start());
    let id = Node::open_path(ONLOOKER, libc::O_RDWR).unwrap().control_named("giant");
    let fd = puppet.open(ONLOOKER, O_RDWR);
    let control = v4l2_control { id, value: -1 };
    assert_eq!(puppet.call(fd, VIDIOC_G_CTRL, control).unwrap().value, 1);

    // One command from each of the module's ranges. QBUF is in the first.
    let _module = Loaded::translator();
    assert_eq!(puppet.call(fd, VIDIOC_G_CTRL, control).unwrap().value, 0);
    assert_eq!(extended_controls(&mut puppet, fd, VIDIOC_G_EXT_CTRLS, &[(id, -1)]), Ok(vec![0]));
    let data = puppet.aside() as usize;
    let query = uvc_xu_control_query { query: 0x81, size: 3, data, ..zeroed() };
    puppet.call(fd, UVCIOC_CTRL_QUERY, query).unwrap();
    assert_eq!(puppet.peek(data as u64, 4), b"---\0");
}

#[test]
fn a_descriptors_rights_apply() {
    need!(has_linuxulator());
    let (_module, node) = (Loaded::translator(), Node::open(0));
    node.limit_ioctls(&[VIDIOC_QUERYCAP]);
    let mut puppet = Puppet::inheriting(&node);
    assert!(puppet.get::<v4l2_capability>(INHERITED, VIDIOC_QUERYCAP).is_ok());
    let format = v4l2_format { type_: CAPTURE, ..zeroed() };
    assert_eq!(puppet.call(INHERITED, VIDIOC_G_FMT, format).err(), Some(libc::EPERM));
}

// SPDX-License-Identifier: BSD-2-Clause
//! Every ioctl that answers is made to succeed, and its answer is searched for stray bytes.

use std::collections::BTreeSet;

use bytemuck::{Pod, bytes_of};
use videobus_tests::*;

use super::blanks::{blanks, tail};
use super::is_zero;

/// More than any list here is long.
const INDICES: u32 = 12;

#[derive(Default)]
struct Auditor {
    answered: BTreeSet<u32>,
}

fn name_of(command: u32) -> &'static str {
    COMMANDS.iter().find(|&&(_, known)| known == command).unwrap().0
}

fn commands_that_answer() -> impl Iterator<Item = u32> {
    COMMANDS.iter().map(|&(_, command)| command).filter(|&command| copies_out(command))
}

/// `head`, padded with zeros to the size of the command's argument.
fn padded<T: Pod>(command: u32, head: T) -> Vec<u8> {
    let mut bytes = bytes_of(&head).to_vec();
    bytes.resize(argument_size(command), 0);
    bytes
}

impl Auditor {
    fn try_call<T: Pod>(&mut self, node: &Node, command: u32, head: T) -> Result<Vec<u8>> {
        let (name, mut answer) = (name_of(command), padded(command, head));
        node.ioctl_bytes(command, &mut answer)?;
        assert!(is_zero(&blanks(name, command, &answer)), "stray bytes in {name}: {answer:02x?}");
        self.answered.insert(command);
        Ok(answer)
    }

    #[track_caller]
    fn call<T: Pod>(&mut self, node: &Node, command: u32, argument: T) -> T {
        let (name, answer) = (name_of(command), self.try_call(node, command, argument));
        bytemuck::pod_read_unaligned(&answer.expect(name))
    }

    /// Tries every command with what most lists take: an index, and perhaps a type or a format.
    fn list_everything(&mut self, node: &Node, type_: u32, fourcc: u32) {
        let changes = |command| copies_in(command) && name_of(command).contains("_S_");
        for command in commands_that_answer().filter(|&command| !changes(command)) {
            for index in 0..if copies_in(command) { INDICES } else { 1 } {
                let head = match command {
                    VIDIOC_ENUM_FMT => [index, type_, 0, 0],
                    VIDIOC_ENUM_FRAMESIZES => [index, fourcc, 0, 0],
                    VIDIOC_ENUM_FRAMEINTERVALS => [index, fourcc, SMALL.width, SMALL.height],
                    VIDIOC_ENUM_FREQ_BANDS => [0, V4L2_TUNER_ANALOG_TV, index, 0],
                    VIDIOC_G_SELECTION => [type_, index, 0, 0],
                    _ => [index, 0, 0, 0],
                };
                self.try_call(node, command, head).ok();
            }
        }
    }

    fn settings(&mut self, node: &Node, type_: u32) {
        self.call(node, VIDIOC_S_FMT, format_request(type_, SMALL));
        for command in [VIDIOC_S_PARM, VIDIOC_S_SELECTION] {
            self.try_call(node, command, type_).ok();
        }
        for command in [VIDIOC_S_INPUT, VIDIOC_S_OUTPUT] {
            self.try_call(node, command, 0).ok();
        }
    }

    fn controls(&mut self, node: &Node) {
        node.subscribe(VB_EVENT_READERS, 0, V4L2_EVENT_SUB_FL_SEND_INITIAL).unwrap();
        let has_controls = node.query_control(V4L2_CTRL_FLAG_NEXT_CTRL).is_ok();
        let controls = if has_controls { node.controls() } else { Vec::new() };
        for v4l2_queryctrl { id, default_value, .. } in controls {
            for command in [VIDIOC_QUERYCTRL, VIDIOC_QUERY_EXT_CTRL, VIDIOC_G_CTRL] {
                self.try_call(node, command, id).ok();
            }
            (0..INDICES).for_each(|index| _ = self.try_call(node, VIDIOC_QUERYMENU, [id, index]));
            self.try_call(node, VIDIOC_S_CTRL, [id, default_value as u32]).ok();
            for command in [VIDIOC_G_EXT_CTRLS, VIDIOC_TRY_EXT_CTRLS, VIDIOC_S_EXT_CTRLS] {
                let value = store(default_value as u32);
                let mut entry = v4l2_ext_control { id, __bindgen_anon_1: value, ..zeroed() };
                let list =
                    v4l2_ext_controls { count: 1, controls: &raw mut entry as usize, ..zeroed() };
                self.try_call(node, command, list).ok();
                let entry = bytes_of(&entry);
                assert!(is_zero(&entry[4..12]) && is_zero(&entry[16..]), "{entry:02x?}");
            }
            node.subscribe(V4L2_EVENT_CTRL, id, V4L2_EVENT_SUB_FL_SEND_INITIAL).unwrap();
        }
        while self.try_call(node, VIDIOC_DQEVENT, ()).is_ok() {}
    }

    fn buffers(&mut self, node: &Node, type_: u32, memory: u32) {
        self.call(
            node,
            VIDIOC_REQBUFS,
            v4l2_requestbuffers { type_, memory, count: 2, ..zeroed() },
        );
        let format = self.call(node, VIDIOC_G_FMT, v4l2_format { type_, ..zeroed() });
        self.call(
            node,
            VIDIOC_CREATE_BUFS,
            v4l2_create_buffers { count: 1, memory, format, ..zeroed() },
        );
        let length = self.call(node, VIDIOC_QUERYBUF, buffer_request(type_, memory, 0)).length;
        let own = Mapping::anonymous(length as usize);
        let m = store(if memory == USERPTR { own.address() } else { 0 });
        let request =
            v4l2_buffer { m, length, bytesused: length, ..buffer_request(type_, memory, 0) };
        self.call(node, VIDIOC_PREPARE_BUF, request);
        self.call(node, VIDIOC_QBUF, request);
        node.stream_on(type_).unwrap();
        eventually("a buffer comes back", || self.try_call(node, VIDIOC_DQBUF, request).is_ok());
        self.call(node, VIDIOC_QUERYBUF, request);
        node.stream_off(type_).unwrap();
        node.request_buffers(type_, memory, 0).unwrap();
    }

    fn video_node(&mut self, path: &str, type_: u32) {
        let node = Node::open_path(path, libc::O_RDWR | libc::O_NONBLOCK).unwrap();
        self.settings(&node, type_);
        self.list_everything(&node, type_, node.format(type_).pixelformat);
        self.controls(&node);
        [MMAP, USERPTR].into_iter().for_each(|memory| self.buffers(&node, type_, memory));
    }

    fn ring(&mut self, unit: u32) {
        let member = Node::open_with(unit, libc::O_RDONLY);
        self.call(&member, VBIOC_RING_JOIN, zeroed::<vid_format>());
        self.call(&member, VBIOC_RING_TAKE, zeroed::<vb_ring_frame>());
        self.call(&vbctl(), VBIOC_USER, vb_user { unit, ..zeroed() });
    }

    fn describe_bus(&mut self, bus: u32) {
        let control = vbctl();
        self.call(&control, VBIOC_BUS, vb_bus { bus, ..zeroed() });
        for vb_device { device, port_count, param_count, .. } in devices(bus) {
            self.call(&control, VBIOC_DEVICE, vb_device { bus, device, ..zeroed() });
            for port in 0..port_count {
                let found =
                    self.call(&control, VBIOC_PORT, vb_port { bus, device, port, ..zeroed() });
                self.try_call(&control, VBIOC_NODE, found.unit).ok();
            }
            for param in 0..param_count {
                let mut items = [[0u8; 32]; VID_MAX_MENU as usize];
                let (menu, menu_count) = (items.as_mut_ptr() as u64, VID_MAX_MENU);
                let request = vb_param { bus, device, param, menu, menu_count, ..zeroed() };
                let found = self.call(&control, VBIOC_PARAM, request);
                assert!(items.iter().all(|item| is_zero(tail(item))));
                self.try_call(&control, VBIOC_SET_PARAM, found).ok();
            }
        }
    }

    /// The test answers the requests itself, while another thread starts to read.
    fn userland_device(&mut self) {
        let owner = Node::open_path(CONTROL_PATH, libc::O_RDWR | libc::O_NONBLOCK).unwrap();
        self.call(&owner, VBIOC_ATTACH, vb_attach { version: VB_VERSION, ..zeroed() });
        let (ports, modes) = ([port("buffer", VID_PORT_OUTPUT)], [mode(SMALL)]);
        let (ports, modes, name) = (ports.as_ptr() as u64, modes.as_ptr() as u64, c_name("card"));
        let request = vb_add_device { ports, port_count: 1, name, ..zeroed() };
        let (device, flags) =
            (self.call(&owner, VBIOC_ADD_DEVICE, request).device, VID_STREAM_BORROWS);
        let request = vb_add_stream { modes, mode_count: 1, device, flags, ..zeroed() };
        let unit = self.call(&owner, VBIOC_ADD_STREAM, request).unit;
        let reader = Pending::spawn(move || Queue::capture(&Node::open(unit), 2));
        eventually("the stream starts", || {
            if let Ok(mut request) = self.try_call(&owner, VBIOC_REQUEST, ()) {
                owner.ioctl_bytes(VBIOC_ANSWER, &mut request).unwrap();
            }
            reader.is_finished()
        });
        let _queue = reader.finish();
        self.call(&owner, VBIOC_BORROW, vb_loan { unit, ..zeroed() });
        // First, so that the reader's close has nobody to wait for.
        drop(owner);
    }
}

#[test]
fn no_answer_to_any_ioctl_has_a_stray_byte() {
    let mut auditor = Auditor::default();
    let control = vbctl();
    let vb_create { bus: id, units, .. } =
        auditor.call(&control, VBIOC_CREATE, camera_request(SMALL));
    let (camera, card) = (Bus { id, units }, Bus::test_card(0));
    let televisions = [Television::bktr(), Television::meteor()];
    auditor.call(&control, VBIOC_STATUS, zeroed::<vb_status>());
    auditor.call(&control, VBIOC_SETTING, vb_setting { name: c_name(RECORD), ..zeroed() });
    auditor.userland_device();

    auditor.video_node(&video_path(units[0]), OUTPUT);
    for unit in [units[1], card.units[0]] {
        auditor.video_node(&video_path(unit), CAPTURE);
        auditor.ring(unit);
    }
    let mut nodes = vec![control, camera.producer(), card.open_small()];
    for television in &televisions {
        let _frames = television.broadcast(1);
        auditor.video_node(&video_path(television.driver.unit), CAPTURE);
        auditor.video_node(&television.vbi_path(), VBI);
        for path in [television.classic_path.clone(), television.tuner_path()] {
            let node = Node::open_path(&path, libc::O_RDWR | libc::O_NONBLOCK).unwrap();
            auditor.list_everything(&node, 0, 0);
            nodes.push(node);
        }
        nodes.push(television.driver.open());
    }
    let buses = televisions.iter().map(|television| television.driver.bus);
    buses.chain([camera.id, card.id]).for_each(|bus| auditor.describe_bus(bus));

    // What has not been seen to answer must be a command that no node knows.
    nodes.push(televisions[0].driver.node.clone());
    for command in commands_that_answer().filter(|command| !auditor.answered.contains(command)) {
        for node in &nodes {
            let result = node.ioctl_bytes(command, &mut padded(command, ()));
            assert_eq!(result, Err(Errno::ENOTTY), "{} was not audited", name_of(command));
        }
    }
}

/// A program may well leave its own stack's contents behind the names that it registers.
#[test]
fn what_follows_the_end_of_a_name_is_not_passed_on() {
    let dirty = |name: &str| c_name::<32>(&format!("{name}\0{:x<32}", ""));
    let camera = Bus::create(vb_create { name: dirty("Desk"), ..camera_request(SMALL) }).unwrap();
    let driver = Driver::submitting();
    let items = [dirty("off"), dirty("on")];
    let (menu, menu_count) = (items.as_ptr() as u64, 2);
    let knob = vb_param { name: dirty("lamp"), menu, menu_count, ..param("", 0, 1, 0) };
    let input = vb_port { name: dirty("lens"), ..port("", VID_PORT_INPUT) };
    driver.add_device("sensor\0xxxxxxxx", &[input], &[knob]).unwrap();
    let (owner, name, location) = (vbctl(), dirty("Card"), dirty("usb"));
    let request = vb_attach { version: VB_VERSION, name, location, ..zeroed() };
    let bare = owner.call(VBIOC_ATTACH, request).unwrap().bus;

    let mut auditor = Auditor::default();
    [camera.id, driver.bus, bare].into_iter().for_each(|bus| auditor.describe_bus(bus));
    for unit in [camera.units[1], driver.unit] {
        let node = Node::open_with(unit, libc::O_RDWR | libc::O_NONBLOCK);
        auditor.list_everything(&node, CAPTURE, SMALL.fourcc);
        auditor.controls(&node);
    }
    for command in [VIDIOC_QUERYCAP, VIDIOC_ENUMINPUT, VIDIOC_QUERYCTRL, VIDIOC_QUERYMENU] {
        assert!(auditor.answered.contains(&command), "{}", name_of(command));
    }
}

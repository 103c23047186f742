// SPDX-License-Identifier: BSD-2-Clause
//! V4L2 programs, and those that use `/dev/vbctl`.

use videobus::abi::ioctl::*;
use videobus::abi::*;

use super::{CAPTURE, CONTROL, MEMORY, MMAP, OUTPUT, Scene, Writer, fourcc};
use crate::fuzz::script::{Action, Meanwhile};
use crate::fuzz::world::{FIRST, I386, ROOT, SECOND, STRANGER};

const TELEVISION: u32 = 0;
const TEST_CARD: u32 = 1;
const PRODUCER: u32 = 2;
const CAMERA: u32 = 3;
const CAMERA_BUS: u32 = 2;
const CAMERA_FRAME: u32 = 32;

pub const SCENES: &[Writer] = &[
    two_readers,
    reads,
    camera_with_buffers,
    camera_with_writes,
    ring,
    formats,
    controls,
    television,
    management,
    blanking,
    removal,
    narrow,
    limits,
    producer,
    large_frames,
    turning_producer,
    choosing_readers,
    byte_streams,
    like_v4l2loopback,
];

fn format(type_: u32, code: &[u8; 4], width: u32, height: u32) -> v4l2_format {
    let pixels = v4l2_pix_format { pixelformat: fourcc(code), width, height, ..zeroed() };
    v4l2_format { type_, fmt: store(pixels), ..zeroed() }
}

fn two_readers(scene: &mut Scene) {
    scene.open(1, TELEVISION, FIRST).stream(CAPTURE, MMAP, 2).step(Action::Map, 1, 0);
    scene.cycle(CAPTURE).open(2, TELEVISION, SECOND).stream(CAPTURE, V4L2_MEMORY_USERPTR, 1);
    scene.cycle(CAPTURE).on(1).dequeue(CAPTURE).wait().ioctl(VIDIOC_STREAMOFF, CAPTURE);
    scene.close().wait().step(Action::Unmap, 0, ());
}

fn reads(scene: &mut Scene) {
    scene.open(1, TEST_CARD, FIRST).poll().transfer(Action::Read, 100);
    scene.step(Action::Read, 0, [MEMORY, 100, MEMORY, 9000]).close();
}

fn camera_with_buffers(scene: &mut Scene) {
    scene.open(1, CAMERA, FIRST).stream(CAPTURE, MMAP, 2).cycle(CAPTURE);
    scene.open(2, PRODUCER, SECOND).stream(OUTPUT, MMAP, 2).cycle(OUTPUT).on(1).cycle(CAPTURE);
    scene.on(2).dequeue(OUTPUT).echo(VIDIOC_PREPARE_BUF).echo(VIDIOC_QBUF).on(1).cycle(CAPTURE);
    scene.step(Action::Wait, 500_000, ()).dequeue(CAPTURE).on(2).close().wait();
}

fn camera_with_writes(scene: &mut Scene) {
    scene.open(2, PRODUCER, SECOND).ioctl(VIDIOC_S_FMT, format(OUTPUT, b"MJPG", 16, 16));
    scene.open(1, CAMERA, FIRST).poll().wait().on(2).transfer(Action::Write, 50);
    scene.on(1).transfer(Action::Read, 5000).transfer(Action::Read, 5000);
    scene.but(|step| step.meanwhile.0 = Meanwhile::NextStep).on(2).transfer(Action::Write, 9);
}

fn ring(scene: &mut Scene) {
    scene.join_ring(1, CAMERA, FIRST).join_ring(2, CAMERA, SECOND).open(3, PRODUCER, FIRST);
    for member in [1, 2, 1] {
        scene.on(3).transfer(Action::Write, CAMERA_FRAME).on(member).ask(&[VBIOC_RING_TAKE]);
    }
    scene.close();
    // Once round the ring.
    for _ in 0..6 {
        scene.on(3).transfer(Action::Write, CAMERA_FRAME);
    }
    scene.on(2).ask(&[VBIOC_RING_RELEASE, VBIOC_RING_TAKE, VBIOC_READERS]);
}

fn formats(scene: &mut Scene) {
    let (pixel_format, type_) = (fourcc(b"YUYV"), CAPTURE);
    scene.open(1, TEST_CARD, FIRST).ask(&[VIDIOC_QUERYCAP]);
    scene.ioctl(VIDIOC_ENUM_FMT, v4l2_fmtdesc { type_, ..zeroed() });
    scene.ioctl(VIDIOC_ENUM_FRAMESIZES, v4l2_frmsizeenum { pixel_format, ..zeroed() });
    let rates = v4l2_frmivalenum { pixel_format, width: 64, height: 48, ..zeroed() };
    scene.ioctl(VIDIOC_ENUM_FRAMEINTERVALS, rates);
    scene.ioctl(VIDIOC_TRY_FMT, format(type_, b"NV12", 64, 48)).echo(VIDIOC_S_FMT);
    scene.ioctl(VIDIOC_G_FMT, type_).ioctl(VIDIOC_G_PARM, type_).echo(VIDIOC_S_PARM);
    let pixels = v4l2_pix_format { sizeimage: 9000, ..zeroed() };
    let format = v4l2_format { type_, fmt: store(pixels), ..zeroed() };
    let more = v4l2_create_buffers { count: 2, memory: MMAP, format, ..zeroed() };
    scene.ioctl(VIDIOC_CREATE_BUFS, more);
    scene.ioctl(VIDIOC_QUERYBUF, v4l2_buffer { type_, ..zeroed() }).echo(VIDIOC_QBUF);
    scene.ioctl(VIDIOC_S_PRIORITY, V4L2_PRIORITY_RECORD).ioctl(VIDIOC_STREAMON, type_).wait();
}

fn controls(scene: &mut Scene) {
    let id = V4L2_CID_BRIGHTNESS;
    scene.open(1, TEST_CARD, FIRST).ioctl(VIDIOC_QUERYCTRL, V4L2_CTRL_FLAG_NEXT_CTRL);
    scene.ioctl(VIDIOC_QUERY_EXT_CTRL, id | V4L2_CTRL_FLAG_NEXT_CTRL);
    scene.ioctl(VIDIOC_QUERYMENU, [0x0098_f000, 1]);
    scene.ioctl(VIDIOC_SUBSCRIBE_EVENT, [V4L2_EVENT_CTRL, id, V4L2_EVENT_SUB_FL_SEND_INITIAL]);
    scene.ioctl(VIDIOC_SUBSCRIBE_EVENT, VB_EVENT_READERS).ask(&[VIDIOC_DQEVENT]);
    scene.open(2, TEST_CARD, STRANGER).ioctl(VIDIOC_S_CTRL, [id, 7]).ioctl(VIDIOC_G_CTRL, id);
    let controls = scene.poke(0, [id, 0, 0, 9, 0, V4L2_CID_HUE, 0, 0, 5]) as usize;
    scene.ioctl(VIDIOC_TRY_EXT_CTRLS, v4l2_ext_controls { count: 2, controls, ..zeroed() });
    scene.echo(VIDIOC_S_EXT_CTRLS).echo(VIDIOC_G_EXT_CTRLS).ioctl(VIDIOC_S_INPUT, 1);
    scene.on(1).ask(&[VIDIOC_DQEVENT]).ioctl(VIDIOC_UNSUBSCRIBE_EVENT, [V4L2_EVENT_CTRL, id]);
}

fn television(scene: &mut Scene) {
    scene.open(1, TELEVISION, FIRST).ioctl(VIDIOC_S_INPUT, 1).ioctl(VIDIOC_S_STD, HOST_STD_PAL);
    scene.ask(&[VIDIOC_ENUMINPUT, VIDIOC_ENUMSTD, VIDIOC_QUERYSTD, VIDIOC_ENUMAUDIO]);
    scene.ask(&[VIDIOC_G_TUNER]).echo(VIDIOC_S_TUNER).ask(&[VIDIOC_G_AUDIO]).echo(VIDIOC_S_AUDIO);
    scene.ask(&[VIDIOC_G_FREQUENCY]).echo(VIDIOC_S_FREQUENCY);
    scene.ioctl(VIDIOC_ENUM_FREQ_BANDS, [0, V4L2_TUNER_ANALOG_TV]);
    scene.ioctl(VIDIOC_CROPCAP, CAPTURE).ioctl(VIDIOC_S_CROP, [CAPTURE, 2, 2, 40, 40]);
    scene.ioctl(VIDIOC_G_CROP, CAPTURE).ioctl(VIDIOC_G_SELECTION, CAPTURE).echo(VIDIOC_S_SELECTION);
}

fn management(scene: &mut Scene) {
    let (bus, device) = (1, 1);
    scene.open(0, CONTROL, FIRST).ask(&[VBIOC_STATUS, VBIOC_BUS, VBIOC_DEVICE, VBIOC_NODE]);
    scene.ioctl(VBIOC_PORT, vb_port { bus, device, ..zeroed() });
    let param = vb_param { bus, device, param: 4, menu: MEMORY.into(), menu_count: 2, ..zeroed() };
    scene.ioctl(VBIOC_PARAM, param).ioctl(VBIOC_SET_PARAM, vb_param { value: 1, ..param });
    scene.ioctl(VBIOC_ROUTE, vb_route { bus, device: 2, action: VB_ROUTE_ADD, ..zeroed() });
    let format = vid_format { vf_fourcc: fourcc(b"NV12"), vf_width: 8, vf_height: 8, ..zeroed() };
    scene.ioctl(VBIOC_CREATE, vb_create { kind: VB_KIND_CAMERA, format, ..zeroed() });
    let (bus, fourcc, data) = (3, fourcc(b"RGB3"), MEMORY.into());
    let image = vb_placeholder { bus, fourcc, width: 2, height: 2, data, size: 12, ..zeroed() };
    scene.ioctl(VBIOC_PLACEHOLDER, image).ioctl(VBIOC_SHARE, [bus, 1]);
    scene.open(1, 5, STRANGER).transfer(Action::Read, 96).on(0).ioctl(VBIOC_USER, 5);
    scene.set("hw.videobus.max_buffers", 3).set("hw.videobus.max_user_mb", 1);
    scene.set("hw.videobus.max_nodes", 8).set("hw.videobus.max_width", 8192);
}

fn blanking(scene: &mut Scene) {
    let flags = VB_CREATE_PHYSICAL | VB_CREATE_ALL_NODES;
    scene.open(0, CONTROL, ROOT);
    scene.ioctl(VBIOC_CREATE, vb_create { kind: VB_KIND_TESTCARD, flags, ..zeroed() });
    scene.open(1, 5, FIRST).stream(CAPTURE, MMAP, 2).cycle(CAPTURE).join_ring(2, TELEVISION, FIRST);
    scene.on(0).set("kern.video.record", 0).on(2).ask(&[VBIOC_RING_TAKE]).blocking();
    scene.on(0).set("kern.video.record", 1).on(1).cycle(CAPTURE);
}

fn removal(scene: &mut Scene) {
    scene.open(0, CONTROL, FIRST).open(1, CAMERA, FIRST).stream(CAPTURE, MMAP, 1).dequeue(CAPTURE);
    scene.open(2, PRODUCER, FIRST).stream(OUTPUT, V4L2_MEMORY_USERPTR, 1);
    scene.on(0).ioctl(VBIOC_DESTROY, CAMERA_BUS).on(1).poll().wait();
}

fn narrow(scene: &mut Scene) {
    let buffer = i386::v4l2_buffer { type_: CAPTURE, memory: MMAP, ..zeroed() };
    scene.open(1, TELEVISION, I386).ioctl(i386::ioctl::VIDIOC_G_FMT, CAPTURE);
    scene.echo(i386::ioctl::VIDIOC_S_FMT).stream(CAPTURE, MMAP, 1);
    scene.ioctl(i386::ioctl::VIDIOC_DQBUF, buffer).blocking().echo(i386::ioctl::VIDIOC_QBUF);
}

/// Each limit is reached.
fn limits(scene: &mut Scene) {
    let pixels = v4l2_pix_format { sizeimage: 3 << 20, ..zeroed() };
    let format = v4l2_format { type_: CAPTURE, fmt: store(pixels), ..zeroed() };
    for (slot, unit, process) in
        [(1, TELEVISION, FIRST), (2, TEST_CARD, STRANGER), (3, CAMERA, ROOT)]
    {
        let request = v4l2_create_buffers { count: 9, memory: MMAP, format, ..zeroed() };
        scene.open(slot, unit, process).ioctl(VIDIOC_CREATE_BUFS, request).step(Action::Map, 1, 0);
    }
    scene.close().open(0, CONTROL, FIRST).set("hw.videobus.max_user_opens", 2);
    scene.set("hw.videobus.max_user_buffers", 4).set("hw.videobus.max_user_nodes", 3);
}

fn producer(scene: &mut Scene) {
    let (bus, fourcc, data, size) = (CAMERA_BUS, fourcc(b"GREY"), MEMORY.into(), CAMERA_FRAME);
    let image = vb_placeholder { bus, fourcc, width: 8, height: 4, data, size, ..zeroed() };
    scene.open(1, CAMERA, FIRST).poll().open(0, CONTROL, FIRST).ioctl(VBIOC_PLACEHOLDER, image);
    scene.wait().on(1).close().open(2, PRODUCER, FIRST).ask(&[VIDIOC_ENUMOUTPUT]);
    scene
        .ioctl(VIDIOC_S_FMT, format(OUTPUT, b"GREY", 8, 4))
        .ioctl(VIDIOC_S_PARM, [OUTPUT, 0, 0, 1, 7]);
    scene.ioctl(VIDIOC_ENUM_FRAMEINTERVALS, [0, fourcc, 8, 4]).transfer(Action::Write, size);
    scene.open(3, PRODUCER, SECOND).ioctl(VIDIOC_TRY_FMT, format(OUTPUT, b"RGBP", 9, 9));
    scene.open(1, CAMERA, SECOND).poll().wait();
}

fn turning_producer(scene: &mut Scene) {
    scene.open(1, CAMERA, FIRST).stream(CAPTURE, MMAP, 2).join_ring(3, CAMERA, SECOND);
    let pixels = v4l2_pix_format { bytesperline: 10, ..view(&format(OUTPUT, b"YU12", 5, 7).fmt) };
    let padded = v4l2_format { type_: OUTPUT, fmt: store(pixels), ..zeroed() };
    scene.open(2, PRODUCER, SECOND).ioctl(VIDIOC_S_FMT, padded).transfer(Action::Write, 110);
    scene.on(1).cycle(CAPTURE).ioctl(VIDIOC_S_CTRL, [V4L2_CID_VFLIP, 1]).cycle(CAPTURE);
    scene.on(2).ioctl(VIDIOC_S_FMT, format(OUTPUT, b"RGB3", 9, 2)).transfer(Action::Write, 56);
    scene.on(3).ask(&[VBIOC_RING_TAKE]).on(1).cycle(CAPTURE).step(Action::Wait, 500_000, ());
}

fn choosing_readers(scene: &mut Scene) {
    scene.open(0, CONTROL, ROOT).ioctl(VBIOC_COLORS, [CAMERA_BUS, VB_COLORS_BT709]);
    scene.ioctl(VBIOC_CONVERT, [CAMERA_BUS, 1]).ioctl(VBIOC_CONVERT, [1, 1]);
    scene.open(1, CAMERA, FIRST).ioctl(VIDIOC_S_FMT, format(CAPTURE, b"NV12", 8, 4));
    scene.stream(CAPTURE, MMAP, 1).open(2, PRODUCER, FIRST).transfer(Action::Write, CAMERA_FRAME);
    scene.on(1).cycle(CAPTURE).open(2, TEST_CARD, FIRST).stream(CAPTURE, MMAP, 1);
    scene.open(3, TEST_CARD, SECOND).ioctl(VIDIOC_S_FMT, format(CAPTURE, b"RGB3", 64, 48));
    scene.stream(CAPTURE, MMAP, 2).cycle(CAPTURE).on(2).close().on(3).cycle(CAPTURE);
}

fn byte_streams(scene: &mut Scene) {
    scene.open(2, PRODUCER, FIRST).transfer(Action::Write, 20).transfer(Action::Write, 90);
    let jpegs = *b"\xff\xd8\xff\xda\0\x02\x55\xff\xd9\xff\xd8\xff\xe1\0\x03\x55";
    let h264 = *b"\0\0\x01\x67\x42\0\0\x01\x68\xce\0\0\x01\x65\x88\0\0\x01\x41\x9a\0\0\x01\x65\x88\x01\x02\x03";
    scene
        .ioctl(VIDIOC_S_FMT, format(OUTPUT, b"MJPG", 16, 16))
        .open(2, PRODUCER, FIRST)
        .poke(0, jpegs);
    scene.transfer(Action::Write, 16).ioctl(VIDIOC_S_FMT, format(OUTPUT, b"H264", 16, 16));
    scene.open(2, PRODUCER, FIRST).poke(0, h264);
    scene.transfer(Action::Write, 512).transfer(Action::Write, 28).open(1, CAMERA, FIRST);
    scene.transfer(Action::Read, 100);
}

fn like_v4l2loopback(scene: &mut Scene) {
    let format = vid_format { vf_fourcc: fourcc(b"GREY"), vf_width: 8, vf_height: 4, ..zeroed() };
    let (kind, flags) = (VB_KIND_CAMERA, VB_CREATE_V4L2LOOPBACK | VB_CREATE_NODE);
    let request = vb_create { kind, flags, units: [7, 0], format, ..zeroed() };
    scene.open(0, CONTROL, FIRST).ioctl(VBIOC_CREATE, request).open(2, 7, FIRST);
    for (control, value) in (0x0098_f900..).zip([1, 1, 300, 1]) {
        scene.ioctl(VIDIOC_S_CTRL, [control, value]);
    }
    scene.transfer(Action::Write, 2 * CAMERA_FRAME).close().open(1, 8, FIRST);
    scene.stream(CAPTURE, MMAP, 1).cycle(CAPTURE).step(Action::Wait, 500_000, ()).cycle(CAPTURE);
}

fn large_frames(scene: &mut Scene) {
    scene.open(0, CONTROL, FIRST).set("hw.videobus.max_width", 8192);
    scene.set("hw.videobus.max_height", 8192).open(2, PRODUCER, FIRST);
    scene.ioctl(VIDIOC_S_FMT, format(OUTPUT, b"H264", 8192, 8192));
    scene
        .ioctl(VIDIOC_S_FMT, format(OUTPUT, b"H264", 8192, 2))
        .open(1, CAMERA, FIRST)
        .poll()
        .wait();
}

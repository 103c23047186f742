// SPDX-License-Identifier: BSD-2-Clause
//! 32-bit programs, through tests/compat32, which `tools/suite --vm` builds into the working
//! directory as `client32` and `client64`.

use videobus_tests::*;

/// As in client.h.
const FRAMES: u32 = 6;

/// Announces a skip unless the system runs i386 programs.
fn can_run() -> bool {
    let can = Program::start("sysctl kern.features.compat_freebsd_32bit").finish().succeeded;
    if !can {
        skip("the kernel lacks COMPAT_FREEBSD32");
    }
    can
}

/// The file from which the program takes the frames that it sends.
fn frames_to_send() -> Scratch {
    let frames: Vec<_> = (1..=FRAMES).flat_map(|number| numbered(number, SMALL_SIZE)).collect();
    std::fs::write("frames", frames).unwrap();
    Scratch("frames".into())
}

/// The numbers that end the program's lines.
fn numbers(output: &str) -> Vec<u32> {
    let number = |line: &str| u32::from_str_radix(line.split_once(" 0x").unwrap().1, 16).unwrap();
    output.lines().map(number).collect()
}

/// Sends frames while the program captures. It may miss some.
#[track_caller]
fn assert_captures(case: &str, path: &str, driver: &Driver) {
    let (mut program, mut sent) = (Program::start(&format!("./client32 {case} {path}")), 0);
    eventually(case, || {
        sent += u32::from(driver.render(sent + 1).is_ok());
        program.has_ended()
    });
    let output = program.finish().success().output;
    let seen: Vec<_> = output.chunks(SMALL_SIZE).map(number_of).collect();
    let are_whole = seen.iter().flatten().count() == FRAMES as usize;
    assert!(are_whole && seen.is_sorted_by(|one, next| one < next), "{case}: {seen:?}");
}

/// Both programs must say the same, and among it these lines in this order.
#[track_caller]
fn assert_same_answers(mut ask: impl FnMut(&str) -> String, landmarks: &[&str]) {
    let (narrow, wide) = (ask("./client32"), ask("./client64"));
    for (at, (narrow, wide)) in narrow.lines().zip(wide.lines()).enumerate() {
        assert_eq!(narrow, wide, "line {}", at + 1);
    }
    assert_eq!(narrow, wide);
    let mut lines = narrow.lines();
    for landmark in landmarks {
        assert!(lines.any(|line| line == *landmark), "{landmark} is missing from:\n{narrow}");
    }
}

#[test]
#[cfg_attr(not(target_os = "freebsd"), ignore = "left to tools/suite --vm")]
fn every_way_to_capture_gives_the_pixels() {
    need!(can_run());
    for method in ["mmap", "userptr", "read", "readv", "ring"] {
        let driver = Driver::borrowing();
        assert_captures(&format!("capture_{method}"), &video_path(driver.unit), &driver);
    }
}

#[test]
#[cfg_attr(not(target_os = "freebsd"), ignore = "left to tools/suite --vm")]
fn every_way_to_produce_reaches_a_64_bit_reader() {
    need!(can_run());
    let _frames = frames_to_send();
    for method in ["mmap", "userptr", "write", "writev"] {
        let camera = Bus::camera(SMALL);
        let queue = camera.capture();
        let path = video_path(camera.units[0]);
        let program = Program::start(&format!("./client32 produce_{method} {path}"));
        (1..=FRAMES).for_each(|number| drop(queue.expect(number)));
        program.finish().success();
    }
}

#[test]
#[cfg_attr(not(target_os = "freebsd"), ignore = "left to tools/suite --vm")]
fn classic_frames_are_followed_by_a_32_bit_timeval() {
    need!(can_run());
    for method in ["read", "ring"] {
        let card = Television::meteor();
        assert_captures(&format!("capture_classic_{method}"), &card.classic_path, &card.driver);
    }
}

#[test]
#[cfg_attr(not(target_os = "freebsd"), ignore = "left to tools/suite --vm")]
fn a_userland_device_feeds_a_64_bit_reader() {
    need!(can_run());
    let _frames = frames_to_send();
    for method in ["loans", "payloads"] {
        let mut program = Program::start(&format!("./client32 drive_{method} {CONTROL_PATH}"));
        eventually("it has a node", || {
            program.has_ended() || program.output_so_far().ends_with('\n')
        });
        let queue = Queue::capture(&Node::open(numbers(&program.output_so_far())[0]), FRAMES);
        for number in 1..=FRAMES {
            assert_eq!(queue.hold().number(), Some(number), "{method}");
        }
        drop(queue);
        program.finish().success();
    }
}

#[test]
#[cfg_attr(not(target_os = "freebsd"), ignore = "left to tools/suite --vm")]
fn a_new_camera_shows_its_placeholder() {
    need!(can_run());
    let _frames = frames_to_send();
    let made = numbers(&Program::run(&format!("./client32 create_camera {CONTROL_PATH}")).text());
    let camera = Bus { id: made[0], units: [made[1], made[2]] };
    assert_eq!(camera.capture().take().number(), Some(1));
}

#[test]
#[cfg_attr(not(target_os = "freebsd"), ignore = "left to tools/suite --vm")]
fn v4l2_answers_are_those_of_a_64_bit_program() {
    need!(can_run());
    let ask = |program: &str| {
        let card = Television::bktr();
        let mut program =
            Program::start(&format!("{program} ask_v4l2 {}", video_path(card.driver.unit)));
        eventually("it has a buffer", || program.has_ended() || card.driver.render(1).is_ok());
        program.finish().success().text()
    };
    let landmarks = [
        "query.minimum 0xffffffffffffff80",
        "input.std 0xb0ff",
        "standard.framelines 0x271",
        "VIDIOC_TRY_EXT_CTRLS 0x0",
        "VIDIOC_S_EXT_CTRLS 0x0",
        "VIDIOC_G_EXT_CTRLS 0x0",
        "VIDIOC_TRY_EXT_CTRLS 0x16",
        "list->error_idx 0x1",
        "VIDIOC_S_EXT_CTRLS 0x16",
        "list->error_idx 0x3",
        "VIDIOC_G_EXT_CTRLS 0x16",
        "list->error_idx 0x3",
        "VIDIOC_G_EXT_CTRLS 0xe",
        "event.u.ctrl.value 0xfffffffffffffff9",
        "VIDIOC_G_FMT 0x0",
        "VIDIOC_TRY_FMT 0x0",
        "VIDIOC_S_FMT 0x0",
        "create.index 0x2",
        "buffer->length 0x2b88",
        "VIDIOC_PREPARE_BUF 0x0",
        "VIDIOC_QBUF 0x0",
        "VIDIOC_DQBUF 0x0",
        "buffer->bytesused 0x1800",
    ];
    assert_same_answers(ask, &landmarks);
}

#[test]
#[cfg_attr(not(target_os = "freebsd"), ignore = "left to tools/suite --vm")]
fn classic_answers_are_those_of_a_64_bit_program() {
    need!(can_run());
    let ask = |program: &str| {
        let card = Television::bktr();
        Program::run(&format!("{program} ask_classic {}", card.classic_path)).text()
    };
    let landmarks = [
        "METEOR_INPUT_DEV_SVIDEO 0x6000",
        "METEOR_FMT_PAL 0x200",
        "BT848_IFORM_F_NTSCM 0x1",
        "format.masks[index] 0x3e0",
        "format.swap_shorts 0x1",
        "sizes and padding 400030 4",
        "counts.odd_fields_captured 0xfffffff5",
        "METEORSVIDEO 0x0",
        "METEORSVIDEO 0x1",
        "METEORGVIDEO 0x0",
    ];
    assert_same_answers(ask, &landmarks);
}

#[test]
#[cfg_attr(not(target_os = "freebsd"), ignore = "left to tools/suite --vm")]
fn vbctl_answers_are_those_of_a_64_bit_program() {
    need!(can_run());
    let _card = Television::bktr();
    let ask = |program: &str| Program::run(&format!("{program} ask_control {CONTROL_PATH}")).text();
    assert_same_answers(ask, &["port.standards 0xb0ff", "VBIOC_PARAM 0x0", "VBIOC_BUS 0x2"]);
}

#[test]
#[cfg_attr(not(target_os = "freebsd"), ignore = "left to tools/suite --vm")]
fn a_64_bit_program_has_no_i386_commands() {
    let card = Television::bktr();
    let format = i386::v4l2_format { type_: CAPTURE, ..zeroed() };
    refused!(card.driver.open().call(i386::ioctl::VIDIOC_G_FMT, format), ENOTTY);
    let classic = Node::open_path(&card.classic_path, libc::O_RDONLY).unwrap();
    refused!(classic.get::<u32>(i386::ioctl::METEORGFMT), ENOTTY);
}

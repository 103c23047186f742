// SPDX-License-Identifier: BSD-2-Clause
//! What people bring along from v4l2loopback.

use std::time::Duration;

use videobus_tests::*;

use super::assert_supplied_within;
use super::quarters::{self, await_picture};

fn camera_with(controls: &[(&str, i32)]) -> Bus {
    let request = vb_create { flags: VB_CREATE_V4L2LOOPBACK, ..camera_request(SMALL) };
    let camera = Bus::create(request).unwrap();
    let node = camera.producer();
    controls.iter().for_each(|&(name, value)| {
        assert!(node.set_control(node.control_named(name), value).is_ok())
    });
    camera
}

#[test]
fn only_such_a_camera_has_its_name_and_its_controls() {
    for (camera, driver, count) in
        [(camera_with(&[]), "v4l2 loopback", 4), (Bus::camera(SMALL), "videobus", 0)]
    {
        for node in [camera.producer(), camera.reader()] {
            assert_eq!(text(&node.capabilities().driver), driver);
            let names = (0x0098_f900..0x0098_f905).filter_map(|id| node.query_control(id).ok());
            let names: Vec<_> = names.map(|control| text(&control.name)).collect();
            assert_eq!(
                names,
                ["keep_format", "sustain_framerate", "timeout", "timeout_image_io"][..count]
            );
        }
    }
}

#[test]
fn keep_format_holds_for_new_readers_while_producers_are_converted() {
    let (camera, other) = (camera_with(&[("keep_format", 1)]), Shape::new(b"RGB3", 100, 50));
    let producer = camera.producer().with_format(OUTPUT, other);
    producer.write(&quarters::frame(other)).unwrap();
    assert_eq!(Shape::from(camera.reader().format(CAPTURE)), SMALL);
    await_picture(&camera.capture(), other);
    producer.set_control(producer.control_named("keep_format"), 0).unwrap();
    assert_eq!(Shape::from(camera.reader().format(CAPTURE)), other);
}

#[test]
fn sustain_framerate_repeats_at_the_full_rate() {
    let camera = camera_with(&[("sustain_framerate", 1)]);
    let _producer = camera.live_producer();
    let is_repeat = |frame: &Frame| frame.number() == Some(0);
    assert_supplied_within(&camera.capture(), Duration::from_millis(300), is_repeat);
}

#[test]
fn the_last_frame_stays_until_the_timeout_and_then_the_image_shows() {
    let camera = camera_with(&[("timeout_image_io", 1), ("timeout", 100_000)]);
    camera.producer().produce(7);
    camera.producer().produce(1);
    let queue = camera.capture();
    assert_eq!([(); 2].map(|()| queue.take().number()), [Some(1); 2]);

    let producer = camera.live_producer();
    producer.set_control(producer.control_named("timeout"), 100).unwrap();
    queue.take_until("the image", |frame| frame.number() == Some(7));
}

#[test]
fn one_user_cannot_have_a_picture_saved_from_anothers_call() {
    need!(can_switch_user());
    let camera = camera_with(&[("timeout_image_io", 1), ("timeout", 100_000)]);
    let [output, capture] = camera.units;
    Child::run_as(GUESTS[0], move || Node::open(output).produce(1));
    let take = move || Queue::capture(&Node::open(capture), 2).take();
    Child::run_as(GUESTS[1], move || assert!(SMALL.is_black(&take().bytes)));
    Child::run_as(GUESTS[0], move || assert_eq!(take().number(), Some(1)));
}

#[test]
fn the_wrong_node_names_the_right_one() {
    let calls: [fn(&Node, u32) -> Result; 4] = [
        |node, type_| node.call(VIDIOC_G_FMT, format_request(type_, SMALL)).map(drop),
        |node, type_| node.set_format(type_, SMALL).map(drop),
        |node, type_| node.request_buffers(type_, MMAP, 2).map(drop),
        |node, type_| {
            if type_ == OUTPUT { node.write(&[0]) } else { node.read(&mut [0]) }.map(drop)
        },
    ];
    for call in calls {
        let camera = Bus::camera(SMALL);
        let [output, capture] = camera.units;
        for (wrong, right, type_) in [(output, capture, CAPTURE), (capture, output, OUTPUT)] {
            refused!(call(&Node::open(wrong), type_), EINVAL);
            assert!(text(&node_info(wrong).note).ends_with(&video_path(right)));
        }
    }
}

#[test]
fn ffmpegs_user_is_told_of_the_right_node() {
    need!(has_program("ffmpeg") && has_program("script"));
    let camera = Bus::camera(SMALL);
    let [output, capture] = camera.units.map(video_path);
    let command = format!("ffmpeg -v error -f lavfi -i color=s=64x48 -t 1 -f v4l2 {capture}");
    // The kernel writes to the terminal.
    let said = Program::script(&match cfg!(target_os = "linux") {
        true => format!("script -qc '{command}' /dev/null || :"),
        false => format!("script -q /dev/null {command} || :"),
    });
    assert!(said.contains(&format!("write to {output}")), "{said}");
}

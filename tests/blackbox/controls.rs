// SPDX-License-Identifier: BSD-2-Clause
//! Controls and their events.

use videobus_tests::*;

const BRIGHTNESS: u32 = V4L2_CID_BRIGHTNESS;
const HUE: u32 = V4L2_CID_HUE;
const UNKNOWN: u32 = V4L2_CID_GAMMA;

fn event_value(event: &v4l2_event) -> i32 {
    view(&view::<v4l2_event_ctrl, _>(&event.u).__bindgen_anon_1)
}

#[test]
fn controls_are_listed_in_order_after_their_heading() {
    let node = Node::open(0);
    let controls = node.controls();
    assert!(controls.is_sorted_by(|earlier, later| earlier.id < later.id));
    assert_eq!(
        (controls[0].id, controls[0].type_),
        (V4L2_CID_USER_CLASS, V4L2_CTRL_TYPE_CTRL_CLASS)
    );
    let names: Vec<_> = controls[1..5].iter().map(|control| text(&control.name)).collect();
    assert_eq!(names, ["Brightness", "Contrast", "Saturation", "Hue"]);
    for control in controls {
        let request = v4l2_query_ext_ctrl { id: control.id, ..zeroed() };
        let wide = node.call(VIDIOC_QUERY_EXT_CTRL, request).unwrap();
        assert_eq!(
            (wide.name, wide.type_, wide.flags),
            (control.name, control.type_, control.flags)
        );
        let range = [control.minimum, control.maximum, control.default_value];
        assert_eq!([wide.minimum, wide.maximum, wide.default_value], range.map(i64::from));
    }
    refused!(node.query_control(UNKNOWN), EINVAL);
    refused!(node.query_control(V4L2_CTRL_FLAG_NEXT_COMPOUND), EINVAL);
}

#[test]
fn integers_are_clamped_and_outlast_the_descriptor() {
    let card = Bus::test_card(0);
    let node = card.open_small();
    assert_eq!(node.control(HUE), Ok(node.query_control(HUE).unwrap().default_value));
    for (asked, taken) in [(i32::MAX, 180), (i32::MIN, -180), (-7, -7)] {
        assert_eq!((node.set_control(HUE, asked), node.control(HUE)), (Ok(taken), Ok(taken)));
    }
    refused!(node.control(UNKNOWN), EINVAL);
    refused!(node.set_control(UNKNOWN, 0), EINVAL);
    refused!(node.control(V4L2_CID_USER_CLASS), EACCES);
    drop(node);
    assert_eq!(card.open_small().control(HUE), Ok(-7));
}

#[test]
fn a_menu_names_its_values_and_refuses_others() {
    let card = Bus::test_card(0);
    let node = card.open_small();
    let id = node.control_named("main bars");
    assert_eq!(node.query_control(id).unwrap().type_, V4L2_CTRL_TYPE_MENU);
    assert_eq!(enumerate(Errno::EINVAL, |index| node.menu_item(id, index)), ["moving", "still"]);
    refused!(node.menu_item(HUE, 0), EINVAL);
    refused!(node.set_control(id, 2), ERANGE);
    refused!(node.set_control(id, -1), ERANGE);
    assert_eq!(node.control(id), Ok(0));
}

#[test]
fn extended_calls_get_try_and_set_several() {
    let card = Bus::test_card(0);
    let node = card.open_small();
    let call =
        |command, which| node.extended_controls(command, which, &[(BRIGHTNESS, 999), (HUE, 9)]);
    assert_eq!(call(VIDIOC_TRY_EXT_CTRLS, 0), Ok(vec![255, 9]));
    assert_eq!(call(VIDIOC_G_EXT_CTRLS, 0), Ok(vec![128, 0]));
    assert_eq!(call(VIDIOC_S_EXT_CTRLS, V4L2_CTRL_CLASS_USER), Ok(vec![255, 9]));
    assert_eq!(call(VIDIOC_G_EXT_CTRLS, V4L2_CTRL_CLASS_USER), Ok(vec![255, 9]));
    assert_eq!(call(VIDIOC_G_EXT_CTRLS, V4L2_CTRL_WHICH_DEF_VAL), Ok(vec![128, 0]));
    assert_eq!(call(VIDIOC_S_EXT_CTRLS, V4L2_CTRL_WHICH_DEF_VAL), Err((Errno::EINVAL, 2)));
    assert_eq!(call(VIDIOC_G_EXT_CTRLS, V4L2_CTRL_CLASS_CAMERA), Err((Errno::EINVAL, 2)));

    let has_class = |class| node.extended_controls(VIDIOC_G_EXT_CTRLS, class, &[]).is_ok();
    assert!(has_class(V4L2_CTRL_CLASS_USER) && !has_class(V4L2_CTRL_CLASS_CAMERA));
}

/// FreeBSD copies an ioctl's argument out only on success, so this takes an effort.
#[test]
fn error_idx_tells_a_failed_check_from_a_failed_control() {
    let card = Bus::test_card(0);
    let node = card.open_small();
    let menu = node.control_named("main bars");
    for (wrong, error) in [((UNKNOWN, 0), Errno::EINVAL), ((menu, 5), Errno::ERANGE)] {
        let call =
            |command| node.extended_controls(command, 0, &[(BRIGHTNESS, 1), wrong, (HUE, 1)]);
        assert_eq!(call(VIDIOC_TRY_EXT_CTRLS), Err((error, 1)));
        assert_eq!(call(VIDIOC_S_EXT_CTRLS), Err((error, 3)));
        assert_eq!(node.control(BRIGHTNESS), Ok(128));
    }

    let driver = Driver::borrowing();
    driver
        .add_device("sensor", &[], &[param("brightness", 0, 9, 0), param("hue", 0, 9, 0)])
        .unwrap();
    driver.answer_with(|request| {
        if (request.kind, request.index) == (VB_REQUEST_PARAM, 1) {
            request.error = libc::EIO;
        }
    });
    let node = driver.open();
    let both = [(BRIGHTNESS, 5), (HUE, 5)];
    assert_eq!(node.extended_controls(VIDIOC_S_EXT_CTRLS, 0, &both), Err((Errno::EIO, 1)));
    assert_eq!(node.extended_controls(VIDIOC_G_EXT_CTRLS, 0, &both), Ok(vec![5, 0]));
}

#[test]
fn a_bad_list_of_controls_is_refused() {
    let node = Node::open(0);
    let call = |count| node.call(VIDIOC_G_EXT_CTRLS, v4l2_ext_controls { count, ..zeroed() });
    refused!(call(1), EFAULT);
    refused!(call(V4L2_CID_MAX_CTRLS + 1), EINVAL);
    refused!(call(u32::MAX), EINVAL);
}

#[test]
fn params_and_controls_are_the_same_thing() {
    let card = Bus::test_card(0);
    let (node, device) = (card.open_small(), devices(card.id)[0].device);
    let request = vb_param { bus: card.id, device, param: 0, value: 300, ..zeroed() };
    let set = vbctl().call(VBIOC_SET_PARAM, request).unwrap();
    assert_eq!((text(&set.name).as_str(), set.value, set.control), ("brightness", 255, BRIGHTNESS));
    assert_eq!(node.control(BRIGHTNESS), Ok(255));
    node.set_control(BRIGHTNESS, 3).unwrap();
    assert_eq!(vbctl().call(VBIOC_PARAM, request).unwrap().value, 3);
    refused!(vbctl().call(VBIOC_PARAM, vb_param { param: 99, ..request }), ENOENT);
}

#[test]
fn a_change_wakes_every_kind_of_waiter_on_another_node() {
    let card = Bus::test_card(VB_CREATE_ALL_NODES);
    let (changer, watcher) = (card.open_small(), Node::open(card.units[1]));
    watcher.subscribe(V4L2_EVENT_CTRL, HUE, 0).unwrap();
    for (value, waiter) in [(1, Waiter::Poll), (2, Waiter::Select)] {
        let waiting =
            Pending::blocked(&watcher, move |node| waiter.wait(node, Ready::WithEvent, PATIENCE));
        changer.set_control(HUE, value).unwrap();
        assert_eq!(waiting.finish(), Ok(true));
        assert_eq!(event_value(&watcher.next_event()), value);
    }
    let (waiting, before) = (Pending::blocked(&watcher, |node| node.get(VIDIOC_DQEVENT)), now());
    changer.set_control(HUE, 3).unwrap();
    let event: v4l2_event = waiting.finish().unwrap();
    assert_eq!(
        (event.type_, event.id, event.sequence, event.pending),
        (V4L2_EVENT_CTRL, HUE, 2, 0)
    );
    let control: v4l2_event_ctrl = view(&event.u);
    assert_eq!(
        (control.changes, control.minimum, control.maximum),
        (V4L2_EVENT_CTRL_CH_VALUE, -180, 180)
    );
    assert!((before.as_secs()..=now().as_secs()).contains(&(event.timestamp.tv_sec as u64)));
}

#[test]
fn the_initial_event_and_feedback_come_only_on_request() {
    let card = Bus::test_card(0);
    let node = card.open_small();
    node.subscribe(V4L2_EVENT_CTRL, HUE, 0).unwrap();
    node.set_control(HUE, 1).unwrap();
    assert!(!node.has_event());
    node.set_nonblocking(true);
    refused!(node.get::<v4l2_event>(VIDIOC_DQEVENT), ENOENT);

    let flags = V4L2_EVENT_SUB_FL_SEND_INITIAL | V4L2_EVENT_SUB_FL_ALLOW_FEEDBACK;
    node.subscribe(V4L2_EVENT_CTRL, BRIGHTNESS, flags).unwrap();
    assert_eq!(event_value(&node.next_event()), 128);
    node.set_control(BRIGHTNESS, 128).unwrap();
    assert!(!node.has_event(), "nothing changed");
    node.set_control(BRIGHTNESS, 5).unwrap();
    assert_eq!(event_value(&node.next_event()), 5);
}

#[test]
fn unread_events_merge_and_keep_the_last_value() {
    let card = Bus::test_card(0);
    let (changer, watcher) = (card.open_small(), Node::open(card.units[0]));
    for id in [BRIGHTNESS, HUE] {
        watcher.subscribe(V4L2_EVENT_CTRL, id, 0).unwrap();
    }
    for (id, value) in (1..=50).map(|value| (HUE, value)).chain([(BRIGHTNESS, 7)]) {
        changer.set_control(id, value).unwrap();
    }
    for wanted in [(HUE, 50, 1), (BRIGHTNESS, 7, 0)] {
        let event = watcher.next_event();
        assert_eq!((event.id, event_value(&event), event.pending), wanted);
    }
    assert!(!watcher.has_event());
}

#[test]
fn unsubscribing_drops_what_is_pending() {
    let node = Node::open(0);
    refused!(node.subscribe(V4L2_EVENT_CTRL, UNKNOWN, 0), EINVAL);
    refused!(node.subscribe(V4L2_EVENT_VSYNC, 0, 0), EINVAL);
    refused!(node.subscribe(V4L2_EVENT_ALL, 0, 0), EINVAL);
    for (type_, id) in [(V4L2_EVENT_CTRL, HUE), (V4L2_EVENT_ALL, 0)] {
        node.subscribe(V4L2_EVENT_CTRL, HUE, V4L2_EVENT_SUB_FL_SEND_INITIAL).unwrap();
        assert!(node.has_event());
        let request = v4l2_event_subscription { type_, id, ..zeroed() };
        node.call(VIDIOC_UNSUBSCRIBE_EVENT, request).unwrap();
        assert!(!node.has_event());
    }
}

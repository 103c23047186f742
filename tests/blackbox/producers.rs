// SPDX-License-Identifier: BSD-2-Clause
//! Who may write into a camera that somebody is watching.

use videobus_tests::*;

fn watcher(user: u32, unit: u32) -> Child {
    Child::ready(move |parent| {
        become_user(user, VIDEO_GROUP);
        let _queue = Queue::capture(&Node::open(unit), 2);
        parent.ask(0);
    })
}

#[test]
fn only_the_watcher_the_owner_and_root_may_start() {
    if !can_switch_user() {
        return;
    }
    let camera = Bus::camera(SMALL);
    let (bus, [output, capture]) = (camera.id, camera.units);
    let produces = move || Node::open(output).produce(1);
    let watcher = watcher(GUESTS[0], capture);
    Child::run_as(GUESTS[1], move || {
        let node = Node::open(output);
        refused!(node.write(&numbered(1, SMALL_SIZE)), EBUSY);
        refused!(node.request_buffers(OUTPUT, MMAP, 2), EBUSY);
        refused!(node.set_format(OUTPUT, SMALL), EBUSY);
        refused!(node.set_interval(OUTPUT, [1, 5]), EBUSY);
    });
    assert_eq!(counters(capture).frames, 0);
    assert!(text(&node_info(output).note).starts_with("another user is watching"));
    Child::run_as(GUESTS[0], produces);
    produces();
    assert_eq!(counters(capture).frames, 2);

    vbctl().call(VBIOC_SHARE, vb_share { bus, all: 1, ..zeroed() }).unwrap();
    Child::run_as(GUESTS[1], produces);
    watcher.kill();
}

#[test]
fn an_owner_without_privileges_may_start() {
    if !can_switch_user() {
        return;
    }
    let owner = Child::spawn(|parent| {
        become_user(GUESTS[1], VIDEO_GROUP);
        let camera = Bus::camera(SMALL);
        parent.ask(camera.units[1]);
        camera.producer().produce(1);
        assert_eq!(counters(camera.units[1]).frames, 1);
    });
    let watcher = watcher(GUESTS[0], owner.receive());
    owner.send(0);
    owner.finish();
    watcher.kill();
}

#[test]
fn buffers_from_before_are_no_way_in_but_a_running_producer_goes_on() {
    if !can_switch_user() {
        return;
    }
    let camera = Bus::camera(SMALL);
    let [output, capture] = camera.units;
    let stranger = Child::ready(move |parent| {
        become_user(GUESTS[1], VIDEO_GROUP);
        let queue = Queue::new(&Node::open(output), OUTPUT, MMAP, 2);
        queue.node.stream_on(OUTPUT).unwrap();
        parent.ask(0);
        queue.node.stream_on(OUTPUT).unwrap();
        queue.send(0, &numbered(1, SMALL_SIZE)).unwrap();
        queue.node.stream_off(OUTPUT).unwrap();
        queue.send(0, &numbered(2, SMALL_SIZE)).unwrap();
        refused!(queue.node.stream_on(OUTPUT), EBUSY);
    });
    let watcher = watcher(GUESTS[0], capture);
    stranger.send(0);
    stranger.finish();
    assert_eq!(counters(capture).frames, 1);
    watcher.kill();
}

#[test]
fn a_refused_first_write_does_not_make_a_producer() {
    let camera = Bus::camera(SMALL);
    let node = camera.producer().with_format(OUTPUT, SMALL);
    refused!(node.write(&[0]), EINVAL);
    assert!(users(camera.units[0]).is_empty());
}

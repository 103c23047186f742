// SPDX-License-Identifier: BSD-2-Clause
//! Events, and waiting.

use bytemuck::{bytes_of, bytes_of_mut};

use super::*;

const INITIAL: u32 = V4L2_EVENT_SUB_FL_SEND_INITIAL;

fn value(event: &v4l2_event) -> i32 {
    view(&view::<v4l2_event_ctrl, _>(&event.u).__bindgen_anon_1)
}

#[test]
fn pollpri_lasts_until_the_event_is_dequeued() {
    need!(has_linuxulator());
    let (_module, card, mut puppet) = (Loaded::translator(), Bus::test_card(0), Puppet::start());
    let fd = puppet.open(&video_path(card.units[0]), O_RDWR | O_NONBLOCK);
    puppet.subscribe(fd, BRIGHTNESS, 0).unwrap();
    assert_eq!(puppet.poll(fd, PRI), 0);
    card.open_small().set_control(BRIGHTNESS, 7).unwrap();
    assert_eq!(puppet.poll(fd, PRI), PRI);
    let event: v4l2_event = puppet.get(fd, VIDIOC_DQEVENT).unwrap();
    assert_eq!((event.id, value(&event)), (BRIGHTNESS, 7));
    assert_eq!(puppet.poll(fd, PRI), 0);
    assert_eq!(puppet.get::<v4l2_event>(fd, VIDIOC_DQEVENT).err(), Some(libc::ENOENT));
}

#[test]
fn without_the_module_there_are_no_events() {
    need!(has_linuxulator());
    let (card, mut puppet) = (Bus::test_card(0), Puppet::start());
    let fd = puppet.open(&video_path(card.units[0]), O_RDWR);
    assert_eq!(puppet.subscribe(fd, BRIGHTNESS, INITIAL), Err(libc::ENOTTY));
    assert!(text(&node_info(card.units[0]).note).contains("videobus_linux.ko"));
    assert_eq!(puppet.poll(fd, PRI), 0);

    let module = Loaded::translator();
    puppet.subscribe(fd, BRIGHTNESS, INITIAL).unwrap();
    assert_eq!(puppet.poll(fd, PRI), PRI);
    drop(module);
    assert_eq!(puppet.poll(fd, PRI), 0);
    assert_eq!(puppet.subscribe(fd, V4L2_CID_HUE, 0), Err(libc::ENOTTY));
}

#[test]
fn epoll_takes_no_event_for_a_frame() {
    need!(has_linuxulator());
    let (_module, card, mut puppet) = (Loaded::translator(), Television::bktr(), Puppet::start());
    let fd = puppet.open(&video_path(card.driver.unit), O_RDWR);
    puppet.subscribe(fd, BRIGHTNESS, INITIAL).unwrap();
    puppet.watch(fd, PRI);
    assert_eq!(puppet.get(fd, VBIOC_READERS), Ok(0u32), "watching for events starts no capture");

    let epoll = puppet.watch(fd, IN | PRI);
    assert_eq!((puppet.poll(fd, PRI), puppet.watched(epoll)), (PRI, 0));
    card.send(1);
    eventually("the frame is reported", || puppet.watched(epoll) == IN);
}

#[test]
fn a_wait_is_interrupted_or_restarted_and_holds_off_the_unload() {
    need!(has_linuxulator());
    let (_module, card, mut puppet) = (Loaded::translator(), Bus::test_card(0), Puppet::start());
    let fd = puppet.open(&video_path(card.units[0]), O_RDWR);
    let (kill, mut event) = (format!("kill -USR1 {}", puppet.pid()), zeroed::<v4l2_event>());
    puppet.subscribe(fd, BRIGHTNESS, 0).unwrap();

    puppet.catch(SIGUSR1, 0);
    puppet.block_in(fd, VIDIOC_DQEVENT, bytes_of(&event));
    assert!(!try_to("kldunload videobus_linux") && !try_to("kldunload -f videobus_linux"));
    Program::run(&kill);
    assert_eq!(puppet.finish(bytes_of_mut(&mut event)), Err(libc::EINTR));

    puppet.catch(SIGUSR1, SA_RESTART);
    puppet.block_in(fd, VIDIOC_DQEVENT, bytes_of(&event));
    Program::run(&kill);
    card.open_small().set_control(BRIGHTNESS, 7).unwrap();
    assert_eq!(puppet.finish(bytes_of_mut(&mut event)), Ok(0));
    assert_eq!((value(&event), puppet.signals), (7, 2));

    puppet.block_in(fd, VIDIOC_DQEVENT, bytes_of(&event));
    drop(card);
    assert_eq!(puppet.finish(bytes_of_mut(&mut event)), Err(libc::ENODEV));
}

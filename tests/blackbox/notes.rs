// SPDX-License-Identifier: BSD-2-Clause
//! A refusal's note names a process only to those who may see that process.

use videobus_tests::*;

pub struct HiddenUsers;

impl HiddenUsers {
    pub fn new() -> Self {
        Program::run("sysctl security.bsd.see_other_uids=0");
        Self
    }
}

impl Drop for HiddenUsers {
    fn drop(&mut self) {
        Program::run("sysctl security.bsd.see_other_uids=1");
    }
}

#[test]
fn each_reader_of_a_note_gets_what_it_may_see() {
    let (_hidden, camera) = (HiddenUsers::new(), Bus::camera(SMALL));
    let (_producer, unit) = (camera.live_producer(), camera.units[0]);
    let note = move || text(&node_info(unit).note);
    let named = format!("it has a producer: blackbox (pid {})", std::process::id());
    let write = move || refused!(Node::open(unit).write(&numbered(1, SMALL_SIZE)), EBUSY);
    let is_nameless = move || assert_eq!(note(), "it has a producer: another process");

    Child::run(write);
    assert_eq!(note(), named);
    Child::run_as(GUESTS[0], is_nameless);
    Child::run_as(GUESTS[0], write);
    assert_eq!(note(), named);
}

#[test]
fn root_still_sees_a_reader_that_has_dropped_its_privileges() {
    let card = Bus::test_card(0);
    let unit = card.units[0];
    let daemon = Child::ready(move |parent| {
        let _queue = Queue::capture(&Node::open(unit), 2);
        become_user(GUESTS[0], VIDEO_GROUP);
        parent.ask(0);
    });
    assert_eq!(users(unit)[0].pid, daemon.pid);
    daemon.kill();
}

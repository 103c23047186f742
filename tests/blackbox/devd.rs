// SPDX-License-Identifier: BSD-2-Clause
//! What devd(8) hears of readers. These tests take its place at `/dev/devctl`.

use videobus_tests::*;

use crate::notes::HiddenUsers;

struct Notices(Node);

impl Notices {
    fn from_now_on() -> Option<Self> {
        match Node::open_path("/dev/devctl", libc::O_RDONLY) {
            Err(Errno::EBUSY) => skip("devd is running"),
            opened => return Some(Self(opened.unwrap())).inspect(|notices| drop(notices.take())),
        }
        None
    }

    fn take(&self) -> Vec<String> {
        self.0.set_nonblocking(true);
        let lines = std::iter::from_fn(|| String::from_utf8(self.0.read_up_to(1024).ok()?).ok());
        let ours = |line: String| {
            Some(line.strip_prefix("!system=VIDEOBUS subsystem=READER type=")?.trim_end().into())
        };
        lines.filter_map(ours).collect()
    }
}

#[test]
fn each_reader_is_announced_when_it_starts_and_however_it_stops() {
    let Some(notices) = Notices::from_now_on() else { return };
    let camera = Bus::camera(SMALL);
    let (_producer, unit) = (camera.live_producer(), camera.units[1]);
    let notice = |kind, readers, pid| {
        format!("{kind} cdev=video{unit} readers={readers} pid={pid} uid=0 jid=0 comm=\"blackbox\"")
    };
    let (queue, own) = (Queue::new(&camera.reader(), CAPTURE, MMAP, 2), std::process::id());
    assert!(notices.take().is_empty(), "neither a producer nor mere buffers count");

    (0..2).for_each(|_| queue.node.stream_on(CAPTURE).unwrap());
    let member = Child::ready(move |parent| {
        let _ring = Ring::join(unit);
        parent.ask(0);
    });
    let other = member.pid;
    assert_eq!(notices.take(), [notice("START", 1, own), notice("START", 2, other)]);
    member.kill();
    queue.node.stream_off(CAPTURE).unwrap();
    assert_eq!(notices.take(), [notice("STOP", 1, other), notice("STOP", 0, own)]);
    queue.node.stream_on(CAPTURE).unwrap();
    drop(camera);
    assert_eq!(notices.take(), [notice("START", 1, own), notice("STOP", 0, own)]);
}

#[test]
fn a_sandboxed_program_is_named_and_its_name_cannot_forge_a_notice() {
    let Some(notices) = Notices::from_now_on() else { return };
    Program::script(
        "n='a\" x=\\\nb'; cp /bin/dd \"$n\"; \"./$n\" if=/dev/video0 count=1; rm \"$n\"",
    );
    let heard = notices.take();
    assert!(heard.len() == 2 && heard[0].ends_with(r#" comm="a\" x=\\?b""#), "{heard:?}");
}

#[test]
fn no_process_is_named_where_users_may_not_see_each_other() {
    let Some(notices) = Notices::from_now_on() else { return };
    let _hidden = HiddenUsers::new();
    Node::open(0).read_up_to(1).unwrap();
    assert_eq!(notices.take(), ["START cdev=video0 readers=1", "STOP cdev=video0 readers=0"]);
}

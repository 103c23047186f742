// SPDX-License-Identifier: BSD-2-Clause
//! A node does what any FreeBSD device does, under the base system's own tools too.

use std::fs;
use std::os::unix::fs::MetadataExt;

use rustix::fs::{FlockOperation, Gid, Mode, Uid, fchmod, fchown, fcntl_lock, flock, fstat};
use videobus_tests::*;

use crate::testcard::assert_picture;

fn small_card() -> (Bus, String) {
    let card = Bus::test_card(0);
    card.open_small();
    let path = video_path(card.units[0]);
    (card, path)
}

#[test]
fn dd_cat_and_hexdump_read_frames() {
    let (_card, path) = small_card();
    let copied = Program::run(&format!("dd if={path} bs={SMALL_SIZE} skip=1 count=2")).output;
    assert_eq!(copied.len(), 2 * SMALL_SIZE);
    copied.chunks(SMALL_SIZE).for_each(|frame| _ = assert_picture(SMALL, frame));
    let file = Scratch::new("raw");
    Program::script(&format!("cat {path} | head -c {SMALL_SIZE} >{file}"));
    assert_picture(SMALL, &fs::read(&file.0).unwrap());
    // The first bar is wider than this, so it does not matter that a device cannot seek.
    let dump = |source: &str| Program::run(&format!("hexdump -C -s 4 -n 4 {source}")).text();
    assert_eq!(dump(&path), dump(&file.to_string()));
}

#[test]
fn dd_and_the_shell_write_frames() {
    let camera = Bus::camera(SMALL);
    let (path, queue) = (video_path(camera.units[0]), camera.capture());
    for (number, command) in [(1, "dd if=FILE of=NODE bs=1m"), (2, "dd if=FILE bs=1m >NODE")] {
        let frame = Scratch::holding("raw", &numbered(number, SMALL_SIZE));
        Program::script(&command.replace("FILE", &frame.to_string()).replace("NODE", &path));
        queue.take_until(command, |frame| frame.number() == Some(number));
    }
}

#[test]
fn fstat_procstat_fuser_and_stat_know_an_open_node() {
    let (card, path) = small_card();
    let (_open, pid) = (card.open_small(), std::process::id());
    let name = path.trim_start_matches("/dev/");
    for (command, wanted) in [
        (format!("fstat -p {pid}"), name),
        (format!("fstat {path}"), &pid.to_string()),
        (format!("procstat files {pid}"), &path),
        (format!("fuser {path}"), &pid.to_string()),
        (format!("stat -f %Sr {path}"), name),
        (format!("stat -f %Sr <{path}"), name),
    ] {
        let report = Program::script(&command);
        assert!(report.split_whitespace().any(|word| word == wanted), "{command}:\n{report}");
    }
}

#[test]
fn a_descriptor_knows_its_name_and_status_even_after_a_removal() {
    assert_eq!(vbctl().device_name(64).unwrap(), "vbctl");
    let (card, path) = small_card();
    let (node, name) = (card.open_small(), path.trim_start_matches("/dev/"));
    refused!(node.device_name(name.len()), EINVAL);
    let named = fs::metadata(&path).unwrap();
    let check = || {
        assert_eq!(node.device_name(name.len() + 1).unwrap(), name);
        let status = fstat(&node).unwrap();
        assert_eq!((status.st_ino, status.st_rdev), (named.ino(), named.rdev()));
        assert_eq!((u32::from(status.st_mode), status.st_gid), (named.mode(), VIDEO_GROUP));
    };
    check();
    drop(card);
    check();
    assert!(fs::metadata(&path).is_err());
    check();
}

#[test]
fn fchmod_and_fchown_change_the_node() {
    let (card, path) = small_card();
    let node = card.open_small();
    Child::sharing(&node, |node, _| {
        become_user(GUESTS[0], VIDEO_GROUP);
        assert_eq!(fchmod(node, Mode::RWXO), Err(rustix::io::Errno::PERM));
    })
    .finish();
    fchmod(&node, Mode::RUSR | Mode::WUSR).unwrap();
    fchown(&node, Some(Uid::from_raw(GUESTS[0])), Some(Gid::ROOT)).unwrap();
    let named = fs::metadata(&path).unwrap();
    assert_eq!((named.mode() & 0o7777, named.uid(), named.gid()), (0o600, GUESTS[0], 0));
}

#[test]
fn locks_exclude_until_the_close() {
    const TAKE: FlockOperation = FlockOperation::NonBlockingLockExclusive;
    let (card, path) = small_card();
    let (first, second) = (card.open_small(), card.open_small());
    flock(&first, TAKE).unwrap();
    assert_eq!(flock(&second, TAKE), Err(rustix::io::Errno::WOULDBLOCK));
    refused!(Node::open_path(&path, libc::O_RDWR | libc::O_EXLOCK | libc::O_NONBLOCK), EAGAIN);
    assert_eq!(node_info(card.units[0]).opens, 2);
    drop(first);
    fcntl_lock(&second, TAKE).unwrap();
    let unit = card.units[0];
    Child::run(move || assert!(fcntl_lock(Node::open(unit), TAKE).is_err()));
    drop(second);
    Child::run(move || flock(Node::open(unit), TAKE).unwrap());
}

#[test]
fn a_sandboxed_process_captures_through_the_descriptor_that_it_has() {
    let (card, _) = small_card();
    Child::sharing(&card.open_small(), |node, _| {
        enter_capability_mode();
        refused!(Node::open_path(CONTROL_PATH, libc::O_RDONLY), ECAPMODE);
        assert!(node.device_name(64).is_ok() && fstat(node).is_ok());
        assert_picture(SMALL, &Queue::capture(node, 2).take().bytes);
    })
    .finish();
}

#[test]
fn the_rulesets_comment_shows_one_link() {
    let rules = include_str!("../../packaging/devfs.rules").replace("#add", "add");
    let (rules, dev) = (Scratch::holding("rules", rules.as_bytes()), Scratch::new("dev"));
    let seen = Program::script(&format!(
        "set +e; . /etc/rc.subr
        devfs_rulesets_from_file /etc/defaults/devfs.rules && devfs_rulesets_from_file {rules} &&
        mkdir {dev} && mount -t devfs -o ruleset=44 devfs {dev} &&
        videobusctl create Late >/dev/null && (cd {dev} && find -L v4l -not -type d -exec stat -Lf '%N %Sr' {{}} +)
        videobusctl destroy Late; umount {dev}; rmdir {dev}"
    ));
    assert_eq!(seen, "v4l/by-id/testcard-Test_card-video-index0 video0\n");
}

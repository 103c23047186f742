// SPDX-License-Identifier: BSD-2-Clause
//! A user is a uid in a jail.

use std::fs;

use videobus_tests::*;

fn in_jail(body: impl FnOnce() + Copy + 'static) {
    Child::run(move || {
        enter_jail();
        body();
    });
}

#[test]
fn a_jails_root_has_no_say_over_the_hosts_buses() {
    let card = Bus::test_card(0);
    let (bus, unit) = (card.id, card.units[0]);
    in_jail(move || {
        refused!(vbctl().call(VBIOC_DESTROY, bus), EPERM);
        refused!(vbctl().call(VBIOC_SHARE, vb_share { bus, all: 1, ..zeroed() }), EPERM);
        refused!(route(bus, VB_ROUTE_SELECT, "main/svideo"), EPERM);
        refused!(set_setting(RECORD, 1), EPERM);
        assert_eq!(bus_info(bus).unwrap().jail, VB_OUTSIDE);
        let refusal = Program::start(&format!("videobusctl destroy {}", video_path(unit))).finish();
        assert!(refusal.errors.contains("belongs outside this jail"), "{}", refusal.errors);
    });
}

#[test]
fn the_same_uid_in_a_jail_is_another_user() {
    let camera = Bus::camera(SMALL);
    let (_queue, [output, capture]) = (camera.capture(), camera.units);
    in_jail(move || {
        refused!(Node::open(capture).request_buffers(CAPTURE, MMAP, 2), EBUSY);
        refused!(
            Node::open_with(capture, libc::O_RDONLY).get::<vid_format>(VBIOC_RING_JOIN),
            EBUSY
        );
        refused!(Node::open(output).write(&numbered(1, SMALL_SIZE)), EBUSY);
        assert_eq!(text(&node_info(output).note), "another user is watching: another process");
    });
}

#[test]
fn a_jails_root_owns_what_its_users_make_and_the_rest_goes_with_the_jail() {
    let jail = Child::spawn(|parent| {
        parent.send(enter_jail());
        let made = [(); 2].map(|()| {
            let maker = Child::spawn(|root| {
                become_user(GUESTS[0], VIDEO_GROUP);
                root.send(vbctl().call(VBIOC_CREATE, camera_request(SMALL)).unwrap().bus);
            });
            (maker.receive(), maker.finish()).0
        });
        Child::run_as(GUESTS[1], move || refused!(vbctl().call(VBIOC_DESTROY, made[0]), EPERM));
        vbctl().call(VBIOC_DESTROY, made[0]).unwrap();
        assert_eq!(bus_info(made[1]).unwrap().jail, 0);
        parent.ask(made[1]);
    });
    let (id, bus) = (jail.receive(), jail.receive());
    let listing = Program::run("videobusctl list").text();
    assert!(listing.contains(&format!("owned by uid {} in jail {id}", GUESTS[0])), "{listing}");
    Child::run_as(GUESTS[0], move || refused!(vbctl().call(VBIOC_DESTROY, bus), EPERM));
    in_jail(move || refused!(vbctl().call(VBIOC_DESTROY, bus), EPERM));
    assert!(bus_info(bus).is_some());
    jail.send(0);
    jail.finish();
    eventually("the jail's camera has gone", || bus_info(bus).is_none());
}

#[test]
fn a_bus_that_is_made_while_its_jail_is_removed_goes_too() {
    let Some(mut memory) = StalledMemory::new(2 * page_size()) else { return };
    let (pages, late) = (memory.pages, Bus::test_card(0).id + 1);
    let mut maker = Child::spawn(move |parent| {
        let control = vbctl();
        parent.send(enter_jail());
        pages.call(&control, VBIOC_CREATE, VB_KIND_TESTCARD).unwrap();
    });
    let jail = maker.receive();
    std::thread::sleep(MOMENT);
    Program::run(&format!("jail -R {jail}"));
    memory.let_pages_come();
    eventually("the maker is killed", || maker.has_ended());
    assert_eq!(Bus::test_card(0).id, late + 1, "the call made no bus");
    eventually("the late bus has gone", || bus_info(late).is_none());
}

#[test]
fn a_jail_has_one_quota_whatever_uid_its_root_takes() {
    let _limits = [("hw.videobus.max_user_nodes", 2), ("hw.videobus.max_user_buffers", 3)]
        .map(|(name, value)| Override::new(name, value));
    let other_card = Bus::test_card(0);
    let other = other_card.units[0];
    in_jail(move || {
        let camera = Bus::camera(SMALL);
        refused!(Bus::create(camera_request(SMALL)), ENOSPC);
        let reader = camera.reader();
        assert_eq!(reader.request_buffers(CAPTURE, MMAP, 8), Ok(3));
        Child::run_as(GUESTS[0], move || {
            refused!(Bus::create(camera_request(SMALL)), ENOSPC);
            refused!(Node::open(other).request_buffers(CAPTURE, MMAP, 1), ENOMEM);
        });
    });
    let _opens = Override::new("hw.videobus.max_user_opens", 2);
    in_jail(|| {
        let _open = [vbctl(), vbctl()];
        refused!(Node::open_path(CONTROL_PATH, libc::O_RDWR), EMFILE);
    });
}

#[test]
fn a_jail_lists_only_its_own_processes() {
    let card = Bus::test_card(VB_CREATE_SHARE_ALL);
    let (_queue, unit) = (Queue::capture(&card.open_small(), 2), card.units[0]);
    let jail = Child::spawn(move |parent| {
        let id = enter_jail();
        let _queue = Queue::capture(&Node::open(unit), 2);
        let seen: Vec<_> = users(unit).iter().map(|user| (user.pid, user.jail)).collect();
        assert_eq!(seen, [(std::process::id(), 0)]);
        parent.ask(id);
    });
    let id = jail.receive();
    let seen: Vec<_> = users(unit).iter().map(|user| (user.pid, user.jail)).collect();
    assert_eq!(seen, [(std::process::id(), 0), (jail.pid, id)]);
    jail.kill();
}

#[test]
fn the_ruleset_shows_one_camera_and_unmounting_revokes_only_there() {
    let rules = Scratch::holding("rules", include_bytes!("../../packaging/devfs.rules"));
    let dev = Scratch::new("dev");
    Program::script(&format!(
        "set +e; . /etc/rc.subr
        devfs_rulesets_from_file /etc/defaults/devfs.rules && devfs_rulesets_from_file {rules} &&
        mkdir {dev} && mount -t devfs -o ruleset=44 devfs {dev}"
    ));
    let names = fs::read_dir(&dev.0).unwrap().map(|entry| entry.unwrap().file_name());
    let names: Vec<_> = names.filter_map(|name| name.into_string().ok()).collect();
    let inside = Node::open_path(&format!("{dev}/video0"), libc::O_RDWR).unwrap();
    let (outside, queue) = (Node::open(0), Queue::capture(&inside, 2));
    queue.take();
    Program::script(&format!("umount -f {dev}; rmdir {dev}"));

    let ours: Vec<_> = names.iter().filter(|name| name.starts_with('v')).collect();
    assert!(ours == ["video0"] && names.contains(&"null".into()), "{names:?}");
    refused!(queue.dequeue(), ENODEV);
    Queue::capture(&outside, 2).take();
}

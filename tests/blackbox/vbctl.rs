// SPDX-License-Identifier: BSD-2-Clause
//! Creating, listing and removing buses, and settings.

use std::time::Duration;

use videobus_tests::*;

#[test]
fn a_camera_is_created_named_listed_and_removed() {
    let camera = Bus::create(vb_create { name: c_name("Desk"), ..camera_request(QVGA) }).unwrap();
    let (id, units) = (camera.id, camera.units);
    let listed = bus_info(id).unwrap();
    assert_eq!((text(&listed.name).as_str(), listed.kind), ("Desk", VB_KIND_CAMERA));
    assert_eq!((listed.owner, listed.blanked), (user_id(), 0));
    for (unit, flags) in units.into_iter().zip([VB_NODE_OUTPUT, 0]) {
        let open = Node::open(unit);
        assert_eq!(text(&open.capabilities().card), "Desk");
        let node = node_info(unit);
        assert_eq!((node.bus, node.flags, node.opens, node.format.vf_width), (id, flags, 1, 320));
    }
    drop(camera);
    assert!(bus_info(id).is_none());
    for unit in units {
        refused!(Node::open_path(&video_path(unit), libc::O_RDWR), ENOENT);
    }
    refused!(vbctl().call(VBIOC_DESTROY, id), ENOENT);
    assert_eq!(Bus::camera(SMALL).units, units);
}

#[test]
fn the_listing_says_who_uses_each_side() {
    let camera = Bus::camera(SMALL);
    let (unit, _idle) = (camera.units[1], camera.reader());
    let producer = camera.live_producer();
    let reader = Child::ready(move |parent| {
        let _queue = Queue::capture(&Node::open(unit), 32);
        parent.ask(0);
    });
    producer.produce(1);
    let wanted = [(std::process::id(), VB_ACCESS_COPY), (reader.pid, VB_ACCESS_MMAP)];
    for (unit, (pid, access)) in camera.units.into_iter().zip(wanted) {
        let [user] = users(unit)[..] else { panic!("each side has one user") };
        assert_eq!((user.pid, user.uid, user.access, user.streaming), (pid, user_id(), access, 1));
        assert!(!text(&user.command).is_empty());
    }
    assert!(users(unit)[0].frames >= 1);
    reader.kill();
    eventually("the reader is off the list", || users(unit).is_empty());
}

#[test]
fn a_bad_request_creates_nothing() {
    let good = camera_request(SMALL);
    let bad = [
        vb_create { kind: VB_KIND_DRIVER, ..good },
        vb_create { kind: VB_KIND_TESTCARD, ..good },
        vb_create { flags: VB_CREATE_PHYSICAL, ..good },
        vb_create { flags: 1 << 31, ..good },
        vb_create { spare: [1; 7], ..good },
        camera_request(SMALL.encoded(b"none")),
        camera_request(Shape::new(b"H264", 63, 48)),
        camera_request(Shape { width: u32::MAX - 1, height: u32::MAX, ..SMALL }),
    ];
    let before = status().generation;
    for request in bad {
        refused!(Bus::create(request), EINVAL);
    }
    assert_eq!(status().generation, before);
}

#[test]
fn an_unterminated_name_is_cut_short() {
    let camera = Bus::create(vb_create { name: [b'x'; 32], ..camera_request(SMALL) }).unwrap();
    assert_eq!(text(&camera.reader().capabilities().card), "x".repeat(31));
}

#[test]
fn a_read_only_descriptor_only_looks() {
    let camera = Bus::camera(SMALL);
    let control = Node::open_path(CONTROL_PATH, libc::O_RDONLY).unwrap();
    assert_eq!(control.get::<vb_status>(VBIOC_STATUS).unwrap().version, VB_VERSION);
    refused!(control.call(VBIOC_CREATE, camera_request(SMALL)), EBADF);
    refused!(control.call(VBIOC_DESTROY, camera.id), EBADF);
    refused!(control.call(VBIOC_ATTACH, vb_attach { version: VB_VERSION, ..zeroed() }), EBADF);
    let record = vb_setting { name: c_name(RECORD), value: 1, ..zeroed() };
    refused!(control.call(VBIOC_SET_SETTING, record), EBADF);
}

#[test]
fn the_descriptor_is_readable_after_a_coming_or_going() {
    let control = vbctl();
    let mut camera = None;
    for &waiter in Waiter::ALL {
        assert_eq!(waiter.wait(&control, Ready::ToRead, Duration::ZERO), Ok(false));
        let waiting =
            Pending::blocked(&control, move |node| waiter.wait(node, Ready::ToRead, PATIENCE));
        camera = camera.is_none().then(|| Bus::camera(SMALL));
        assert_eq!(waiting.finish(), Ok(true));
        control.get::<vb_status>(VBIOC_STATUS).unwrap();
    }
}

#[test]
fn settings_refuse_what_is_out_of_range() {
    refused!(setting("hw.videobus.none"), ENOENT);
    refused!(set_setting(RECORD, 2), EINVAL);
    refused!(set_setting("hw.videobus.max_buffers", VID_MAX_BUFFERS + 1), EINVAL);
    refused!(set_setting("hw.videobus.cameras", 2), EPERM);
    assert_eq!((setting(RECORD), setting("hw.videobus.max_buffers")), (Ok(0), Ok(32)));
}

#[test]
fn first_unit_leaves_room_for_others() {
    let _first = Override::new("hw.videobus.first_unit", 40);
    assert_eq!(Bus::camera(SMALL).units, [40, 41]);
}

// SPDX-License-Identifier: BSD-2-Clause
//! A greedy user is stopped at the stated limits, and another user is none the worse for it.

use videobus_tests::*;

use crate::testcard::assert_picture;

const ALLOWANCE_MIB: u32 = 8;
const ALLOWANCE: u64 = (ALLOWANCE_MIB as u64) << 20;
const USER_NODES: usize = 64;
/// A frame of exactly one mebibyte.
const MEBIBYTE: Shape = Shape::new(b"GREY", 1024, 1024);
const LARGEST: Shape = Shape::new(b"BGR4", VID_MAX_DIMENSION, VID_MAX_DIMENSION);

/// What the greedy user can ask of the test.
struct Referee<'a> {
    link: &'a Link,
    wired_before: u64,
}

impl Referee<'_> {
    /// The frame memory that the greedy user has come by.
    fn wired(&self) -> u64 {
        status().wired_bytes - self.wired_before
    }

    /// The other user's stream must still run, and that user must be able to start another.
    fn check_the_other_user(&self) {
        self.link.ask(1);
    }
}

fn keep_streaming(parent: &Link) {
    become_user(GUESTS[1], VIDEO_GROUP);
    let card = Bus::test_card(0);
    let queue = Queue::capture(&card.open_small(), 2);
    while parent.ask(0) != 0 {
        assert_picture(SMALL, &queue.take_fresh().bytes);
        let camera = Bus::camera(SMALL);
        let (producer, reader) = (camera.live_producer(), camera.capture());
        producer.produce(1);
        reader.expect(1);
    }
}

/// Runs `greed` as a user without privileges, while another one streams.
fn as_greedy_user(greed: fn(&Referee)) {
    need!(can_switch_user());
    let _allowance = Override::new("hw.videobus.max_user_mb", ALLOWANCE_MIB);
    let other = Child::ready(keep_streaming);
    let greedy = Child::spawn(move |link| {
        become_user(GUESTS[0], VIDEO_GROUP);
        greed(&Referee { link, wired_before: status().wired_bytes });
        link.send(0);
    });
    while greedy.receive() != 0 {
        greedy.send(other.ask(1));
    }
    greedy.finish();
    other.send(0);
    other.finish();
}

/// Collects what `make` gives until it fails with `error`.
#[track_caller]
fn hoard<T>(error: Errno, mut make: impl FnMut() -> Result<T>) -> Vec<T> {
    enumerate(error, |_| make())
}

fn create_buffers(node: &Node, count: u32, sizeimage: u32) -> Result<u32> {
    let fmt = store(v4l2_pix_format { sizeimage, ..zeroed() });
    let format = v4l2_format { type_: CAPTURE, fmt, ..zeroed() };
    let request = v4l2_create_buffers { count, memory: MMAP, format, ..zeroed() };
    node.call(VIDIOC_CREATE_BUFS, request).map(|answer| answer.count)
}

#[test]
fn a_frame_beyond_the_largest_is_refused_everywhere() {
    as_greedy_user(|referee| {
        let driver = Driver::attach(0);
        let device = driver.add_device("card", &[port("buffer", VID_PORT_OUTPUT)], &[]).unwrap();
        let camera = Bus::camera(SMALL);
        for side in [VID_MAX_DIMENSION + 2, 1 << 16, u32::MAX - 1] {
            for huge in [Shape { width: side, ..LARGEST }, Shape { height: side, ..LARGEST }] {
                refused!(Bus::create(camera_request(huge)), EINVAL);
                refused!(driver.add_stream(device, 0, &[mode(huge)]), EINVAL);
                refused!(camera.set_placeholder(huge, &[0; 64]), EINVAL);
                assert_eq!(
                    camera.producer().set_format(OUTPUT, huge).map(Shape::from),
                    Ok(LARGEST)
                );
            }
        }
        assert_eq!(referee.wired(), 0);
        referee.check_the_other_user();
    });
}

#[test]
fn no_way_of_reading_a_huge_frame_gets_memory_beyond_the_allowance() {
    as_greedy_user(|referee| {
        let camera = Bus::camera(LARGEST);
        for (node, type_) in [(camera.reader(), CAPTURE), (camera.producer(), OUTPUT)] {
            refused!(node.request_buffers(type_, MMAP, 1), ENOMEM);
            refused!(node.request_buffers(type_, USERPTR, 1), ENOMEM);
        }
        refused!(camera.reader().read_up_to(1), ENOMEM);
        let member = Node::open_with(camera.units[1], libc::O_RDONLY);
        refused!(member.get::<vid_format>(VBIOC_RING_JOIN), ENOMEM);
        refused!(create_buffers(&Bus::camera(SMALL).reader(), 1, u32::MAX), ENOMEM);

        let card = Television::bktr();
        let classic = Node::open_path(&card.classic_path, libc::O_RDWR).unwrap();
        let oformat = METEOR_GEO_RGB24.into();
        let ring = meteor_geomet { rows: 480, columns: 640, frames: 32, oformat, ..zeroed() };
        let area = classic.call(METEORSETGEO, ring);
        refused!(area.and_then(|_| Mapping::shared(&classic, 0, page_size(), READ_WRITE)), ENOMEM);
        assert_eq!(referee.wired(), 0);
        referee.check_the_other_user();
    });
}

#[test]
fn a_queue_has_32_buffers_however_they_are_asked_for() {
    as_greedy_user(|referee| {
        let camera = Bus::camera(SMALL);
        let node = camera.reader();
        assert_eq!(node.request_buffers(CAPTURE, MMAP, u32::MAX), Ok(VID_MAX_BUFFERS));
        assert_eq!(node.request_buffers(CAPTURE, MMAP, 30), Ok(30));
        assert_eq!(create_buffers(&node, u32::MAX, SMALL_SIZE as u32), Ok(2));
        refused!(create_buffers(&node, 1, SMALL_SIZE as u32), ENOBUFS);
        let each = SMALL_SIZE.next_multiple_of(page_size()) as u64;
        assert_eq!(referee.wired(), u64::from(VID_MAX_BUFFERS) * each);
        referee.check_the_other_user();
    });
}

#[test]
fn many_queues_share_one_allowance() {
    as_greedy_user(|referee| {
        let queues = hoard(Errno::ENOMEM, || {
            let camera = Bus::camera(MEBIBYTE);
            let node = camera.reader();
            Ok((node.request_buffers(CAPTURE, MMAP, 3)?, node, camera))
        });
        assert!(queues.iter().map(|(granted, ..)| *granted).eq([3, 3, 2]));
        assert_eq!(referee.wired(), ALLOWANCE);
        referee.check_the_other_user();
    });
}

#[test]
fn old_mappings_count_even_after_their_camera_has_gone() {
    as_greedy_user(|referee| {
        let map_and_abandon = || {
            let camera = Bus::camera(MEBIBYTE);
            let node = camera.reader();
            node.request_buffers(CAPTURE, MMAP, 2)?;
            // One page of it keeps a whole buffer.
            Mapping::shared(&node, 0, page_size(), READ_WRITE)
        };
        let mut kept = hoard(Errno::ENOMEM, map_and_abandon);
        assert_eq!((kept.len(), referee.wired()), (ALLOWANCE_MIB as usize, ALLOWANCE));
        referee.check_the_other_user();

        let heir = Child::ready(|parent| _ = parent.ask(0));
        kept.clear();
        refused!(map_and_abandon(), ENOMEM);
        heir.kill();
        eventually("the memory is back", || referee.wired() == 0);
        map_and_abandon().unwrap();
    });
}

#[test]
fn placeholder_images_come_out_of_the_allowance() {
    as_greedy_user(|referee| {
        let image = vec![1; MEBIBYTE.size()];
        let cameras = hoard(Errno::ENOMEM, || {
            let camera = Bus::camera(SMALL);
            camera.set_placeholder(MEBIBYTE, &image).map(|()| camera)
        });
        assert_eq!((cameras.len(), referee.wired()), (ALLOWANCE_MIB as usize, ALLOWANCE));
        referee.check_the_other_user();
    });
}

#[test]
fn a_user_gets_64_nodes_of_whatever_kind() {
    as_greedy_user(|referee| {
        let driver = Driver::attach(0);
        let device = driver.add_device("card", &[port("buffer", VID_PORT_OUTPUT)], &[]).unwrap();
        let cameras = hoard(Errno::ENOSPC, || Bus::create(camera_request(SMALL)));
        assert_eq!(2 * cameras.len(), USER_NODES);
        refused!(Bus::create(vb_create { kind: VB_KIND_TESTCARD, ..zeroed() }), ENOSPC);
        refused!(driver.add_stream(device, 0, &[mode(SMALL)]), ENOSPC);
        referee.check_the_other_user();

        // An open file keeps a removed node's memory, and so its place in the count.
        let files: Vec<_> = cameras.iter().map(|one| [one.producer(), one.reader()]).collect();
        drop(cameras);
        refused!(Bus::create(camera_request(SMALL)), ENOSPC);
        drop(files);
        eventually("there is room again", || Bus::create(camera_request(SMALL)).is_ok());
    });
}

#[test]
fn a_user_gets_64_buses_even_if_they_have_no_node() {
    as_greedy_user(|referee| {
        let buses = hoard(Errno::ENOSPC, || {
            let owner = vbctl();
            owner.call(VBIOC_ATTACH, vb_attach { version: VB_VERSION, ..zeroed() }).map(|_| owner)
        });
        assert_eq!(buses.len(), USER_NODES);
        referee.check_the_other_user();
    });
}

#[test]
fn a_userland_bus_has_a_bounded_number_of_parts() {
    as_greedy_user(|referee| {
        let driver = Driver::attach(0);
        let names = |most: u32| (0..=most).map(|number| format!("part {number}"));
        let ports: Vec<_> = names(VID_MAX_PORTS).map(|name| port(&name, VID_PORT_INPUT)).collect();
        let params: Vec<_> = names(VID_MAX_PARAMS).map(|name| param(&name, 0, 1, 0)).collect();
        let items: Vec<_> = names(VID_MAX_MENU).map(|name| c_name::<32>(&name)).collect();
        let (menu, menu_count) = (items.as_ptr() as u64, items.len() as u32);
        let long_menu = vb_param { menu, menu_count, ..param("menu", 0, VID_MAX_MENU as i32, 0) };
        refused!(driver.add_device("ports", &ports, &[]), EINVAL);
        refused!(driver.add_device("params", &ports[1..], &params), EINVAL);
        refused!(driver.add_device("menu", &ports[1..], &[long_menu]), EINVAL);

        let device = driver.add_device("card", &[port("buffer", VID_PORT_OUTPUT)], &[]).unwrap();
        let modes = vec![mode(SMALL); VID_MAX_MODES as usize + 1];
        refused!(driver.add_stream(device, 0, &modes), EINVAL);
        driver.add_stream(device, 0, &modes[1..]).unwrap();
        let others = enumerate(Errno::ENOSPC, |number| {
            driver.add_device(&format!("device {number}"), &ports[1..], &params[1..])
        });
        assert_eq!(1 + others.len(), VID_MAX_DEVICES as usize);
        referee.check_the_other_user();
    });
}

#[test]
#[cfg(target_os = "freebsd")]
fn a_user_outside_group_video_can_do_nothing() {
    let (camera, card) = (Bus::camera(SMALL), Television::bktr());
    let meteor = Television::meteor();
    let mut paths = vec![CONTROL_PATH.to_owned(), card.vbi_path(), card.tuner_path()];
    paths.extend([&card, &meteor].map(|one| one.classic_path.clone()));
    paths.extend([0, camera.units[0], camera.units[1], card.driver.unit].map(video_path));
    let (paths, before): (&[String], _) = (paths.leak(), status().generation);
    // The programs below leave their output here.
    let working = std::env::temp_dir().leak() as &std::path::Path;
    Child::run(move || {
        become_user(GUESTS[0], GUESTS[0]);
        std::env::set_current_dir(working).unwrap();
        for path in paths {
            for access in [libc::O_RDONLY, libc::O_WRONLY, libc::O_RDWR, libc::O_EXEC] {
                refused!(Node::open_path(path, access), EACCES);
            }
            // This needs no permission, and must not reach the driver.
            let name_only = Node::open_path(path, libc::O_PATH).unwrap();
            refused!(name_only.get::<vb_status>(VBIOC_STATUS), EBADF);
            refused!(name_only.read_up_to(1), EBADF);
            refused!(Mapping::shared(&name_only, 0, page_size(), libc::PROT_READ), ENODEV);
        }
        let changes = ["sysctl kern.video.record=1", "sysctl hw.videobus.max_nodes=0"];
        for line in changes.into_iter().chain(["kldunload videobus", "chmod 666 /dev/video0"]) {
            let outcome = Program::start(line).finish();
            assert!(!outcome.succeeded && outcome.errors.contains("not permitted"), "{line}");
        }
    });
    assert_eq!((status().generation, setting(RECORD)), (before, Ok(0)));
}

// SPDX-License-Identifier: BSD-2-Clause
//! Loading and unloading the module in FreeBSD. The runner also fails on any WITNESS report.

use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::time::Duration;

use videobus_tests::*;

use crate::testcard::assert_picture;

const CYCLES: u32 = 200;
const STANDARD: [(&str, u32); 2] = [("hw.videobus.testcards", 1), ("hw.videobus.cameras", 1)];

fn try_to(line: &str) -> bool {
    Program::start(line).finish().succeeded
}

fn sysctl(name: &str) -> u32 {
    Program::run(&format!("sysctl -n {name}")).text().trim().parse().unwrap()
}

fn nodes() -> Vec<String> {
    let names = std::fs::read_dir("/dev").unwrap().map(|entry| entry.unwrap().file_name());
    let names = names.filter_map(|name| name.into_string().ok());
    let mut ours: Vec<_> = names.filter(|name| name.contains("video") || name == "vbctl").collect();
    ours.sort();
    ours
}

/// The module is unloaded at first, and back as the runner loaded it once this is dropped.
struct Unloaded(Vec<(&'static str, u32)>);

impl Unloaded {
    fn new(tunables: &[(&'static str, u32)]) -> Self {
        Program::run("kldunload videobus");
        let mut unloaded = Self(STANDARD.to_vec());
        unloaded.tune(tunables);
        unloaded
    }

    fn tune(&mut self, tunables: &[(&'static str, u32)]) {
        for (name, _) in std::mem::replace(&mut self.0, tunables.to_vec()) {
            Program::run(&format!("kenv -u {name}"));
        }
        for (name, value) in tunables {
            Program::run(&format!("kenv {name}={value}"));
        }
    }

    fn load(self) -> Self {
        Program::run("kldload videobus");
        self
    }
}

impl Drop for Unloaded {
    fn drop(&mut self) {
        try_to("kldunload videobus");
        self.tune(&STANDARD);
        Program::run("kldload videobus");
    }
}

#[test]
fn a_bare_kldload_makes_only_the_control_node() {
    let module = Unloaded::new(&[]);
    assert!(nodes().is_empty() && !try_to("sysctl hw.videobus") && !try_to("sysctl kern.video"));
    let _module = module.load();
    assert_eq!((nodes(), sysctl(RECORD)), (vec!["vbctl".to_owned()], 0));
}

#[test]
fn tunables_apply_at_load() {
    let tunables = [
        ("hw.videobus.testcards", 2),
        ("hw.videobus.cameras", 1),
        ("hw.videobus.first_unit", 4),
        ("hw.videobus.max_buffers", 3),
        (RECORD, 1),
    ];
    let _module = Unloaded::new(&tunables).load();
    assert_eq!(nodes(), ["vbctl", "video4", "video5", "video6", "video7"]);
    let kinds = [4, 5, 6, 7].map(|unit| bus_info(node_info(unit).bus).unwrap().kind);
    assert_eq!(kinds, [VB_KIND_TESTCARD, VB_KIND_TESTCARD, VB_KIND_CAMERA, VB_KIND_CAMERA]);
    assert_eq!(tunables.map(|(name, _)| (name, sysctl(name))), tunables);
    assert_eq!(Node::open(4).request_buffers(CAPTURE, MMAP, 8), Ok(3));
}

#[test]
fn a_tunable_out_of_range_is_ignored() {
    let _module = Unloaded::new(&[("hw.videobus.max_buffers", 1000), (RECORD, 2)]).load();
    assert_eq!((sysctl("hw.videobus.max_buffers"), sysctl(RECORD)), (VID_MAX_BUFFERS, 0));
}

#[test]
fn sysctls_are_the_settings() {
    let listing = Program::run("sysctl -e hw.videobus kern.video").text();
    assert!(listing.contains("hw.videobus.max_total_mb=") && listing.contains(RECORD));
    let but_counters = listing.lines().filter(|line| !line.starts_with("hw.videobus.video"));
    for (name, value) in but_counters.map(|line| line.split_once('=').unwrap()) {
        assert_eq!(setting(name), Ok(value.parse().unwrap()), "{name}");
    }
    let _restore = Override::new(RECORD, 0);
    assert!(!try_to("sysctl kern.video.record=2") && !try_to("sysctl hw.videobus.cameras=5"));
    Program::run("sysctl kern.video.record=1");
    let card = Bus::test_card(VB_CREATE_PHYSICAL);
    assert_picture(SMALL, &card.open_small().read_up_to(SMALL_SIZE).unwrap());
}

#[test]
fn the_reason_for_blanking_is_logged_once() {
    let _module = Unloaded::new(&[]).load();
    let logged = || Program::run("dmesg").text().matches("kern.video.record=1").count();
    let before = logged();
    for _ in 0..3 {
        Bus::test_card(VB_CREATE_PHYSICAL).open_small().read_up_to(SMALL_SIZE).unwrap();
    }
    assert_eq!(logged(), before + 1);
}

#[test]
fn nodes_belong_to_root_and_the_video_group() {
    let camera = Bus::camera(SMALL);
    for path in [CONTROL_PATH.to_owned(), video_path(0), video_path(camera.units[1])] {
        let node = std::fs::metadata(&path).unwrap();
        assert!(node.file_type().is_char_device());
        assert_eq!(
            (node.uid(), node.gid(), node.mode() & 0o7777),
            (0, VIDEO_GROUP, 0o660),
            "{path}"
        );
    }
}

/// webcamd makes its nodes through cuse(3).
#[test]
fn units_that_another_driver_has_taken_are_skipped() {
    const CUSE_IOCTL_CREATE_DEV: u32 = 0x8068_4308;
    const NAME_OFFSET: usize = 20;

    let was_loaded = try_to("kldstat -q -m cuse");
    if !try_to("kldload -n cuse") {
        return skip("the guest has no cuse.ko");
    }
    let module = Unloaded::new(&STANDARD);
    let server = Node::open_path("/dev/cuse", libc::O_RDWR).unwrap();
    for name in ["video0", "video2"] {
        let mut request = [0; 104];
        request[NAME_OFFSET..][..name.len()].copy_from_slice(name.as_bytes());
        server.call(CUSE_IOCTL_CREATE_DEV, request).unwrap();
    }
    let _module = module.load();
    assert_eq!(nodes(), ["vbctl", "video0", "video1", "video2", "video3", "video4"]);
    assert_eq!([1, 3, 4].map(|unit| node_info(unit).flags), [0, VB_NODE_OUTPUT, 0]);
    drop(server);
    if !was_loaded {
        Program::run("kldunload cuse");
    }
    assert_eq!(Bus::camera(SMALL).units, [0, 2]);
}

#[test]
fn unload_is_refused_while_anything_is_open() {
    let is_refused = || !try_to("kldunload videobus") && !try_to("kldunload -f videobus");
    for path in [CONTROL_PATH, "/dev/video1"] {
        let _open = Node::open_path(path, libc::O_RDONLY).unwrap();
        assert!(is_refused(), "{path}");
    }
    let card = Bus::test_card(0);
    let queue = Queue::capture(&card.open_small(), 2);
    assert!(is_refused());
    assert_picture(SMALL, &queue.take_fresh().bytes);
    drop(card);
    assert!(is_refused(), "the descriptor of a removed node is still open");
}

#[test]
fn mappings_stay_valid_after_unload() {
    let queue = Queue::capture(&Node::open(0).with_format(CAPTURE, QVGA), 2);
    // Its pages have not been touched yet, so they are faulted in after the module has gone.
    let untouched = Mapping::shared(&queue.node, 0, QVGA.size(), READ_WRITE).unwrap();
    let frame = queue.hold();
    drop(queue);
    let _module = Unloaded::new(&[]);
    assert_eq!(untouched.bytes(), frame.bytes);
    untouched.write(&numbered(1, QVGA.size()));
    assert_eq!(number_of(&untouched.bytes()), Some(1));
    drop(untouched);
}

/// One of several users of the standard nodes, none of which ever stops.
fn stream_for_ever(kind: u32) {
    match kind {
        0 | 1 => {
            let queue = Queue::capture(&Node::open([0, 2][kind as usize]), 4);
            loop {
                queue.take();
            }
        }
        2 => {
            let node = Node::open(0);
            loop {
                node.read_up_to(5000).unwrap();
            }
        }
        3 => loop {
            Ring::join(0).take();
        },
        _ => {
            let node = Node::open(1);
            loop {
                node.produce(1);
                std::thread::sleep(Duration::from_millis(2));
            }
        }
    }
}

#[test]
fn load_stream_and_unload_200_times_with_readers_killed_at_random() {
    let _module = Unloaded::new(&STANDARD);
    let leaks = || Program::run("dmesg").text().matches("leaked memory").count();
    let wired_pages = || sysctl("vm.stats.vm.v_wire_count");
    let (mut random, leaks_before, mut settled) = (Rng::with_seed(200), leaks(), 0);
    for cycle in 0..CYCLES {
        Program::run("kldload videobus");
        Node::open(0).with_format(CAPTURE, QVGA);
        Node::open(1).with_format(OUTPUT, SMALL);
        let start = |kind| Child::spawn(move |_| stream_for_ever(kind));
        let victims = [(); 2].map(|()| start(random.u32(..4)));
        let producer = start(4);
        let survivor = Queue::capture(&Node::open(0), 4);
        for victim in victims.into_iter().chain([producer]) {
            std::thread::sleep(Duration::from_millis(random.u64(..60)));
            victim.kill();
        }
        assert_picture(QVGA, &survivor.take().bytes);
        drop(survivor);
        assert_eq!(status().buffers, 0, "in cycle {cycle}");
        Program::run("kldunload videobus");
        if cycle == 10 {
            settled = wired_pages();
        }
    }
    assert_eq!(leaks(), leaks_before);
    // One of the card's buffers lost in each cycle would be over 7000 pages.
    assert!(wired_pages() < settled + 2000, "wired pages grew from {settled} to {}", wired_pages());
}

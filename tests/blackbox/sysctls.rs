// SPDX-License-Identifier: BSD-2-Clause
//! Each stream's counters, under `hw.videobus`.

use videobus_tests::*;

/// The lines that sysctl(8) prints for a stream, without the names' common start.
fn listed(node: &str) -> Vec<String> {
    let output = Program::start(&format!("sysctl -e hw.videobus.{node}")).finish().text();
    let mut lines: Vec<_> =
        output.lines().map(|line| line.rsplit('.').next().unwrap().to_string()).collect();
    lines.sort();
    lines
}

#[test]
fn they_count_what_a_stream_does() {
    let driver = Driver::submitting();
    let _queue = Queue::capture(&driver.open(), 2);
    driver.submit_frame(0);
    driver.submit(1, VID_FRAME_END, b"short").unwrap();
    (2..7).for_each(|number| driver.submit_frame(number));
    for (fault, times) in [(VID_FAULT_FIFO, 2), (VID_FAULT_DMA, 3)] {
        let report = vb_report { unit: driver.unit, fault, ..zeroed() };
        (0..times).for_each(|_| assert!(driver.node.call(VBIOC_REPORT, report).is_ok()));
    }
    let copied = format!("copied_bytes={}", SMALL_SIZE + b"short".len());
    assert_eq!(
        listed(&format!("video{}", driver.unit)),
        [&copied, "dma_errors=3", "drops=5", "errors=1", "fifo_errors=2", "fillers=0", "frames=7"]
    );
}

#[test]
fn they_come_and_go_with_their_node() {
    let mut units = Vec::new();
    for _ in 0..2 {
        let camera = Bus::camera(SMALL);
        let node = format!("video{}", camera.units[0]);
        assert!(listed(&node).contains(&"frames=0".into()));
        let producer = camera.producer();
        producer.produce(1);
        assert!(listed(&node).contains(&"frames=1".into()));
        units.push(camera.units[0]);
        drop(camera);
        assert_eq!(listed(&node), [""; 0]);
    }
    assert_eq!(units[0], units[1]);
}

#[test]
fn only_group_video_reads_them_and_nobody_writes_them() {
    let as_member_of = |group| {
        let line = format!("chroot -u nobody -g {group} -G {group} / sysctl hw.videobus.video0");
        Program::start(&line).finish().text().lines().count()
    };
    assert_eq!([as_member_of("video"), as_member_of("nobody")], [7, 0]);
    Child::run(|| {
        enter_jail();
        let listing = Program::run("sysctl hw.videobus").text();
        assert!(listing.contains("max_buffers") && !listing.contains("video0"), "{listing}");
    });
    assert!(!Program::start("sysctl hw.videobus.video0.frames=0").finish().succeeded);
}

// SPDX-License-Identifier: BSD-2-Clause
//! `read()`, and mapped single and continuous capture.

use super::*;

fn start(node: &Node) -> Result {
    set(node, METEORCAPTUR, METEOR_CAP_CONTINOUS)
}

fn shown(mapping: &Mapping) -> Option<u32> {
    number_of(&mapping.head(SMALL_SIZE))
}

#[test]
fn read_gives_one_whole_undamaged_frame() {
    let card = Television::bktr();
    let node = open(&card);
    refused!(node.read_up_to(SMALL_SIZE - 1), EINVAL);
    let reading = Pending::blocked(&node, |node| node.read_up_to(3 * SMALL_SIZE));
    card.send_to(card.driver.unit, 1, VID_FRAME_DAMAGED);
    card.send(2);
    assert_eq!(reading.finish(), Ok(numbered(2, SMALL_SIZE)));
    assert_eq!(counts(&node).frames_captured, 1);
}

#[test]
fn a_signal_ends_a_read() {
    let card = Television::bktr();
    refused!(Pending::blocked(&open(&card), |node| node.read_up_to(SMALL_SIZE)).interrupt(), EINTR);
}

#[test]
fn a_read_gives_up_on_a_silent_card() {
    let card = Television::bktr();
    refused!(open(&card).read_up_to(SMALL_SIZE), EIO);
}

#[test]
fn select_waits_for_a_frame_to_read() {
    for waiter in Waiter::ALL {
        let card = Television::bktr();
        let node = open(&card);
        node.set_nonblocking(true);
        for number in [1, 2] {
            assert_eq!(waiter.wait(&node, Ready::ToRead, MOMENT), Ok(false), "{waiter:?}");
            refused!(node.read_up_to(SMALL_SIZE), EAGAIN);
            let waiting = Pending::start(&node, |n| waiter.wait(n, Ready::ToRead, PATIENCE));
            card.send(number);
            assert_eq!(waiting.finish(), Ok(true), "{waiter:?}");
            assert_eq!(node.read_up_to(SMALL_SIZE), Ok(numbered(number, SMALL_SIZE)));
        }
    }
}

#[test]
fn a_read_never_gives_a_frame_of_the_previous_input() {
    let card = Television::bktr();
    let node = open(&card);
    node.poll(libc::POLLIN, Duration::ZERO);
    card.send(1);
    assert_eq!(node.poll(libc::POLLIN, PATIENCE), libc::POLLIN);
    set(&node, METEORSINPUT, u64::from(METEOR_INPUT_DEV1)).unwrap();
    let _frames = card.broadcast(2);
    assert_eq!(node.read_up_to(SMALL_SIZE), Ok(numbered(2, SMALL_SIZE)));
}

#[test]
fn a_single_capture_takes_a_new_frame_and_then_leaves_the_mapping_alone() {
    let card = Television::bktr();
    let node = open(&card);
    let mapping = map(&node);
    for number in [1, 3] {
        let frames = card.broadcast(number);
        set(&node, METEORCAPTUR, METEOR_CAP_SINGLE).unwrap();
        drop(frames);
        card.send(number + 1);
        assert_eq!(node.poll(libc::POLLIN, PATIENCE), libc::POLLIN);
        assert_eq!(shown(&mapping), Some(number));
    }
}

#[test]
fn continuous_capture_updates_the_mapping_until_it_is_stopped() {
    let card = Television::bktr();
    let node = open(&card);
    let mapping = map(&node);
    start(&node).unwrap();
    for number in 1..=10 {
        deliver(&card, &node, number);
        assert_eq!(shown(&mapping), Some(number));
    }
    assert_eq!(counters(card.driver.unit).copied_bytes, 10 * SMALL_SIZE as u64);
    refused!(start(&node), EIO);
    refused!(node.read_up_to(SMALL_SIZE), EIO);
    refused!(set(&node, METEORSETGEO, geometry(64, 48, 1, UYVY)), EBUSY);
    set(&node, METEORCAPTUR, METEOR_CAP_STOP_CONT).unwrap();
    refused!(card.driver.borrow(), EPIPE);
}

#[test]
fn select_reports_a_continuous_frame_until_the_counts_are_read() {
    for waiter in Waiter::ALL {
        let card = Television::bktr();
        let node = open(&card);
        start(&node).unwrap();
        for number in [1, 2] {
            assert_eq!(waiter.wait(&node, Ready::ToRead, MOMENT), Ok(false), "{waiter:?}");
            card.send(number);
            assert_eq!(waiter.wait(&node, Ready::ToRead, PATIENCE), Ok(true), "{waiter:?}");
            assert_eq!(counts(&node).frames_captured, u64::from(number));
        }
    }
}

#[test]
fn a_mapping_may_come_before_the_geometry_and_outlive_the_file() {
    let card = Television::bktr();
    let node = Node::open_path(&card.classic_path, libc::O_RDONLY).unwrap();
    let mapping = map(&node);
    assert!(mapping.is_zero());
    // In this order, as ffmpeg does it.
    set(&node, METEORSETGEO, geometry(768, 576, 1, METEOR_GEO_YUV_422 | METEOR_GEO_YUV_12))
        .unwrap();
    refused!(start(&node), EINVAL);
    set(&node, BT848SFMT, u64::from(BT848_IFORM_F_PALBDGHI)).unwrap();
    start(&node).unwrap();
    deliver(&card, &node, 1);
    drop(node);

    let next = open(&card);
    start(&next).unwrap();
    deliver(&card, &next, 2);
    assert_eq!(number_of(&mapping.head(768 * 576 * 3 / 2)), Some(1));
}

#[test]
fn a_timestamp_follows_the_frame() {
    let card = Television::bktr();
    let (node, _frames) = (open(&card), card.broadcast(1));
    set(&node, METEORSTS, 1u8).unwrap();
    let before = time_of_day();
    let read = node.read_up_to(2 * SMALL_SIZE).unwrap();
    assert_eq!(read.len(), SMALL_SIZE + size_of::<timeval>());
    assert_between(before, stamp(&read[SMALL_SIZE..]), time_of_day());
    assert_eq!(node.read_up_to(SMALL_SIZE), Ok(numbered(1, SMALL_SIZE)));
}

#[test]
fn each_driver_has_its_old_byte_order_and_chroma() {
    type Change = fn(usize, &[u8]) -> u8;
    const LUMA: usize = 64 * 48;
    let planar = METEOR_GEO_YUV_422 | METEOR_GEO_YUV_9;
    let same: Change = |at, sent| sent[at];
    let cases: [(u32, u32, usize, Change); 8] = [
        (VID_STREAM_BKTR, METEOR_GEO_RGB16, 2 * LUMA, |at, sent| sent[at ^ 1]),
        (VID_STREAM_BKTR, METEOR_GEO_RGB24, 4 * LUMA, |at, sent| sent[at ^ 3]),
        (VID_STREAM_BKTR, METEOR_GEO_YUV_PACKED, 2 * LUMA, same),
        (VID_STREAM_BKTR, METEOR_GEO_YUV_PLANAR, 2 * LUMA, same),
        (VID_STREAM_METEOR, METEOR_GEO_RGB16, 2 * LUMA, same),
        (VID_STREAM_METEOR, METEOR_GEO_RGB24, 4 * LUMA, same),
        (VID_STREAM_METEOR, METEOR_GEO_YUV_PACKED, 2 * LUMA, |at, s| s[at] ^ [0x80, 0][at % 2]),
        (VID_STREAM_METEOR, planar, LUMA * 9 / 8, |at, s| s[at] ^ if at < LUMA { 0 } else { 0x80 }),
    ];
    for (kind, oformat, size, change) in cases {
        let card = Television::new(0, kind);
        let (node, _frames, sent) = (open(&card), card.broadcast(9), numbered(9, size));
        set(&node, METEORSETGEO, geometry(64, 48, 1, oformat)).unwrap();
        let wanted: Vec<u8> = (0..size).map(|at| change(at, &sent)).collect();
        assert!(node.read_up_to(4 * LUMA) == Ok(wanted), "{kind} {oformat:#x}");
    }
}

#[test]
fn errors_and_fields_are_counted_from_the_open() {
    let card = Television::bktr();
    let earlier = open(&card);
    start(&earlier).unwrap();
    card.report(VID_FAULT_DMA).unwrap();
    drop(earlier);

    let node = open(&card);
    set(&node, METEORSETGEO, geometry(64, 48, 1, UYVY | METEOR_GEO_ODD_ONLY)).unwrap();
    start(&node).unwrap();
    card.report(VID_FAULT_FIFO).unwrap();
    deliver(&card, &node, 1);
    assert_eq!(view::<[u64; 5], _>(&counts(&node)), [1, 0, 1, 0, 1]);
    set(&node, METEORSCOUNT, [0, 10, u64::MAX, 30, 40]).unwrap();
    card.report(VID_FAULT_DMA).unwrap();
    deliver(&card, &node, 2);
    assert_eq!(view::<[u64; 5], _>(&counts(&node)), [0, 11, 0, 30, 41]);
}

#[test]
fn a_physical_card_is_black_until_recording_is_allowed() {
    let card = Television::new(VID_BUS_PHYSICAL, VID_STREAM_BKTR);
    let (_off, _frames) = (Override::new(RECORD, 0), card.broadcast(1));
    let node = open(&card);
    let mapping = map(&node);
    assert!(SMALL.encoded(b"UYVY").is_black(&node.read_up_to(SMALL_SIZE).unwrap()));
    start(&node).unwrap();
    eventually("black frames come", || counts(&node).frames_captured > 3);
    assert!(SMALL.encoded(b"UYVY").is_black(&mapping.head(SMALL_SIZE)));
    let _on = Override::new(RECORD, 1);
    eventually("the picture shows", || shown(&mapping) == Some(1));
}

#[test]
fn it_shares_a_card_with_v4l2_in_the_current_format() {
    let card = Television::bktr();
    let (node, _frames, unit) = (open(&card), card.broadcast(4), card.driver.unit);
    let reader = Child::ready(move |link| {
        let queue =
            Queue::capture(&Node::open(unit).with_format(CAPTURE, QVGA.encoded(b"UYVY")), 2);
        link.ask(0);
        assert_eq!(queue.take_fresh().number(), Some(4));
    });
    refused!(node.read_up_to(QVGA.size()), EBUSY);
    set(&node, METEORSETGEO, geometry(320, 240, 1, UYVY)).unwrap();
    assert_eq!(number_of(&node.read_up_to(QVGA.size()).unwrap()), Some(4));
    reader.send(0);
    reader.finish();
}

#[test]
fn a_failed_card_gives_an_error_and_then_a_fresh_start() {
    let card = Television::bktr();
    let node = open(&card);
    start(&node).unwrap();
    set(&card.driver.node, VBIOC_FAIL, card.driver.unit).unwrap();
    assert_eq!(node.poll(libc::POLLIN, PATIENCE), libc::POLLERR);
    start(&node).unwrap();
    deliver(&card, &node, 1);
}

#[test]
fn removal_wakes_a_reader_and_leaves_its_mapping() {
    let card = Television::bktr();
    let (node, path) = (open(&card), card.classic_path.clone());
    let mapping = map(&node);
    let reading = Pending::blocked(&node, |node| node.read_up_to(SMALL_SIZE));
    eventually("it captures", || node_info(card.driver.unit).flags & VB_NODE_STREAMING != 0);
    drop(card);
    refused!(reading.finish(), ENODEV);
    refused!(start(&node), ENODEV);
    assert_ne!(node.poll(libc::POLLIN, PATIENCE) & libc::POLLHUP, 0);
    assert!(mapping.is_zero());
    eventually("the name goes", || Node::open_path(&path, libc::O_RDONLY).is_err());
}

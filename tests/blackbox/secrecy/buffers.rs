// SPDX-License-Identifier: BSD-2-Clause
//! What one user finds in buffers, right after another's frames have been through the pool.

use videobus_tests::*;

use super::is_zero;

const SECRET: u8 = 0xa5;
/// A frame of [`SMALL`] leaves at least half a page over.
fn whole() -> usize {
    SMALL_SIZE.next_multiple_of(page_size())
}

/// Every buffer of a queue, to the end of its last page.
fn whole_buffers(queue: &Queue) -> Vec<Mapping> {
    let map = |index| {
        let buffer = queue.query(index).unwrap();
        let (offset, size) = (view::<u32, _>(&buffer.m).into(), buffer.length as usize);
        Mapping::shared(&queue.node, offset, size.next_multiple_of(page_size()), READ_WRITE)
            .unwrap()
    };
    (0..queue.buffers.len() as u32).map(map).collect()
}

/// Sends frames through a camera, and leaves no byte of any buffer on either side unmarked.
fn use_secretly([producer, reader]: [u32; 2]) {
    let output = Queue::new(&Node::open(producer), OUTPUT, MMAP, VID_MAX_BUFFERS);
    let capture = Queue::capture(&Node::open(reader), VID_MAX_BUFFERS);
    output.node.stream_on(OUTPUT).unwrap();
    output.send(0, &[SECRET; SMALL_SIZE]).unwrap();
    capture.take_until("the secret frame", |frame| frame.bytes[0] == SECRET);
    capture.node.stream_off(CAPTURE).unwrap();
    for buffer in [output, capture].iter().flat_map(whole_buffers) {
        buffer.write(&vec![SECRET; whole()]);
    }
}

/// `look` runs as one user after another has used the camera that it is given. The system hands out
/// the pages that were freed last, so it is likely to get theirs.
fn after_another_user(look: fn([u32; 2])) {
    need!(can_switch_user());
    let camera = Bus::camera(SMALL);
    let units = camera.units;
    for _ in 0..3 {
        Child::run_as(GUESTS[0], move || use_secretly(units));
        eventually("the buffers are free", || status().buffers == 0);
        Child::run_as(GUESTS[1], move || look(units));
    }
}

#[test]
fn new_buffers_are_zero_whichever_call_makes_them() {
    after_another_user(|[producer, reader]| {
        for (node, type_) in [(Node::open(producer), OUTPUT), (Node::open(reader), CAPTURE)] {
            let queue = Queue::new(&node, type_, MMAP, VID_MAX_BUFFERS - 1);
            assert!(whole_buffers(&queue).iter().all(Mapping::is_zero));

            let fmt = store(v4l2_pix_format {
                sizeimage: 16 * page_size() as u32 + 1,
                ..node.format(type_)
            });
            let format = v4l2_format { type_, fmt, ..zeroed() };
            let request = v4l2_create_buffers { count: 1, memory: MMAP, format, ..zeroed() };
            let index = node.call(VIDIOC_CREATE_BUFS, request).unwrap().index;
            let offset = view::<u32, _>(&queue.query(index).unwrap().m).into();
            assert!(
                Mapping::shared(&node, offset, 17 * page_size(), READ_WRITE).unwrap().is_zero()
            );
            refused!(Mapping::shared(&node, offset, 17 * page_size() + 1, READ_WRITE), EINVAL);
        }
    });
}

#[test]
fn a_camera_does_not_repeat_the_last_users_frame() {
    after_another_user(|[_, reader]| {
        let is_only_black =
            |pages: Vec<u8>| SMALL.is_black(&pages[..SMALL_SIZE]) && is_zero(&pages[SMALL_SIZE..]);
        let queue = Queue::capture(&Node::open(reader), 2);
        let index = queue.hold().buffer.index;
        assert!(is_only_black(whole_buffers(&queue)[index as usize].bytes()));
        drop(queue);

        assert!(SMALL.is_black(&Node::open(reader).read_up_to(whole()).unwrap()));

        let ring = Ring::join(reader);
        let pages = Mapping::shared(&ring.node, ring.take().0.offset, whole(), libc::PROT_READ);
        assert!(is_only_black(pages.unwrap().bytes()));
    });
}

#[test]
fn a_lent_buffer_is_zero_and_so_is_a_frame_that_the_device_did_not_fill() {
    after_another_user(|_| {
        let driver = Driver::borrowing();
        for memory in [MMAP, USERPTR] {
            let queue = Queue::new(&driver.open(), CAPTURE, memory, 8).started();
            for _ in 0..8 {
                let (loan, _) = driver.borrow().unwrap();
                assert!(
                    Mapping::shared(&driver.node, loan.offset, whole(), READ_WRITE)
                        .unwrap()
                        .is_zero()
                );
                driver.complete(loan, SMALL_SIZE).unwrap();
                assert_eq!(queue.hold().bytes, [0; SMALL_SIZE]);
            }
        }
    });
}

#[test]
fn the_spare_buffers_of_a_shared_stream_are_zero() {
    after_another_user(|_| {
        let driver = Driver::borrowing();
        let (unit, queue) = (driver.unit, Queue::capture(&driver.open(), 2));
        let _second = Child::ready(move |parent| {
            let _queue = Queue::capture(&Node::open(unit), 2);
            parent.ask(0);
        });
        let (loan, spare) = driver.borrow().unwrap();
        assert!(Mapping::shared(&driver.node, loan.offset, whole(), READ_WRITE).unwrap().is_zero());
        spare.write(&[1]);
        assert!(queue.buffers.iter().all(Mapping::is_zero), "a reader's own buffer was lent");
    });
}

#[test]
fn a_short_frame_is_followed_by_zeros() {
    after_another_user(|_| {
        let driver = Driver::submitting();
        let queue = Queue::capture(&driver.open(), 2);
        // The assembler drops a short first frame, whose start it may have missed.
        driver.submit_frame(0);
        queue.hold();
        driver.submit(1, VID_FRAME_END, &[1; 100]).unwrap();
        let pages = whole_buffers(&queue)[queue.hold().buffer.index as usize].bytes();
        assert!(pages[..100] == [1; 100] && is_zero(&pages[100..]));
    });
}

#[test]
fn a_classic_area_is_zero_and_so_is_the_rest_of_its_control_page() {
    after_another_user(|_| {
        let card = Television::meteor();
        let node = Node::open_path(&card.classic_path, libc::O_RDWR).unwrap();
        let oformat = METEOR_GEO_YUV_PACKED.into();
        let geometry = meteor_geomet { rows: 48, columns: 64, frames: 3, oformat, ..zeroed() };
        node.call(METEORSETGEO, geometry).unwrap();
        let page = (3 * SMALL_SIZE).next_multiple_of(page_size());
        let area = Mapping::shared(&node, 0, page + page_size(), READ_WRITE).unwrap();
        let start = meteor_capframe { command: METEOR_CAP_N_FRAMES as i16, lowat: 1, hiwat: 2 };
        node.call(METEORCAPFRM, start).unwrap();
        let (bytes, pointer) = (area.bytes(), page + std::mem::offset_of!(meteor_mem, buf));
        assert!(is_zero(&bytes[..page]) && !is_zero(&bytes[page..]) && is_zero(&bytes[pointer..]));
    });
}

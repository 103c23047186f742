// SPDX-License-Identifier: BSD-2-Clause
//! Streaming I/O, with videobuf2's states and errors.

use videobus_tests::*;

const STATES: u32 =
    V4L2_BUF_FLAG_PREPARED | V4L2_BUF_FLAG_QUEUED | V4L2_BUF_FLAG_DONE | V4L2_BUF_FLAG_ERROR;

fn state(queue: &Queue, index: u32) -> u32 {
    queue.query(index).unwrap().flags & STATES
}

fn create(node: &Node, memory: u32, count: u32, size: usize) -> Result<v4l2_create_buffers> {
    let fmt = store(v4l2_pix_format { sizeimage: size as u32, ..node.format(CAPTURE) });
    let format = v4l2_format { type_: CAPTURE, fmt, ..zeroed() };
    node.call(VIDIOC_CREATE_BUFS, v4l2_create_buffers { count, memory, format, ..zeroed() })
}

pub fn dequeue(node: &Node) -> Result<u32> {
    node.call(VIDIOC_DQBUF, buffer_request(CAPTURE, MMAP, 0)).map(|buffer| buffer.index)
}

#[test]
fn reqbufs_clamps_replaces_and_frees() {
    let card = Bus::test_card(0);
    let (node, before) = (card.open_small(), status().buffers);
    for (asked, granted) in [(4, 4), (256, 32), (u32::MAX, 32), (2, 2), (0, 0)] {
        assert_eq!(node.request_buffers(CAPTURE, MMAP, asked), Ok(granted));
        assert_eq!(status().buffers, before + granted);
        refused!(node.call(VIDIOC_QUERYBUF, buffer_request(CAPTURE, MMAP, granted)), EINVAL);
    }
}

#[test]
fn reqbufs_names_the_memory_types_and_refuses_others() {
    let card = Bus::test_card(0);
    let node = card.open_small();
    let probe = v4l2_requestbuffers { type_: CAPTURE, memory: MMAP, ..zeroed() };
    let offered = node.call(VIDIOC_REQBUFS, probe).unwrap().capabilities;
    let both = V4L2_BUF_CAP_SUPPORTS_MMAP | V4L2_BUF_CAP_SUPPORTS_USERPTR;
    assert_eq!(offered & (both | V4L2_BUF_CAP_SUPPORTS_DMABUF), both);
    for memory in [0, V4L2_MEMORY_OVERLAY, V4L2_MEMORY_DMABUF, 99] {
        refused!(node.request_buffers(CAPTURE, memory, 2), EINVAL);
    }
    for type_ in [0, OUTPUT, V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE] {
        refused!(node.request_buffers(type_, MMAP, 2), EINVAL);
    }
}

#[test]
fn buffers_pin_the_format_and_streaming_pins_the_buffers() {
    let card = Bus::test_card(0);
    let node = card.open_small();
    let queue = Queue::capture(&node, 2);
    refused!(node.request_buffers(CAPTURE, MMAP, 4), EBUSY);
    refused!(node.request_buffers(CAPTURE, MMAP, 0), EBUSY);
    refused!(node.set_format(CAPTURE, QVGA), EBUSY);
    assert_eq!(queue.take().bytes.len(), SMALL_SIZE);
    node.stream_off(CAPTURE).unwrap();
    refused!(node.set_format(CAPTURE, QVGA), EBUSY);
    node.request_buffers(CAPTURE, MMAP, 0).unwrap();
    node.with_format(CAPTURE, QVGA);
}

#[test]
fn a_buffer_goes_through_each_state() {
    let driver = Driver::borrowing();
    let queue = Queue::new(&driver.open(), CAPTURE, MMAP, 2);
    assert_eq!(state(&queue, 0), 0);
    queue.node.call(VIDIOC_PREPARE_BUF, queue.request(0)).unwrap();
    assert_eq!(state(&queue, 0), V4L2_BUF_FLAG_PREPARED);
    refused!(queue.node.call(VIDIOC_PREPARE_BUF, queue.request(0)), EINVAL);
    assert_eq!(queue.enqueue(0).unwrap().flags & STATES, V4L2_BUF_FLAG_QUEUED);
    refused!(queue.enqueue(0), EINVAL);
    refused!(queue.node.call(VIDIOC_PREPARE_BUF, queue.request(0)), EINVAL);

    queue.node.stream_on(CAPTURE).unwrap();
    driver.render(1).unwrap();
    assert_eq!((state(&queue, 0), state(&queue, 1)), (V4L2_BUF_FLAG_DONE, 0));
    refused!(queue.enqueue(0), EINVAL);
    let Frame { buffer, bytes } = queue.hold();
    assert_eq!((buffer.index, buffer.sequence, buffer.flags & STATES), (0, 0, 0));
    assert_eq!((buffer.field, buffer.length), (V4L2_FIELD_NONE, SMALL_SIZE as u32));
    assert_eq!(buffer.flags & V4L2_BUF_FLAG_TIMESTAMP_MASK, V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC);
    assert_eq!(number_of(&bytes), Some(1));
}

#[test]
fn buffers_fill_in_the_order_queued() {
    let driver = Driver::borrowing();
    let queue = Queue::new(&driver.open(), CAPTURE, MMAP, 4);
    queue.node.stream_on(CAPTURE).unwrap();
    let order = [2, 0, 3, 1];
    for index in order {
        queue.enqueue(index).unwrap();
    }
    (0..4).for_each(|number| driver.render(number).unwrap());
    for (number, index) in (0..).zip(order) {
        let frame = queue.hold();
        assert_eq!((frame.buffer.index, frame.buffer.sequence), (index, number));
        assert_eq!(frame.number(), Some(number));
    }
}

#[test]
fn qbuf_checks_its_argument() {
    let card = Bus::test_card(0);
    let node = card.open_small();
    refused!(node.call(VIDIOC_QBUF, buffer_request(CAPTURE, MMAP, 0)), EINVAL);
    let queue = Queue::new(&node, CAPTURE, MMAP, 2);
    let wrong =
        [(CAPTURE, MMAP, 2), (CAPTURE, MMAP, u32::MAX), (OUTPUT, MMAP, 0), (CAPTURE, USERPTR, 0)];
    for (type_, memory, index) in wrong {
        for command in [VIDIOC_QBUF, VIDIOC_PREPARE_BUF] {
            refused!(node.call(command, buffer_request(type_, memory, index)), EINVAL);
        }
    }
    assert_eq!(state(&queue, 0), 0);
}

#[test]
fn streamon_needs_buffers_and_may_be_repeated() {
    let card = Bus::test_card(0);
    let node = card.open_small();
    refused!(node.stream_on(CAPTURE), EINVAL);
    node.stream_off(CAPTURE).unwrap();
    let queue = Queue::capture(&node, 2);
    refused!(node.stream_on(OUTPUT), EINVAL);
    refused!(node.stream_off(OUTPUT), EINVAL);
    let first = queue.take().buffer.sequence;
    node.stream_on(CAPTURE).unwrap();
    assert!(queue.take().buffer.sequence > first);
}

#[test]
fn streamoff_returns_every_buffer_and_restarts_the_sequence() {
    let driver = Driver::borrowing();
    let queue = Queue::new(&driver.open(), CAPTURE, MMAP, 3);
    queue.enqueue(1).unwrap();
    queue.node.stream_off(CAPTURE).unwrap();
    let queue = queue.started();
    driver.render(1).unwrap();
    queue.node.stream_off(CAPTURE).unwrap();
    assert_eq!([0, 1, 2].map(|index| state(&queue, index)), [0; 3]);
    refused!(queue.dequeue(), EINVAL);

    let queue = queue.started();
    driver.render(2).unwrap();
    let frame = queue.hold();
    assert_eq!((frame.number(), frame.buffer.sequence), (Some(2), 0));
}

#[test]
fn dqbuf_has_the_errors_of_videobuf2() {
    let driver = Driver::borrowing();
    let node = driver.open();
    refused!(dequeue(&node), EINVAL);
    let queue = Queue::new(&node, CAPTURE, MMAP, 2);
    refused!(dequeue(&node), EINVAL);
    let _queue = queue.started();
    refused!(node.call(VIDIOC_DQBUF, buffer_request(OUTPUT, MMAP, 0)), EINVAL);
    node.set_nonblocking(true);
    refused!(dequeue(&node), EAGAIN);
    driver.render(1).unwrap();
    driver.node.call(VBIOC_FAIL, driver.unit).unwrap();
    refused!(dequeue(&node), EIO);
}

#[test]
fn streamoff_wakes_a_blocked_dqbuf() {
    let driver = Driver::borrowing();
    let queue = Queue::capture(&driver.open(), 2);
    let waiting = Pending::blocked(&queue.node, dequeue);
    queue.node.stream_off(CAPTURE).unwrap();
    refused!(waiting.finish(), EINVAL);
}

#[test]
fn create_bufs_adds_buffers_even_while_streaming() {
    let driver = Driver::borrowing();
    let node = driver.open();
    let mut queue = Queue::capture(&node, 1);
    let probe = create(&node, MMAP, 0, 0).unwrap();
    assert_eq!((probe.index, probe.count), (1, 0));
    refused!(create(&node, MMAP, 1, SMALL_SIZE - 1), EINVAL);
    refused!(create(&node, USERPTR, 1, SMALL_SIZE), EINVAL);
    let added = create(&node, MMAP, 2, 2 * SMALL_SIZE).unwrap();
    assert_eq!((added.index, added.count), (1, 2));

    let large = queue.enqueue(1).unwrap();
    assert_eq!(large.length as usize, 2 * SMALL_SIZE);
    let offset = view::<u32, _>(&large.m).into();
    queue.buffers.push(Mapping::shared(&node, offset, 2 * SMALL_SIZE, READ_WRITE).unwrap());
    for number in 0..2 {
        driver.render(number).unwrap();
        assert_eq!(queue.hold().bytes, numbered(number, SMALL_SIZE));
    }
    assert_eq!(create(&node, MMAP, 100, SMALL_SIZE).unwrap().count, VID_MAX_BUFFERS - 3);
}

#[test]
fn create_bufs_needs_no_reqbufs() {
    let card = Bus::test_card(0);
    let node = card.open_small();
    let made = create(&node, MMAP, 2, SMALL_SIZE).unwrap();
    assert_eq!((made.index, made.count), (0, 2));
    node.call(VIDIOC_QBUF, buffer_request(CAPTURE, MMAP, 1)).unwrap();
    node.stream_on(CAPTURE).unwrap();
    assert_eq!(dequeue(&node), Ok(1));
}

#[test]
fn mmap_takes_only_a_shared_mapping_of_one_buffer() {
    let card = Bus::test_card(0);
    let node = card.open_small();
    let map = |node, offset, size| Mapping::shared(node, offset, size, READ_WRITE);
    refused!(map(&node, 0, SMALL_SIZE), EINVAL);
    let queue = Queue::new(&node, CAPTURE, MMAP, 2);
    let [first, second] = [0, 1].map(|i| u64::from(view::<u32, _>(&queue.query(i).unwrap().m)));
    refused!(map(&node, first, SMALL_SIZE + page_size()), EINVAL);
    refused!(map(&node, first + 4096, 4096), EINVAL);
    refused!(map(&node, 2 * second - first, SMALL_SIZE), EINVAL);
    refused!(Mapping::private(&node, first, SMALL_SIZE), EINVAL);
    let stranger = Node::open(card.units[0]);
    refused!(map(&stranger, first, SMALL_SIZE), EINVAL);

    map(&node, second, SMALL_SIZE).unwrap().write(&numbered(7, SMALL_SIZE));
    assert_eq!(number_of(&queue.buffers[1].bytes()), Some(7));
    assert!(queue.buffers[0].is_zero());
}

#[test]
fn user_pointers_receive_frames() {
    let driver = Driver::borrowing();
    let queue = Queue::new(&driver.open(), CAPTURE, USERPTR, 2).started();
    for number in 0..5 {
        driver.render(number).unwrap();
        let frame = queue.take();
        assert_eq!((frame.number(), frame.buffer.memory), (Some(number), USERPTR));
        let address = queue.buffers[frame.buffer.index as usize].address();
        assert_eq!(view::<u64, _>(&frame.buffer.m), address);
    }
}

#[test]
fn a_bad_user_pointer_is_refused() {
    let card = Bus::test_card(0);
    let queue = Queue::new(&card.open_small(), CAPTURE, USERPTR, 2);
    let enqueue = |request| queue.node.call(VIDIOC_QBUF, request);
    refused!(enqueue(v4l2_buffer { length: SMALL_SIZE as u32 - 1, ..queue.request(0) }), EINVAL);
    for address in [0, 8, u64::MAX - 8] {
        refused!(enqueue(v4l2_buffer { m: store(address), ..queue.request(0) }), EFAULT);
    }
    refused!(Mapping::shared(&queue.node, 0, SMALL_SIZE, READ_WRITE), EINVAL);
    queue.enqueue(0).unwrap();
}

#[test]
fn a_second_descriptor_of_one_process_is_busy() {
    let card = Bus::test_card(0);
    let (first, second) = (card.open_small(), Node::open(card.units[0]));
    let queue = Queue::capture(&first, 2);
    refused!(second.request_buffers(CAPTURE, MMAP, 2), EBUSY);
    refused!(create(&second, MMAP, 1, SMALL_SIZE), EBUSY);
    refused!(second.set_format(CAPTURE, QVGA), EBUSY);
    refused!(second.stream_on(CAPTURE), EBUSY);
    refused!(second.stream_off(CAPTURE), EBUSY);
    refused!(second.read_up_to(SMALL_SIZE), EBUSY);
    assert_eq!(Shape::from(second.format(CAPTURE)), SMALL);
    queue.take_fresh();

    first.stream_off(CAPTURE).unwrap();
    first.request_buffers(CAPTURE, MMAP, 0).unwrap();
    Queue::capture(&second, 2).take();
}

#[test]
fn only_the_owner_may_queue_and_dequeue() {
    let card = Bus::test_card(0);
    let (_queue, second) = (Queue::capture(&card.open_small(), 2), Node::open(card.units[0]));
    for command in [VIDIOC_QBUF, VIDIOC_PREPARE_BUF, VIDIOC_DQBUF] {
        refused!(second.call(command, buffer_request(CAPTURE, MMAP, 0)), EBUSY);
    }
}

#[test]
fn timestamps_are_monotonic_and_taken_at_capture() {
    let driver = Driver::submitting();
    let queue = Queue::capture(&driver.open(), 2);
    let frame = numbered(1, SMALL_SIZE);
    let before = now();
    driver.submit(0, 0, &frame[..100]).unwrap();
    let after = now();
    std::thread::sleep(MOMENT);
    driver.submit(0, VID_FRAME_END, &frame[100..]).unwrap();
    let stamp = timestamp(&queue.take().buffer).as_micros();
    assert!((before.as_micros()..=after.as_micros()).contains(&stamp));
}

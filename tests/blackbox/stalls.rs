// SPDX-License-Identifier: BSD-2-Clause
//! A program whose memory does not come holds up nobody else.

use videobus_tests::*;

#[test]
fn a_stalled_write_stops_neither_the_readers_nor_the_next_producer() {
    let Some(mut memory) = StalledMemory::new(SMALL_SIZE) else { return };
    let (camera, pages) = (Bus::camera(SMALL), memory.pages);
    // With one buffer, the reader would starve if the write held it.
    let (producer, reader) = (camera.live_producer(), Queue::capture(&camera.reader(), 1));
    let shows = |number| {
        reader.take_until("the frame", |frame| frame.number() == Some(number));
    };
    reader.take();
    producer.produce(1);
    shows(1);

    let write = Pending::blocked(&producer, move |node| pages.write_to(node));
    let fillers = counters(camera.units[1]).fillers;
    (0..3).for_each(|_| drop(reader.take()));
    assert!(counters(camera.units[1]).fillers >= fillers + 2);
    producer.stream_off(OUTPUT).unwrap();
    let output = Queue::new(&producer, OUTPUT, MMAP, 2);
    producer.stream_on(OUTPUT).unwrap();
    reader.take();
    output.send(0, &numbered(2, SMALL_SIZE)).unwrap();
    shows(2);
    reader.node.stream_off(CAPTURE).unwrap();
    let reader = reader.started();
    assert!(!write.is_finished());

    // Its producer has stopped meanwhile, so the late frame goes nowhere.
    let frames = counters(camera.units[1]).frames;
    memory.let_pages_come();
    refused!(write.finish(), EBUSY);
    assert_eq!(counters(camera.units[1]).frames, frames);
    drop(reader);
}

#[test]
fn a_stalled_write_arrives_once_and_is_not_staged() {
    let Some(mut memory) = StalledMemory::new(SMALL_SIZE) else { return };
    let (camera, pages) = (Bus::camera(SMALL), memory.pages);
    let (producer, reader) = (camera.live_producer(), camera.capture());
    let write = Pending::blocked(&producer, move |node| pages.write_to(node));
    memory.let_pages_come();
    assert_eq!(write.finish(), Ok(SMALL_SIZE));
    reader.take_until("the late frame", |frame| frame.bytes == [0; SMALL_SIZE]);
    let [written, read] = camera.units.map(counters);
    assert_eq!((read.frames, read.errors, written.errors), (1, 0, 0));
    assert_eq!(written.copied_bytes, 0);
}

#[test]
fn a_stalled_read_stops_neither_the_producer_nor_a_removal() {
    let Some(mut memory) = StalledMemory::new(SMALL_SIZE) else { return };
    let (camera, pages) = (Bus::camera(SMALL), memory.pages);
    let (producer, reader) = (camera.live_producer(), camera.reader());
    reader.read_up_to(SMALL_SIZE).unwrap();
    producer.produce(1);
    let read = Pending::blocked(&reader, move |node| pages.read_from(node));
    (2..10).for_each(|number| producer.produce(number));
    drop(camera);
    assert!(!read.is_finished());
    memory.let_pages_come();
    assert_eq!(read.finish(), Ok(SMALL_SIZE));
}

#[test]
fn a_stalled_payload_does_not_hold_up_its_reader() {
    let Some(mut memory) = StalledMemory::new(SMALL_SIZE) else { return };
    let driver = Driver::submitting();
    let reader = Queue::capture(&driver.open(), 2);
    let (unit, data, size) = (driver.unit, memory.pages.address, SMALL_SIZE as u32);
    let payload = vb_payload { unit, data, size, flags: VID_FRAME_END, ..zeroed() };
    let submit = Pending::blocked(&driver.node, move |node| node.call(VBIOC_SUBMIT, payload));
    reader.node.stream_off(CAPTURE).unwrap();
    assert!(!submit.is_finished());
    memory.let_pages_come();
    refused!(submit.finish(), EPIPE);
}

/// FreeBSD does not remove a sysctl that is being read, which holds the bus half removed.
#[cfg(target_os = "freebsd")]
#[test]
fn a_bus_that_is_losing_its_nodes_counts_as_removed() {
    let Some(mut memory) = StalledMemory::new(page_size()) else { return };
    let (card, pages) = (Bus::test_card(0), memory.pages);
    let (id, unit) = (card.id, card.units[0]);
    let counter = format!("hw.videobus.video{unit}.frames");
    let read = Pending::blocked(&vbctl(), move |_| pages.read_sysctl(&counter));
    let removal = Pending::blocked(&vbctl(), move |_| drop(card));
    let answer = Program::start(&format!("videobusctl formats {id}")).finish();
    memory.let_pages_come();
    read.finish().unwrap();
    removal.finish();
    assert!(answer.errors.contains("it has been removed"), "{}", answer.errors);
}

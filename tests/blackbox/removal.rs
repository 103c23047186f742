// SPDX-License-Identifier: BSD-2-Clause
//! Devices that go away while they are in use.

use std::time::Duration;

use videobus_tests::*;

use crate::buffers::dequeue;

#[derive(Clone, Copy)]
enum Sleep {
    Dqbuf,
    Read,
    Ring,
    Event,
    Wait(Waiter),
}

fn first_error<T>(mut call: impl FnMut() -> Result<T>) -> Errno {
    std::iter::repeat_with(|| call().err()).flatten().next().unwrap()
}

/// Sleeps on a node again and again, until the node is gone.
fn sleeper(unit: u32, sleep: Sleep) -> Child {
    Child::ready(move |parent| {
        let node = Node::open_with(unit, libc::O_RDONLY);
        let queue = matches!(sleep, Sleep::Dqbuf | Sleep::Wait(_))
            .then(|| Queue::with_protection(&node, CAPTURE, MMAP, 2, libc::PROT_READ).started());
        if let Sleep::Ring = sleep {
            node.get::<vid_format>(VBIOC_RING_JOIN).unwrap();
        }
        parent.send(0);
        let error = first_error(|| match sleep {
            Sleep::Dqbuf => dequeue(&node).map(drop),
            Sleep::Read => node.read_up_to(SMALL_SIZE).map(drop),
            Sleep::Ring => node.get::<vb_ring_frame>(VBIOC_RING_TAKE).map(drop),
            Sleep::Event => node.get::<v4l2_event>(VIDIOC_DQEVENT).map(drop),
            Sleep::Wait(waiter) => {
                assert_eq!(waiter.wait(&node, Ready::ToRead, PATIENCE), Ok(true));
                dequeue(&node).map(drop)
            }
        });
        assert_eq!(error, Errno::ENODEV);
        for buffer in queue.iter().flat_map(|queue| &queue.buffers) {
            assert_eq!(buffer.bytes().len(), SMALL_SIZE);
        }
    })
}

/// Puts processes to sleep on a node in every way there is, and has `remove` take it away.
pub fn assert_wakes_every_sleeper(unit: u32, remove: impl FnOnce()) {
    let ways = [Sleep::Dqbuf, Sleep::Read, Sleep::Ring, Sleep::Event];
    let ways = ways.into_iter().chain(Waiter::ALL.iter().copied().map(Sleep::Wait));
    let sleepers: Vec<_> = ways.map(|sleep| sleeper(unit, sleep)).collect();
    std::thread::sleep(2 * MOMENT);
    remove();
    sleepers.into_iter().for_each(Child::finish);
    eventually("the buffers are freed", || status().buffers == 0);
}

#[test]
fn a_driver_that_is_killed_wakes_every_sleeper() {
    let process = Child::spawn(|parent| {
        let driver = Driver::borrowing();
        parent.ask(driver.unit);
    });
    assert_wakes_every_sleeper(process.receive(), || process.kill());
}

#[test]
fn removing_a_device_wakes_every_sleeper() {
    let driver = Driver::borrowing();
    assert_wakes_every_sleeper(driver.unit, || {
        driver.node.call(VBIOC_REMOVE_DEVICE, devices(driver.bus)[0].device).unwrap();
    });
    assert!(devices(driver.bus).is_empty());
}

#[test]
fn removing_a_running_test_card_wakes_every_sleeper() {
    let card = Bus::test_card(0);
    drop(card.open_small());
    assert_wakes_every_sleeper(card.units[0], || drop(card));
}

#[test]
fn after_removal_every_call_gets_enodev_and_mappings_stay() {
    let camera = Bus::camera(SMALL);
    let (producer, queue) = (camera.live_producer(), camera.capture());
    producer.produce(1);
    let index = queue.expect(1).buffer.index as usize;
    let units = camera.units;
    drop(camera);
    // A new camera with the same units is no concern of the old descriptors.
    let successor = Bus::camera(SMALL);
    assert_eq!(successor.units, units);

    let node = &queue.node;
    refused!(producer.write(&numbered(2, SMALL_SIZE)), ENODEV);
    refused!(node.get::<v4l2_capability>(VIDIOC_QUERYCAP), ENODEV);
    refused!(node.set_format(CAPTURE, SMALL), ENODEV);
    refused!(node.request_buffers(CAPTURE, MMAP, 0), ENODEV);
    refused!(node.stream_off(CAPTURE), ENODEV);
    refused!(node.read_up_to(1), ENODEV);
    refused!(queue.enqueue(0), ENODEV);
    refused!(queue.dequeue(), ENODEV);
    refused!(Mapping::shared(node, 0, SMALL_SIZE, READ_WRITE), ENODEV);
    let failure = libc::POLLERR | libc::POLLHUP;
    assert_eq!(node.poll(libc::POLLIN, Duration::ZERO), failure);
    assert_eq!(producer.poll(libc::POLLOUT, Duration::ZERO), failure);

    assert_eq!(number_of(&queue.buffers[index].bytes()), Some(1));
    queue.buffers[index].write(&numbered(3, SMALL_SIZE));
    assert_eq!(number_of(&queue.buffers[index].bytes()), Some(3));
    drop(queue);
    assert_eq!(status().buffers, 0);
}

#[test]
fn removal_wakes_a_blocked_writer() {
    let driver = Driver::display();
    let write = |node: &Node| first_error(|| node.write(&numbered(1, SMALL_SIZE)));
    let node = driver.open();
    let writing = Pending::blocked(&node, write);
    drop(driver);
    assert_eq!(writing.finish(), Errno::ENODEV);
}

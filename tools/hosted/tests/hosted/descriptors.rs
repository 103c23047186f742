// SPDX-License-Identifier: BSD-2-Clause
//! A descriptor behaves as one of the kernel's: copies, flags, memory and the last close.

use std::io::{IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::net::UnixStream;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::{fs, ptr};

use rustix::net::{self, RecvAncillaryBuffer, RecvAncillaryMessage};
use rustix::net::{RecvFlags, SendAncillaryBuffer, SendAncillaryMessage, SendFlags};
use videobus_tests::*;

use crate::support::*;

/// Enough for a race to show.
const ROUNDS: usize = 100;

fn take_buffers(node: &Node) -> Result<u32> {
    node.request_buffers(OUTPUT, MMAP, 2)
}

fn flags(fd: i32) -> i32 {
    // SAFETY: F_GETFL takes no argument.
    unsafe { libc::fcntl(fd, libc::F_GETFL) }
}

#[test]
fn a_descriptor_survives_dup_fork_and_exec() {
    let script = "exec 3</dev/video0 4<&3 3<&-; (head -c 10 <&4; head -c 20 <&4) | wc -c";
    assert_eq!(succeed(&mut shell(script)), "30\n");
}

#[test]
fn a_descriptor_in_a_message_keeps_the_file_open() {
    hosted(|| {
        let (sender, receiver) = UnixStream::pair().unwrap();
        let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
        {
            let producer = fs::OpenOptions::new().write(true).open("/dev/video1").unwrap();
            std::io::Write::write_all(&mut &producer, &vec![0; 1280 * 720 * 2]).unwrap();
            let descriptors = [producer.as_fd()];
            let mut attached = SendAncillaryBuffer::new(&mut space);
            attached.push(SendAncillaryMessage::ScmRights(&descriptors));
            net::sendmsg(sender, &[IoSlice::new(b".")], &mut attached, SendFlags::empty()).unwrap();
        }
        refused!(take_buffers(&Node::open(1)), EBUSY);
        let mut attached = RecvAncillaryBuffer::new(&mut space);
        net::recvmsg(receiver, &mut [IoSliceMut::new(&mut [0])], &mut attached, RecvFlags::empty())
            .unwrap();
        let Some(RecvAncillaryMessage::ScmRights(mut passed)) = attached.drain().next() else {
            panic!("no descriptor came");
        };
        let producer = passed.next().unwrap();
        assert_eq!(flags(producer.as_raw_fd()), libc::O_WRONLY);
        drop(producer);
        assert_eq!(take_buffers(&Node::open(1)), Ok(2));
    });
}

#[test]
fn flags_belong_to_the_open_file() {
    hosted(|| {
        let reader = Node::open_with(2, libc::O_RDONLY | libc::O_NONBLOCK);
        // SAFETY: duplicating touches no memory.
        let copy = unsafe { libc::dup(reader.as_raw_fd()) };
        assert_eq!(flags(copy), libc::O_RDONLY | libc::O_NONBLOCK);
        reader.set_nonblocking(false);
        assert_eq!(flags(copy), libc::O_RDONLY);
        // SAFETY: FIONBIO takes an int.
        assert_eq!(unsafe { libc::ioctl(copy, libc::FIONBIO, &1) }, 0);
        let queue = Queue::with_protection(&reader, CAPTURE, MMAP, 2, libc::PROT_READ);
        reader.stream_on(CAPTURE).unwrap();
        refused!(queue.dequeue(), EAGAIN);
        refused!(reader.write(b"."), EBADF);
        refused!(Node::open_with(0, libc::O_WRONLY).read(&mut [0]), EBADF);
        // SAFETY: F_SETFL takes an int.
        refused!(checked(unsafe { libc::fcntl(copy, libc::F_SETFL, libc::O_ASYNC) }), EINVAL);
        assert_eq!(flags(copy), libc::O_RDONLY | libc::O_NONBLOCK);
    });
}

#[test]
fn a_close_takes_effect_before_the_next_call() {
    hosted(|| {
        let camera = Bus::camera(SMALL);
        let unit = camera.units[0];
        let null = fs::File::open("/dev/null").unwrap();
        for _ in 0..ROUNDS {
            assert_eq!(take_buffers(&camera.producer()), Ok(2));

            let replaced = camera.producer();
            assert_eq!(take_buffers(&replaced), Ok(2));
            // SAFETY: the descriptor stays open, as something else.
            unsafe { libc::dup2(null.as_raw_fd(), replaced.as_raw_fd()) };

            Child::ready(move |link| {
                let producer = Node::open(unit);
                assert_eq!(take_buffers(&producer), Ok(2));
                link.ask(0);
            })
            .kill();
        }
    });
}

#[test]
fn a_process_killed_inside_a_call_has_closed_once_it_is_reaped() {
    hosted(|| {
        let driver = Driver::submitting();
        let unit = driver.unit;
        for _ in 0..ROUNDS {
            Child::ready(move |link| {
                let queue = Queue::capture(&Node::open(unit), 2);
                link.send(0);
                queue.dequeue().ok();
            })
            .kill();
            assert_eq!(driver.open().readers(), 0);
        }
    });
}

#[test]
fn a_close_that_waits_for_a_userland_device_does_not_lock_that_device_out() {
    static SERVED: AtomicBool = AtomicBool::new(false);
    hosted(|| {
        let _patience = Override::new("hw.videobus.request_timeout_ms", 60_000);
        let driver = Driver::submitting();
        driver.answer_with(|request| {
            if request.kind == VB_REQUEST_STOP {
                Node::open(0).capabilities();
                SERVED.store(true, SeqCst);
            }
        });
        drop(Queue::capture(&driver.open(), 2));
        assert!(SERVED.load(SeqCst));
    });
}

#[test]
fn a_call_keeps_its_file_open() {
    hosted(|| {
        let driver = Driver::submitting();
        let queue = Queue::capture(&driver.open(), 2);
        let request = queue.request(0);
        let call = Pending::start(&queue.node, move |node| node.call(VIDIOC_DQBUF, request));
        crate::waiting::await_sleepers(1);
        // SAFETY: the descriptor stays open, as something else.
        unsafe { libc::dup2(libc::STDIN_FILENO, queue.node.as_raw_fd()) };
        assert_eq!(driver.open().readers(), 1);
        driver.submit_frame(0);
        assert_eq!(call.finish().unwrap().bytesused as usize, SMALL_SIZE);
        assert_eq!(driver.open().readers(), 0);
    });
}

#[test]
fn a_read_only_descriptor_gives_a_read_only_mapping() {
    hosted(|| {
        let node = Node::open_with(0, libc::O_RDONLY);
        let mut queue = Queue::with_protection(&node, CAPTURE, MMAP, 2, libc::PROT_READ);
        refused!(queue.buffers[0].make_writable(), EACCES);
        refused!(Mapping::shared(&node, 0, page_size(), READ_WRITE), EACCES);
        refused!(Mapping::private(&node, 0, page_size()), EINVAL);
    });
}

#[test]
fn a_buffer_counts_exactly_while_some_process_maps_it() {
    hosted(|| {
        let camera = Bus::camera(SMALL);
        let before = status().buffers;
        let map_one = || {
            let mapping = Queue::new(&camera.producer(), OUTPUT, MMAP, 2).buffers.remove(0);
            mapping.write(b"kept");
            assert_eq!((status().buffers, &*mapping.head(4)), (before + 1, &b"kept"[..]));
            mapping
        };
        for _ in 0..ROUNDS {
            drop(map_one());
            assert_eq!(status().buffers, before);
        }
        let mapping = map_one();
        let heir = Child::ready(|link| _ = link.ask(0));
        drop(mapping);
        assert_eq!(status().buffers, before + 1);
        heir.kill();
        assert_eq!(status().buffers, before);
    });
}

#[test]
fn frames_pass_through_vectors_and_stdio() {
    hosted(|| {
        let camera = Bus::camera(SMALL);
        let (producer, queue) = (camera.live_producer(), camera.capture());
        let frame = numbered(1, SMALL_SIZE);
        let parts = [IoSlice::new(&frame[..5]), IoSlice::new(&[]), IoSlice::new(&frame[5..])];
        assert_eq!(producer.write_vectored(&parts), Ok(SMALL_SIZE));
        queue.expect(1);

        let black = [16, 128, 16, 128, 16, 128, 16];
        let (mut head, mut rest) = ([0; 7], vec![0; 1280 * 720 * 2]);
        let mut parts = [IoSliceMut::new(&mut head), IoSliceMut::new(&mut rest)];
        assert_eq!(Node::open(2).read_vectored(&mut parts), Ok(1280 * 720 * 2));
        assert_eq!((head, &rest[..2]), (black, &[128, 16][..]));

        head.fill(0);
        // SAFETY: the strings end with a NUL, and the buffer has room.
        unsafe {
            let stream = libc::fopen(c"/dev/video2".as_ptr(), c"rb".as_ptr());
            assert_eq!(libc::fread(head.as_mut_ptr().cast(), 1, 7, stream), 7);
            assert_eq!(libc::fclose(stream), 0);
        }
        assert_eq!(head, black);
        assert!(users(2).is_empty());
    });
}

#[test]
fn arguments_are_copied_as_a_kernel_copies_them() {
    hosted(|| {
        let node = Node::open(0);
        let absent = [(V4L2_CID_BRIGHTNESS, 1), (V4L2_CID_BASE + 999, 1)];
        assert_eq!(
            node.extended_controls(VIDIOC_TRY_EXT_CTRLS, 0, &absent),
            Err((Errno::EINVAL, 1))
        );
        for command in [VIDIOC_QUERYCAP, VIDIOC_STREAMON] {
            // SAFETY: nothing is mapped there.
            let status =
                unsafe { libc::ioctl(node.as_raw_fd(), command.into(), ptr::null::<u8>()) };
            refused!(checked(status), EFAULT);
        }
        refused!(node.read_to_nowhere(100), EFAULT);
        // SAFETY: the count is refused before the vector is read.
        refused!(checked(unsafe { libc::readv(node.as_raw_fd(), ptr::null(), -1) }), EINVAL);
        // SAFETY: it takes no pointer.
        assert_eq!(unsafe { libc::isatty(node.as_raw_fd()) }, 0);
    });
}

#[test]
fn other_descriptors_are_still_cancellation_points() {
    let source = r#"
        #include <pthread.h>
        #include <unistd.h>
        static int ends[2];
        static void *sleeper(void *byte) { return (void *)read(ends[0], byte, 1); }
        int main(void) {
            pthread_t thread; void *result; char byte;
            if (pipe(ends) || pthread_create(&thread, NULL, sleeper, &byte)) return 2;
            return pthread_cancel(thread) || pthread_join(thread, &result) ||
                result != PTHREAD_CANCELED;
        }"#;
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("cancel.c"), source).unwrap();
    succeed(shell("cc -pthread cancel.c; ./a.out").current_dir(&directory));
}

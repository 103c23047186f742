// SPDX-License-Identifier: BSD-2-Clause
//! Blocking calls, signals, poll, select and epoll.

use std::io::Write;
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::net::UnixStream;
use std::os::unix::thread::JoinHandleExt;
use std::time::Duration;
use std::{fs, mem, ptr, thread};

use libc::{EPOLL_CTL_ADD, EPOLL_CTL_DEL, EPOLL_CTL_MOD, EPOLLIN, POLLIN, SIGUSR1};
use videobus_tests::*;

use crate::support::*;

const NOW: Duration = Duration::ZERO;

/// Waits until so many threads have stayed in one blocking call to the runtime for a while.
pub fn await_sleepers(count: usize) {
    let sleepers = || {
        let tasks = fs::read_dir("/proc/self/task").unwrap();
        let calls =
            tasks.filter_map(|task| fs::read_to_string(task.ok()?.path().join("syscall")).ok());
        calls.filter(|call| call.starts_with(&format!("{} ", libc::SYS_recvmsg))).count()
    };
    eventually("the calls block", || sleepers() >= count);
    thread::sleep(MOMENT);
}

/// A capture that gets a frame only when the test submits one.
fn quiet_capture() -> (Queue, Driver) {
    let driver = Driver::submitting();
    (Queue::capture(&driver.open(), 4), driver)
}

fn dequeue_in_thread(queue: &Queue) -> thread::JoinHandle<Result<u32>> {
    let (node, request) = (queue.node.clone(), queue.request(0));
    thread::spawn(move || node.call(VIDIOC_DQBUF, request).map(|buffer| buffer.sequence))
}

fn signal<T>(thread: &thread::JoinHandle<T>) {
    // SAFETY: the thread has not been joined.
    unsafe { libc::pthread_kill(thread.as_pthread_t(), SIGUSR1) };
}

fn interrupt<T>(thread: thread::JoinHandle<T>) -> T {
    eventually("a signal ends the call", || {
        signal(&thread);
        thread.is_finished()
    });
    thread.join().unwrap()
}

struct Epoll(RawFd);

impl Epoll {
    fn new() -> Self {
        // SAFETY: it takes no pointer.
        Self(unsafe { libc::epoll_create1(0) })
    }

    fn control(&self, action: i32, file: &impl AsRawFd, events: i32, data: u64) -> Result {
        let mut event = libc::epoll_event { events: events as u32, u64: data };
        // SAFETY: the event is valid.
        checked(unsafe { libc::epoll_ctl(self.0, action, file.as_raw_fd(), &mut event) }).map(drop)
    }

    /// Data and events, in order.
    fn wait(&self, room: usize, timeout: Duration) -> Vec<(u64, i32)> {
        let mut events = vec![libc::epoll_event { events: 0, u64: 0 }; room];
        // SAFETY: there is that much room.
        let count = unsafe {
            libc::epoll_wait(self.0, events.as_mut_ptr(), room as i32, timeout.as_millis() as i32)
        };
        events.truncate(checked(count).unwrap());
        events.sort_by_key(|event| event.u64);
        events.iter().map(|event| (event.u64, event.events as i32)).collect()
    }
}

fn poll<const N: usize>(fds: [RawFd; N], timeout: Duration) -> Result<[i16; N]> {
    let mut entries = fds.map(|fd| libc::pollfd { fd, events: POLLIN, revents: -1 });
    // SAFETY: there are that many entries.
    let count =
        checked(unsafe { libc::poll(entries.as_mut_ptr(), N as _, timeout.as_millis() as i32) })?;
    assert_eq!(count, entries.iter().filter(|entry| entry.revents != 0).count());
    Ok(entries.map(|entry| entry.revents))
}

/// Puts the descriptor in the chosen ones of select's three sets, and says which keep it.
fn select(fd: RawFd, chosen: [bool; 3], timeout: Duration) -> [bool; 3] {
    select_among(&[fd], chosen, timeout)
}

/// Only the first descriptor may be ready.
fn select_among(fds: &[RawFd], chosen: [bool; 3], timeout: Duration) -> [bool; 3] {
    let mut time = libc::timeval { tv_sec: 0, tv_usec: timeout.as_micros() as i64 };
    // SAFETY: zeros are empty sets, and the descriptor fits in them.
    unsafe {
        let mut sets: [libc::fd_set; 3] = mem::zeroed();
        for (set, _) in sets.iter_mut().zip(chosen).filter(|&(_, is_chosen)| is_chosen) {
            fds.iter().for_each(|&fd| libc::FD_SET(fd, set));
        }
        let [read, write, except] = &mut sets;
        let count =
            checked(libc::select(libc::FD_SETSIZE as i32, read, write, except, &mut time)).unwrap();
        let kept = sets.map(|set| libc::FD_ISSET(fds[0], &set));
        assert_eq!(count, kept.iter().filter(|&&kept| kept).count());
        assert!(count > 0 || (time.tv_sec, time.tv_usec) == (0, 0), "it returned early");
        kept
    }
}

#[test]
fn several_threads_can_sleep_on_one_descriptor() {
    hosted(|| {
        let (queue, driver) = quiet_capture();
        let node = &queue.node;
        let frame = dequeue_in_thread(&queue);
        let events =
            [(); 2].map(|()| Pending::start(node, |node| node.get::<v4l2_event>(VIDIOC_DQEVENT)));
        await_sleepers(3);
        node.capabilities();
        driver.submit_frame(0);
        assert_eq!(frame.join().unwrap(), Ok(0));
        assert!(!events.iter().any(Pending::is_finished));
        drop(driver);
        assert_eq!(events.map(|call| call.finish().err()), [Some(Errno::ENODEV); 2]);
    });
}

#[test]
fn a_signal_interrupts_a_call_unless_it_restarts() {
    hosted(|| {
        let (queue, driver) = quiet_capture();
        catch_signal(SIGUSR1, 0);
        refused!(interrupt(dequeue_in_thread(&queue)), EINTR);

        catch_signal(SIGUSR1, libc::SA_RESTART);
        let fd = queue.node.as_raw_fd();
        refused!(interrupt(thread::spawn(move || poll([fd], PATIENCE))), EINTR);
        let (caught, thread) = (signals_caught(), dequeue_in_thread(&queue));
        await_sleepers(1);
        signal(&thread);
        eventually("the handler runs", || signals_caught() > caught);
        driver.submit_frame(0);
        assert_eq!(thread.join().unwrap(), Ok(0));
    });
}

#[test]
fn ppoll_and_pselect_let_a_pending_signal_in() {
    // SAFETY: the sets and the entry are valid, and the descriptor fits.
    hosted(|| unsafe {
        let (queue, _driver) = quiet_capture();
        let fd = queue.node.as_raw_fd();
        catch_signal(SIGUSR1, 0);
        let (mut blocked, open, mut set) = (mem::zeroed(), mem::zeroed(), mem::zeroed());
        libc::sigaddset(&mut blocked, SIGUSR1);
        libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, ptr::null_mut());
        libc::raise(SIGUSR1);
        assert_eq!((poll([fd], NOW), signals_caught()), (Ok([0]), 0));
        let mut entry = libc::pollfd { fd, events: POLLIN, revents: 0 };
        refused!(checked(libc::ppoll(&mut entry, 1, ptr::null(), &open)), EINTR);
        libc::raise(SIGUSR1);
        libc::FD_SET(fd, &mut set);
        let none = ptr::null_mut();
        refused!(checked(libc::pselect(fd + 1, &mut set, none, none, ptr::null(), &open)), EINTR);
        assert_eq!(signals_caught(), 2);
    });
}

#[test]
fn poll_is_exact_among_other_descriptors() {
    hosted(|| {
        let (queue, driver) = quiet_capture();
        let (mut writer, socket) = UnixStream::pair().unwrap();
        let fds = [queue.node.as_raw_fd(), -1, socket.as_raw_fd()];
        assert_eq!(poll(fds, MOMENT), Ok([0, 0, 0]));
        let sleeper = thread::spawn(move || poll(fds, PATIENCE));
        thread::sleep(MOMENT);
        driver.submit_frame(0);
        assert_eq!(sleeper.join().unwrap(), Ok([POLLIN, 0, 0]));
        writer.write_all(b".").unwrap();
        assert_eq!(poll(fds, PATIENCE), Ok([POLLIN, 0, POLLIN]));
        queue.dequeue().unwrap();
        assert_eq!(poll(fds, PATIENCE), Ok([0, 0, POLLIN]));
        queue.node.stream_off(CAPTURE).unwrap();
        assert_eq!(poll([fds[0], 999], NOW), Ok([libc::POLLERR, libc::POLLNVAL]));
        drop(driver);
        assert_ne!(poll(fds, NOW).unwrap()[0] & libc::POLLHUP, 0);
    });
}

#[test]
fn select_keeps_its_three_sets_apart() {
    hosted(|| {
        let (queue, driver) = quiet_capture();
        let fd = queue.node.as_raw_fd();
        assert_eq!(select(fd, [true; 3], MOMENT), [false; 3]);
        driver.submit_frame(0);
        assert_eq!(select(fd, [true; 3], PATIENCE), [true, false, false]);
        drop(driver);
        assert_eq!(select(fd, [true; 3], NOW), [true; 3]);

        let camera = Bus::camera(SMALL);
        assert_eq!(
            select(camera.live_producer().as_raw_fd(), [true; 3], NOW),
            [false, true, false]
        );
        let (socket, _) = UnixStream::pair().unwrap();
        let card = Node::open(0);
        assert_eq!(
            select_among(&[card.as_raw_fd(), socket.as_raw_fd()], [false, false, true], MOMENT),
            [false; 3]
        );
        card.subscribe(V4L2_EVENT_CTRL, V4L2_CID_BRIGHTNESS, V4L2_EVENT_SUB_FL_SEND_INITIAL)
            .unwrap();
        assert_eq!(select(card.as_raw_fd(), [false, false, true], NOW), [false, false, true]);
    });
}

#[test]
fn epoll_has_levels_edges_and_single_shots() {
    hosted(|| {
        let (queue, driver) = quiet_capture();
        let (epoll, ready) = (Epoll::new(), [(7, EPOLLIN)]);
        let control = |action, events| epoll.control(action, &queue.node, events, 7);
        refused!(control(EPOLL_CTL_MOD, EPOLLIN), ENOENT);
        control(EPOLL_CTL_ADD, EPOLLIN).unwrap();
        refused!(control(EPOLL_CTL_ADD, EPOLLIN), EEXIST);
        assert_eq!(epoll.wait(4, MOMENT), []);
        driver.submit_frame(0);
        assert_eq!([epoll.wait(4, NOW), epoll.wait(4, NOW)], [ready; 2]);
        for (number, mode) in [(1, libc::EPOLLONESHOT), (2, libc::EPOLLET)] {
            control(EPOLL_CTL_MOD, EPOLLIN | mode).unwrap();
            assert_eq!([epoll.wait(4, NOW), epoll.wait(4, NOW)], [&ready[..], &[]]);
            driver.submit_frame(number);
            assert_eq!(epoll.wait(4, NOW).len(), usize::from(mode == libc::EPOLLET));
        }
        control(EPOLL_CTL_MOD, EPOLLIN).unwrap();
        control(EPOLL_CTL_DEL, 0).unwrap();
        assert_eq!(epoll.wait(4, NOW), []);
        control(EPOLL_CTL_ADD, EPOLLIN).unwrap();
        drop(queue);
        assert_eq!(epoll.wait(4, NOW), []);
    });
}

#[test]
fn epoll_notices_a_new_member_and_starves_none() {
    hosted(|| {
        let (queue, driver) = quiet_capture();
        driver.submit_frame(0);
        let epoll = Epoll::new();
        thread::scope(|scope| {
            let sleeper = scope.spawn(|| epoll.wait(4, PATIENCE));
            thread::sleep(MOMENT);
            epoll.control(EPOLL_CTL_ADD, &queue.node, EPOLLIN, 1).unwrap();
            assert_eq!(sleeper.join().unwrap(), [(1, EPOLLIN)]);
        });
        let (socket, _peer) = UnixStream::pair().unwrap();
        epoll.control(EPOLL_CTL_ADD, &socket, libc::EPOLLOUT, 2).unwrap();
        let both = [(1, EPOLLIN), (2, libc::EPOLLOUT)];
        assert_eq!(epoll.wait(4, NOW), both);
        let mut turns = [epoll.wait(1, NOW), epoll.wait(1, NOW)].concat();
        turns.sort();
        assert_eq!(turns, both);
    });
}

#[test]
fn an_epoll_set_can_itself_be_polled() {
    hosted(|| {
        let (queue, driver) = quiet_capture();
        let epoll = Epoll::new();
        let set = epoll.0;
        epoll.control(EPOLL_CTL_ADD, &queue.node, EPOLLIN, 1).unwrap();
        assert_eq!(poll([set], MOMENT), Ok([0]));
        let sleeper = thread::spawn(move || poll([-1, set], PATIENCE));
        thread::sleep(MOMENT);
        driver.submit_frame(0);
        assert_eq!(sleeper.join().unwrap(), Ok([0, POLLIN]));
        assert_eq!(select(set, [true; 3], NOW), [true, false, false]);
        assert_eq!(epoll.wait(4, NOW), [(1, EPOLLIN)]);
        queue.dequeue().unwrap();
        assert_eq!(poll([set], NOW), Ok([0]));

        driver.submit_frame(1);
        let (socket, _peer) = UnixStream::pair().unwrap();
        // SAFETY: the set is ours to replace.
        unsafe { libc::dup2(socket.as_raw_fd(), set) };
        assert_eq!(poll([set], NOW), Ok([0]));
    });
}

#[test]
fn a_control_descriptor_sends_sigio_for_each_change() {
    hosted(|| {
        catch_signal(libc::SIGIO, libc::SA_RESTART);
        let control = vbctl();
        control.set_async();
        for _ in 0..3 {
            let caught = signals_caught();
            drop(Bus::camera(SMALL));
            eventually("SIGIO comes", || signals_caught() > caught);
        }
    });
}

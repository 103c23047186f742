// SPDX-License-Identifier: BSD-2-Clause
//! The event loop and links, between files and sockets.

use std::cell::{Cell, RefCell};
use std::io::{Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::rc::Rc;

use libvideobus::{Error, EventLoop, Link, Progress, os};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use tempfile::{TempDir, tempdir};

use crate::*;

const PATIENCE_SECONDS: i64 = 60;

fn is_readable(events: &EventLoop, seconds: i64) -> bool {
    let timeout = Timespec { tv_sec: seconds, tv_nsec: 0 };
    poll(&mut [PollFd::new(events, PollFlags::IN)], Some(&timeout)) == Ok(1)
}

/// As a program's own loop would.
fn run_until(events: &EventLoop, done: impl Fn() -> bool) {
    while !done() {
        assert!(is_readable(events, PATIENCE_SECONDS));
        events.dispatch().unwrap();
    }
}

fn run_link(link: Link) -> (Progress, Result) {
    let (events, outcome) = (EventLoop::new().unwrap(), Rc::new(RefCell::new(None)));
    let slot = outcome.clone();
    events
        .link(link, move |progress, result| drop(slot.replace(Some((progress, result)))))
        .unwrap();
    run_until(&events, || events.is_empty());
    assert!(!is_readable(&events, 0));
    outcome.take().unwrap()
}

fn recording(directory: &TempDir, slots: &[u64]) -> Box<dyn Source> {
    let (file, format) = (directory.path().join("in.avi"), format(b"GREY", 1, 1));
    record(&file, &format, &film(&format, slots.iter().copied()));
    open_source(&file).unwrap()
}

/// A live source of one-byte frames, in which byte N is frame N and 255 is damaged.
struct Socket(UnixStream, [u8; 1]);

impl Socket {
    fn pair() -> (Box<Self>, UnixStream) {
        let (ours, theirs) = UnixStream::pair().unwrap();
        ours.set_nonblocking(true).unwrap();
        (Box::new(Self(ours, [0])), theirs)
    }
}

impl Source for Socket {
    fn format(&self) -> Format {
        format(b"GREY", 1, 1)
    }

    fn advance(&mut self) -> Result<Advance> {
        Ok(self
            .0
            .read(&mut self.1)
            .map_or(Advance::Wait, |size| [Advance::End, Advance::Frame][size]))
    }

    fn frame(&self) -> Frame<'_> {
        let mut frame = Frame::new(&self.1, u64::from(self.1[0]) * TENTH, self.1[0].into());
        frame.damaged = self.1[0] == 255;
        frame
    }

    fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        Some(self.0.as_fd())
    }
}

/// A live sink that is busy every other time, and notes when it takes a frame.
struct Display(UnixStream, bool, Rc<RefCell<Vec<u64>>>);

impl Sink for Display {
    fn write(&mut self, _: &Frame<'_>) -> Result {
        self.1 = !self.1;
        if self.1 {
            return Err(Error::from_errno(libc::EAGAIN));
        }
        self.2.borrow_mut().push(os::now());
        Ok(())
    }

    fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        Some(self.0.as_fd())
    }
}

#[test]
fn the_descriptor_is_readable_only_while_there_is_work() {
    let (events, seen) = (EventLoop::new().unwrap(), Rc::new(RefCell::new(Vec::new())));
    let ((source, mut feeder), log) = (Socket::pair(), seen.clone());
    assert!(!is_readable(&events, 0));
    let note = move |frame: Result<Option<&Frame<'_>>>| {
        log.borrow_mut().push(frame.unwrap().map(|frame| frame.data[0]));
    };
    events.on_frames(source, note).unwrap();
    feeder.write_all(&[7, 8]).unwrap();
    run_until(&events, || seen.borrow().len() == 2);
    assert!(!is_readable(&events, 0));
    drop(feeder);
    run_until(&events, || events.is_empty());
    assert_eq!(*seen.borrow(), [Some(7), Some(8), None]);
}

#[test]
fn a_callback_may_cancel_its_own_watch() {
    let (directory, events) = (tempdir().unwrap(), Rc::new(EventLoop::new().unwrap()));
    let (own, inner) = (Rc::new(Cell::new(None)), events.clone());
    let slot = own.clone();
    // A second call would find the slot empty.
    let cancel = move |_: Result<Option<&Frame<'_>>>| inner.cancel(slot.take().unwrap()).unwrap();
    let watch = events.on_frames(recording(&directory, &[0, 1, 2]), cancel).unwrap();
    own.set(Some(watch));
    run_until(&events, || events.is_empty());
    assert_eq!((own.get(), Rc::strong_count(&events)), (None, 1));
    assert_eq!(events.cancel(watch).unwrap_err().errno(), libc::ENOENT);
}

#[test]
fn a_link_counts_what_it_loses() {
    let (directory, (source, mut feeder)) = (tempdir().unwrap(), Socket::pair());
    let file = directory.path().join("out.avi");
    feeder.write_all(&[251, 252, 254, 255]).unwrap();
    drop(feeder);
    let sink = open_sink(&file, &source.format()).unwrap();
    let (progress, result) = run_link(Link::new(source, sink, None));
    assert_eq!((progress.frames, progress.lost, progress.damaged, result), (3, 1, 1, Ok(())));
    assert_eq!(play(&file), [(0, vec![251]), (1, vec![252]), (3, vec![254])]);
}

#[test]
fn a_limit_is_the_number_of_frames_in_the_file() {
    for (name, slots) in [("out.avi", [0, 1, 9]), ("out.y4m", [0, 1, 2])] {
        let directory = tempdir().unwrap();
        let (source, file) = (recording(&directory, &[0, 1, 9, 10]), directory.path().join(name));
        let sink = open_sink(&file, &source.format()).unwrap();
        assert_eq!(run_link(Link::new(source, sink, Some(3))).0.frames, 3);
        assert_eq!(play(&file).iter().map(|(slot, _)| *slot).collect::<Vec<_>>(), slots);
    }
}

#[test]
fn a_file_never_plays_early_to_a_live_sink() {
    let (directory, (socket, _peer)) = (tempdir().unwrap(), UnixStream::pair().unwrap());
    let (times, start) = (Rc::new(RefCell::new(Vec::new())), os::now());
    let sink = Box::new(Display(socket, false, times.clone()));
    assert_eq!(run_link(Link::new(recording(&directory, &[0, 1, 3]), sink, None)).0.frames, 3);
    let times = times.borrow();
    assert!(times[1] >= start + TENTH && times[2] >= start + 3 * TENTH);
    assert!(os::now() >= start + 4 * TENTH, "the last frame has its time too");
}

#[test]
fn a_failing_sink_ends_its_link() {
    let directory = tempdir().unwrap();
    let source = recording(&directory, &[0, 1]);
    let sink = open_sink(Path::new("y4m:/dev/full"), &source.format()).unwrap();
    let (progress, result) = run_link(Link::new(source, sink, None));
    assert_eq!((progress.frames, result.unwrap_err().errno()), (0, libc::ENOSPC));
}

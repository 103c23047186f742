// SPDX-License-Identifier: BSD-2-Clause
//! Each thing that a kernel forbids ends the process.

use std::ffi::CStr;
use std::hint::black_box;
use std::os::unix::process::ExitStatusExt;
use std::process::Command;
use std::sync::{Arc, mpsc};

use videobus::platform::{Caller as _, Memory as _, Mutex as _, Notifier as _, SleepLock as _};
use videobus::platform::{Job, Nanos, Placement, Platform, Timer as _};
use videobus_hosted::{Caller, Hosted, Memory, Mutex, Notifier, SleepLock, Timer};

use crate::support::{errors, is_inner, this_test};

#[track_caller]
fn aborts_with(message: &str, body: impl FnOnce()) {
    if is_inner() {
        return body();
    }
    let mut launcher = Command::new("sh");
    launcher.args(["-c", "ulimit -c 0; exec \"$@\"", "sh"]);
    let output = this_test(launcher).output().unwrap();
    assert_eq!(output.status.signal(), Some(libc::SIGABRT), "{}", errors(&output));
    assert!(errors(&output).contains(&format!("videobus: {message}")), "{}", errors(&output));
}

fn mutex(name: &'static CStr) -> Mutex<()> {
    Mutex::new(name, ()).unwrap()
}

fn sleep_lock(name: &'static CStr) -> SleepLock<()> {
    SleepLock::new(name, ()).unwrap()
}

fn frame() -> Memory {
    Memory::allocate(Memory::page_size(), Placement::default()).unwrap()
}

fn caller() -> Caller {
    Caller::simulated(1, 2, "test")
}

/// Reports each run, having held the lock.
struct Locker(Arc<SleepLock<()>>, mpsc::Sender<()>);

impl Job for Locker {
    fn run(&mut self, _: Nanos) -> Option<Nanos> {
        drop(self.0.lock_uninterruptibly());
        self.1.send(()).ok();
        None
    }
}

fn timer_that_takes(lock: &Arc<SleepLock<()>>) -> Timer {
    let (sender, runs) = mpsc::channel();
    let timer = Timer::start(Locker(lock.clone(), sender)).unwrap();
    runs.recv().unwrap();
    timer
}

/// Each line names a test, the complaint, something to make first, and the offence.
macro_rules! forbidden_under_a_mutex {
    ($($test:ident: $action:literal, $made:expr, $offence:expr;)*) => {$(
        #[test]
        fn $test() {
            fn commit<T, R>(made: T, offence: impl FnOnce(T) -> R) {
                let outer = mutex(c"outer");
                let _held = outer.lock();
                std::mem::forget(black_box(offence(made)));
            }
            let message = concat!($action, " while holding mutex \"outer\"");
            aborts_with(message, || commit($made, $offence));
        }
    )*};
}

forbidden_under_a_mutex! {
    waiting: "sleeping", mutex(c"inner"), |inner| Mutex::wait(&mut inner.lock(), Some(0));
    waiting_uninterruptibly: "sleeping", mutex(c"inner"),
        |inner| Mutex::wait_uninterruptibly(&mut inner.lock());
    sleep_locking: "taking a sleep lock", sleep_lock(c"inner"), |inner| inner.lock().is_ok();
    sleep_locking_uninterruptibly: "taking a sleep lock", sleep_lock(c"inner"),
        |inner| drop(inner.lock_uninterruptibly());
    boxing: "allocating", 1, Box::new;
    zeroed_allocation: "allocating", 9, |size| vec![0u8; size];
    growing: "allocating", vec![1], |mut items| items.reserve(100);
    making_a_lock: "allocating", c"inner", mutex;
    making_a_frame: "allocating", (), |()| frame();
    publishing: "allocating", 0, Hosted::publish;
    freeing_a_frame: "freeing a frame", frame(), drop;
    withdrawing: "withdrawing a node", Hosted::publish(0).unwrap(), drop;
    stopping_a_timer: "stopping a timer", timer_that_takes(&sleep_lock(c"job").into()), drop;
    writing_a_frame: "copying a frame", frame(), |frame| frame.write(0, &[1]);
    reading_a_frame: "copying a frame", frame(), |frame| frame.read(0, &mut [1]);
    copying_a_frame: "copying a frame", [frame(), frame()], |[to, from]| to.copy_from(&from, 1);
    copying_in: "copying user memory", caller(), |caller| caller.copy_in(0, &mut [1]);
    copying_out: "copying user memory", caller(), |caller| caller.copy_out(&[1], 0);
    copying_a_frame_in: "copying user memory", (caller(), frame()),
        |(caller, frame)| caller.copy_in_frame(0, &frame, 0, 1);
    copying_a_frame_out: "copying user memory", (caller(), frame()),
        |(caller, frame)| caller.copy_out_frame(&frame, 0, 1, 0);
    telling: "writing to a terminal", caller(), |caller| caller.tell(format_args!("hello"));
    notifying: "notifying", Notifier::new().unwrap(), |notifier| notifier.notify();
}

#[test]
fn a_reversal_counts_by_class_and_through_other_locks() {
    aborts_with("lock order reversal: \"a\" after \"c\"", || {
        for (first, second) in [(c"a", c"b"), (c"b", c"c"), (c"c", c"a")] {
            let (first, second) = (mutex(first), mutex(second));
            drop((first.lock(), second.lock()));
        }
    });
}

#[test]
fn sleep_locks_have_an_order_too() {
    aborts_with("lock order reversal: \"a\" after \"b\"", || {
        let (a, b) = (sleep_lock(c"a"), sleep_lock(c"b"));
        drop((a.lock(), b.lock()));
        drop((b.lock(), a.lock()));
    });
}

#[test]
fn two_locks_of_one_class() {
    aborts_with("taking a second lock of class \"a\"", || {
        let (first, second) = (mutex(c"a"), mutex(c"a"));
        drop((first.lock(), second.lock()));
    });
}

#[test]
fn stopping_a_timer_under_a_lock_that_its_job_takes() {
    aborts_with("lock order reversal", || {
        let lock = Arc::new(sleep_lock(c"job"));
        let timer = timer_that_takes(&lock);
        let _held = lock.lock();
        drop(timer);
    });
}

#[test]
fn what_a_kernel_allows_is_allowed() {
    let (outer, inner, other) = (sleep_lock(c"fine 1"), mutex(c"fine 2"), sleep_lock(c"fine 3"));
    let timer = timer_that_takes(&sleep_lock(c"fine 4").into());
    let _outer = outer.lock();
    let block = black_box(Box::new(1));
    let mut guard = inner.lock();
    drop(block);
    timer.kick();
    inner.wake_all();
    let was_free = other.try_lock().is_some();
    let waited = Mutex::wait(&mut guard, Some(0));
    drop(guard);
    assert_eq!((was_free, waited), (true, Err(videobus::Errno::ETIMEDOUT)));
}

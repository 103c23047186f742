// SPDX-License-Identifier: BSD-2-Clause
//! The simulated platform notices each rule being broken, and keeps time as it says.

use std::hint::black_box;
use std::rc::Rc;

use videobus::platform::{Memory, Mutex, Notifier, Placement, Platform, SECOND, SleepLock};
use videobus::{Errno, fallible};
use videobus_core_tests::rig::{Loaded, Rig};
use videobus_core_tests::sim::{Sim, heap, time};

#[global_allocator]
static ALLOCATOR: heap::Metered = heap::Metered;

type Lock = <Sim as Platform>::Mutex<()>;

fn lock() -> Lock {
    Mutex::new(c"test", ()).unwrap()
}

fn under_mutex(action: impl FnOnce()) {
    let lock = lock();
    let _held = lock.lock();
    action();
}

fn page() -> <Sim as Platform>::Memory {
    Memory::allocate(4096, Placement::default()).unwrap()
}

#[test]
#[should_panic(expected = "allocating under")]
fn allocating_under_a_mutex() {
    under_mutex(|| drop(black_box(Box::new(1))));
}

#[test]
#[should_panic(expected = "copying a frame under a mutex")]
fn copying_under_a_mutex() {
    let page = page();
    under_mutex(|| page.write(0, b"x").unwrap());
}

#[test]
#[should_panic(expected = "notifying under a mutex")]
fn notifying_under_a_mutex() {
    let notifier: <Sim as Platform>::Notifier = Notifier::new().unwrap();
    under_mutex(|| notifier.notify());
}

#[test]
#[should_panic(expected = "deadlock")]
fn taking_a_lock_twice() {
    let lock: <Sim as Platform>::SleepLock<()> = SleepLock::new(c"test", ()).unwrap();
    let _both = [lock.lock(), lock.lock()];
}

#[test]
fn what_outlives_an_unload_is_a_leak() {
    drop(Loaded::<Sim>::empty());
    let _page = page();
    assert!(Sim::leaks().is_some());
}

#[test]
fn a_sleep_ends_by_a_wakeup_a_signal_or_its_deadline() {
    let (lock, start) = (Rc::new(lock()), time::now());
    let wait = || Lock::wait(&mut lock.lock(), Some(start + SECOND));
    let waker = lock.clone();
    let wake = move || {
        waker.wake_all();
        Ok(())
    };
    assert_eq!(time::while_asleep(wake, wait), Ok(()));
    assert_eq!(time::while_asleep(|| Err(Errno::EINTR), wait), Err(Errno::EINTR));
    assert_eq!(time::now(), start);
    assert_eq!((wait(), time::now()), (Err(Errno::ETIMEDOUT), start + SECOND));
}

#[test]
fn the_heap_is_metered_and_fails_where_it_is_told() {
    let blocks = || [100, 200, 300].map(|size| black_box(fallible::with_capacity::<u8>(size)));
    let (made, peak) = heap::peak(|| heap::failing(Some(1), blocks));
    assert_eq!((made.map(|block| block.is_ok()), peak), ([true, false, true], 400));
}

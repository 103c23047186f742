// SPDX-License-Identifier: BSD-2-Clause
//! What the platform offers to tests that run the core in their own process.

use std::sync::mpsc;
use std::thread;

use videobus::platform::{Caller as _, Memory as _, Mutex as _, SleepLock as _, Timer as _};
use videobus::platform::{Job, MILLISECOND, Nanos, Placement, Platform};
use videobus::{Errno, Result, Videobus, fallible};
use videobus_hosted::faults::{ALLOCATIONS, USER_COPIES};
use videobus_hosted::{Caller, Hosted, Machine, Memory, Mutex, SleepLock, Task, Timer};
use videobus_tests::{MOMENT, PATIENCE, eventually};

/// Runs `sleeper` in a thread, and `waker` once that is asleep.
fn wake<T: Send>(sleeper: impl FnOnce() -> T + Send, waker: impl FnOnce(&Task)) -> T {
    let (sender, tasks) = mpsc::channel();
    thread::scope(|scope| {
        let thread = scope.spawn(move || {
            sender.send(Task::current()).unwrap();
            sleeper()
        });
        let task = tasks.recv().unwrap();
        eventually("the thread sleeps", || task.is_asleep());
        waker(&task);
        thread.join().unwrap()
    })
}

#[test]
fn a_wait_ends_by_wakeup_signal_or_deadline() {
    let mutex = Mutex::new(c"waited on", ()).unwrap();
    let wait = || Mutex::wait(&mut mutex.lock(), None);
    assert_eq!(wake(wait, |_| mutex.wake_all()), Ok(()));
    assert_eq!(wake(wait, Task::signal), Err(Errno::EINTR));

    let deadline = Hosted::now() + 5 * MILLISECOND;
    let timed = || Mutex::wait(&mut mutex.lock(), Some(deadline));
    Task::current().signal();
    assert_eq!([timed(), timed()], [Err(Errno::EINTR); 2]);
    Task::current().clear_signal();
    assert_eq!(timed(), Err(Errno::ETIMEDOUT));
    assert!(Hosted::now() >= deadline);
}

#[test]
fn only_the_interruptible_sleep_lock_heeds_a_signal() {
    let lock = SleepLock::new(c"contended", 0).unwrap();
    let mut held = lock.lock().unwrap();
    assert!(lock.try_lock().is_none());
    assert_eq!(wake(|| lock.lock().map(drop), Task::signal), Err(Errno::EINTR));
    let release = move |task: &Task| {
        task.signal();
        thread::sleep(MOMENT);
        *held = 7;
    };
    assert_eq!(wake(|| *lock.lock_uninterruptibly(), release), 7);
}

#[test]
fn each_allocation_can_fail() {
    let build = || -> Result<_> {
        let (vector, arc) = (fallible::with_capacity::<u8>(3)?, fallible::arc([1u8; 3])?);
        Ok((
            vector,
            arc,
            Mutex::new(c"made", ())?,
            Memory::allocate(Memory::page_size(), Placement::default())?,
        ))
    };
    assert_eq!(ALLOCATIONS.count(build).1, 4);
    for index in 0..4 {
        assert_eq!(ALLOCATIONS.fail_nth(index, || build().err()), (Some(Errno::ENOMEM), true));
    }
    assert_eq!(ALLOCATIONS.fail_nth(4, || build().err()), (None, false));
    assert!(build().is_ok());
}

#[test]
fn a_simulated_process_has_only_the_memory_it_was_given() {
    let caller = Caller::simulated(1001, 5, "test");
    let address = caller.place(b"abcd");
    let copy = |to| caller.copy_out(b"XY", to);
    assert_eq!([0, address - 1, address + 3, u64::MAX].map(copy), [Err(Errno::EFAULT); 4]);
    let copies = USER_COPIES.fail_nth(1, || [copy(address), copy(address + 2)]);
    assert_eq!(copies, ([Ok(()), Err(Errno::EFAULT)], true));
    caller.poke(address + 3, b"!");
    assert_eq!(caller.peek(address, 4), b"XYc!");
    caller.tell(format_args!("line {}", 1));
    assert_eq!(caller.told(), ["line 1"]);
}

#[test]
fn a_mapping_counts_and_outlives_its_memory() {
    let size = 2 * Memory::page_size();
    let memory = Memory::allocate(size, Placement::default()).unwrap();
    assert!(!memory.is_mapped());
    drop(memory.map(true).unwrap());
    // Another test's fork holds a copy of the mapping until it execs.
    eventually("nothing maps it", || !memory.is_mapped());
    let mapping = memory.map(false).unwrap();
    assert!(memory.is_mapped());
    assert_eq!(memory.write(size - 2, b"abc"), Err(Errno::EINVAL));
    assert_eq!(mapping.write(0, b"a"), Err(Errno::EACCES));
    memory.write(size - 2, b"ab").unwrap();
    drop(memory);
    let mut bytes = [9; 3];
    mapping.read(size - 3, &mut bytes).unwrap();
    assert_eq!(&bytes, b"\0ab");
}

#[test]
fn a_timer_runs_at_once_when_due_and_when_kicked() {
    struct Twice(mpsc::Sender<Nanos>, bool);
    impl Job for Twice {
        fn run(&mut self, now: Nanos) -> Option<Nanos> {
            self.0.send(now).unwrap();
            std::mem::take(&mut self.1).then_some(now + 5 * MILLISECOND)
        }
    }
    let (sender, runs) = mpsc::channel();
    let timer = Timer::start(Twice(sender, true)).unwrap();
    let next = || runs.recv_timeout(PATIENCE).unwrap();
    assert!(next() + 5 * MILLISECOND <= next());
    assert!(runs.recv_timeout(MOMENT).is_err());
    timer.kick();
    next();
    drop(timer);
    assert_eq!(runs.try_recv(), Err(mpsc::TryRecvError::Disconnected));
}

#[test]
fn the_machine_knows_its_nodes_and_what_is_left_of_the_core() {
    let machine = Machine::current();
    machine.occupy(1);
    let system = Videobus::<Hosted>::new().unwrap();
    system.settings.cameras.set(1).unwrap();
    system.populate().unwrap();
    assert_eq!(machine.units(), [0, 2]);
    system.shut_down().unwrap();
    assert_eq!(machine.units(), []);
    assert!(machine.leaks().unwrap().contains("1 x videobus registry"));
    drop(system);
    assert_eq!(machine.leaks(), None);
}

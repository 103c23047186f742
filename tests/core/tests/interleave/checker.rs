// SPDX-License-Identifier: BSD-2-Clause
//! The checker itself: it misses no schedule, and it fails for each rule that is broken.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use videobus::Readiness;
use videobus::platform::{Memory as _, Mutex as _, Notifier as _, Placement, SleepLock as _};
use videobus::stream::Completion;
use videobus_core_tests::interleave::{Interleaved, Racer, Reach, explore, note, race, racer};
use videobus_core_tests::sim;

use crate::reader::{FRAME_SIZE, Reader};
use crate::sources::{Driver, LENDS, card, fill, paint};
use crate::streams::{delivery, sleeper, stage, streamoff};
use crate::with;

type Memory = sim::Memory<Interleaved>;
type Mutex<T> = sim::Mutex<Interleaved, T>;
type Notifier = sim::Notifier<Interleaved>;
type SleepLock<T> = sim::SleepLock<Interleaved, T>;

const NO_BOUND: Reach = Reach::Preemptions(u32::MAX);

/// Each thread's steps, of the kinds that [`Toys::play`] knows.
type Program = Vec<Vec<u8>>;

struct Toys {
    mutex: Mutex<u8>,
    lock: SleepLock<u8>,
    memory: Memory,
}

impl Toys {
    /// Returns what the step saw.
    fn play(&self, kind: u8, mark: u8) -> u8 {
        let swap = |value: &mut u8| std::mem::replace(value, mark);
        let read = || {
            let mut byte = [0];
            self.memory.read(0, &mut byte).map(|()| byte[0]).unwrap()
        };
        match kind {
            0 => swap(&mut self.mutex.lock()),
            1 => swap(&mut self.lock.lock_uninterruptibly()),
            2 => self.lock.try_lock().map_or(u8::MAX, |mut held| swap(&mut held)),
            3 => read(),
            4 => self.memory.write(0, &[mark]).map(|()| 0).unwrap(),
            5 => Mutex::wait(&mut self.mutex.lock(), Some(u64::from(mark))).is_ok().into(),
            6 => {
                self.mutex.wake_all();
                0
            }
            _ => {
                let mut outer = self.lock.lock_uninterruptibly();
                swap(&mut outer) ^ swap(&mut self.mutex.lock()) << 4
            }
        }
    }
}

/// The number of schedules, and the different things that the threads saw in them.
fn run(program: &Program, reach: Reach) -> (u64, BTreeSet<Program>) {
    let views = Rc::new(RefCell::new(BTreeSet::new()));
    let (program, all_views) = (program.clone(), views.clone());
    let scenario = move || {
        let toys = Rc::new(Toys {
            mutex: Mutex::new(c"mutex", 0).unwrap(),
            lock: SleepLock::new(c"lock", 0).unwrap(),
            memory: Memory::allocate(8, Placement::default()).unwrap(),
        });
        let view = Rc::new(RefCell::new(vec![vec![]; program.len()]));
        race(program.iter().cloned().enumerate().map(|(thread, kinds)| {
            let (toys, view) = (toys.clone(), view.clone());
            racer("a player", move || {
                let marks = 1 + 3 * thread as u8..;
                let seen = kinds.iter().zip(marks).map(|(&kind, mark)| toys.play(kind, mark));
                let seen = seen.collect();
                view.borrow_mut()[thread] = seen;
            })
        }));
        all_views.borrow_mut().insert(view.take());
    };
    (explore(reach, 1_000_000, scenario).unwrap().schedules, views.take())
}

#[test]
fn the_numbers_of_schedules_are_those_of_combinatorics() {
    let count = |kind, reach| run(&vec![vec![kind; 2]; 3], reach).0;
    // 6! / (2! 2! 2!), and 3! if no thread may be interrupted.
    assert_eq!([count(4, NO_BOUND), count(4, Reach::Unbounded)], [90, 90]);
    assert_eq!([count(0, Reach::Unbounded), count(0, Reach::Preemptions(0))], [90, 6]);
    assert_eq!([count(3, NO_BOUND), count(3, Reach::Unbounded)], [90, 1]);
}

#[test]
fn the_reduction_sees_all_that_brute_force_does() {
    let mut random = fastrand::Rng::with_seed(1);
    for lengths in [&[3, 3][..], &[2, 2, 1], &[1, 1, 1, 1]].repeat(60) {
        let mut steps = |&length: &usize| (0..length).map(|_| random.u8(0..8)).collect();
        let program: Program = lengths.iter().map(&mut steps).collect();
        assert_eq!(run(&program, Reach::Unbounded).1, run(&program, NO_BOUND).1, "{program:?}");
    }
}

fn assert_fails(complaint: &str, scenario: fn()) {
    for reach in [Reach::Unbounded, Reach::Preemptions(1)] {
        let failure = explore(reach, 100_000, scenario).expect_err("the checker has missed it");
        assert!(failure.contains(complaint), "{failure}");
    }
}

#[test]
fn a_search_that_is_cut_short_fails() {
    let scenario = || {
        let lock = Rc::new(Mutex::new(c"lock", ()).unwrap());
        race([(); 3].map(|()| with("a locker", &lock, |lock| drop(lock.lock()))));
    };
    assert_eq!(explore(Reach::Unbounded, 6, scenario).unwrap().schedules, 6);
    assert_eq!(explore(Reach::Unbounded, 5, scenario).unwrap_err(), "unfinished after 5 runs");
}

#[test]
fn locks_taken_in_opposite_orders_are_caught() {
    assert_fails("deadlock", || {
        let locks = Rc::new([c"a", c"b"].map(|name| Mutex::new(name, ()).unwrap()));
        race([
            with("one", &locks, |[a, b]| drop((a.lock(), b.lock()))),
            with("another", &locks, |[a, b]| drop((b.lock(), a.lock()))),
        ]);
    });
}

#[test]
fn a_poll_that_does_not_look_again_is_caught() {
    assert_fails("lost wake-up", || {
        let (source, reader) = stage::<Driver<LENDS, false>>();
        let poll = with("poll", &reader, |Reader { user, .. }| {
            if user.file.readiness(Readiness::READABLE).is_empty() {
                user.file.notifier().record()();
            }
        });
        race([poll, delivery(&source)]);
    });
}

#[test]
fn a_wake_up_that_only_a_timeout_makes_good_is_noted() {
    let scenario = || {
        let flag = Rc::new(Mutex::new(c"flag", false).unwrap());
        let wait = with("the waiter", &flag, |flag| {
            let mut is_set = flag.lock();
            while !*is_set && Mutex::wait(&mut is_set, Some(1)).is_ok() {}
            note("done");
        });
        race([with("the setter", &flag, |flag| *flag.lock() = true), wait]);
    };
    let outcomes = explore(Reach::Unbounded, 10, scenario).unwrap().outcomes;
    assert_eq!(outcomes, ["done", "timeout"].into());
}

/// Races a driver that goes on writing after it has completed its loan.
fn with_late_dma(other: fn(&Rc<Reader>) -> Racer) {
    let card = Rc::new(card());
    let reader = Rc::new(Reader::new(&card.system, 0, 1));
    let driver = with("the driver", &card, |card| {
        let Some(loan) = card.try_feed().and_then(|feed| feed.borrow()) else { return };
        let buffer = loan.buffer().clone();
        fill(loan, 1);
        paint(&buffer, 1);
    });
    race([driver, other(&reader)]);
}

#[test]
fn a_driver_that_writes_after_completing_is_caught() {
    assert_fails("a write to a buffer that is dequeued", || with_late_dma(sleeper));
    assert_fails("a write to a buffer after STREAMOFF", || with_late_dma(streamoff));
}

#[test]
fn a_driver_that_completes_too_early_is_caught() {
    assert_fails("a torn frame", || {
        let card = card();
        let (reader, loan) = (Reader::new(&card.system, 0, 1), card.feed().borrow().unwrap());
        loan.buffer().memory().write(0, &[1]).unwrap();
        loan.complete(Completion { used: FRAME_SIZE, timestamp: None, damaged: false });
        reader.take_all();
    });
}

#[test]
fn a_driver_that_forgets_a_loan_is_caught() {
    assert_fails("left after the unload", || {
        let card = card();
        let _reader = card.reader(1, 1);
        std::mem::forget(card.feed().borrow());
    });
}

fn under_a_mutex<T>(action: impl FnOnce() -> T) {
    let mutex = Mutex::new(c"mutex", ()).unwrap();
    let _held = mutex.lock();
    std::hint::black_box(action());
}

#[test]
fn what_is_forbidden_under_a_mutex_is_caught() {
    fn memory() -> Memory {
        Memory::allocate(8, Placement::default()).unwrap()
    }
    assert_fails("allocating under a mutex", || under_a_mutex(|| vec![1]));
    assert_fails("allocating under a mutex", || under_a_mutex(memory));
    assert_fails("freeing frame memory under a mutex", || {
        let memory = memory();
        under_a_mutex(|| drop(memory));
    });
    assert_fails("copying a frame under a mutex", || {
        let memory = memory();
        under_a_mutex(|| memory.write(0, &[1]));
    });
    assert_fails("notifying under a mutex", || {
        let notifier = Notifier::new().unwrap();
        under_a_mutex(|| notifier.notify());
    });
}

// SPDX-License-Identifier: BSD-2-Clause
//! The core's platform in a Linux process, as strict as a kernel with WITNESS.
//!
//! Linking this crate installs its global allocator. `docs/hosted.md` lists the checks.
//!
//! ```
//! use videobus::{Call, File, Videobus, abi};
//! use videobus_hosted::{Caller, Hosted, Machine};
//!
//! let system = Videobus::<Hosted>::new()?;
//! system.settings.testcards.set(1)?;
//! system.populate()?;
//!
//! let caller = Caller::simulated(1001, 77, "reader");
//! let call = Call { caller: &caller, nonblocking: false };
//! let file = File::open_node(&system, &caller, 0, true)?;
//! file.ioctl(&call, abi::ioctl::VIDIOC_QUERYCAP, &mut [0; size_of::<abi::v4l2_capability>()])?;
//!
//! drop(file);
//! system.shut_down()?;
//! drop(system);
//! assert_eq!(Machine::current().leaks(), None);
//! # Ok::<(), videobus::Errno>(())
//! ```

mod allocator;
mod caller;
pub mod faults;
mod lock;
mod machine;
mod memory;
mod notifier;
mod recipient;
mod task;
mod timer;
mod witness;

use std::fmt;

use rustix::time::{ClockId, clock_gettime};
use videobus::picture::kernels::{Kernels, Scalar};
use videobus::platform::{Nanos, Platform, SECOND};
use videobus::{Errno, Result};

pub use caller::{Caller, Process};
pub use lock::{Mutex, SleepLock};
pub use machine::{Machine, Node};
pub use memory::{Mapping, Memory};
pub use notifier::Notifier;
pub use recipient::Recipient;
pub use task::Task;
pub use timer::Timer;

pub struct Hosted;

impl Platform for Hosted {
    type Mutex<T: Send> = Mutex<T>;
    type SleepLock<T: Send> = SleepLock<T>;
    type Memory = Memory;
    type Caller = Caller;
    type Notifier = Notifier;
    type Recipient = Recipient;
    type Timer = Timer;
    type Node = Node;

    fn now() -> Nanos {
        read_clock(ClockId::Monotonic)
    }

    fn time_of_day() -> Nanos {
        read_clock(ClockId::Realtime)
    }

    fn physical_memory() -> u64 {
        let info = rustix::system::sysinfo();
        info.totalram * u64::from(info.mem_unit)
    }

    fn log(message: fmt::Arguments<'_>) {
        allocator::unobserved(|| Machine::current().record(message.to_string()));
    }

    fn publish(unit: u32) -> Result<Node> {
        allocator::platform_allocation(|| Machine::current().publish(unit))?
    }

    fn with_kernels(work: impl FnOnce(&dyn Kernels) -> Result) -> Result {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("ssse3") {
            // SAFETY: the processor has SSSE3, and a process may always use its vector registers.
            return work(&unsafe { videobus_vector::Ssse3::new(|| ()) });
        }
        work(&Scalar)
    }
}

fn read_clock(clock: ClockId) -> Nanos {
    let time = clock_gettime(clock);
    time.tv_sec as Nanos * SECOND + time.tv_nsec as Nanos
}

/// The core counts errors as Linux does when it is built for Linux.
pub fn errno(error: rustix::io::Errno) -> Errno {
    Errno(error.raw_os_error())
}

/// A test that panics should fail with its own message, and not poison its neighbours.
fn locked<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

// SPDX-License-Identifier: BSD-2-Clause
//! Runs the command, and passes on signals and its exit status.
//!
//! Signals are blocked and awaited, not handled as signal-hook would have it. A handler would
//! interrupt the core's threads, and the command would no longer inherit nohup(1)'s SIG_IGN.

use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitCode, ExitStatus};
use std::{io, mem, ptr};

use libc::{c_int, sigset_t};
use rustix::process::{self, Pid, Resource, Rlimit, Signal, WaitOptions};

const FORWARDED: [c_int; 7] = [
    libc::SIGHUP,
    libc::SIGINT,
    libc::SIGQUIT,
    libc::SIGTERM,
    libc::SIGUSR1,
    libc::SIGUSR2,
    libc::SIGALRM,
];

/// What the runtime changes for itself, and the command should not notice.
#[derive(Clone, Copy)]
pub struct Inherited {
    blocked: sigset_t,
    descriptors: Rlimit,
}

fn set_of(signals: impl IntoIterator<Item = c_int>) -> sigset_t {
    // SAFETY: a zeroed set is an empty one, and both calls only change the set.
    unsafe {
        let mut set = mem::zeroed();
        for signal in signals {
            libc::sigaddset(&mut set, signal);
        }
        set
    }
}

fn awaited() -> sigset_t {
    // SIGIO for a process group comes to the runtime too.
    set_of(FORWARDED.into_iter().chain([libc::SIGCHLD, libc::SIGIO]))
}

fn change_mask(how: c_int, set: &sigset_t) -> sigset_t {
    let mut before = set_of([]);
    // SAFETY: both sets are valid.
    unsafe { libc::pthread_sigmask(how, set, &mut before) };
    before
}

fn restore_default(signal: c_int) {
    // SAFETY: this installs no handler.
    unsafe { libc::signal(signal, libc::SIG_DFL) };
}

/// Comes before the first thread, so that all of them block the signals.
pub fn prepare() -> io::Result<Inherited> {
    // Every buffer takes a descriptor.
    let descriptors = process::getrlimit(Resource::Nofile);
    process::setrlimit(Resource::Nofile, Rlimit { current: descriptors.maximum, ..descriptors })?;
    // Yama lets a process copy memory only from its descendants, which orphans must remain.
    match process::set_child_subreaper(Some(process::getpid())) {
        // qemu-user does not pass this on.
        Ok(()) | Err(rustix::io::Errno::INVAL) => {}
        Err(error) => return Err(error.into()),
    }
    restore_default(libc::SIGCHLD);
    Ok(Inherited { blocked: change_mask(libc::SIG_BLOCK, &awaited()), descriptors })
}

pub fn run(mut command: Command, inherited: Inherited) -> io::Result<ExitStatus> {
    let restore = move || {
        change_mask(libc::SIG_SETMASK, &inherited.blocked);
        process::setrlimit(Resource::Nofile, inherited.descriptors)?;
        Ok(process::set_parent_process_death_signal(Some(Signal::KILL))?)
    };
    // SAFETY: the closure only makes system calls.
    let child = Pid::from_child(&unsafe { command.pre_exec(restore) }.spawn()?);
    loop {
        // SAFETY: zero is valid for every member.
        let mut details: libc::siginfo_t = unsafe { mem::zeroed() };
        // SAFETY: both pointers are valid.
        let signal = unsafe { libc::sigwaitinfo(&awaited(), ptr::from_mut(&mut details)) };
        // A terminal's keys signal the whole process group, so the command has those already.
        let is_from_keys = details.si_code == libc::SI_KERNEL && signal != libc::SIGHUP;
        if let Some(signal) = Signal::from_named_raw(signal)
            && FORWARDED.contains(&signal.as_raw())
            && !is_from_keys
        {
            // It may have become a user whom we cannot signal.
            let _ = process::kill_process(child, signal);
        }
        while let Some((pid, status)) = process::wait(WaitOptions::NOHANG)? {
            if pid == child {
                return Ok(ExitStatus::from_raw(status.as_raw()));
            }
        }
    }
}

/// Ends the runtime the way the command ended.
pub fn exit_like(status: ExitStatus) -> ExitCode {
    let Some(signal) = status.signal() else {
        return ExitCode::from(status.code().unwrap_or_default() as u8);
    };
    // Our core file would replace the command's.
    let _ = process::setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) });
    restore_default(signal);
    change_mask(libc::SIG_UNBLOCK, &set_of([signal]));
    // SAFETY: no handler runs.
    unsafe { libc::raise(signal) };
    ExitCode::from(128 + signal as u8)
}

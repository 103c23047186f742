// SPDX-License-Identifier: BSD-2-Clause
//! The open files and the calls in progress.
//!
//! A kernel closes a file inside close(2) or exit(2). The runtime only sees a socket hang up, so
//! every call first looks for hang-ups and waits until they have been dealt with.

use std::collections::HashMap;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::thread;
use std::time::Duration;

use rustix::event::epoll::{self, EventData, EventFlags};
use rustix::event::{PollFd, PollFlags, Timespec};
use videobus::abi::hosted::CONTROL_UNIT;
use videobus::{Errno, Result, Videobus};
use videobus_hosted::{Hosted, Machine, Task, errno};

use crate::client::Client;
use crate::operations::OpenFile;

/// Nothing announces that a thread has stalled, so those who wait for it look this often.
const STALL_CHECK: Duration = Duration::from_millis(1);

/// What a call is about.
#[derive(Clone, Copy)]
pub enum Subject {
    Nothing,
    Unit(u32),
    File(u64),
    /// A file that may be closed by now.
    Closed(u64),
}

/// A thread in the core.
struct Work {
    /// Not known until a new thread has started.
    task: Option<Task>,
    file: Option<u64>,
    unit: Option<u32>,
    /// A close, or an interrupted call: as far as its process knows, it may be over already.
    overdue: bool,
}

struct State {
    /// Taken away at the end of the run.
    system: Option<Arc<Videobus<Hosted>>>,
    files: HashMap<u64, (Arc<OpenFile>, Arc<Client>)>,
    work: HashMap<u64, Work>,
    /// Files and work share these numbers, which are also their keys in `hangups`.
    last_id: u64,
}

pub struct Table {
    state: Mutex<State>,
    work_done: Condvar,
    hangups: OwnedFd,
    machine: Machine,
}

/// A call that may enter the core, until this is dropped.
pub struct Admission {
    pub system: Arc<Videobus<Hosted>>,
    pub file: Option<Arc<OpenFile>>,
    /// Last, for dropping `file` may be what closes it.
    _ticket: Ticket,
}

struct Ticket(Arc<Table>, u64);

impl Drop for Ticket {
    fn drop(&mut self) {
        self.0.lock().work.remove(&self.1);
        Task::current().clear_signal();
        self.0.work_done.notify_all();
    }
}

impl State {
    fn new_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }

    fn unit_of(&self, subject: Subject) -> Option<u32> {
        match subject {
            Subject::Unit(unit) => Some(unit),
            Subject::File(id) => self.files.get(&id).map(|(file, _)| file.unit),
            Subject::Nothing | Subject::Closed(_) => None,
        }
    }

    /// A close may wait for a userland device, whose process must be served meanwhile. So one that
    /// has stalled holds up only the calls on its own node.
    fn holds_up(&self, subject: Subject) -> bool {
        let node = self.unit_of(subject).filter(|&unit| unit != CONTROL_UNIT);
        self.work.values().filter(|work| work.overdue).any(|work| {
            (node.is_some() && work.unit == node)
                || matches!(subject, Subject::Closed(id) if work.file == Some(id))
                || !work.task.as_ref().is_some_and(Task::is_stalled)
        })
    }
}

impl Work {
    fn interrupt(&mut self) {
        self.overdue = true;
        self.task.iter().for_each(Task::signal);
    }
}

impl Table {
    pub fn new(system: Arc<Videobus<Hosted>>) -> io::Result<Arc<Self>> {
        let (files, work) = Default::default();
        let table = Arc::new(Self {
            state: State { system: Some(system), files, work, last_id: 0 }.into(),
            work_done: Condvar::new(),
            hangups: epoll::create(epoll::CreateFlags::CLOEXEC)?,
            machine: Machine::current(),
        });
        table.spawn(|table| {
            loop {
                // Events are taken only under the lock, so that no call can overtake one.
                let _ =
                    rustix::event::poll(&mut [PollFd::new(&table.hangups, PollFlags::IN)], None);
                table.collect_hangups(&mut table.lock());
            }
        });
        Ok(table)
    }

    /// Starts a thread that may enter the core.
    pub fn spawn(self: &Arc<Self>, work: impl FnOnce(Arc<Self>) + Send + 'static) {
        let table = self.clone();
        thread::spawn(move || {
            table.machine.enter();
            work(table);
        });
    }

    pub fn admit(self: &Arc<Self>, client: &Client, subject: Subject) -> Result<Admission> {
        let mut state = self.lock();
        self.collect_hangups(&mut state);
        while state.holds_up(subject) {
            state = self.work_done.wait_timeout(state, STALL_CHECK).unwrap().0;
            // An interrupted call's process may have died, and its files with it.
            self.collect_hangups(&mut state);
        }
        let system = state.system.clone().ok_or(Errno::ENODEV)?;
        let (file_id, file) = match subject {
            Subject::File(id) => {
                (Some(id), Some(state.files.get(&id).ok_or(Errno::EBADF)?.0.clone()))
            }
            _ => (None, None),
        };
        let (id, unit) = (state.new_id(), state.unit_of(subject));
        let events = EventFlags::RDHUP | EventFlags::ONESHOT;
        epoll::add(&self.hangups, &client.socket, EventData::new_u64(id), events).map_err(errno)?;
        let task = Some(Task::current());
        state.work.insert(id, Work { task, file: file_id, unit, overdue: false });
        Ok(Admission { system, file, _ticket: Ticket(self.clone(), id) })
    }

    /// Keeps the file open until the admitted client's socket hangs up.
    pub fn install(&self, client: &Arc<Client>, file: OpenFile) -> Result<u64> {
        let mut state = self.lock();
        let id = state.new_id();
        let key = EventData::new_u64(id);
        epoll::modify(&self.hangups, &client.socket, key, EventFlags::ONESHOT).map_err(errno)?;
        // A write that bypasses the preload library should fail, not vanish.
        rustix::net::shutdown(&client.socket, rustix::net::Shutdown::Read).map_err(errno)?;
        state.files.insert(id, (Arc::new(file), client.clone()));
        Ok(id)
    }

    /// Takes everything from the processes that are left, and returns the core.
    pub fn close_all(self: &Arc<Self>) -> Arc<Videobus<Hosted>> {
        let mut state = self.lock();
        let system = state.system.take().expect("a run ends once");
        state.work.values_mut().for_each(Work::interrupt);
        while !(state.files.is_empty() && state.work.is_empty()) {
            for id in state.files.keys().copied().collect::<Vec<_>>() {
                self.close(&mut state, id);
            }
            state = self.work_done.wait(state).unwrap();
        }
        system
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    fn collect_hangups(self: &Arc<Self>, state: &mut State) {
        let mut space = [MaybeUninit::uninit(); 32];
        while let Ok((events, _)) =
            epoll::wait(&self.hangups, &mut space, Some(&Timespec::default()))
            && !events.is_empty()
        {
            for id in events.iter().map(|event| event.data.u64()) {
                match state.work.get_mut(&id) {
                    Some(call) => call.interrupt(),
                    None => self.close(state, id),
                }
            }
        }
    }

    /// A call in progress keeps the file open until it returns, as in a kernel.
    fn close(self: &Arc<Self>, state: &mut State, id: u64) {
        let Some((file, _)) = state.files.remove(&id) else { return };
        let work_id = state.new_id();
        let work = Work { task: None, file: Some(id), unit: Some(file.unit), overdue: true };
        state.work.insert(work_id, work);
        self.spawn(move |table| {
            table.lock().work.entry(work_id).and_modify(|work| work.task = Some(Task::current()));
            let _ticket = Ticket(table, work_id);
            drop(file);
        });
    }
}

// SPDX-License-Identifier: BSD-2-Clause
//! The system calls: what a kernel does on their way to the core and back.

use std::sync::Arc;

use libc::c_int;
use videobus::abi::hosted::{CONTROL_UNIT, Reply, Request, kind, operation};
use videobus::abi::ioctl;
use videobus::platform::Caller as _;
use videobus::{Call, Errno, File, Readiness, Result, Span, Videobus};
use videobus_hosted::{Hosted, Machine};

use crate::client::Client;
use crate::table::{Subject, Table};

const POLL_EVENTS: [(Readiness, i16); 5] = [
    (Readiness::READABLE, libc::POLLIN | libc::POLLRDNORM),
    (Readiness::WRITABLE, libc::POLLOUT | libc::POLLWRNORM),
    (Readiness::EVENT, libc::POLLPRI),
    (Readiness::ERROR, libc::POLLERR),
    (Readiness::GONE, libc::POLLHUP),
];

#[derive(Default)]
pub struct Outcome {
    pub values: [u64; 2],
    pub payload: Vec<u8>,
}

impl Outcome {
    fn of(value: u64) -> Self {
        Self { values: [value, 0], ..Self::default() }
    }
}

pub struct OpenFile {
    file: File<Hosted>,
    pub unit: u32,
    readable: bool,
    writable: bool,
}

pub fn perform(table: &Arc<Table>, client: &Arc<Client>, request: &Request) -> Result<Outcome> {
    let [first, second, third, fourth] = request.arguments;
    let subject = match request.operation {
        operation::LIST => Subject::Nothing,
        operation::OPEN => Subject::Unit(first as u32),
        operation::AWAIT_CLOSE => Subject::Closed(request.file),
        _ => Subject::File(request.file),
    };
    let admission = table.admit(client, subject)?;
    let file = match (subject, &admission.file) {
        (_, Some(file)) => file,
        (Subject::Unit(unit), _) => {
            let file = OpenFile::open(&admission.system, &client.caller(), unit, second as c_int)?;
            return table.install(client, file).map(Outcome::of);
        }
        (Subject::Nothing, _) => {
            let payload = bytemuck::cast_slice(&Machine::current().units()).to_vec();
            return Ok(Outcome { payload, ..Outcome::default() });
        }
        _ => return Ok(Outcome::default()),
    };
    let call = Call { caller: &client.caller(), nonblocking: request.nonblocking != 0 };
    let done = |()| Outcome::default();
    match request.operation {
        operation::IOCTL => file.ioctl(&call, first as u32, second).map(done),
        operation::READ => {
            Errno::EBADF.unless(file.readable)?;
            file.file
                .read(&call, &spans(&call, first, second)?)
                .map(|size| Outcome::of(size as u64))
        }
        operation::WRITE => {
            Errno::EBADF.unless(file.writable)?;
            file.file
                .write(&call, &spans(&call, first, second)?)
                .map(|size| Outcome::of(size as u64))
        }
        operation::MAP => {
            file.map(client, first, second as usize, third as c_int, fourth as c_int).map(done)
        }
        operation::POLL => file.poll(client, &call, first as i16, second != 0, third),
        operation::SIGNAL => file.set_owner(first as c_int, second != 0).map(done),
        _ => Err(Errno(libc::ENOSYS)),
    }
}

fn spans(call: &Call<'_, Hosted>, address: u64, count: u64) -> Result<Vec<Span>> {
    Errno::EINVAL.unless(count <= libc::UIO_MAXIOV as u64)?;
    let mut vector = vec![[0u64; 2]; count as usize];
    call.caller.copy_in(address, bytemuck::cast_slice_mut(&mut vector))?;
    let total = vector.iter().try_fold(0i64, |total, &[_, size]| total.checked_add_unsigned(size));
    Errno::EINVAL.unless(total.is_some())?;
    Ok(vector.into_iter().map(|[address, size]| Span { address, size: size as usize }).collect())
}

impl OpenFile {
    fn open(
        system: &Arc<Videobus<Hosted>>,
        caller: &videobus_hosted::Caller,
        unit: u32,
        access: c_int,
    ) -> Result<Self> {
        let readable = matches!(access, libc::O_RDONLY | libc::O_RDWR);
        let writable = matches!(access, libc::O_WRONLY | libc::O_RDWR);
        let file = if unit == CONTROL_UNIT {
            File::open_control(system, caller, writable)?
        } else {
            Errno::ENOENT.unless(Machine::current().units().contains(&unit))?;
            File::open_node(system, caller, unit, writable)?
        };
        Ok(Self { file, unit, readable, writable })
    }

    fn ioctl(&self, call: &Call<'_, Hosted>, command: u32, address: u64) -> Result {
        let mut argument = vec![0; ioctl::argument_size(command)];
        if ioctl::copies_in(command) {
            call.caller.copy_in(address, &mut argument)?;
        }
        let result = self.file.ioctl(call, command, &mut argument);
        if ioctl::copies_out(command) && (result.is_ok() || ioctl::copies_out_on_error(command)) {
            return result.and(call.caller.copy_out(&argument, address));
        }
        result
    }

    fn map(
        &self,
        client: &Client,
        offset: u64,
        size: usize,
        access: c_int,
        flags: c_int,
    ) -> Result {
        Errno::EINVAL.unless(flags & libc::MAP_SHARED != 0)?;
        let allow = |allowed, bit| if allowed { bit } else { 0 };
        let most = allow(self.readable, libc::PROT_READ) | allow(self.writable, libc::PROT_WRITE);
        Errno::EACCES.unless(access & !most == 0)?;
        client.hand_over(self.file.map(offset, size)?.memory().share(self.writable)?);
        Ok(())
    }

    fn poll(
        &self,
        client: &Client,
        call: &Call<'_, Hosted>,
        events: i16,
        wait: bool,
        reported_edge: u64,
    ) -> Result<Outcome> {
        let asked = POLL_EVENTS[..3].iter().filter(|(_, bits)| events & bits != 0);
        let wanted = asked.map(|&(readiness, _)| readiness).collect();
        self.file.prepare_to_poll(call.caller, wanted);
        let mut announced = false;
        loop {
            let seen = self.file.notifier().count();
            let edge = seen + 1;
            let ready = self.file.readiness(wanted);
            let held = POLL_EVENTS.iter().filter(|(bit, _)| ready.contains(*bit));
            let held = held.fold(0, |all, (_, bits)| all | bits);
            let mask =
                if edge == reported_edge { 0 } else { events | libc::POLLERR | libc::POLLHUP };
            if held & mask != 0 || !wait {
                return Ok(Outcome { values: [(held & mask) as u64, edge], payload: Vec::new() });
            }
            if !std::mem::replace(&mut announced, true) {
                client.send(Reply { kind: kind::WAITING, ..Reply::default() }, &[]);
            }
            self.file.notifier().wait(seen, None)?;
        }
    }

    fn set_owner(&self, owner: c_int, enabled: bool) -> Result {
        if !self.file.can_signal() {
            return Errno::EINVAL.unless(!enabled && owner == 0);
        }
        self.file.notifier().set_owner(if enabled { owner } else { 0 });
        Ok(())
    }
}

// SPDX-License-Identifier: BSD-2-Clause
//! The world as a driver sees it.

use std::ffi::CStr;
use std::fmt;

use videobus_driver::{Completion, Fault, Nanos};
use videobus_pci::{Buffer, Host, PAGE_SIZE, Supply};

use crate::rig::world::{Captured, PROGRAM_ADDRESS, Shared};

/// Offsets in configuration space.
const DEVICE_ID: u32 = 0x02;
const COMMAND: u32 = 0x04;
const SUBSYSTEM_VENDOR: u32 = 0x2c;

pub struct TestHost(pub Shared);

impl Host for TestHost {
    type Supply = Reader;

    fn device_id(&self) -> u16 {
        self.0.lock().card.read_config(DEVICE_ID, 2) as u16
    }

    fn subsystem_vendor(&self) -> u16 {
        self.0.lock().card.read_config(SUBSYSTEM_VENDOR, 2) as u16
    }

    fn hint(&self, name: &CStr) -> Option<i32> {
        let world = self.0.lock();
        world.hints.iter().find(|hint| hint.0.as_bytes() == name.to_bytes()).map(|hint| hint.1)
    }

    fn log(&self, message: fmt::Arguments<'_>) {
        self.0.lock().log.push(message.to_string());
    }

    fn now(&self) -> Nanos {
        self.0.lock().now
    }

    fn delay(&self, _: u32) {
        self.0.lock().scan_line();
    }

    fn read(&self, offset: u32) -> u32 {
        self.0.lock().preempt().read(offset, 4)
    }

    fn write(&self, offset: u32, value: u32) {
        self.0.lock().preempt().write(offset, 4, value);
    }

    fn set_bus_master(&self, on: bool) {
        self.0.lock().preempt().write_config(COMMAND, 2, if on { 6 } else { 2 });
    }

    fn program_address(&self) -> u32 {
        PROGRAM_ADDRESS
    }

    fn store_program(&self, index: usize, word: u32) {
        self.0.lock().ram.program[index] = word;
    }

    fn publish_program(&self) {
        self.0.lock().preempt();
    }
}

pub struct Reader {
    pub shared: Shared,
    pub stream: usize,
}

impl Supply for Reader {
    type Buffer = Loan;

    fn borrow(&self, size: usize) -> Option<Loan> {
        let world = &mut *self.shared.lock();
        let reader = &mut world.readers[self.stream];
        reader.is_starved = reader.queued == 0;
        reader.queued = reader.queued.checked_sub(1)?;
        reader.lent += 1;
        let lent: u32 = world.readers.iter().map(|reader| reader.lent).sum();
        assert!(lent <= world.needs.buffers, "more buffers than the driver has maps for");
        let piece = if world.needs.contiguous { size } else { PAGE_SIZE };
        let (shared, pieces) = (self.shared.clone(), world.ram.lend(size, piece));
        Some(Loan { shared, stream: self.stream, size, piece, pieces, completion: None })
    }

    fn skip(&self) {
        self.shared.lock().readers[self.stream].skips += 1;
    }

    fn report(&self, fault: Fault) {
        self.shared.lock().readers[self.stream].faults.push(fault);
    }
}

pub struct Loan {
    shared: Shared,
    stream: usize,
    size: usize,
    piece: usize,
    pieces: Vec<u32>,
    completion: Option<Completion>,
}

impl Buffer for Loan {
    fn address(&self, offset: usize) -> Option<u32> {
        (offset < self.size)
            .then(|| self.pieces[offset / self.piece] + (offset % self.piece) as u32)
    }

    fn complete(mut self, completion: Completion) {
        assert_eq!(completion.used, self.size);
        self.completion = Some(completion);
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        let world = &mut *self.shared.lock();
        let (bytes, reader) = (world.ram.reclaim(&self.pieces), &mut world.readers[self.stream]);
        reader.lent -= 1;
        reader.queued += u32::from(reader.requeues);
        reader.frames.push(Captured {
            bytes,
            damaged: self.completion.is_none_or(|completion| completion.damaged),
            timestamp: self.completion.and_then(|done| done.timestamp).unwrap_or(world.now),
        });
    }
}

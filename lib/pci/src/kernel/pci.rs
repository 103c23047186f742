// SPDX-License-Identifier: BSD-2-Clause
//! The kernel as a chip's [`Host`].

use core::ffi::CStr;
use core::fmt;
use core::ptr::{self, NonNull};

use videobus_driver::{Completion, Errno, Fault, Loan, Name, Nanos, Result, Stream, log};

use super::sys;
use crate::{Buffer, DmaNeeds, Host, PAGE_SIZE, Supply};

const _: () = assert!(PAGE_SIZE == sys::VBP_PAGE_SIZE as usize);

/// Only a chip and what it owns hold one, and they are dropped before the softc is freed.
#[derive(Clone, Copy)]
pub(super) struct Softc(*mut sys::vbp_softc);

// SAFETY: a softc belongs to no thread.
unsafe impl Send for Softc {}
// SAFETY: C locks what it changes.
unsafe impl Sync for Softc {}

pub struct Pci {
    pub(super) softc: Softc,
    name: Name,
    device_id: u16,
    subsystem_vendor: u16,
    program: *mut u32,
    program_words: usize,
    program_address: u32,
}

// SAFETY: the program memory is this value's alone.
unsafe impl Send for Pci {}

impl Pci {
    /// # Safety
    /// `softc` outlives the result and every [`Lender`] for it, and has no other `Pci`.
    pub(super) unsafe fn new(
        softc: *mut sys::vbp_softc,
        name: Name,
        identity: &sys::vbp_identity,
        DmaNeeds { buffers, contiguous, program_words }: DmaNeeds,
    ) -> Result<Self> {
        let (mut program, mut address) = (ptr::null_mut(), 0);
        let size = program_words * size_of::<u32>();
        // SAFETY: this is the softc's only such call, and both variables can take their results.
        Errno::check(unsafe {
            sys::vbp_dma_create(softc, buffers, contiguous, size, &mut program, &mut address)
        })?;
        Ok(Self {
            softc: Softc(softc),
            name,
            device_id: identity.device,
            subsystem_vendor: identity.subvendor,
            program,
            program_words,
            program_address: address,
        })
    }
}

fn in_window(offset: u32) -> u32 {
    offset & (sys::VBP_WINDOW_SIZE - 4)
}

pub(super) fn pause(milliseconds: u32) {
    // SAFETY: it touches no memory of ours.
    unsafe { sys::vbp_pause(milliseconds) }
}

impl Host for Pci {
    type Supply = Lender;

    fn device_id(&self) -> u16 {
        self.device_id
    }

    fn subsystem_vendor(&self) -> u16 {
        self.subsystem_vendor
    }

    fn hint(&self, name: &CStr) -> Option<i32> {
        let mut value = 0;
        // SAFETY: the softc is alive, the name ends with a NUL, and `value` can take the result.
        unsafe { sys::vbp_hint(self.softc.0, name.as_ptr(), &mut value) }.then_some(value)
    }

    fn log(&self, message: fmt::Arguments<'_>) {
        log!("{}: {message}", self.name);
    }

    fn now(&self) -> Nanos {
        videobus_driver::now()
    }

    fn delay(&self, microseconds: u32) {
        // SAFETY: it only spins.
        unsafe { sys::vbp_delay(microseconds) }
    }

    fn read(&self, offset: u32) -> u32 {
        // SAFETY: the softc is alive, and the offset is that of a word in its window.
        unsafe { sys::vbp_read(self.softc.0, in_window(offset)) }
    }

    fn write(&self, offset: u32, value: u32) {
        // SAFETY: as for `read`. Where a chip aims its DMA is beyond the compiler: the drivers take
        // every address from a `Buffer` that they hold, and the device models check that.
        unsafe { sys::vbp_write(self.softc.0, in_window(offset), value) }
    }

    fn set_bus_master(&self, on: bool) {
        // SAFETY: the softc is alive.
        unsafe { sys::vbp_set_bus_master(self.softc.0, on) }
    }

    fn program_address(&self) -> u32 {
        self.program_address
    }

    fn store_program(&self, index: usize, word: u32) {
        if index < self.program_words {
            // SAFETY: the word is inside the program memory, which only the card reads.
            unsafe { self.program.add(index).write_volatile(word.to_le()) }
        }
    }

    fn publish_program(&self) {
        if self.program_words > 0 {
            // SAFETY: the softc is alive and has program memory.
            unsafe { sys::vbp_program_sync(self.softc.0) }
        }
    }
}

pub struct Lender {
    pub(super) softc: Softc,
    pub(super) stream: Stream,
}

impl Supply for Lender {
    type Buffer = MappedLoan;

    fn borrow(&self, size: usize) -> Option<MappedLoan> {
        let loan = self.stream.borrow().ok()?;
        let size = size.min(loan.size());
        // SAFETY: the softc is alive, and the loan keeps the range wired until after the unmapping.
        let map = NonNull::new(unsafe { sys::vbp_map(self.softc.0, loan.address().cast(), size) });
        let Some(map) = map else {
            // With no buffer out, nothing would make the chip try again.
            self.stream.report(Fault::Dma);
            self.stream.fail();
            return None;
        };
        Some(MappedLoan { map: Map { softc: self.softc, map }, size, loan })
    }

    fn skip(&self) {
        self.stream.skip();
    }

    fn report(&self, fault: Fault) {
        self.stream.report(fault);
    }
}

struct Map {
    softc: Softc,
    map: NonNull<sys::vbp_map>,
}

// SAFETY: a loaded map has one owner, in any thread.
unsafe impl Send for Map {}

impl Drop for Map {
    fn drop(&mut self) {
        // SAFETY: the softc is alive, and the map is one that it loaded for us.
        unsafe { sys::vbp_unmap(self.softc.0, self.map.as_ptr()) }
    }
}

/// The map comes first, so that it is dropped before the loan.
pub struct MappedLoan {
    map: Map,
    size: usize,
    loan: Loan,
}

impl Buffer for MappedLoan {
    fn address(&self, offset: usize) -> Option<u32> {
        (offset < self.size).then(|| {
            // SAFETY: the map is loaded, and covers `size` bytes.
            let page = unsafe { sys::vbp_map_page(self.map.map.as_ptr(), offset / PAGE_SIZE) };
            page + (offset % PAGE_SIZE) as u32
        })
    }

    fn complete(self, completion: Completion) {
        drop(self.map);
        self.loan.complete(completion);
    }
}

// SPDX-License-Identifier: BSD-2-Clause
//! A [`Chip`] as a newbus driver: the calls that `videobus_pci.c` makes.

mod devices;
mod pci;

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::ffi::{CStr, c_int};

pub use pci::Pci;
use videobus_driver::{
    BusSpec, Mutex, Name, Registration, Result, fallible, matches_header, status,
};

use crate::Chip;

#[doc(hidden)]
#[allow(non_camel_case_types)]
pub mod sys {
    include!(concat!(env!("OUT_DIR"), "/sys.rs"));
}

/// Makes a kernel module of a `Chip<Pci>`, together with a C file that says `VBP_DRIVER(name)`.
#[macro_export]
macro_rules! driver {
    ($chip:ty) => {
        #[cfg(target_os = "none")]
        #[unsafe(no_mangle)]
        unsafe extern "C" fn vbpr_create(
            softc: *mut $crate::kernel::sys::vbp_softc,
            identity: &$crate::kernel::sys::vbp_identity,
            card: &mut *mut $crate::kernel::sys::vbpr_card,
        ) -> ::core::ffi::c_int {
            // SAFETY: attach passes its softc, and frees that only after `vbpr_destroy`.
            unsafe { $crate::kernel::create::<$chip>(softc, identity, card) }
        }
    };
}

/// What C needs of a chip of any type.
trait Attached: Send + Sync {
    fn register(self: Arc<Self>, bus: &BusSpec) -> Result<Vec<Registration>>;
    fn interrupt(&self);
    fn suspend(&self);
    fn resume(&self) -> Result;
}

struct Card {
    chip: Arc<dyn Attached>,
    bus: BusSpec,
    registrations: Mutex<Vec<Registration>>,
}

/// # Safety
/// The strings of `identity` end with a NUL, and `softc` lasts until `vbpr_destroy` has returned.
#[doc(hidden)]
pub unsafe fn create<C: Chip<Pci>>(
    softc: *mut sys::vbp_softc,
    identity: &sys::vbp_identity,
    card: &mut *mut sys::vbpr_card,
) -> c_int {
    // SAFETY: the caller vouches for the strings.
    let text = |string| Name::new(unsafe { CStr::from_ptr(string) }.to_bytes());
    let (name, location) = (text(identity.description), text(identity.location));
    // SAFETY: the chip owns the result, and `vbpr_destroy` drops the last reference to the chip.
    let host = unsafe { Pci::new(softc, text(identity.name), identity, C::DMA) };
    let created = host.and_then(devices::Shared::<C>::new).and_then(|chip| {
        let registrations = Mutex::new(c"videobus pci devices", Vec::new())?;
        let bus = BusSpec { name, location, ..BusSpec::default() };
        fallible::arc(Card { chip, bus, registrations })
    });
    status(created.map(|created| *card = Arc::into_raw(created).cast_mut().cast()))
}

/// Defines functions whose one argument is what `vbpr_create` gave C.
macro_rules! entry_points {
    ($(fn $name:ident($card:ident) $(-> $result:ty)? $body:block)*) => {$(
        #[cfg_attr(target_os = "none", unsafe(no_mangle))]
        unsafe extern "C" fn $name(card: *const sys::vbpr_card) $(-> $result)? {
            // SAFETY: C passes the card only between `vbpr_create` and `vbpr_destroy`.
            let $card = unsafe { &*card.cast::<Card>() };
            $body
        }
        matches_header!($name);
    )*};
}

entry_points! {
    fn vbpr_register(card) -> c_int {
        status(card.chip.clone().register(&card.bus).map(|all| *card.registrations.lock() = all))
    }

    fn vbpr_interrupt(card) {
        card.chip.interrupt();
    }

    fn vbpr_suspend(card) {
        card.chip.suspend();
    }

    fn vbpr_resume(card) -> c_int {
        status(card.chip.resume())
    }

    fn vbpr_unregister(card) {
        let registrations = core::mem::take(&mut *card.registrations.lock());
        registrations.into_iter().rev().for_each(drop);
        card.chip.suspend();
    }
}

#[cfg(target_os = "none")]
#[unsafe(no_mangle)]
unsafe extern "C" fn vbpr_destroy(card: *mut sys::vbpr_card) {
    // SAFETY: this takes over the reference that `create` left, and C makes no further call.
    drop(unsafe { Arc::from_raw(card.cast::<Card>()) });
}

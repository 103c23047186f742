// SPDX-License-Identifier: BSD-2-Clause
//! Loading, unloading and settings.

use alloc::sync::Arc;
use core::ffi::c_int;
use core::ptr;
use core::sync::atomic::{AtomicPtr, Ordering};

use videobus::platform::Platform;
use videobus::settings::Setting;
use videobus::{Errno, Result, Videobus};

use crate::kernel::Kernel;
use crate::{matches_header, status, sys};

/// A reference made by `Arc::into_raw`, from load to unload. Its store releases and its loads
/// acquire, since a sysctl or a dying jail can come for it while it is being made.
static SYSTEM: AtomicPtr<Videobus<Kernel>> = AtomicPtr::new(ptr::null_mut());

/// For entry points only: `vbr_unload` comes after every way into the module is shut.
pub fn system() -> Result<Arc<Videobus<Kernel>>> {
    let system = SYSTEM.load(Ordering::Acquire);
    Errno::ENXIO.unless(!system.is_null())?;
    // SAFETY: the pointer is from `Arc::into_raw`, and its own reference is still counted.
    Ok(unsafe {
        Arc::increment_strong_count(system);
        Arc::from_raw(system)
    })
}

matches_header!(safe vbr_load(), vbr_populate(), vbr_shut_down());
matches_header!(safe vbr_disown(_), vbr_remove_orphans());
matches_header!(vbr_unload, vbr_setting_get, vbr_setting_set);

#[unsafe(no_mangle)]
extern "C" fn vbr_load() -> c_int {
    status(Videobus::<Kernel>::new().map(|system| {
        for setting in system.settings.all() {
            let (name, text) = (setting.name.as_ptr(), setting.description.as_ptr());
            let handle = ptr::from_ref(setting).cast();
            // SAFETY: the strings are static, and C removes the sysctl before `vbr_unload`.
            unsafe { sys::vbk_setting_publish(handle, name, text, setting.load_time) };
        }
        SYSTEM.store(Arc::into_raw(system).cast_mut(), Ordering::Release);
    }))
}

#[unsafe(no_mangle)]
extern "C" fn vbr_populate() {
    if let Err(Errno(error)) = system().and_then(|system| system.populate()) {
        Kernel::log(format_args!("cannot create all test cards and cameras: error {error}"));
    }
}

#[unsafe(no_mangle)]
extern "C" fn vbr_shut_down() -> c_int {
    system().map_or(0, |system| status(system.shut_down()))
}

#[unsafe(no_mangle)]
extern "C" fn vbr_disown(jail: u32) {
    system().iter().for_each(|system| system.disown(jail));
}

#[unsafe(no_mangle)]
extern "C" fn vbr_remove_orphans() {
    system().iter().for_each(|system| system.remove_orphans());
}

/// # Safety
/// No other entry point is running, or will run.
#[unsafe(no_mangle)]
unsafe extern "C" fn vbr_unload() {
    let system = SYSTEM.swap(ptr::null_mut(), Ordering::AcqRel);
    if !system.is_null() {
        // SAFETY: this takes over the reference that `vbr_load` left.
        drop(unsafe { Arc::from_raw(system) });
    }
}

/// # Safety
/// `setting` was given to `vbk_setting_publish`.
#[unsafe(no_mangle)]
unsafe extern "C" fn vbr_setting_get(setting: *const sys::vbr_setting) -> u32 {
    // SAFETY: settings last until unload.
    unsafe { &*setting.cast::<Setting>() }.get()
}

/// # Safety
/// `setting` was given to `vbk_setting_publish`.
#[unsafe(no_mangle)]
unsafe extern "C" fn vbr_setting_set(setting: *const sys::vbr_setting, value: u32) -> c_int {
    // SAFETY: settings last until unload.
    let setting = unsafe { &*setting.cast::<Setting>() };
    status(match system() {
        Ok(system) => system.change_setting(setting, value),
        // A tunable, which is applied before anything runs.
        Err(_) => setting.set(value),
    })
}

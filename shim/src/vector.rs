// SPDX-License-Identifier: BSD-2-Clause
//! The one place where the module runs vector instructions.

use videobus::Result;
use videobus::picture::kernels::{Kernels, Scalar};

#[cfg(not(target_arch = "x86_64"))]
pub fn with_kernels(work: impl FnOnce(&dyn Kernels) -> Result) -> Result {
    work(&Scalar)
}

#[cfg(target_arch = "x86_64")]
pub fn with_kernels(work: impl FnOnce(&dyn Kernels) -> Result) -> Result {
    use videobus_vector::Ssse3;

    use crate::sys;

    // SAFETY: it only reads a variable.
    if !unsafe { sys::vbk_has_ssse3() } {
        return work(&Scalar);
    }
    // Having the registers is a critical section, so other threads need their chance.
    // SAFETY: it runs only between the two calls below.
    let pause = || unsafe {
        sys::vbk_fpu_leave();
        sys::vbk_fpu_enter();
    };
    // SAFETY: the processor has SSSE3, and the kernels are gone before the registers are given
    // back. `work` neither sleeps nor locks, and frame memory is wired, so its copies cannot fault.
    unsafe {
        sys::vbk_fpu_enter();
        let result = work(&Ssse3::new(pause));
        sys::vbk_fpu_leave();
        result
    }
}

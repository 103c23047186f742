/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Borrows the vector registers.  This file itself is compiled without them.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/proc.h>

#include <machine/fpu.h>
#include <machine/md_var.h>
#include <machine/specialreg.h>

#include "videobus_shim.h"

bool
vbk_has_ssse3(void)
{
	return ((cpu_feature2 & CPUID2_SSSE3) != 0);
}

void
vbk_fpu_enter(void)
{
	fpu_kern_enter(curthread, NULL, FPU_KERN_NOCTX);
}

void
vbk_fpu_leave(void)
{
	fpu_kern_leave(curthread, NULL);
}

/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * The cards that bktr(4) attaches to.
 */

#include <sys/param.h>
#include <sys/bus.h>
#include <sys/kernel.h>
#include <sys/lock.h>
#include <sys/module.h>
#include <sys/mutex.h>

#include <machine/bus.h>

#include <videobus/driver.h>

#include "videobus_pci.h"

const struct vbp_id vbp_ids[] = {
	{ 0x109e, 0x0350, "Brooktree Bt848" },
	{ 0x109e, 0x0351, "Brooktree Bt849" },
	{ 0x109e, 0x036c, "Conexant Fusion 879" },
	{ 0x109e, 0x036e, "Brooktree Bt878" },
	{ 0x109e, 0x036f, "Brooktree Bt879" },
};

VBP_DRIVER(bktr);

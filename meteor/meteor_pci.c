/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * The card that meteor(4) attaches to.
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
	{ 0x8086, 0x1223, "Matrox Meteor" },
};

VBP_DRIVER(meteor);

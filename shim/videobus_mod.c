/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Loading and unloading.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/kernel.h>
#include <sys/malloc.h>
#include <sys/module.h>

#include "videobus_shim.h"

static struct cdev *vbk_control;
static bool vbk_loaded;

static int
vbk_load(void)
{
	int error;

	vbk_timers_init();
	vbk_jails_init();
	vbk_loaded = true;
	error = vbk_sysctls_init();
	if (error == 0)
		error = vbr_load();
	if (error == 0)
		error = vbk_node_create(VBK_CONTROL, "vbctl", &vbk_control);
	if (error == 0)
		vbr_populate();
	return (error);
}

/* This also follows a failed load. */
static int
vbk_unload(void)
{
	int error;

	if (!vbk_loaded)
		return (0);
	error = vbr_shut_down();
	if (error != 0)
		return (error);
	if (vbk_control != NULL)
		vbk_node_destroy(vbk_control);
	vbk_jails_fini();
	vbk_sysctls_fini();
	vbk_files_drain();
	vbr_unload();
	vbk_timers_fini();
	vbk_loaded = false;
	return (0);
}

static int
vbk_modevent(module_t mod __unused, int event, void *arg __unused)
{
	switch (event) {
	case MOD_LOAD:
		return (vbk_load());
	case MOD_UNLOAD:
		return (vbk_unload());
	case MOD_QUIESCE:
	case MOD_SHUTDOWN:
		return (0);
	default:
		return (EOPNOTSUPP);
	}
}

static moduledata_t vbk_module = { "videobus", vbk_modevent, NULL };

/*
 * We and uvc(4) read members of structures that may change with any minor
 * release, such as vm_object and usb_device.  So load only in this one.
 */
DECLARE_MODULE_WITH_MAXVER(videobus, vbk_module, SI_SUB_DRIVERS,
    SI_ORDER_FIRST, rounddown(__FreeBSD_version, 1000) + 999);
MODULE_VERSION(videobus, 1);

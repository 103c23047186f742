/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * videobus(4) for 64-bit Linux programs: loading and unloading.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/kernel.h>
#include <sys/module.h>
#include <sys/refcount.h>

#include "videobus_linux.h"

MALLOC_DEFINE(M_VIDEOBUS_LINUX, "videobus_linux", "Video for Linux programs");

/* One for being loaded, and one for each thread that has entered. */
static u_int vbl_users;

bool
vbl_enter(void)
{
	return (refcount_acquire_if_not_zero(&vbl_users));
}

void
vbl_leave(void)
{
	(void)refcount_release(&vbl_users);
}

static int
vbl_modevent(module_t mod __unused, int event, void *arg __unused)
{
	switch (event) {
	case MOD_LOAD:
		refcount_init(&vbl_users, 1);
		vbl_ioctls_init();
		vbl_sysfs_init();
		videobus_set_translator(&vbl_translator);
		return (0);
	case MOD_UNLOAD:
		/*
		 * Removing a handler would wait for a blocked ioctl, and hold
		 * up those of every Linux program meanwhile.
		 */
		if (!refcount_release_if_last(&vbl_users))
			return (EBUSY);
		videobus_set_translator(NULL);
		vbl_ioctls_fini();
		vbl_sysfs_fini();
		vbl_nodes_fini();
		return (0);
	case MOD_QUIESCE:
	case MOD_SHUTDOWN:
		return (0);
	default:
		return (EOPNOTSUPP);
	}
}

static moduledata_t vbl_module = { "videobus_linux", vbl_modevent, NULL };

/* Like videobus.ko, it reads structures that a minor release may change. */
DECLARE_MODULE_WITH_MAXVER(videobus_linux, vbl_module, SI_SUB_EXEC,
    SI_ORDER_ANY, rounddown(__FreeBSD_version, 1000) + 999);
MODULE_VERSION(videobus_linux, 1);
MODULE_DEPEND(videobus_linux, videobus, 1, 1, 1);
MODULE_DEPEND(videobus_linux, linux_common, 1, 1, 1);
#ifdef __aarch64__
MODULE_DEPEND(videobus_linux, linux64elf, 1, 1, 1);
#else
MODULE_DEPEND(videobus_linux, linux64, 1, 1, 1);
#endif
MODULE_DEPEND(videobus_linux, linsysfs, 1, 1, 1);
MODULE_DEPEND(videobus_linux, pseudofs, 1, 1, 1);

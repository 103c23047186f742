/* SPDX-License-Identifier: BSD-2-Clause */

/* Stands in for videobus.ko, and commits the fault that debug.fault names. */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/kernel.h>
#include <sys/lock.h>
#include <sys/malloc.h>
#include <sys/module.h>
#include <sys/mutex.h>
#include <sys/sysctl.h>

#ifdef RUST_OVERRUN
void	RUST_OVERRUN(char, char *, size_t);
#endif

static MALLOC_DEFINE(M_VIDEOBUS, "videobus", "test fixture");

static struct mtx first, second;
MTX_SYSINIT(first, &first, "first", MTX_DEF);
MTX_SYSINIT(second, &second, "second", MTX_DEF);

static bool refuses_unload;
static void *volatile leaked;
static char global[8];

/* KASAN's shadow knows that only the first 8 bytes of each are there. */
static void
overrun(const char *fault)
{
	char local[8] = "";
	char *volatile bytes;
	volatile size_t size = 9;

	leaked = bytes = malloc(8, M_VIDEOBUS, M_WAITOK);
	if (strcmp(fault, "stack") == 0)
		bytes = local;
	else if (strcmp(fault, "global") == 0)
		bytes = global;
#ifdef RUST_OVERRUN
	RUST_OVERRUN(fault[0], bytes, size);
#else
	if (strcmp(fault, "copy") == 0)
		memcpy(bytes, "too long", size);
	else
		bytes[size - 1] = 0;
#endif
	free(leaked, M_VIDEOBUS);
}

static void
lock_both(struct mtx *outer, struct mtx *inner)
{
	mtx_lock(outer);
	mtx_lock(inner);
	mtx_unlock(inner);
	mtx_unlock(outer);
}

static int
commit_fault(SYSCTL_HANDLER_ARGS)
{
	char fault[16] = "";
	int error = sysctl_handle_string(oidp, fault, sizeof(fault), req);

	(void)arg1;
	(void)arg2;
	if (strcmp(fault, "panic") == 0) {
		panic("as requested");
	} else if (strcmp(fault, "reversal") == 0) {
		lock_both(&first, &second);
		lock_both(&second, &first);
	} else if (strcmp(fault, "malloc") == 0) {
		mtx_lock(&first);
		free(malloc(8, M_VIDEOBUS, M_WAITOK), M_VIDEOBUS);
		mtx_unlock(&first);
	} else if (strcmp(fault, "sleep") == 0) {
		mtx_lock(&first);
		pause("fault", 1);
		mtx_unlock(&first);
	} else if (strcmp(fault, "warn") == 0) {
		mtx_lock(&first);
		WITNESS_WARN(WARN_SLEEPOK, NULL, "%s", __func__);
		mtx_unlock(&first);
	} else if (strcmp(fault, "leak") == 0) {
		leaked = malloc(8, M_VIDEOBUS, M_WAITOK);
	} else if (strcmp(fault, "busy") == 0) {
		refuses_unload = true;
	} else if (strcmp(fault, "hang") == 0) {
		pause("fault", 3600 * hz);
	} else if (strncmp(fault, "overrun-", 8) == 0) {
		overrun(fault + 8);
	}
	return (error);
}
SYSCTL_PROC(_debug, OID_AUTO, fault, CTLTYPE_STRING | CTLFLAG_RW |
    CTLFLAG_MPSAFE, NULL, 0, commit_fault, "A", "Commit a fault");

static int
handle_event(module_t module __unused, int event, void *argument __unused)
{
	return (event == MOD_UNLOAD && refuses_unload ? EBUSY : 0);
}

static moduledata_t module_data = { "videobus", handle_event, NULL };
DECLARE_MODULE(videobus, module_data, SI_SUB_DRIVERS, SI_ORDER_ANY);

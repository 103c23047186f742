/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Memory, the clock, the log and the calling thread.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/jail.h>
#include <sys/kernel.h>
#include <sys/lock.h>
#include <sys/malloc.h>
#include <sys/mutex.h>
#include <sys/priv.h>
#include <sys/proc.h>
#include <sys/resourcevar.h>
#include <sys/sysent.h>
#include <sys/time.h>

#include "videobus_shim.h"

MALLOC_DEFINE(M_VIDEOBUS, "videobus", "Video buses, streams and open files");

/* The core bounds every size, and allocates only where it may sleep. */
void *
vbk_malloc(size_t size, size_t align)
{
	if (align > sizeof(void *))
		return (malloc_aligned(size, align, M_VIDEOBUS, M_WAITOK));
	return (malloc(size, M_VIDEOBUS, M_WAITOK));
}

void
vbk_free(void *address)
{
	free(address, M_VIDEOBUS);
}

void
vbk_panic(const char *file, size_t length, uint32_t line)
{
	panic("videobus: %.*s:%u", (int)length, file, line);
}

uint64_t
vbk_now(void)
{
	return (sbttons(sbinuptime()));
}

uint64_t
vbk_time_of_day(void)
{
	struct timespec ts;

	nanotime(&ts);
	return ((uint64_t)ts.tv_sec * 1000000000 + ts.tv_nsec);
}

uint64_t
vbk_physical_memory(void)
{
	return (ptoa((uint64_t)physmem));
}

void
vbk_log(const char *line)
{
	printf("videobus: %s\n", line);
}

void
vbk_tell(const char *line)
{
	uprintf("%s\n", line);
}

static uint64_t
vbk_start_time(struct proc *p)
{
	return (tvtosbt(p->p_stats->p_start));
}

void
vbk_identify(struct vbk_identity *id)
{
	id->uid = curthread->td_ucred->cr_uid;
	id->jail = curthread->td_ucred->cr_prison->pr_id;
	id->pid = curproc->p_pid;
	id->started = vbk_start_time(curproc);
	strlcpy(id->command, curproc->p_comm, sizeof(id->command));
}

bool
vbk_is_privileged(void)
{
	return (priv_check(curthread, PRIV_DRIVER) == 0);
}

/* The core knows i386's layouts, which are not armv7's. */
bool
vbk_is_32_bit(void)
{
#ifdef __amd64__
	return (SV_CURPROC_FLAG(SV_ILP32) != 0);
#else
	return (false);
#endif
}

bool
vbk_may_see(uint32_t pid, uint64_t started)
{
	struct proc *p;
	bool visible;

	p = pfind(pid);
	if (p == NULL)
		return (false);
	visible = vbk_start_time(p) == started && p_cansee(curthread, p) == 0;
	PROC_UNLOCK(p);
	return (visible);
}

int
vbk_copyin(uint64_t from, void *to, size_t size)
{
	WITNESS_WARN(WARN_GIANTOK | WARN_SLEEPOK, NULL, "%s", __func__);
	return (copyin((const void *)(uintptr_t)from, to, size));
}

int
vbk_copyin_nofault(uint64_t from, void *to, size_t size)
{
	return (copyin_nofault((const void *)(uintptr_t)from, to, size));
}

int
vbk_copyout(const void *from, uint64_t to, size_t size)
{
	WITNESS_WARN(WARN_GIANTOK | WARN_SLEEPOK, NULL, "%s", __func__);
	return (copyout(from, (void *)(uintptr_t)to, size));
}

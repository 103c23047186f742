/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Tells the core when a jail has gone.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/jail.h>
#include <sys/osd.h>
#include <sys/proc.h>
#include <sys/taskqueue.h>

#include "videobus_shim.h"

static struct task vbk_orphans_task;
static u_int vbk_jail_slot;

static void
vbk_remove_orphans(void *context __unused, int pending __unused)
{
	vbr_remove_orphans();
}

/* The list of jails is locked, and removing a bus can take seconds. */
static int
vbk_jail_removed(void *object, void *data __unused)
{
	const struct prison *pr = object;

	vbr_disown(pr->pr_id);
	taskqueue_enqueue(vbk_taskqueue, &vbk_orphans_task);
	return (0);
}

/* A call can outlast its jail's removal, and then make a bus. */
void
vbk_jail_check(struct thread *td)
{
	struct prison *pr = td->td_ucred->cr_prison;

	if (__predict_false(!prison_isalive(pr)))
		vbk_jail_removed(pr, NULL);
}

void
vbk_jails_init(void)
{
	osd_method_t methods[PR_MAXMETHOD] = {
		[PR_METHOD_REMOVE] = vbk_jail_removed,
	};

	TASK_INIT(&vbk_orphans_task, 0, vbk_remove_orphans, NULL);
	vbk_jail_slot = osd_jail_register(NULL, methods);
}

void
vbk_jails_fini(void)
{
	osd_jail_deregister(vbk_jail_slot);
	taskqueue_drain(vbk_taskqueue, &vbk_orphans_task);
}

/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Locks and timers.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/condvar.h>
#include <sys/kernel.h>
#include <sys/lock.h>
#include <sys/malloc.h>
#include <sys/mutex.h>
#include <sys/priority.h>
#include <sys/proc.h>
#include <sys/signalvar.h>
#include <sys/smp.h>
#include <sys/sx.h>
#include <sys/taskqueue.h>
#include <sys/time.h>

#include "videobus_shim.h"

#define	VBK_PRECISION	(100 * SBT_1US)

struct vbk_mutex {
	struct mtx	mtx;
	struct cv	cv;
};

struct vbk_sleeplock {
	struct sx	sx;
};

struct vbk_timer {
	struct timeout_task task;
	struct sx	running;	/* a kick can start a second run */
	uint64_t	(*run)(void *);
	void		*job;
};

struct taskqueue *vbk_taskqueue;

struct vbk_mutex *
vbk_mutex_create(const char *name)
{
	struct vbk_mutex *m;

	m = malloc(sizeof(*m), M_VIDEOBUS, M_WAITOK | M_ZERO);
	mtx_init(&m->mtx, name, NULL, MTX_DEF);
	cv_init(&m->cv, "video");
	return (m);
}

void
vbk_mutex_destroy(struct vbk_mutex *m)
{
	cv_destroy(&m->cv);
	mtx_destroy(&m->mtx);
	free(m, M_VIDEOBUS);
}

void
vbk_mutex_lock(struct vbk_mutex *m)
{
	mtx_lock(&m->mtx);
}

void
vbk_mutex_unlock(struct vbk_mutex *m)
{
	mtx_unlock(&m->mtx);
}

int
vbk_mutex_wait(struct vbk_mutex *m, uint64_t deadline)
{
	int error, stops;

	if (deadline == VBK_NEVER)
		return (cv_wait_sig(&m->cv, &m->mtx));
	/* A stopped thread would keep its sleep locks beyond the deadline. */
	stops = sigdeferstop(SIGDEFERSTOP_SILENT);
	error = cv_timedwait_sig_sbt(&m->cv, &m->mtx, nstosbt(deadline),
	    VBK_PRECISION, C_ABSOLUTE);
	sigallowstop(stops);
	return (error == EWOULDBLOCK ? ETIMEDOUT : error);
}

void
vbk_mutex_wait_uninterruptibly(struct vbk_mutex *m)
{
	cv_wait(&m->cv, &m->mtx);
}

void
vbk_mutex_wake_all(struct vbk_mutex *m)
{
	cv_broadcast(&m->cv);
}

struct vbk_sleeplock *
vbk_sleeplock_create(const char *name)
{
	struct vbk_sleeplock *l;

	l = malloc(sizeof(*l), M_VIDEOBUS, M_WAITOK | M_ZERO);
	sx_init(&l->sx, name);
	return (l);
}

void
vbk_sleeplock_destroy(struct vbk_sleeplock *l)
{
	sx_destroy(&l->sx);
	free(l, M_VIDEOBUS);
}

int
vbk_sleeplock_lock(struct vbk_sleeplock *l)
{
	return (sx_xlock_sig(&l->sx));
}

void
vbk_sleeplock_lock_uninterruptibly(struct vbk_sleeplock *l)
{
	sx_xlock(&l->sx);
}

bool
vbk_sleeplock_try(struct vbk_sleeplock *l)
{
	return (sx_try_xlock(&l->sx) != 0);
}

void
vbk_sleeplock_unlock(struct vbk_sleeplock *l)
{
	sx_xunlock(&l->sx);
}

/*
 * Any user can keep these threads painting frames, so they share the CPUs on
 * the same terms as users' own.
 */
void
vbk_timers_init(void)
{
	vbk_taskqueue = taskqueue_create("videobus", M_WAITOK,
	    taskqueue_thread_enqueue, &vbk_taskqueue);
	taskqueue_start_threads(&vbk_taskqueue, imax(2, imin(mp_ncpus, 4)),
	    PRI_MAX_TIMESHARE, "videobus");
}

void
vbk_timers_fini(void)
{
	taskqueue_free(vbk_taskqueue);
}

static void
vbk_timer_run(void *context, int pending __unused)
{
	struct vbk_timer *t = context;
	uint64_t deadline;

	sx_xlock(&t->running);
	deadline = t->run(t->job);
	if (deadline != VBK_NEVER)
		taskqueue_enqueue_timeout_sbt(vbk_taskqueue, &t->task,
		    nstosbt(deadline), VBK_PRECISION, C_ABSOLUTE);
	sx_xunlock(&t->running);
	if (should_yield())
		kern_yield(PRI_UNCHANGED);
}

struct vbk_timer *
vbk_timer_create(uint64_t (*run)(void *), void *job)
{
	struct vbk_timer *t;

	t = malloc(sizeof(*t), M_VIDEOBUS, M_WAITOK | M_ZERO);
	TIMEOUT_TASK_INIT(vbk_taskqueue, &t->task, 0, vbk_timer_run, t);
	sx_init(&t->running, "videobus timer");
	t->run = run;
	t->job = job;
	return (t);
}

void
vbk_timer_kick(struct vbk_timer *t)
{
	taskqueue_enqueue(vbk_taskqueue, &t->task.t);
}

/* Draining alone would leave the queue counting a callout for ever. */
void
vbk_timer_destroy(struct vbk_timer *t)
{
	while (taskqueue_cancel_timeout(vbk_taskqueue, &t->task, NULL) != 0)
		taskqueue_drain_timeout(vbk_taskqueue, &t->task);
	sx_destroy(&t->running);
	free(t, M_VIDEOBUS);
}

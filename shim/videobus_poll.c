/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * select(2), poll(2), kqueue(2) and SIGIO.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/event.h>
#include <sys/file.h>
#include <sys/filio.h>
#include <sys/lock.h>
#include <sys/malloc.h>
#include <sys/mutex.h>
#include <sys/poll.h>
#include <sys/proc.h>
#include <sys/selinfo.h>
#include <sys/sigio.h>
#include <sys/signalvar.h>

#include "videobus_file.h"
#include "videobus_shim.h"

#define	VBK_POLL_READ	(POLLIN | POLLRDNORM)
#define	VBK_POLL_WRITE	(POLLOUT | POLLWRNORM)
/* select(2) asks for POLLRDBAND on behalf of its exception set. */
#define	VBK_POLL_EVENT	(POLLPRI | POLLRDBAND)

struct vbk_notifier {
	struct mtx	mtx;
	struct selinfo	sel;
	struct sigio	*sigio;
	bool		async;	/* under mtx */
};

struct vbk_notifier *
vbk_notifier_create(void)
{
	struct vbk_notifier *n;

	n = malloc(sizeof(*n), M_VIDEOBUS, M_WAITOK | M_ZERO);
	mtx_init(&n->mtx, "videobus knotes", NULL, MTX_DEF);
	knlist_init_mtx(&n->sel.si_note, &n->mtx);
	return (n);
}

/* Open files keep their notifier alive, so no knote is left by now. */
void
vbk_notifier_destroy(struct vbk_notifier *n)
{
	funsetown(&n->sigio);
	seldrain(&n->sel);
	knlist_destroy(&n->sel.si_note);
	mtx_destroy(&n->mtx);
	free(n, M_VIDEOBUS);
}

/*
 * selwakeup() looks for pollers with no lock, and could do so before the change
 * is visible to them.  So it shares our mutex with selrecord().
 */
void
vbk_notify(struct vbk_notifier *n)
{
	bool async;

	mtx_lock(&n->mtx);
	selwakeup(&n->sel);
	KNOTE_LOCKED(&n->sel.si_note, 0);
	async = n->async;
	mtx_unlock(&n->mtx);
	if (async)
		pgsigio(&n->sigio, SIGIO, 0);
}

int
vbk_signal_ioctl(struct file *fp, u_long command, int *value)
{
	struct vbk_notifier *n;

	/* fcntl(F_SETFL) always sends FIOASYNC, if only to clear it. */
	if (!vbr_can_signal(vbk_core(fp)))
		return (command == FIOASYNC && *value == 0 ? 0 : EINVAL);
	n = vbr_notifier(vbk_core(fp));
	switch (command) {
	case FIOSETOWN:
		return (fsetown(*value, &n->sigio));
	case FIOGETOWN:
		*value = fgetown(&n->sigio);
		return (0);
	default:
		mtx_lock(&n->mtx);
		n->async = *value != 0;
		mtx_unlock(&n->mtx);
		return (0);
	}
}

int
vbk_poll(struct file *fp, int events, struct ucred *cred __unused,
    struct thread *td)
{
	struct vbk_notifier *n;
	uint32_t ready, wanted;

	wanted = ((events & VBK_POLL_READ) != 0 ? VBR_READABLE : 0) |
	    ((events & VBK_POLL_WRITE) != 0 ? VBR_WRITABLE : 0) |
	    ((events & VBK_POLL_EVENT) != 0 ? VBR_EVENT : 0);
	/* A subscription can be inherited, or outlast videobus_linux.ko. */
	if (!vbk_can_dequeue_events())
		wanted &= ~VBR_EVENT;
	vbr_prepare_to_poll(vbk_core(fp), wanted);
	ready = vbr_readiness(vbk_core(fp), wanted);
	if (ready == 0) {
		n = vbr_notifier(vbk_core(fp));
		mtx_lock(&n->mtx);
		selrecord(td, &n->sel);
		mtx_unlock(&n->mtx);
		/* A change just before selrecord() has woken nobody. */
		ready = vbr_readiness(vbk_core(fp), wanted);
	}
	return (((ready & VBR_READABLE) != 0 ? events & VBK_POLL_READ : 0) |
	    ((ready & VBR_WRITABLE) != 0 ? events & VBK_POLL_WRITE : 0) |
	    ((ready & VBR_EVENT) != 0 ? events & VBK_POLL_EVENT : 0) |
	    ((ready & VBR_ERROR) != 0 ? POLLERR : 0) |
	    ((ready & VBR_GONE) != 0 ? POLLHUP : 0));
}

/*
 * kqueue(2) has no filter for exceptions, so V4L2 events count as input.  Not
 * so for epoll, whose user would take one for a frame, and never dequeue it.
 */
static uint32_t
vbk_knote_wants(struct knote *kn)
{
	if (kn->kn_filter == EVFILT_WRITE)
		return (VBR_WRITABLE);
	return (vbk_is_linux() ? VBR_READABLE : VBR_READABLE | VBR_EVENT);
}

static int
vbk_knote_event(struct knote *kn, long hint __unused)
{
	uint32_t ready;

	ready = vbr_readiness(kn->kn_hook, kn->kn_hookid);
	if ((ready & VBR_GONE) != 0) {
		kn->kn_flags |= EV_EOF;
		kn->kn_fflags = ENODEV;
	}
	return (ready != 0);
}

static void
vbk_knote_detach(struct knote *kn)
{
	knlist_remove(&vbr_notifier(kn->kn_hook)->sel.si_note, kn, 0);
}

static struct filterops vbk_filterops = {
	.f_isfd = 1,
	.f_detach = vbk_knote_detach,
	.f_event = vbk_knote_event,
};

int
vbk_kqfilter(struct file *fp, struct knote *kn)
{
	if (kn->kn_filter != EVFILT_READ && kn->kn_filter != EVFILT_WRITE)
		return (EINVAL);
	kn->kn_hookid = vbk_knote_wants(kn);
	/* epoll adds a disabled filter if it wants no input or output. */
	if (!vbk_is_linux() || (kn->kn_status & KN_DISABLED) == 0)
		vbr_prepare_to_poll(vbk_core(fp), kn->kn_hookid);
	kn->kn_fop = &vbk_filterops;
	kn->kn_hook = vbk_core(fp);
	knlist_add(&vbr_notifier(vbk_core(fp))->sel.si_note, kn, 0);
	return (0);
}

/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * A signal for each frame.  The process is held as a struct sigio, which the
 * kernel clears when it exits, so its id cannot come to mean another.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/filedesc.h>
#include <sys/lock.h>
#include <sys/malloc.h>
#include <sys/mutex.h>
#include <sys/proc.h>
#include <sys/sigio.h>
#include <sys/signalvar.h>

#include "videobus_shim.h"

struct vbk_recipient {
	struct sigio	*sigio;
	int		signal;
};

int
vbk_recipient_create(uint32_t signal, struct vbk_recipient **result)
{
	struct vbk_recipient *r;
	int error;

	if (!_SIG_VALID(signal))
		return (EINVAL);
	r = malloc(sizeof(*r), M_VIDEOBUS, M_WAITOK | M_ZERO);
	r->signal = signal;
	error = fsetown(curproc->p_pid, &r->sigio);
	if (error != 0) {
		free(r, M_VIDEOBUS);
		return (error);
	}
	*result = r;
	return (0);
}

void
vbk_recipient_destroy(struct vbk_recipient *r)
{
	funsetown(&r->sigio);
	free(r, M_VIDEOBUS);
}

/*
 * The process may have run a set-id program since it asked.  pgsigio() would
 * send that any signal; this sends only what the asker could with kill(2).
 */
void
vbk_recipient_signal(struct vbk_recipient *r)
{
	struct proc *p;

	SIGIO_LOCK();
	if (r->sigio != NULL) {
		p = r->sigio->sio_proc;
		PROC_LOCK(p);
		if (cr_cansignal(r->sigio->sio_ucred, p, r->signal) == 0)
			kern_psignal(p, r->signal);
		PROC_UNLOCK(p);
	}
	SIGIO_UNLOCK();
}

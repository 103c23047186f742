/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Opening, revoking and closing files.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/conf.h>
#include <sys/fcntl.h>
#include <sys/file.h>
#include <sys/kernel.h>
#include <sys/lock.h>
#include <sys/malloc.h>
#include <sys/mutex.h>
#include <sys/proc.h>
#include <sys/vnode.h>

#include "videobus_file.h"
#include "videobus_shim.h"

static LIST_HEAD(, vbk_file) vbk_files = LIST_HEAD_INITIALIZER(vbk_files);
static struct mtx vbk_files_mtx;
MTX_SYSINIT(vbk_files, &vbk_files_mtx, "videobus files", MTX_DEF);

/*
 * Files whose close has not finished.  The core's count of open files orders an
 * increment before an unload.  A decrement releases the close's work to it.
 */
static u_int vbk_unfinished;

/*
 * revoke(2) dooms all of a node's vnodes, and a forced unmount those of one
 * devfs.  The mutex is dropped for each file, since revoking a userland device
 * removes nodes, which waits for their opens.
 */
static void
vbk_revoke_doomed(struct cdev *dev)
{
	struct vbk_file *f;

	mtx_lock(&vbk_files_mtx);
again:
	LIST_FOREACH(f, &vbk_files, link) {
		if (f->dev != dev || f->state == VBK_REVOKED ||
		    !VN_IS_DOOMED(f->vnode))
			continue;
		if (f->state == VBK_REVOKING) {
			mtx_sleep(f, &vbk_files_mtx, 0, "vbrevk", 0);
			goto again;
		}
		f->state = VBK_REVOKING;
		mtx_unlock(&vbk_files_mtx);
		vbr_revoke(f->core);
		mtx_lock(&vbk_files_mtx);
		f->state = VBK_REVOKED;
		wakeup(f);
	}
	mtx_unlock(&vbk_files_mtx);
}

int
vbk_fdopen(struct cdev *dev, int flags, struct thread *td, struct file *fp)
{
	struct vbk_file *f;
	int error;

	f = malloc(sizeof(*f), M_VIDEOBUS, M_WAITOK | M_ZERO);
	error = vbr_open(dev2unit(dev), (flags & FWRITE) != 0, &f->core);
	if (error != 0) {
		free(f, M_VIDEOBUS);
		return (error);
	}
	f->dev = dev;
	f->vnode = fp->f_vnode;
	vref(f->vnode);
	strlcpy(f->name, devtoname(dev), sizeof(f->name));
	/* If the node is leaving already, its type is all that is known. */
	if (vnops.fo_stat(fp, &f->stat, td->td_ucred) != 0) {
		bzero(&f->stat, sizeof(f->stat));
		f->stat.st_mode = S_IFCHR;
	}
	atomic_add_int(&vbk_unfinished, 1);
	mtx_lock(&vbk_files_mtx);
	LIST_INSERT_HEAD(&vbk_files, f, link);
	mtx_unlock(&vbk_files_mtx);
	/* devfs leaves these alone.  The type makes flock(2) apply. */
	finit(fp, fp->f_flag, DTYPE_VNODE, f, &vbk_fileops);
	if (VN_IS_DOOMED(f->vnode))
		vbk_revoke_doomed(dev);
	return (0);
}

int
vbk_vnode_close(struct cdev *dev, int flags, int type __unused,
    struct thread *td __unused)
{
	if ((flags & FREVOKE) != 0)
		vbk_revoke_doomed(dev);
	return (0);
}

int
vbk_close(struct file *fp, struct thread *td)
{
	struct vbk_file *f = fp->f_data;

	mtx_lock(&vbk_files_mtx);
	while (f->state == VBK_REVOKING)
		mtx_sleep(f, &vbk_files_mtx, 0, "vbrevk", 0);
	LIST_REMOVE(f, link);
	mtx_unlock(&vbk_files_mtx);
	vbr_close(f->core);
	vrele(f->vnode);
	free(f, M_VIDEOBUS);
	/* This drops the file's locks.  It fails if the node has gone. */
	(void)vnops.fo_close(fp, td);
	atomic_subtract_rel_int(&vbk_unfinished, 1);
	return (0);
}

/*
 * The core has let go of every file, but a closing thread may still be on its
 * way out of this module.  The last pause lets it run vbk_close()'s epilogue.
 */
void
vbk_files_drain(void)
{
	u_int files;

	do {
		files = atomic_load_acq_int(&vbk_unfinished);
		pause_sbt("vbdrn", 10 * SBT_1MS, 0, 0);
	} while (files != 0);
}

/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * An open file has the node's vnode, but file operations of our own.  A node
 * can then vanish at once when its device goes, while its files answer ENODEV,
 * as V4L2 programs expect, until they are closed.
 */

#ifndef _VIDEOBUS_FILE_H_
#define	_VIDEOBUS_FILE_H_

#include <sys/conf.h>
#include <sys/file.h>
#include <sys/queue.h>
#include <sys/stat.h>

/* (f) is locked by vbk_files_mtx; the rest is constant. */
struct vbk_file {
	struct vbr_file	*core;
	struct cdev	*dev;		/* only to compare with */
	struct vnode	*vnode;		/* devfs's, even under nullfs */
	struct stat	stat;		/* for when the node has gone */
	char		name[sizeof("meteor999")];
	enum { VBK_OPEN, VBK_REVOKING, VBK_REVOKED } state;	/* (f) */
	LIST_ENTRY(vbk_file) link;	/* (f) */
};

static inline struct vbr_file *
vbk_core(struct file *fp)
{
	return (((struct vbk_file *)fp->f_data)->core);
}

/* videobus_file.c */
extern struct fileops vbk_fileops;

/* videobus_open.c */
d_fdopen_t	vbk_fdopen;
d_close_t	vbk_vnode_close;
fo_close_t	vbk_close;

/* videobus_poll.c */
fo_poll_t	vbk_poll;
fo_kqfilter_t	vbk_kqfilter;
int	vbk_signal_ioctl(struct file *, u_long command, int *value);

#endif /* !_VIDEOBUS_FILE_H_ */

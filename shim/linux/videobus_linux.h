/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Between the files of videobus_linux.ko.
 */

#ifndef _VIDEOBUS_LINUX_H_
#define	_VIDEOBUS_LINUX_H_

#include <sys/lock.h>
#include <sys/malloc.h>
#include <sys/queue.h>
#include <sys/sx.h>

#include <compat/linux/linux_util.h>

#include "../videobus_compat.h"

#define	VBL_MAJOR	81
#define	VBL_CLASS	"video4linux"
#define	VBL_NAME_SIZE	sizeof("video999")

/*
 * A name under /dev that is ours, or has been.  Neither the Linuxulator nor
 * pseudofs keeps an entry from being freed under a reader, so a node that goes
 * is only hidden.  There are at most 2000 names.
 *
 * (l) is locked by vbl_lock.  (w) is written with that lock, and read without.
 */
struct vbl_node {
	char		name[VBL_NAME_SIZE];
	int		minor;
	/* (w) The name that gets our major: empty while the node is away. */
	char		claim[VBL_NAME_SIZE];
	struct videobus_listing listing;	/* (l) */
	struct linux_device_handler number;
	struct pfs_node	*sysfs[4];		/* (l) children first */
	SLIST_ENTRY(vbl_node) link;		/* (l) */
};

/* This needs no ordering: what a node holds is constant or locked. */
static inline bool
vbl_is_present(struct vbl_node *node)
{
	return (atomic_load_char(&node->claim[0]) != '\0');
}

MALLOC_DECLARE(M_VIDEOBUS_LINUX);

/* videobus_linux.c.  A thread that may wait for long holds off the unload. */
bool	vbl_enter(void);
void	vbl_leave(void);

/* videobus_linux_ioctl.c */
void	vbl_ioctls_init(void);
void	vbl_ioctls_fini(void);

/* videobus_linux_node.c */
SLIST_HEAD(vbl_nodes, vbl_node);
extern struct vbl_nodes vbl_nodes;
extern struct sx vbl_lock;
extern const struct videobus_translator vbl_translator;
void	vbl_nodes_fini(void);

/* videobus_linux_sysfs.c */
void	vbl_sysfs_init(void);
void	vbl_sysfs_add(struct vbl_node *);
void	vbl_sysfs_fini(void);

#endif /* !_VIDEOBUS_LINUX_H_ */

/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Our entries in linsysfs(4), laid out as Linux's for a virtual device.  All
 * mounts of that file system show one tree, which we reach through any of them.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/eventhandler.h>
#include <sys/fcntl.h>
#include <sys/jail.h>
#include <sys/lock.h>
#include <sys/mount.h>
#include <sys/mutex.h>
#include <sys/namei.h>
#include <sys/proc.h>
#include <sys/sbuf.h>
#include <sys/vnode.h>

#include <fs/pseudofs/pseudofs.h>

#include "videobus_linux.h"

/* With M_WAITOK and a new name, neither form can fail. */
#if __FreeBSD_version >= 1500000
#define	VBL_CREATE(kind, pn, parent, ...)				\
	pfs_create_##kind((parent), &(pn), __VA_ARGS__)
#else
#define	VBL_CREATE(kind, pn, parent, ...)				\
	((pn) = pfs_create_##kind((parent), __VA_ARGS__))
#endif

/* These are locked by vbl_lock, and NULL until linsysfs has been mounted. */
static struct pfs_node *vbl_class;	/* class/video4linux */
static struct pfs_node *vbl_numbers;	/* dev/char */
static struct pfs_node *vbl_devices;	/* devices/virtual/video4linux */
/* Those of the seven on their paths that were missing, parents first. */
static struct pfs_node *vbl_made[7];
static u_int vbl_made_count;

static bool vbl_leaving;
static struct pfs_node *vbl_former_parent;
static eventhandler_tag vbl_mounted_tag;

static int
vbl_directory_visible(struct thread *td __unused, struct proc *p __unused,
    struct pfs_node *pn __unused)
{
	return (!atomic_load_bool(&vbl_leaving));
}

/* An entry is in its directory before it has its data. */
static struct vbl_node *
vbl_owner(struct pfs_node *pn)
{
	/* It pairs with vbl_show(), so that the node is seen whole. */
	return ((void *)atomic_load_acq_ptr((uintptr_t *)&pn->pn_data));
}

static struct pfs_node *
vbl_show(struct pfs_node *pn, struct vbl_node *node)
{
	atomic_store_rel_ptr((uintptr_t *)&pn->pn_data, (uintptr_t)node);
	return (pn);
}

static int
vbl_visible(struct thread *td __unused, struct proc *p __unused,
    struct pfs_node *pn)
{
	struct vbl_node *node;

	node = vbl_owner(pn);
	return (node != NULL && vbl_is_present(node));
}

/* Whether the caller's own /dev has this device. */
static bool
vbl_is_in_reach(const char *name, const struct cdev *dev)
{
	struct nameidata nd;
	char path[sizeof("/dev/") + VBL_NAME_SIZE];
	bool found;

	snprintf(path, sizeof(path), "/dev/%s", name);
	NDINIT(&nd, LOOKUP, LOCKLEAF | LOCKSHARED, UIO_SYSSPACE, path);
	if (namei(&nd) != 0)
		return (false);
	NDFREE_PNBUF(&nd);
	found = nd.ni_vp->v_type == VCHR && nd.ni_vp->v_rdev == dev;
	vput(nd.ni_vp);
	return (found);
}

/* A devfs ruleset that hides a camera from a jail hides its name too. */
static int
vbl_fill_name(struct thread *td, struct proc *p __unused, struct pfs_node *pn,
    struct sbuf *sb, struct uio *uio __unused)
{
	struct videobus_listing listing;
	struct vbl_node *node;
	bool hidden;

	if (!vbl_enter())
		return (ENOENT);
	node = vbl_owner(pn);
	sx_slock(&vbl_lock);
	listing = node->listing;
	sx_sunlock(&vbl_lock);
	hidden = jailed(td->td_ucred) &&
	    !vbl_is_in_reach(node->name, listing.dev);
	if (!hidden)
		sbuf_printf(sb, "%s\n", listing.card);
	vbl_leave();
	return (hidden ? EACCES : 0);
}

static int
vbl_fill_index(struct thread *td __unused, struct proc *p __unused,
    struct pfs_node *pn, struct sbuf *sb, struct uio *uio __unused)
{
	sx_slock(&vbl_lock);
	sbuf_printf(sb, "%u\n", vbl_owner(pn)->listing.index);
	sx_sunlock(&vbl_lock);
	return (0);
}

static int
vbl_fill_dev(struct thread *td __unused, struct proc *p __unused,
    struct pfs_node *pn, struct sbuf *sb, struct uio *uio __unused)
{
	sbuf_printf(sb, "%d:%d\n", VBL_MAJOR, vbl_owner(pn)->minor);
	return (0);
}

static int
vbl_fill_uevent(struct thread *td __unused, struct proc *p __unused,
    struct pfs_node *pn, struct sbuf *sb, struct uio *uio __unused)
{
	sbuf_printf(sb, "MAJOR=%d\nMINOR=%d\nDEVNAME=%s\n", VBL_MAJOR,
	    vbl_owner(pn)->minor, vbl_owner(pn)->name);
	return (0);
}

static int
vbl_link_subsystem(struct thread *td __unused, struct proc *p __unused,
    struct pfs_node *pn __unused, struct sbuf *sb, struct uio *uio __unused)
{
	sbuf_cat(sb, "../../../../class/" VBL_CLASS);
	return (0);
}

/* The name cache can lead to a hidden link, and pseudofs does not check. */
static int
vbl_link_device(struct thread *td, struct proc *p, struct pfs_node *pn,
    struct sbuf *sb, struct uio *uio __unused)
{
	if (!vbl_visible(td, p, pn))
		return (ENOENT);
	sbuf_printf(sb, "../../devices/virtual/" VBL_CLASS "/%s",
	    vbl_owner(pn)->name);
	return (0);
}

static void
vbl_add_file(struct pfs_node *parent, const char *name, pfs_fill_t fill,
    struct vbl_node *node)
{
	struct pfs_node *pn;

	VBL_CREATE(file, pn, parent, name, fill, NULL, vbl_visible, NULL,
	    PFS_RD);
	vbl_show(pn, node);
}

static struct pfs_node *
vbl_add_link(struct pfs_node *parent, const char *name, pfs_fill_t fill,
    struct vbl_node *node)
{
	struct pfs_node *pn;

	VBL_CREATE(link, pn, parent, name, fill, NULL, vbl_visible, NULL, 0);
	return (vbl_show(pn, node));
}

void
vbl_sysfs_add(struct vbl_node *node)
{
	struct pfs_node *dir;
	char number[sizeof("81:1048575")];

	if (vbl_devices == NULL)
		return;
	snprintf(number, sizeof(number), "%d:%d", VBL_MAJOR, node->minor);
	if (pfs_find_node(vbl_devices, node->name) != NULL ||
	    pfs_find_node(vbl_class, node->name) != NULL ||
	    pfs_find_node(vbl_numbers, number) != NULL)
		return;
	VBL_CREATE(dir, dir, vbl_devices, node->name, NULL, vbl_visible, NULL,
	    0);
	vbl_add_file(dir, "dev", vbl_fill_dev, node);
	vbl_add_file(dir, "index", vbl_fill_index, node);
	vbl_add_file(dir, "name", vbl_fill_name, node);
	vbl_add_file(dir, "uevent", vbl_fill_uevent, node);
	node->sysfs[0] = vbl_add_link(dir, "subsystem", vbl_link_subsystem,
	    node);
	node->sysfs[1] = vbl_show(dir, node);
	node->sysfs[2] = vbl_add_link(vbl_class, node->name, vbl_link_device,
	    node);
	node->sysfs[3] = vbl_add_link(vbl_numbers, number, vbl_link_device,
	    node);
}

static struct pfs_node *
vbl_directory(struct pfs_node *parent, const char *name)
{
	struct pfs_node *pn;

	pn = pfs_find_node(parent, name);
	if (pn == NULL) {
		VBL_CREATE(dir, pn, parent, name, NULL, vbl_directory_visible,
		    NULL, 0);
		vbl_made[vbl_made_count++] = pn;
	}
	return (pn);
}

/* The tree lasts as long as linsysfs.ko, on which we depend. */
static void
vbl_graft(struct pfs_info *info)
{
	struct pfs_node *root;
	struct vbl_node *node;

	sx_xlock(&vbl_lock);
	if (vbl_devices == NULL) {
		root = info->pi_root;
		vbl_class = vbl_directory(vbl_directory(root, "class"),
		    VBL_CLASS);
		vbl_numbers = vbl_directory(vbl_directory(root, "dev"), "char");
		vbl_devices = vbl_directory(vbl_directory(vbl_directory(root,
		    "devices"), "virtual"), VBL_CLASS);
		SLIST_FOREACH(node, &vbl_nodes, link)
			vbl_sysfs_add(node);
	}
	sx_xunlock(&vbl_lock);
}

static bool
vbl_is_linsysfs(const struct mount *mp)
{
	return (strcmp(mp->mnt_vfc->vfc_name, "linsysfs") == 0);
}

static void
vbl_mounted(void *arg __unused, struct mount *mp, struct vnode *root __unused,
    struct thread *td __unused)
{
	if (vbl_is_linsysfs(mp))
		vbl_graft(mp->mnt_data);
}

void
vbl_sysfs_init(void)
{
	struct pfs_info *info;
	struct mount *mp;

	vbl_mounted_tag = EVENTHANDLER_REGISTER(vfs_mounted, vbl_mounted, NULL,
	    EVENTHANDLER_PRI_ANY);
	info = NULL;
	mtx_lock(&mountlist_mtx);
	TAILQ_FOREACH(mp, &mountlist, mnt_list) {
		if (vbl_is_linsysfs(mp))
			info = mp->mnt_data;
	}
	mtx_unlock(&mountlist_mtx);
	if (info != NULL)
		vbl_graft(info);
}

static void
vbl_purge(struct vbl_node *node)
{
	size_t i;

	for (i = 0; i < nitems(node->sysfs); i++) {
		if (node->sysfs[i] != NULL)
			pfs_purge(node->sysfs[i]);
	}
}

/*
 * This runs once an entry has left its directory, and before it is freed.  A
 * lookup that has found it holds only the lock of that directory's vnode.
 */
static int
vbl_await_lookups(struct pfs_node *pn __unused)
{
	pfs_purge(vbl_former_parent);
	return (0);
}

static void
vbl_remove(struct pfs_node *pn)
{
	vbl_former_parent = pn->pn_parent;
	pn->pn_destroy = vbl_await_lookups;
	pfs_destroy(pn);
}

/*
 * Every node is hidden by now, but a link is read for as long as it has a
 * vnode.  That reading holds no lock, so a pause has to let it finish.
 */
void
vbl_sysfs_fini(void)
{
	struct vbl_node *node;
	size_t i;

	EVENTHANDLER_DEREGISTER(vfs_mounted, vbl_mounted_tag);
	atomic_store_bool(&vbl_leaving, true);
	SLIST_FOREACH(node, &vbl_nodes, link)
		vbl_purge(node);
	pause_sbt("vbldrn", 100 * SBT_1MS, 0, 0);
	SLIST_FOREACH(node, &vbl_nodes, link) {
		for (i = 0; i < nitems(node->sysfs); i++) {
			if (node->sysfs[i] != NULL)
				vbl_remove(node->sysfs[i]);
		}
	}
	while (vbl_made_count > 0)
		vbl_remove(vbl_made[--vbl_made_count]);
}

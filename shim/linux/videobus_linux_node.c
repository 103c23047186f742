/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Follows the nodes, and gives them Linux's device numbers.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/conf.h>
#include <sys/kernel.h>
#include <sys/lock.h>
#include <sys/mutex.h>

#include "videobus_linux.h"

struct vbl_nodes vbl_nodes = SLIST_HEAD_INITIALIZER(vbl_nodes);
struct sx vbl_lock;
SX_SYSINIT(vbl_lock, &vbl_lock, "videobus linux");

static struct vbl_node *
vbl_node_create(struct cdev *dev)
{
	struct vbl_node *node;

	node = malloc(sizeof(*node), M_VIDEOBUS_LINUX, M_WAITOK | M_ZERO);
	strlcpy(node->name, devtoname(dev), sizeof(node->name));
	strlcpy(node->claim + 1, node->name + 1, sizeof(node->claim) - 1);
	node->minor = dev2unit(dev);
	node->number.bsd_driver_name = "videobus";
	node->number.linux_driver_name = "videobus";
	node->number.bsd_device_name = node->claim;
	node->number.linux_device_name = VBL_CLASS;
	node->number.linux_major = VBL_MAJOR;
	node->number.linux_minor = node->minor;
	node->number.linux_char_device = 1;
	/* That list has no lock, but other modules change it under Giant. */
	mtx_lock(&Giant);
	linux_device_register_handler(&node->number);
	mtx_unlock(&Giant);
	SLIST_INSERT_HEAD(&vbl_nodes, node, link);
	vbl_sysfs_add(node);
	return (node);
}

static struct vbl_node *
vbl_node_of(struct cdev *dev)
{
	struct vbl_node *node;

	SLIST_FOREACH(node, &vbl_nodes, link) {
		if (node->minor == dev2unit(dev))
			return (node);
	}
	return (vbl_node_create(dev));
}

static void
vbl_attach(const struct videobus_listing *listing)
{
	struct vbl_node *node;

	sx_xlock(&vbl_lock);
	node = vbl_node_of(listing->dev);
	node->listing = *listing;
	atomic_store_char(&node->claim[0], node->name[0]);
	sx_xunlock(&vbl_lock);
}

/* Another driver may be the next to have that name. */
static void
vbl_detach(const struct videobus_listing *listing)
{
	sx_xlock(&vbl_lock);
	atomic_store_char(&vbl_node_of(listing->dev)->claim[0], '\0');
	sx_xunlock(&vbl_lock);
}

const struct videobus_translator vbl_translator = {
	.attach = vbl_attach,
	.detach = vbl_detach,
};

void
vbl_nodes_fini(void)
{
	struct vbl_node *node;

	while ((node = SLIST_FIRST(&vbl_nodes)) != NULL) {
		SLIST_REMOVE_HEAD(&vbl_nodes, link);
		/* A stat(2) walks that list with this lock. */
		dev_lock();
		linux_device_unregister_handler(&node->number);
		dev_unlock();
		free(node, M_VIDEOBUS_LINUX);
	}
}

/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Our side of the interface to videobus_linux.ko.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/kernel.h>
#include <sys/lock.h>
#include <sys/malloc.h>
#include <sys/proc.h>
#include <sys/sx.h>
#include <sys/sysent.h>

#include "videobus_compat.h"
#include "videobus_file.h"
#include "videobus_shim.h"

struct vbk_listed {
	struct videobus_listing	listing;
	TAILQ_ENTRY(vbk_listed)	link;
};

/* It locks the list, and changes of the translator. */
static struct sx vbk_listings_sx;
SX_SYSINIT(vbk_listings, &vbk_listings_sx, "videobus listings");
static TAILQ_HEAD(, vbk_listed) vbk_listings =
    TAILQ_HEAD_INITIALIZER(vbk_listings);
static const struct videobus_translator *vbk_translator;

void
vbk_node_list(struct cdev *dev, const char *card, uint32_t index)
{
	struct vbk_listed *l;

	l = malloc(sizeof(*l), M_VIDEOBUS, M_WAITOK | M_ZERO);
	l->listing.dev = dev;
	l->listing.index = index;
	strlcpy(l->listing.card, card, sizeof(l->listing.card));
	sx_xlock(&vbk_listings_sx);
	TAILQ_INSERT_TAIL(&vbk_listings, l, link);
	if (vbk_translator != NULL)
		vbk_translator->attach(&l->listing);
	sx_xunlock(&vbk_listings_sx);
}

void
vbk_node_unlist(struct cdev *dev)
{
	struct vbk_listed *l;

	sx_xlock(&vbk_listings_sx);
	TAILQ_FOREACH(l, &vbk_listings, link) {
		if (l->listing.dev != dev)
			continue;
		TAILQ_REMOVE(&vbk_listings, l, link);
		if (vbk_translator != NULL)
			vbk_translator->detach(&l->listing);
		break;
	}
	sx_xunlock(&vbk_listings_sx);
	free(l, M_VIDEOBUS);
}

void
videobus_set_translator(const struct videobus_translator *translator)
{
	struct vbk_listed *l;

	sx_xlock(&vbk_listings_sx);
	TAILQ_FOREACH(l, &vbk_listings, link) {
		if (vbk_translator != NULL)
			vbk_translator->detach(&l->listing);
		if (translator != NULL)
			translator->attach(&l->listing);
	}
	atomic_store_ptr(&vbk_translator, translator);
	sx_xunlock(&vbk_listings_sx);
}

bool
videobus_owns_file(const struct file *fp)
{
	return (fp->f_ops == &vbk_fileops);
}

bool
videobus_copies_out_on_error(uint32_t command)
{
	return (vbr_copies_out_on_error(command));
}

bool
vbk_is_linux(void)
{
	return (SV_CURPROC_ABI() == SV_ABI_LINUX);
}

/*
 * The Linuxulator by itself lacks VIDIOC_DQEVENT.  The load needs no ordering,
 * since the pointer is not followed.
 */
bool
vbk_can_dequeue_events(void)
{
	return (!vbk_is_linux() ||
	    (!vbk_is_32_bit() && atomic_load_ptr(&vbk_translator) != NULL));
}

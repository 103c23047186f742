/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * What videobus.ko offers to videobus_linux.ko.  This is no interface for
 * drivers, and may change with any version.
 */

#ifndef _VIDEOBUS_COMPAT_H_
#define	_VIDEOBUS_COMPAT_H_

struct cdev;
struct file;

/* A /dev/videoN or /dev/vbiN. */
struct videobus_listing {
	struct cdev	*dev;
	uint32_t	index;		/* as in its link under /dev/v4l/by-id */
	char		card[32];	/* as from VIDIOC_QUERYCAP */
};

/* These run one at a time.  They may sleep, but must not wait for a vnode. */
struct videobus_translator {
	void	(*attach)(const struct videobus_listing *);
	void	(*detach)(const struct videobus_listing *);
};

/*
 * Says that 64-bit Linux programs have every ioctl, or with NULL that they no
 * longer do.  The translator is attached to the nodes that exist, and detached
 * from them in the end.
 */
void	videobus_set_translator(const struct videobus_translator *);
bool	videobus_owns_file(const struct file *);
bool	videobus_copies_out_on_error(uint32_t command);

#endif /* !_VIDEOBUS_COMPAT_H_ */

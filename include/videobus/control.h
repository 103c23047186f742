/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * The ioctls of /dev/vbctl, and those that video nodes have beyond V4L2.
 * Set spare members to zero.  Calls that change anything need a descriptor
 * that is open for writing.
 */

#ifndef _VIDEOBUS_CONTROL_H_
#define	_VIDEOBUS_CONTROL_H_

#ifdef _KERNEL
#include <sys/ioccom.h>
#else
#include <sys/ioctl.h>
#endif
#include <videobus/types.h>

#define	VB_CONTROL_PATH		"/dev/vbctl"
#define	VB_VERSION		1
#define	VB_NO_UNIT		0xffffffff
#define	VB_UNIT_VBI		0x10000	/* plus N is the unit of /dev/vbiN */
#define	VB_NOTE_SIZE		160

/*
 * The descriptor polls readable when a bus, device or node has come or gone
 * since it was opened or last asked for the status.
 */
struct vb_status {
	uint32_t	version;
	uint32_t	buffers;	/* allocated now */
	uint64_t	generation;	/* counts comings and goings */
	uint64_t	wired_bytes;
	uint64_t	spare[5];
};

#define	VB_KIND_DRIVER		0
#define	VB_KIND_TESTCARD	1
#define	VB_KIND_CAMERA		2
#define	VB_KIND_USERLAND	3

/*
 * A member "jail" is 0 for the caller's own.  For any other, the host is told
 * its id and a jail is told this.
 */
#define	VB_OUTSIDE		0xffffffff

/* Options of a bus. */
#define	VB_OPTION_CONVERT	0x0001	/* readers may choose other formats */
#define	VB_OPTION_V4L2LOOPBACK	0x0002	/* see VB_CREATE_V4L2LOOPBACK */

/* What a camera's YCbCr means when its producer does not say. */
#define	VB_COLORS_DEFAULT	0	/* sRGB, with BT.601's matrix */
#define	VB_COLORS_BT601		1
#define	VB_COLORS_BT709		2
#define	VB_COLORS_BT2020	3
#define	VB_COLORS_FULL_RANGE	0x0100	/* add to any of those */

/* Gives the bus with the lowest id from "bus" upwards, or ENOENT. */
struct vb_bus {
	uint32_t	bus;
	uint32_t	kind;
	uint32_t	flags;		/* VID_BUS_* */
	uint32_t	owner;		/* user id */
	uint32_t	blanked;
	uint32_t	jail;		/* of the owner */
	uint32_t	options;	/* VB_OPTION_* */
	uint32_t	colors;		/* VB_COLORS_* */
	uint32_t	spare[4];
	char		name[VID_NAME_SIZE];
	char		location[VID_NAME_SIZE];
};

/* Gives the device with the lowest id from "device" upwards, or ENOENT. */
struct vb_device {
	uint32_t	bus;
	uint32_t	device;
	uint32_t	port_count;
	uint32_t	param_count;
	uint32_t	spare[4];
	char		name[VID_NAME_SIZE];
};

struct vb_port {
	uint32_t	bus;
	uint32_t	device;
	uint32_t	port;		/* index within the device */
	uint32_t	flags;		/* VID_PORT_* */
	uint64_t	standards;
	uint32_t	unit;		/* of its node, or VB_NO_UNIT */
	uint32_t	spare[9];
	char		name[VID_NAME_SIZE];
};

/* VBIOC_SET_PARAM reads value and automatic, and gives what the device took. */
struct vb_param {
	uint32_t	bus;
	uint32_t	device;
	uint32_t	param;		/* index within the device */
	uint32_t	flags;		/* VID_PARAM_* */
	int32_t		min;
	int32_t		max;
	int32_t		step;
	int32_t		initial;
	int32_t		value;
	uint32_t	automatic;
	uint32_t	control;	/* V4L2 id; 0 lets the bus pick */
	uint32_t	menu_count;
	/*
	 * Address of menu_count names of VID_NAME_SIZE bytes, for the values
	 * from 0 upwards; an empty name is a value that is not offered.
	 * VBIOC_PARAM fills as many as there is room for.
	 */
	uint64_t	menu;
	uint32_t	spare[6];
	char		name[VID_NAME_SIZE];
};

#define	VB_ROUTE_SELECT		0	/* in place of the others */
#define	VB_ROUTE_ADD		1	/* beside them */
#define	VB_ROUTE_REMOVE		2

struct vb_route {
	uint32_t	bus;
	uint32_t	device;
	uint32_t	port;
	uint32_t	action;
	uint32_t	spare[4];
};

struct vb_counters {
	uint64_t	frames;		/* from the source, or to the sink */
	uint64_t	drops;		/* times a reader had no buffer */
	uint64_t	errors;		/* short, long or damaged frames */
	uint64_t	fillers;	/* placeholders, repeats, black */
	uint64_t	copied_bytes;
	uint64_t	fifo_errors;	/* as the driver reports them */
	uint64_t	dma_errors;
	uint64_t	spare[1];
};

#define	VB_NODE_OUTPUT		0x0001
#define	VB_NODE_STREAMING	0x0002

/* Gives the node with the lowest unit from "unit" upwards, or ENOENT. */
struct vb_node {
	uint32_t	unit;
	uint32_t	bus;
	uint32_t	device;
	uint32_t	port;
	uint32_t	flags;
	uint32_t	opens;
	uint32_t	spare[6];
	struct vid_format format;
	struct vb_counters counters;
	char		note[VB_NOTE_SIZE];	/* why it last refused a call */
};

#define	VB_ACCESS_MMAP		0
#define	VB_ACCESS_USERPTR	1
#define	VB_ACCESS_COPY		2	/* read(2) or write(2) */
#define	VB_ACCESS_RING		3

/* Those who hold buffers on a node, in a jail only its own; then ENOENT. */
struct vb_user {
	uint32_t	unit;
	uint32_t	index;
	uint32_t	pid;		/* 0 if hidden from the caller */
	uint32_t	uid;
	uint32_t	access;
	uint32_t	streaming;
	uint64_t	frames;
	uint64_t	drops;
	uint32_t	jail;
	uint32_t	spare[5];
	char		command[VID_NAME_SIZE];
};

#define	VB_CREATE_SHARE_ALL	0x0001
#define	VB_CREATE_ALL_NODES	0x0002	/* test card: both controllers */
#define	VB_CREATE_PHYSICAL	0x0004	/* test card: blank it like hardware */
/* A camera with v4l2loopback's driver name and controls. */
#define	VB_CREATE_V4L2LOOPBACK	0x0008
/* Takes the units from units[0] upwards, or fails with EEXIST. */
#define	VB_CREATE_NODE		0x0010

/* An empty name, and zero members of the format, stand for the defaults. */
struct vb_create {
	uint32_t	kind;		/* VB_KIND_CAMERA or VB_KIND_TESTCARD */
	uint32_t	flags;
	uint32_t	bus;		/* out */
	uint32_t	units[2];	/* out; a camera's producer first */
	uint32_t	spare[7];
	struct vid_format format;	/* cameras only */
	char		name[VID_NAME_SIZE];
};

/* For the bus's owner or the superuser. */
struct vb_share {
	uint32_t	bus;
	uint32_t	all;
	uint32_t	spare[2];
};

/* For the same.  Those who hold buffers keep their formats. */
struct vb_choice {
	uint32_t	bus;
	uint32_t	value;
	uint32_t	spare[2];
};

/*
 * What a camera shows without a producer; size 0 restores black.  An
 * uncompressed image is stretched to any uncompressed format.  Any other is
 * shown to readers of its own format.
 */
struct vb_placeholder {
	uint32_t	bus;
	uint32_t	fourcc;
	uint32_t	width;
	uint32_t	height;
	uint64_t	data;		/* address */
	uint32_t	size;
	uint32_t	spare[5];
};

/* A sysctl by its full name, such as "kern.video.record". */
struct vb_setting {
	char		name[2 * VID_NAME_SIZE];
	uint32_t	value;
	uint32_t	spare[3];
};

#define	VBIOC_STATUS		_IOR('B', 128, struct vb_status)
#define	VBIOC_BUS		_IOWR('B', 129, struct vb_bus)
#define	VBIOC_DEVICE		_IOWR('B', 130, struct vb_device)
#define	VBIOC_PORT		_IOWR('B', 131, struct vb_port)
#define	VBIOC_PARAM		_IOWR('B', 132, struct vb_param)
#define	VBIOC_SET_PARAM		_IOWR('B', 133, struct vb_param)
#define	VBIOC_ROUTE		_IOW('B', 134, struct vb_route)
#define	VBIOC_NODE		_IOWR('B', 135, struct vb_node)
#define	VBIOC_USER		_IOWR('B', 136, struct vb_user)
#define	VBIOC_CREATE		_IOWR('B', 137, struct vb_create)
#define	VBIOC_DESTROY		_IOW('B', 138, uint32_t)
#define	VBIOC_SHARE		_IOW('B', 139, struct vb_share)
#define	VBIOC_PLACEHOLDER	_IOW('B', 140, struct vb_placeholder)
#define	VBIOC_SETTING		_IOWR('B', 141, struct vb_setting)
#define	VBIOC_SET_SETTING	_IOW('B', 142, struct vb_setting)
#define	VBIOC_CONVERT		_IOW('B', 143, struct vb_choice)
#define	VBIOC_COLORS		_IOW('B', 144, struct vb_choice)

/*
 * On video nodes.
 */

/* A V4L2 event whose data starts with what VBIOC_READERS would give. */
#define	VB_EVENT_READERS	0x10e00001

/*
 * A frame of the shared ring.  Map "length" bytes at "offset" while holding
 * it; the mapping serves again whenever the same "buffer" comes back.  Once
 * an offset comes with another buffer, the earlier one will not return.
 */
struct vb_ring_frame {
	uint64_t	buffer;
	uint64_t	offset;
	uint64_t	timestamp;	/* CLOCK_MONOTONIC, nanoseconds */
	uint32_t	length;
	uint32_t	used;
	uint32_t	sequence;
	uint32_t	flags;		/* VID_FRAME_DAMAGED */
	uint32_t	spare[6];
};

/* How many readers are streaming from the node's bus. */
#define	VBIOC_READERS		_IOR('B', 160, uint32_t)
/* Starts reading, until close.  The descriptor must be read-only. */
#define	VBIOC_RING_JOIN		_IOR('B', 161, struct vid_format)
/* Gives back the frame held, if any, and takes the next. */
#define	VBIOC_RING_TAKE		_IOR('B', 162, struct vb_ring_frame)
#define	VBIOC_RING_RELEASE	_IO('B', 163)

#endif /* !_VIDEOBUS_CONTROL_H_ */

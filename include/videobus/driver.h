/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * The driver interface, the same in the kernel and in userland; see
 * videobus(9).  An int result, of a function or a callback, is 0 or an errno.
 * Leave spare members zero.  Unless noted, a callback may be NULL.
 *
 * Calling contexts:
 *
 * [S]	May sleep.  Hold no lock that a callback takes, and do not call from a
 *	callback.
 * [B]	May sleep, briefly, but waits for no callback.  So a callback may call
 *	it, and so may a thread that holds a sleepable lock which they take.
 * [F]	The frame path.  Never sleeps or allocates, and never calls back, so it
 *	suits an interrupt thread, a callout or a USB callback that holds the
 *	driver's mutex, and any callback; but not an interrupt filter.  While
 *	the stream is stopped it does nothing and gives EPIPE.
 * [C]	A callback that may sleep.  Those of a bus run one at a time.
 * [A]	A callback that runs beside the others, with no lock held, only between
 *	start and stop.  It may sleep briefly.
 */

#ifndef _VIDEOBUS_DRIVER_H_
#define	_VIDEOBUS_DRIVER_H_

#include <videobus/types.h>
#ifndef _KERNEL
#include <stdbool.h>
#include <stddef.h>
#endif

/*
 * For the version members, where 0 also means 1.  A videobus older than the
 * driver answers EOPNOTSUPP.  What version 2 has added is marked (2).
 */
#define	VIDEOBUS_DRIVER_VERSION	2

#ifdef _KERNEL
#define	VIDEOBUS_DEPEND(name)	MODULE_DEPEND(name, videobus, 1, 1, 1)
#endif

struct videobus;
struct videobus_stream;

/*
 * Buses.
 */

/* A driver's bus is VID_BUS_PHYSICAL unless it has this flag. */
#define	VID_BUS_SYNTHETIC	0x10000	/* it shows nothing of the real world */

struct videobus_info {
	uint32_t	vbi_version;
	uint32_t	vbi_flags;	/* VID_BUS_* */
	const char	*vbi_name;	/* may be NULL */
	const char	*vbi_location;	/* as "PCI:0000:00:05.0"; may be NULL */
	uintptr_t	vbi_spare[5];
};

/*
 * Devices.
 */

struct vid_port {
	const char	*vp_name;	/* VID_PORT_CAMERA, ..., or your own */
	int32_t		vp_id;		/* the bus sets it to the index */
	int32_t		vp_flags;	/* VID_PORT_* */
	uint64_t	vp_standards;	/* VID_STD_*, if it is analogue */
	uintptr_t	vp_spare[5];
};

/* A param starts at vp_dfl unless it has this flag. */
#define	VID_PARAM_PRESET	0x10000	/* vp_val is what the device has now */

struct vid_param {
	const char	*vp_name;	/* VID_PARAM_HUE, ..., or your own */
	vid_param_val	vp_min;
	vid_param_val	vp_max;
	vid_param_val	vp_dfl;
	vid_param_val	vp_val;		/* the bus keeps it up to date */
	int32_t		vp_flags;	/* VID_PARAM_* */
	int32_t		vp_id;		/* the bus sets it to the index */
	int32_t		vp_step;	/* 0 means 1 */
	uint32_t	vp_control;	/* V4L2 id; 0 lets the bus pick */
	/* Names of the values from 0 to vp_max; NULL for one not offered. */
	const char * const *vp_menu;
	uintptr_t	vp_spare[4];
};

typedef int (*vid_port_cb)(void *arg, const struct vid_port *, bool on);
/*
 * The value is in range, and the flags are VID_PARAM_AUTO or 0.  Write back
 * what the device took.
 */
typedef int (*vid_param_cb)(void *arg, const struct vid_param *,
    vid_param_val *value, int32_t *flags);
typedef int (*vid_open_cb)(void *arg);
typedef void (*vid_close_cb)(void *arg);
typedef int (*vid_standard_cb)(void *arg, uint64_t standard);
/* Whether a source has a signal.  It may narrow down what that could be. */
typedef bool (*vid_signal_cb)(void *arg, const struct vid_port *,
    uint64_t *standards);

/* A request has this flag if the host's superuser makes it. */
#define	VID_EXTENSION_PRIVILEGED 0x0001

/* (2) A program's request to a vendor's own control, in the terms of UVC. */
struct vid_extension {
	void		*ve_data;	/* to send, or zeros to overwrite */
	size_t		ve_size;
	uint32_t	ve_flags;
	uint8_t		ve_unit;
	uint8_t		ve_selector;
	uint8_t		ve_request;	/* it reads if its highest bit is set */
	uintptr_t	ve_spare[4];
};

typedef int (*vid_extension_cb)(void *arg, const struct vid_extension *);

/*
 * A table ends after its count or at a NULL name; with a count of 0, only at
 * the NULL name.  The tables, and this structure's address, which names the
 * device, are in use until it is unregistered.  Strings are copied.
 */
struct videobus_device {
	struct vid_port	*vbd_ports;
	int32_t		vbd_portcnt;
	struct vid_param *vbd_params;
	int32_t		vbd_paramcnt;
	vid_port_cb	vbd_portcb;	/* [C] */
	vid_param_cb	vbd_paramcb;	/* [C] */
	uint32_t	vbd_version;
	const char	*vbd_name;	/* may be NULL */
	void		*vbd_arg;	/* for the callbacks */
	vid_open_cb	vbd_opencb;	/* [C] first open of the bus's nodes */
	vid_close_cb	vbd_closecb;	/* [C] last close, or unregistering */
	vid_standard_cb	vbd_standardcb;	/* [C] after open, and on a change */
	vid_signal_cb	vbd_signalcb;	/* [C] */
	vid_param_cb	vbd_getcb;	/* [C] (2) reads a volatile param */
	vid_extension_cb vbd_extensioncb; /* [C] (2) in the kernel only */
	uintptr_t	vbd_spare[14];
};

/*
 * Streams.  A buffer port captures if it is a VID_PORT_OUTPUT of the bus, and
 * shows frames if it is a VID_PORT_INPUT.
 */

typedef int (*vid_format_cb)(void *arg, const struct vid_format *);
typedef int (*vid_start_cb)(void *arg, struct videobus_stream *,
    const struct vid_format *);
typedef void (*vid_stream_cb)(void *arg, struct videobus_stream *);
typedef void (*vid_tick_cb)(void *arg, struct videobus_stream *,
    const struct vid_format *);

/* It is copied, and so are the modes. */
struct videobus_stream_info {
	uint32_t	vs_version;
	uint32_t	vs_flags;	/* VID_STREAM_* */
	int32_t		vs_port;	/* index in vbd_ports */
	int32_t		vs_modecnt;
	const struct vid_mode *vs_modes;
	void		*vs_arg;	/* for the callbacks */
	vid_format_cb	vs_formatcb;	/* [C] may refuse a new format */
	vid_start_cb	vs_startcb;	/* [C] names the format that counts */
	vid_stream_cb	vs_stopcb;	/* [C] must end all use of buffers */
	vid_stream_cb	vs_readycb;	/* [A] borrowing is worth a new try */
	vid_tick_cb	vs_tickcb;	/* [A] once every frame interval */
	uintptr_t	vs_spare[12];
};

/*
 * A borrowed buffer.  The memory is wired and starts on a page boundary; in the
 * kernel it suits bus_dmamap_load(9).  It is cached, so DMA needs
 * bus_dmamap_sync(9) before and after.  Processes can change it at any time.
 * The loan ends at videobus_complete(), or else when vs_stopcb returns.
 */
struct vid_buffer {
	void		*vb_data;
	size_t		vb_size;	/* at least vf_size */
	size_t		vb_used;	/* you set it; for an output, the bus */
	uint64_t	vb_timestamp;	/* as videobus_now(); 0 means now */
	uint64_t	vb_id;		/* names the memory, and never other */
	uint64_t	vb_loan;	/* names the loan */
	uint32_t	vb_flags;	/* you may set VID_FRAME_DAMAGED */
	uint32_t	vb_spare[7];
};

#ifdef __cplusplus
extern "C" {
#endif

/* [S] A physical bus with a made-up name, or NULL. */
struct videobus *videobus_create(void);
/* [S] */
int	videobus_create_with(const struct videobus_info *, struct videobus **);
/* [S] Unregisters the devices that are left, last first.  Ignores NULL. */
void	videobus_destroy(struct videobus *);

/* [S] Callbacks may come before it returns. */
int	videobus_register(struct videobus *, struct videobus_device *);
/*
 * [S] Stops the device's streams, wakes their users with ENODEV, and waits for
 * callbacks.  None comes afterwards, and its streams are freed.
 */
int	videobus_unregister(struct videobus *, struct videobus_device *);
/*
 * [B] (2) Tells programs of a change that they have not asked for.  ENOENT
 * before videobus_register() has returned, and after videobus_unregister().
 */
int	videobus_announce(struct videobus *, struct videobus_device *,
	    int32_t param, const struct vid_param_state *);

/*
 * [S] Gives a buffer port its /dev/videoN.  The stream is stored, unless the
 * last argument is NULL, before any of its callbacks runs.
 */
int	videobus_add_stream(struct videobus *, struct videobus_device *,
	    const struct videobus_stream_info *, struct videobus_stream **);
/* [F] The N of /dev/videoN. */
uint32_t videobus_stream_unit(struct videobus_stream *);
/* [F] A stream that is held stays valid, though stopped, past unregistering. */
void	videobus_stream_hold(struct videobus_stream *);
void	videobus_stream_release(struct videobus_stream *);

/*
 * [F] Appends to a captured frame; one thread at a time.  The frame ends with
 * VID_FRAME_END, or when the lowest bit of frameno changes.
 */
int	videobus_submit(struct videobus_stream *, const void *data, size_t size,
	    uint32_t frameno, uint32_t flags);
/*
 * [F] (2) When the frame that is being submitted was captured, as
 * videobus_now().  EINVAL before its first data, and after its end.
 */
int	videobus_stamp(struct videobus_stream *, uint64_t timestamp);

/*
 * [F] Capturing this way needs VID_STREAM_BORROWS.  EAGAIN if there is no
 * buffer; vs_readycb follows.
 */
int	videobus_borrow(struct videobus_stream *, struct vid_buffer *);
/* [F] EINVAL if the buffer is not on loan. */
int	videobus_complete(struct videobus_stream *, const struct vid_buffer *);
/* [F] Copies that check the range, and that the loan still lasts. */
int	videobus_buffer_write(struct videobus_stream *,
	    const struct vid_buffer *, size_t offset, const void *, size_t);
int	videobus_buffer_read(struct videobus_stream *,
	    const struct vid_buffer *, size_t offset, void *, size_t);

/* [F] A frame went by uncaptured; readers see a gap in the sequence. */
int	videobus_skip(struct videobus_stream *);
/* [F] The stream has broken down; its users get EIO until all have stopped. */
int	videobus_fail(struct videobus_stream *);
/* [F] Counts a VID_FAULT_*.  Flag or skip the frame that it spoilt as well. */
int	videobus_report(struct videobus_stream *, uint32_t fault);
/* [F] (2) The interval that the device has really taken, until the stop. */
int	videobus_set_interval(struct videobus_stream *, uint32_t numerator,
	    uint32_t denominator);
/* [F] (2) Says in a line why vs_startcb is about to fail, or the stream is. */
int	videobus_explain(struct videobus_stream *, const char *why);
/* [F] Nanoseconds on the monotonic clock. */
uint64_t videobus_now(void);

#ifdef __cplusplus
}
#endif

#endif /* !_VIDEOBUS_DRIVER_H_ */

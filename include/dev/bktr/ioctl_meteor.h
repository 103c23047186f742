/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * The classic capture interface of /dev/bktrN and /dev/meteorN.  Names, numbers
 * and layouts are those that FreeBSD had up to release 12, misspellings too.
 */

#ifndef _DEV_BKTR_IOCTL_METEOR_H_
#define	_DEV_BKTR_IOCTL_METEOR_H_

#include <sys/types.h>
#ifdef __FreeBSD__
#include <sys/ioccom.h>
#else
#include <sys/ioctl.h>
#endif

/*
 * Geometry.
 */

struct meteor_geomet {
	unsigned short	rows;
	unsigned short	columns;
	unsigned short	frames;		/* slots of the ring, up to 32 */
	unsigned long	oformat;	/* METEOR_GEO_* */
};

#define	METEOR_GEO_RGB16	0x00010000	/* 5:5:5; the default */
#define	METEOR_GEO_RGB24	0x00020000	/* four bytes a pixel */
#define	METEOR_GEO_YUV_PACKED	0x00040000	/* U Y V Y */
#define	METEOR_GEO_YUV_PLANAR	0x00080000
#define	METEOR_GEO_YUV_PLANER	METEOR_GEO_YUV_PLANAR
#define	METEOR_GEO_YUV_422	0x04000000	/* planar as well */
#define	METEOR_GEO_OUTPUT_MASK	0x040f0000
#define	METEOR_GEO_YUV_12	0x10000000	/* with planar: 4:2:0 */
#define	METEOR_GEO_YUV_9	0x40000000	/* with planar: 4:1:0 */
#define	METEOR_GEO_UNSIGNED	0x00400000	/* U and V, on a Meteor */
#define	METEOR_GEO_EVEN_ONLY	0x01000000
#define	METEOR_GEO_ODD_ONLY	0x02000000
#define	METEOR_GEO_FIELD_MASK	0x03000000
#define	METEOR_FIELD_MODE	0x80000000	/* ignored */

#define	METEORSETGEO	_IOW('x', 3, struct meteor_geomet)
#define	METEORGETGEO	_IOR('x', 4, struct meteor_geomet)
/* Frames a second. */
#define	METEORSFPS	_IOW('x', 11, unsigned short)
#define	METEORGFPS	_IOR('x', 11, unsigned short)
/* While this is not 0, a struct timeval follows each frame. */
#define	METEORSTS	_IOW('x', 20, unsigned char)
#define	METEORGTS	_IOR('x', 20, unsigned char)

/*
 * Capturing into the start of the mapping.
 */

#define	METEOR_CAP_SINGLE	0x0001	/* returns when the frame is there */
#define	METEOR_CAP_CONTINOUS	0x0002
#define	METEOR_CAP_STOP_CONT	0x0004

#define	METEORCAPTUR	_IOW('x', 1, int)

/*
 * Capturing into a ring.
 */

struct meteor_capframe {
	short		command;
	short		lowat;		/* 1 <= lowat <= hiwat < frames */
	short		hiwat;
};

#define	METEOR_CAP_N_FRAMES	0x0001	/* start with an empty ring */
#define	METEOR_CAP_STOP_FRAMES	0x0002
#define	METEOR_HALT_N_FRAMES	0x0003	/* pause */
#define	METEOR_CONT_N_FRAMES	0x0004	/* go on after a pause */

#define	METEORCAPFRM	_IOW('x', 2, struct meteor_capframe)

/*
 * This starts the first page after the slots.  Before reading a frame, find its
 * bit set with atomic_load_acq_int().  Afterwards, clear the bit with
 * atomic_clear_rel_int(), and lower the count with atomic_subtract_int().
 */
struct meteor_mem {
	int		frame_size;	/* without the timestamp */
	unsigned	num_bufs;
	int		lowat;		/* a stall ends at this count */
	int		hiwat;		/* a stall begins at this count */
	unsigned	active;		/* a bit for each unread slot */
	int		num_active_bufs;
	char		*buf;		/* always NULL */
};

/*
 * Progress.
 */

/* The signal to send the caller at each frame, or 0. */
#define	METEORSSIGNAL	_IOW('x', 12, unsigned int)
#define	METEORGSIGNAL	_IOR('x', 12, unsigned int)

#define	METEOR_SIG_MODE_MASK	0xffff0000	/* by itself: no signal */
#define	METEOR_SIG_FRAME	0x00000000
#define	METEOR_SIG_FIELD	0x00010000	/* refused */

/* Since the open, or on from what METEORSCOUNT gave. */
struct meteor_counts {
	unsigned long	fifo_errors;
	unsigned long	dma_errors;
	unsigned long	frames_captured;
	unsigned long	even_fields_captured;
	unsigned long	odd_fields_captured;
};

#define	METEORSCOUNT	_IOW('x', 10, struct meteor_counts)
#define	METEORGCOUNT	_IOR('x', 10, struct meteor_counts)

/*
 * The signal.
 */

#define	METEOR_INPUT_DEV0	0x1000
#define	METEOR_INPUT_DEV_RCA	METEOR_INPUT_DEV0
#define	METEOR_INPUT_DEV1	0x2000	/* the tuner, if there is one */
#define	METEOR_INPUT_DEV2	0x4000
#define	METEOR_INPUT_DEV3	0x8000
#define	METEOR_INPUT_DEV_SVIDEO	0x6000
#define	METEOR_INPUT_DEV_RGB	0xa000

#define	METEORSINPUT	_IOW('x', 8, unsigned long)
#define	METEORGINPUT	_IOR('x', 8, unsigned long)

#define	METEOR_FMT_NTSC		0x0100
#define	METEOR_FMT_PAL		0x0200
#define	METEOR_FMT_SECAM	0x0400
#define	METEOR_FMT_AUTOMODE	0x0800	/* that of the present signal */

#define	METEORSFMT	_IOW('x', 7, unsigned long)
#define	METEORGFMT	_IOR('x', 7, unsigned long)

#define	METEOR_STATUS_HCLK	0x0040	/* there is no signal */
#define	METEOR_STATUS_FIDT	0x0020	/* 60 fields a second, not 50 */
/* These are never set. */
#define	METEOR_STATUS_CODE	0x0001
#define	METEOR_STATUS_ALTD	0x0002
#define	METEOR_STATUS_STTC	0x0080
#define	METEOR_STATUS_SVP	0x0100
#define	METEOR_STATUS_OEF	0x0200
#define	METEOR_STATUS_DIR	0x0800
#define	METEOR_STATUS_ID_MASK	0xf000

#define	METEORSTATUS	_IOR('x', 5, unsigned short)

/* Hue, chroma gain, brightness, saturation and contrast. */
#define	METEORSHUE	_IOW('x', 6, signed char)
#define	METEORGHUE	_IOR('x', 6, signed char)
#define	METEORSCHCV	_IOW('x', 9, unsigned char)
#define	METEORGCHCV	_IOR('x', 9, unsigned char)
#define	METEORSBRIG	_IOW('x', 14, unsigned char)
#define	METEORGBRIG	_IOR('x', 14, unsigned char)
#define	METEORSCSAT	_IOW('x', 15, unsigned char)
#define	METEORGCSAT	_IOR('x', 15, unsigned char)
#define	METEORSCONT	_IOW('x', 16, unsigned char)
#define	METEORGCONT	_IOR('x', 16, unsigned char)

/*
 * Kept so that old programs compile.
 */

/* Capture to a physical address.  Any but 0 gets EPERM. */
struct meteor_video {
	unsigned long	addr;
	unsigned long	width;
	unsigned long	banksize;
	unsigned long	ramsize;
};

#define	METEORSVIDEO	_IOW('x', 13, struct meteor_video)
#define	METEORGVIDEO	_IOR('x', 13, struct meteor_video)

/* These get ENOTTY. */
#define	METEORSBT254	_IOW('x', 17, unsigned short)
#define	METEORGBT254	_IOR('x', 17, unsigned short)
#define	METEORSHWS	_IOW('x', 18, unsigned char)
#define	METEORGHWS	_IOR('x', 18, unsigned char)
#define	METEORSVWS	_IOW('x', 19, unsigned char)
#define	METEORGVWS	_IOR('x', 19, unsigned char)

#endif /* !_DEV_BKTR_IOCTL_METEOR_H_ */

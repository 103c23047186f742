/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * What /dev/bktrN and /dev/tunerN add to <dev/bktr/ioctl_meteor.h>.  Names,
 * numbers and layouts are those that FreeBSD had up to release 12.
 */

#ifndef _DEV_BKTR_IOCTL_BT848_H_
#define	_DEV_BKTR_IOCTL_BT848_H_

#include <dev/bktr/ioctl_meteor.h>

/*
 * Inputs and standards.
 */

#define	METEOR_DEV0		METEOR_INPUT_DEV0
#define	METEOR_DEV1		METEOR_INPUT_DEV1
#define	METEOR_DEV2		METEOR_INPUT_DEV2
#define	METEOR_DEV3		METEOR_INPUT_DEV3
#define	METEOR_DEV_SVIDEO	METEOR_INPUT_DEV_SVIDEO

#define	BT848_IFORM_F_AUTO	0	/* that of the present signal */
#define	BT848_IFORM_F_NTSCM	1
#define	BT848_IFORM_F_NTSCJ	2
#define	BT848_IFORM_F_PALBDGHI	3
#define	BT848_IFORM_F_PALM	4
#define	BT848_IFORM_F_PALN	5
#define	BT848_IFORM_F_SECAM	6
#define	BT848_IFORM_F_RSVD	7	/* PAL-Nc */
#define	BT848_IFORM_FORMAT	7	/* the mask */

#define	BT848SFMT		_IOW('x', 67, unsigned long)
#define	BT848GFMT		_IOR('x', 67, unsigned long)

/*
 * Pixels.
 */

typedef enum {
	METEOR_PIXTYPE_RGB,
	METEOR_PIXTYPE_YUV,		/* planar 4:2:2 */
	METEOR_PIXTYPE_YUV_PACKED,
	METEOR_PIXTYPE_YUV_12
} METEOR_PIXTYPE;

/* RGB is big-endian without the swaps, and little-endian with all of them. */
struct meteor_pixfmt {
	unsigned int	index;
	METEOR_PIXTYPE	type;
	unsigned int	Bpp;		/* bytes a pixel */
	unsigned long	masks[3];	/* red, green, blue */
	unsigned	swap_bytes : 1;
	unsigned	swap_shorts : 1;
};

/* Describes the format at "index"; EINVAL past the last. */
#define	METEORGSUPPIXFMT	_IOWR('x', 65, struct meteor_pixfmt)
/* Picks one by its index.  METEORSETGEO leaves it alone from then on. */
#define	METEORSACTPIXFMT	_IOW('x', 64, int)
#define	METEORGACTPIXFMT	_IOR('x', 64, int)

/* The part of the 640x480 or 768x576 picture that is scaled to the frame. */
struct bktr_capture_area {
	int		x_offset;
	int		y_offset;
	int		x_size;
	int		y_size;
};

#define	BT848_SCAPAREA		_IOW('x', 69, struct bktr_capture_area)
#define	BT848_GCAPAREA		_IOR('x', 69, struct bktr_capture_area)

/* Whether to zero the frames in the mapping when a capture starts. */
#define	BT848SCBUF		_IOW('x', 68, int)
#define	BT848GCBUF		_IOR('x', 68, int)

/*
 * The picture.  Each call takes a value from its REGMIN to its REGMAX.  The
 * other constants give the effect in degrees (hue) or in percent.
 */

#define	BT848_SHUE		_IOW('x', 37, int)
#define	BT848_GHUE		_IOR('x', 37, int)
#define	BT848_SBRIG		_IOW('x', 38, int)
#define	BT848_GBRIG		_IOR('x', 38, int)
#define	BT848_SCSAT		_IOW('x', 39, int)
#define	BT848_GCSAT		_IOR('x', 39, int)
#define	BT848_SCONT		_IOW('x', 40, int)
#define	BT848_GCONT		_IOR('x', 40, int)
#define	BT848_SVSAT		_IOW('x', 41, int)
#define	BT848_GVSAT		_IOR('x', 41, int)
#define	BT848_SUSAT		_IOW('x', 42, int)
#define	BT848_GUSAT		_IOR('x', 42, int)
/* Colour bars on, and off. */
#define	BT848_SCBARS		_IOR('x', 43, int)
#define	BT848_CCBARS		_IOR('x', 44, int)

#define	BT848_HUEREGMIN		(-128)
#define	BT848_HUEREGMAX		127
#define	BT848_HUESTEPS		256
#define	BT848_HUEMIN		(-90)
#define	BT848_HUECENTER		0
#define	BT848_HUEMAX		90
#define	BT848_HUERANGE		179.3

#define	BT848_BRIGHTREGMIN	(-128)
#define	BT848_BRIGHTREGMAX	127
#define	BT848_BRIGHTSTEPS	256
#define	BT848_BRIGHTMIN		(-50)
#define	BT848_BRIGHTCENTER	0
#define	BT848_BRIGHTMAX		50
#define	BT848_BRIGHTRANGE	99.6

#define	BT848_CONTRASTREGMIN	0
#define	BT848_CONTRASTREGMAX	511
#define	BT848_CONTRASTSTEPS	512
#define	BT848_CONTRASTMIN	0
#define	BT848_CONTRASTCENTER	100
#define	BT848_CONTRASTMAX	237
#define	BT848_CONTRASTRANGE	236.57

#define	BT848_CHROMAREGMIN	0
#define	BT848_CHROMAREGMAX	511
#define	BT848_CHROMASTEPS	512
#define	BT848_CHROMAMIN		0
#define	BT848_CHROMACENTER	100
#define	BT848_CHROMAMAX		284
#define	BT848_CHROMARANGE	283.89

#define	BT848_SATUREGMIN	0
#define	BT848_SATUREGMAX	511
#define	BT848_SATUSTEPS		512
#define	BT848_SATUMIN		0
#define	BT848_SATUCENTER	100
#define	BT848_SATUMAX		202
#define	BT848_SATURANGE		201.18

#define	BT848_SATVREGMIN	0
#define	BT848_SATVREGMAX	511
#define	BT848_SATVSTEPS		512
#define	BT848_SATVMIN		0
#define	BT848_SATVCENTER	100
#define	BT848_SATVMAX		284
#define	BT848_SATVRANGE		283.89

/*
 * The tuner.
 */

#define	CHNLSET_NABCST		1
#define	CHNLSET_CABLEIRC	2
#define	CHNLSET_CABLEHRC	3
#define	CHNLSET_WEUROPE		4	/* the default */
#define	CHNLSET_JPNBCST		5
#define	CHNLSET_JPNCABLE	6
#define	CHNLSET_XUSSR		7
#define	CHNLSET_AUSTRALIA	8
#define	CHNLSET_FRANCE		9
#define	CHNLSET_MIN		CHNLSET_NABCST
#define	CHNLSET_MAX		CHNLSET_FRANCE

#define	BT848_MAX_CHNLSET_NAME_LEN 16

struct bktr_chnlset {
	short		index;		/* in: CHNLSET_* */
	short		max_channel;
	char		name[BT848_MAX_CHNLSET_NAME_LEN];
};

#define	TVTUNER_GETCHNLSET	_IOWR('x', 70, struct bktr_chnlset)
/* The CHNLSET_* in which channels are looked up. */
#define	TVTUNER_SETTYPE		_IOW('x', 33, unsigned int)
#define	TVTUNER_GETTYPE		_IOR('x', 33, unsigned int)
#define	TVTUNER_SETCHNL		_IOW('x', 32, unsigned int)
#define	TVTUNER_GETCHNL		_IOR('x', 32, unsigned int)
/* In sixteenths of a megahertz. */
#define	TVTUNER_SETFREQ		_IOW('x', 35, unsigned int)
#define	TVTUNER_GETFREQ		_IOR('x', 36, unsigned int)
#define	TVTUNER_SETAFC		_IOW('x', 53, int)
#define	TVTUNER_GETAFC		_IOR('x', 54, int)
/* The low three bits are 2 on a station, and 0 off one. */
#define	TVTUNER_GETSTATUS	_IOR('x', 34, unsigned int)

/*
 * The audio switch.  BT848_GAUDIO gives the source, plus AUDIO_MUTE if muted.
 */

#define	AUDIO_TUNER		0x00
#define	AUDIO_EXTERN		0x01
#define	AUDIO_INTERN		0x02
#define	AUDIO_MUTE		0x80
#define	AUDIO_UNMUTE		0x81

#define	BT848_SAUDIO		_IOW('x', 46, int)
#define	BT848_GAUDIO		_IOR('x', 47, int)

/*
 * Kept so that old programs compile.
 */

struct bktr_clip {
	int		x_min;
	int		x_max;
	int		y_min;
	int		y_max;
};

#define	BT848_MAX_CLIP_NODE	100

struct _bktr_clip {
	struct bktr_clip x[BT848_MAX_CLIP_NODE];
};

/* Only an empty list is taken: one that starts with y_min and y_max 0. */
#define	BT848SCLIP		_IOW('x', 66, struct _bktr_clip)
#define	BT848GCLIP		_IOR('x', 66, struct _bktr_clip)

struct eeProm {
	short		offset;
	short		count;
	unsigned char	bytes[256];
};

struct bktr_msp_control {
	unsigned char	function;
	unsigned int	address;
	unsigned int	data;
};

struct bktr_remote {
	unsigned char	data[3];
};

#define	RADIO_AFC		0x01
#define	RADIO_MONO		0x02
#define	RADIO_MUTE		0x08

/* These get ENOTTY. */
#define	BT848_SBTSC		_IOW('x', 48, int)
#define	BT848_GSTATUS		_IOR('x', 49, unsigned int)
#define	BT848_WEEPROM		_IOWR('x', 50, struct eeProm)
#define	BT848_REEPROM		_IOWR('x', 51, struct eeProm)
#define	BT848_SIGNATURE		_IOWR('x', 52, struct eeProm)
#define	BT848_SLNOTCH		_IOW('x', 55, int)
#define	BT848_GLNOTCH		_IOR('x', 56, int)
#define	BT848_I2CWR		_IOWR('x', 57, unsigned long)
#define	RADIO_SETMODE		_IOW('x', 58, unsigned int)
#define	RADIO_GETMODE		_IOR('x', 58, unsigned char)
#define	RADIO_SETFREQ		_IOW('x', 59, unsigned int)
#define	RADIO_GETFREQ		_IOR('x', 59, unsigned int)
#define	REMOTE_GETKEY		_IOR('x', 71, struct bktr_remote)
#define	BT848_GPIO_SET_EN	_IOW('x', 72, int)
#define	BT848_GPIO_GET_EN	_IOR('x', 73, int)
#define	BT848_GPIO_SET_DATA	_IOW('x', 74, int)
#define	BT848_GPIO_GET_DATA	_IOR('x', 75, int)
#define	BT848_MSP_RESET		_IO('x', 76)
#define	BT848_MSP_READ		_IOWR('x', 77, struct bktr_msp_control)
#define	BT848_MSP_WRITE		_IOWR('x', 78, struct bktr_msp_control)

#endif /* !_DEV_BKTR_IOCTL_BT848_H_ */

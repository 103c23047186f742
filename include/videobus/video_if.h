/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * The interface of NetBSD's video(9), for kernel drivers that come from there.
 * Include it after <sys/bus.h>, in place of <dev/video_if.h>.  videobus(9)
 * lists the differences.
 */

#ifndef _VIDEOBUS_VIDEO_IF_H_
#define	_VIDEOBUS_VIDEO_IF_H_

#include <videobus/module.h>

/* Ids of controls and of groups.  A lone control has its group's id. */
enum video_control_id {
	VIDEO_CONTROL_UNDEFINED,
	VIDEO_CONTROL_SCANNING_MODE,
	VIDEO_CONTROL_AE_MODE,
	VIDEO_CONTROL_EXPOSURE_TIME_ABSOLUTE,
	VIDEO_CONTROL_EXPOSURE_TIME_RELATIVE,
	VIDEO_CONTROL_FOCUS_ABSOLUTE,
	VIDEO_CONTROL_FOCUS_RELATIVE,
	VIDEO_CONTROL_IRIS_ABSOLUTE,
	VIDEO_CONTROL_IRIS_RELATIVE,
	VIDEO_CONTROL_ZOOM_ABSOLUTE,
	VIDEO_CONTROL_ZOOM_RELATIVE,
	VIDEO_CONTROL_PANTILT_ABSOLUTE,
	VIDEO_CONTROL_PANTILT_RELATIVE,
	VIDEO_CONTROL_ROLL_ABSOLUTE,
	VIDEO_CONTROL_ROLL_RELATIVE,
	VIDEO_CONTROL_PRIVACY,
	VIDEO_CONTROL_BACKLIGHT_COMPENSATION,
	VIDEO_CONTROL_BRIGHTNESS,
	VIDEO_CONTROL_CONTRAST,
	VIDEO_CONTROL_GAIN,
	VIDEO_CONTROL_GAIN_AUTO,
	VIDEO_CONTROL_POWER_LINE_FREQUENCY,
	VIDEO_CONTROL_HUE,
	VIDEO_CONTROL_SATURATION,
	VIDEO_CONTROL_SHARPNESS,
	VIDEO_CONTROL_GAMMA,
	VIDEO_CONTROL_WHITE_BALANCE_ACTION,
	VIDEO_CONTROL_WHITE_BALANCE_AUTO,
	VIDEO_CONTROL_WHITE_BALANCE_TEMPERATURE,
	VIDEO_CONTROL_WHITE_BALANCE_TEMPERATURE_AUTO,
	VIDEO_CONTROL_WHITE_BALANCE_COMPONENT,
	VIDEO_CONTROL_WHITE_BALANCE_COMPONENT_AUTO,
	VIDEO_CONTROL_DIGITAL_MULTIPLIER,
	VIDEO_CONTROL_DIGITAL_MULTIPLIER_LIMIT,
	VIDEO_CONTROL_HUE_AUTO,
	VIDEO_CONTROL_ANALOG_VIDEO_STANDARD,
	VIDEO_CONTROL_ANALOG_LOCK_STATUS,
	VIDEO_CONTROL_GENERATE_KEY_FRAME,
	VIDEO_CONTROL_UPDATE_FRAME_SEGMENT,
	VIDEO_CONTROL_HFLIP,
	VIDEO_CONTROL_VFLIP,
	VIDEO_CONTROL_EXTENDED		/* the first of a driver's own */
};

enum video_control_type {
	VIDEO_CONTROL_TYPE_INT,
	VIDEO_CONTROL_TYPE_BOOL,
	VIDEO_CONTROL_TYPE_LIST,
	VIDEO_CONTROL_TYPE_ACTION
};

#define	VIDEO_CONTROL_FLAG_READ		0x01
#define	VIDEO_CONTROL_FLAG_WRITE	0x02
#define	VIDEO_CONTROL_FLAG_DISABLED	0x04
#define	VIDEO_CONTROL_FLAG_AUTOUPDATE	0x08
#define	VIDEO_CONTROL_FLAG_ASYNC	0x10

struct video_control_desc {
	uint16_t	group_id;
	uint16_t	control_id;
	uint8_t		name[32];
	uint32_t	flags;
	enum video_control_type type;
	int32_t		min;
	int32_t		max;
	int32_t		step;
	int32_t		def;
};

struct video_control_desc_group {
	uint16_t	group_id;
	uint8_t		length;
	struct video_control_desc *desc;
};

struct video_control {
	uint16_t	group_id;
	uint16_t	control_id;
	int32_t		value;
};

/* Controls that are read and written together. */
struct video_control_group {
	uint16_t	group_id;
	uint8_t		length;
	struct video_control *control;
};

struct video_control_iter {
	struct video_control_desc *desc;
};

enum video_pixel_format {
	VIDEO_FORMAT_UNDEFINED,
	VIDEO_FORMAT_YUY2,
	VIDEO_FORMAT_NV12,
	VIDEO_FORMAT_RGB24,
	VIDEO_FORMAT_RGB555,
	VIDEO_FORMAT_RGB565,
	VIDEO_FORMAT_YUV420,
	VIDEO_FORMAT_SBGGR8,		/* not offered */
	VIDEO_FORMAT_UYVY,
	VIDEO_FORMAT_MJPEG,
	VIDEO_FORMAT_DV,		/* not offered */
	VIDEO_FORMAT_MPEG		/* not offered */
};

#define	VIDEO_INTERLACED(flags)	((flags) & 1)

enum video_interlace_presence {
	VIDEO_INTERLACE_OFF,
	VIDEO_INTERLACE_ON,
	VIDEO_INTERLACE_ANY
};

/* A driver may set the colours and the aspect, but they go no further. */
enum video_color_primaries {
	VIDEO_COLOR_PRIMARIES_UNSPECIFIED,
	VIDEO_COLOR_PRIMARIES_BT709,
	VIDEO_COLOR_PRIMARIES_BT470_2_M,
	VIDEO_COLOR_PRIMARIES_BT470_2_BG,
	VIDEO_COLOR_PRIMARIES_SMPTE_170M,
	VIDEO_COLOR_PRIMARIES_SMPTE_240M,
	VIDEO_COLOR_PRIMARIES_BT878
};

enum video_gamma_function {
	VIDEO_GAMMA_FUNCTION_UNSPECIFIED,
	VIDEO_GAMMA_FUNCTION_BT709,
	VIDEO_GAMMA_FUNCTION_BT470_2_M,
	VIDEO_GAMMA_FUNCTION_BT470_2_BG,
	VIDEO_GAMMA_FUNCTION_SMPTE_170M,
	VIDEO_GAMMA_FUNCTION_SMPTE_240M,
	VIDEO_GAMMA_FUNCTION_LINEAR,
	VIDEO_GAMMA_FUNCTION_sRGB,
	VIDEO_GAMMA_FUNCTION_BT878
};

enum video_matrix_coeff {
	VIDEO_MATRIX_COEFF_UNSPECIFIED,
	VIDEO_MATRIX_COEFF_BT709,
	VIDEO_MATRIX_COEFF_FCC,
	VIDEO_MATRIX_COEFF_BT470_2_BG,
	VIDEO_MATRIX_COEFF_SMPTE_170M,
	VIDEO_MATRIX_COEFF_SMPTE_240M,
	VIDEO_MATRIX_COEFF_BT878
};

struct video_colorspace {
	enum video_color_primaries primaries;
	enum video_gamma_function gamma_function;
	enum video_matrix_coeff matrix_coeff;
};

struct video_format {
	enum video_pixel_format pixel_format;
	uint32_t	width;
	uint32_t	height;
	uint8_t		aspect_x;
	uint8_t		aspect_y;
	uint32_t	sample_size;	/* the most bytes in a frame */
	uint32_t	stride;		/* rows must have no padding */
	struct video_colorspace color;
	uint8_t		interlace_flags;
	uint32_t	priv;		/* comes back in set_format */
};

/* Seconds from one frame to the next. */
struct video_fract {
	uint32_t	numerator;
	uint32_t	denominator;
};

struct video_payload {
	const uint8_t	*data;
	size_t		size;
	int		frameno;	/* toggles from frame to frame */
	bool		end_of_frame;	/* optional */
};

/*
 * get_devname, get_format, set_format and the two transfer functions are
 * mandatory.  All may sleep, and they run one at a time.
 */
struct video_hw_if {
	int	(*open)(void *, int);
	void	(*close)(void *);
	const char *(*get_devname)(void *);
	int	(*enum_format)(void *, uint32_t, struct video_format *);
	int	(*get_format)(void *, struct video_format *);
	int	(*set_format)(void *, struct video_format *);
	int	(*try_format)(void *, struct video_format *);	/* not called */
	int	(*start_transfer)(void *);
	int	(*stop_transfer)(void *);
	int	(*control_iter_init)(void *,			/* not called */
		    struct video_control_iter *);
	int	(*control_iter_next)(void *,			/* not called */
		    struct video_control_iter *);
	int	(*get_control_desc_group)(void *,
		    struct video_control_desc_group *);
	int	(*get_control_group)(void *, struct video_control_group *);
	int	(*set_control_group)(void *,
		    const struct video_control_group *);
	const char *(*get_businfo)(void *);
	int	(*get_framerate)(void *, struct video_fract *);
};

/*
 * The functions get the device's softc as their handle.  The result is NULL on
 * failure.  It is no newbus device, and serves only for the two calls below.
 */
static inline device_t video_attach_mi(const struct video_hw_if *, device_t);
/* In place of config_detach(9).  It stops the transfer and closes. */
static inline void video_detach_mi(device_t);
/* As videobus_submit(). */
static inline void video_submit_payload(device_t, const struct video_payload *);

#include <videobus/video_mi.h>

#endif /* !_VIDEOBUS_VIDEO_IF_H_ */

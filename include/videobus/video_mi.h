/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * The functions of <videobus/video_if.h>, which includes this.  They are part
 * of the driver, so that videobus.ko has only one interface to keep stable.
 */

#ifndef _VIDEOBUS_VIDEO_MI_H_
#define	_VIDEOBUS_VIDEO_MI_H_

#include <sys/fcntl.h>

#define	VIDEO_MI_GROUP_LENGTH	4	/* controls in a group, at most */
#define	VIDEO_MI_LAST_GROUP	(VIDEO_CONTROL_EXTENDED + VID_MAX_PARAMS)

struct video_mi {
	const struct video_hw_if *hw;
	void		*handle;
	struct videobus	*bus;
	struct videobus_stream *stream;
	struct videobus_device device;
	struct vid_port	ports[2];
	/* Each param with its control, and each mode with its format. */
	struct vid_param params[VID_MAX_PARAMS];
	struct video_control_desc controls[VID_MAX_PARAMS];
	int		mode_count;
	struct vid_mode	modes[VID_MAX_MODES];
	struct video_format formats[VID_MAX_MODES];
};

/*
 * Formats.
 */

static inline uint32_t
video_mi_fourcc(enum video_pixel_format pixels)
{
	static const char names[][5] = {
		[VIDEO_FORMAT_YUY2] = "YUYV", [VIDEO_FORMAT_NV12] = "NV12",
		[VIDEO_FORMAT_RGB24] = "RGB3", [VIDEO_FORMAT_RGB555] = "RGBO",
		[VIDEO_FORMAT_RGB565] = "RGBP", [VIDEO_FORMAT_YUV420] = "YU12",
		[VIDEO_FORMAT_UYVY] = "UYVY", [VIDEO_FORMAT_MJPEG] = "MJPG",
	};
	const char *name;

	if ((size_t)pixels >= nitems(names))
		return (0);
	name = names[pixels];
	return (VID_FOURCC(name[0], name[1], name[2], name[3]));
}

static inline const struct video_format *
video_mi_find_format(const struct video_mi *mi, uint32_t fourcc, uint32_t width,
    uint32_t height)
{
	for (int i = 0; i < mi->mode_count; i++) {
		if (mi->modes[i].vm_fourcc == fourcc &&
		    mi->modes[i].vm_width == width &&
		    mi->modes[i].vm_height == height)
			return (&mi->formats[i]);
	}
	return (NULL);
}

static inline void
video_mi_add_format(struct video_mi *mi, const struct video_format *format,
    struct video_fract interval)
{
	const uint32_t fourcc = video_mi_fourcc(format->pixel_format);

	if (fourcc == 0 || mi->mode_count == VID_MAX_MODES ||
	    video_mi_find_format(mi, fourcc, format->width,
	    format->height) != NULL)
		return;
	mi->formats[mi->mode_count] = *format;
	mi->modes[mi->mode_count++] = (struct vid_mode){
		.vm_fourcc = fourcc,
		.vm_field = VIDEO_INTERLACED(format->interlace_flags) ?
		    VID_FIELD_INTERLACED : VID_FIELD_NONE,
		.vm_max_size = format->sample_size,
		.vm_width = format->width,
		.vm_height = format->height,
		.vm_intervals =
		    { { interval.numerator, interval.denominator } },
	};
}

/* The current format comes first, which makes it the initial one. */
static inline int
video_mi_read_formats(struct video_mi *mi)
{
	struct video_format format = { 0 };
	struct video_fract interval = { 0, 0 };
	int error;

	if (mi->hw->get_framerate == NULL ||
	    mi->hw->get_framerate(mi->handle, &interval) != 0 ||
	    interval.numerator == 0 || interval.denominator == 0)
		interval = (struct video_fract){ 1, 30 };
	error = mi->hw->get_format(mi->handle, &format);
	if (error != 0)
		return (error);
	video_mi_add_format(mi, &format, interval);
	for (int i = 0; mi->hw->enum_format != NULL && i < VID_MAX_MODES; i++) {
		memset(&format, 0, sizeof(format));
		if (mi->hw->enum_format(mi->handle, i, &format) != 0)
			break;
		video_mi_add_format(mi, &format, interval);
	}
	return (0);
}

static inline int
video_mi_set_format(void *arg, const struct vid_format *wanted)
{
	struct video_mi *mi = arg;
	const struct video_format *listed;
	struct video_format format;
	int error;

	listed = video_mi_find_format(mi, wanted->vf_fourcc, wanted->vf_width,
	    wanted->vf_height);
	if (listed == NULL)
		return (EINVAL);
	format = *listed;
	error = mi->hw->set_format(mi->handle, &format);
	if (error == 0 && (format.pixel_format != listed->pixel_format ||
	    format.width != listed->width || format.height != listed->height))
		error = EIO;
	return (error);
}

/*
 * Controls.
 */

/* Gives a param the name and V4L2 id that programs know its control by. */
static inline void
video_mi_name_param(struct vid_param *param, uint16_t id)
{
	static const char * const mains[] = { "Disabled", "50 Hz", "60 Hz" };
	static const struct {
		const char	*name;
		uint32_t	v4l2;
	} known[VIDEO_CONTROL_EXTENDED] = {
		[VIDEO_CONTROL_BRIGHTNESS] = { VID_PARAM_BRIGHTNESS, 0 },
		[VIDEO_CONTROL_CONTRAST] = { VID_PARAM_CONTRAST, 0 },
		[VIDEO_CONTROL_SATURATION] = { VID_PARAM_SATURATION, 0 },
		[VIDEO_CONTROL_HUE] = { VID_PARAM_HUE, 0 },
		[VIDEO_CONTROL_WHITE_BALANCE_AUTO] =
		    { "White Balance, Automatic", 0x98090c },
		[VIDEO_CONTROL_GAMMA] = { "Gamma", 0x980910 },
		[VIDEO_CONTROL_GAIN_AUTO] = { "Gain, Automatic", 0x980912 },
		[VIDEO_CONTROL_GAIN] = { "Gain", 0x980913 },
		[VIDEO_CONTROL_HFLIP] = { "Horizontal Flip", 0x980914 },
		[VIDEO_CONTROL_VFLIP] = { "Vertical Flip", 0x980915 },
		[VIDEO_CONTROL_POWER_LINE_FREQUENCY] =
		    { "Power Line Frequency", 0x980918 },
		[VIDEO_CONTROL_HUE_AUTO] = { "Hue, Automatic", 0x980919 },
		[VIDEO_CONTROL_WHITE_BALANCE_TEMPERATURE] =
		    { "White Balance Temperature", 0x98091a },
		[VIDEO_CONTROL_SHARPNESS] = { "Sharpness", 0x98091b },
		[VIDEO_CONTROL_BACKLIGHT_COMPENSATION] =
		    { "Backlight Compensation", 0x98091c },
		[VIDEO_CONTROL_EXPOSURE_TIME_ABSOLUTE] =
		    { "Exposure Time, Absolute", 0x9a0902 },
		[VIDEO_CONTROL_FOCUS_ABSOLUTE] =
		    { "Focus, Absolute", 0x9a090a },
		[VIDEO_CONTROL_ZOOM_ABSOLUTE] = { "Zoom, Absolute", 0x9a090d },
		[VIDEO_CONTROL_PRIVACY] = { "Privacy", 0x9a0910 },
		[VIDEO_CONTROL_IRIS_ABSOLUTE] = { "Iris, Absolute", 0x9a0911 },
	};

	if (id < nitems(known) && known[id].name != NULL) {
		param->vp_name = known[id].name;
		param->vp_control = known[id].v4l2;
	}
	if (id == VIDEO_CONTROL_POWER_LINE_FREQUENCY && param->vp_min >= 0 &&
	    param->vp_max < (int)nitems(mains))
		param->vp_menu = mains;
}

static inline void
video_mi_add_control(struct video_mi *mi, uint16_t group,
    const struct video_control_desc *described)
{
	struct video_control_desc *control;
	struct vid_param *param;

	control = &mi->controls[mi->device.vbd_paramcnt];
	param = &mi->params[mi->device.vbd_paramcnt++];
	*control = *described;
	control->group_id = group;
	if (control->name[0] == '\0')
		snprintf((char *)control->name, sizeof(control->name),
		    "Control %u.%u", group, control->control_id);
	*param = (struct vid_param){
		.vp_name = (const char *)control->name,
		.vp_min = control->min,
		.vp_max = control->max,
		.vp_step = control->step,
		.vp_dfl = control->def,
		.vp_val = control->def,
		.vp_flags = VID_PARAM_PRESET,
	};
	if (control->type == VIDEO_CONTROL_TYPE_BOOL ||
	    control->type == VIDEO_CONTROL_TYPE_ACTION) {
		param->vp_flags |= VID_PARAM_BOOLEAN;
		param->vp_min = 0;
		param->vp_max = param->vp_step = 1;
	}
	if (mi->hw->set_control_group == NULL ||
	    (control->flags & (VIDEO_CONTROL_FLAG_READ |
	    VIDEO_CONTROL_FLAG_WRITE)) == VIDEO_CONTROL_FLAG_READ)
		param->vp_flags |= VID_PARAM_READ_ONLY;
	video_mi_name_param(param, control->control_id);
}

/*
 * Collects the group of a param, whose members are neighbours, with the values
 * that the hardware has now.  Returns the param's own entry.
 */
static inline struct video_control *
video_mi_read_group(struct video_mi *mi, int index,
    struct video_control_group *group)
{
	int first;

	group->group_id = mi->controls[index].group_id;
	group->length = 0;
	for (first = index; first > 0 &&
	    mi->controls[first - 1].group_id == group->group_id; first--)
		continue;
	for (int i = first; i < mi->device.vbd_paramcnt &&
	    mi->controls[i].group_id == group->group_id; i++)
		group->control[group->length++] = (struct video_control){
		    group->group_id, mi->controls[i].control_id,
		    mi->params[i].vp_val };
	/* A group that cannot be read has the values last written. */
	if (mi->hw->get_control_group != NULL)
		(void)mi->hw->get_control_group(mi->handle, group);
	return (&group->control[index - first]);
}

/* Nothing lists the groups, so this asks for each id, at each length. */
static inline void
video_mi_read_controls(struct video_mi *mi)
{
	struct video_control_desc descs[VIDEO_MI_GROUP_LENGTH];
	struct video_control values[VIDEO_MI_GROUP_LENGTH];
	struct video_control_group group = { .control = values };

	if (mi->hw->get_control_desc_group == NULL)
		return;
	for (uint16_t id = 1; id < VIDEO_MI_LAST_GROUP; id++) {
		for (uint8_t length = 1; length <= VIDEO_MI_GROUP_LENGTH &&
		    mi->device.vbd_paramcnt + length <= VID_MAX_PARAMS;
		    length++) {
			struct video_control_desc_group asked =
			    { id, length, descs };

			for (int i = 0; i < length; i++)
				descs[i] = (struct video_control_desc){
				    .group_id = id, .control_id = id };
			if (mi->hw->get_control_desc_group(mi->handle,
			    &asked) != 0)
				continue;
			for (int i = 0; i < length; i++)
				video_mi_add_control(mi, id, &descs[i]);
			break;
		}
	}
	for (int i = 0; i < mi->device.vbd_paramcnt; i++)
		mi->params[i].vp_val =
		    video_mi_read_group(mi, i, &group)->value;
}

static inline int
video_mi_set_param(void *arg, const struct vid_param *param,
    vid_param_val *value, int32_t *flags __unused)
{
	struct video_mi *mi = arg;
	struct video_control values[VIDEO_MI_GROUP_LENGTH];
	struct video_control_group group = { .control = values };
	struct video_control *own;
	int error;

	own = video_mi_read_group(mi, param->vp_id, &group);
	own->value = *value;
	error = mi->hw->set_control_group(mi->handle, &group);
	if (error == 0 && mi->hw->get_control_group != NULL &&
	    mi->hw->get_control_group(mi->handle, &group) == 0)
		*value = own->value;
	return (error);
}

/*
 * The device.
 */

static inline int
video_mi_open(void *arg)
{
	struct video_mi *mi = arg;

	if (mi->hw->open == NULL)
		return (0);
	return (mi->hw->open(mi->handle, FREAD | FWRITE));
}

static inline void
video_mi_close(void *arg)
{
	struct video_mi *mi = arg;

	if (mi->hw->close != NULL)
		mi->hw->close(mi->handle);
}

static inline int
video_mi_start(void *arg, struct videobus_stream *stream __unused,
    const struct vid_format *format)
{
	struct video_mi *mi = arg;
	int error;

	error = video_mi_set_format(mi, format);
	return (error != 0 ? error : mi->hw->start_transfer(mi->handle));
}

static inline void
video_mi_stop(void *arg, struct videobus_stream *stream __unused)
{
	struct video_mi *mi = arg;

	(void)mi->hw->stop_transfer(mi->handle);
}

static inline int
video_mi_publish(struct video_mi *mi)
{
	const struct video_hw_if *hw = mi->hw;
	struct videobus_info bus = { .vbi_version = VIDEOBUS_DRIVER_VERSION };
	struct videobus_stream_info stream = {
		.vs_version = VIDEOBUS_DRIVER_VERSION,
		.vs_port = 1,
		.vs_modes = mi->modes,
		.vs_arg = mi,
		.vs_formatcb = video_mi_set_format,
		.vs_startcb = video_mi_start,
		.vs_stopcb = video_mi_stop,
	};
	int error;

	if (hw == NULL || hw->get_devname == NULL || hw->get_format == NULL ||
	    hw->set_format == NULL || hw->start_transfer == NULL ||
	    hw->stop_transfer == NULL)
		return (EINVAL);
	mi->ports[0] = (struct vid_port){ .vp_name = VID_PORT_CAMERA,
	    .vp_flags = VID_PORT_INPUT | VID_PORT_DEFAULT };
	mi->ports[1] = (struct vid_port){ .vp_name = VID_PORT_BUFFER,
	    .vp_flags = VID_PORT_OUTPUT };
	mi->device = (struct videobus_device){
		.vbd_version = VIDEOBUS_DRIVER_VERSION,
		.vbd_name = "camera",
		.vbd_ports = mi->ports,
		.vbd_portcnt = nitems(mi->ports),
		.vbd_params = mi->params,
		.vbd_arg = mi,
		.vbd_paramcb = video_mi_set_param,
		.vbd_opencb = video_mi_open,
		.vbd_closecb = video_mi_close,
	};

	/* NetBSD asks these questions only of a device that is open. */
	error = video_mi_open(mi);
	if (error != 0)
		return (error);
	error = video_mi_read_formats(mi);
	video_mi_read_controls(mi);
	video_mi_close(mi);
	stream.vs_modecnt = mi->mode_count;

	bus.vbi_name = hw->get_devname(mi->handle);
	if (hw->get_businfo != NULL)
		bus.vbi_location = hw->get_businfo(mi->handle);
	if (error == 0)
		error = videobus_create_with(&bus, &mi->bus);
	if (error == 0)
		error = videobus_register(mi->bus, &mi->device);
	if (error == 0)
		error = videobus_add_stream(mi->bus, &mi->device, &stream,
		    &mi->stream);
	return (error);
}

static inline device_t
video_attach_mi(const struct video_hw_if *hw, device_t dev)
{
	struct video_mi *mi;
	int error;

	mi = videobus_malloc(sizeof(*mi), _Alignof(struct video_mi));
	if (mi == NULL)
		return (NULL);
	memset(mi, 0, sizeof(*mi));
	mi->hw = hw;
	mi->handle = device_get_softc(dev);
	error = video_mi_publish(mi);
	if (error != 0) {
		device_printf(dev, "cannot attach to videobus: error %d\n",
		    error);
		video_detach_mi((device_t)mi);
		return (NULL);
	}
	device_printf(dev, "/dev/video%u\n", videobus_stream_unit(mi->stream));
	return ((device_t)mi);
}

static inline void
video_detach_mi(device_t video)
{
	struct video_mi *mi = (struct video_mi *)video;

	if (mi != NULL) {
		videobus_destroy(mi->bus);
		videobus_free(mi);
	}
}

/* A transfer can start before the driver has stored what attaching returns. */
static inline void
video_submit_payload(device_t video, const struct video_payload *payload)
{
	struct video_mi *mi = (struct video_mi *)video;

	if (mi != NULL)
		(void)videobus_submit(mi->stream, payload->data, payload->size,
		    payload->frameno,
		    payload->end_of_frame ? VID_FRAME_END : 0);
}

#endif /* !_VIDEOBUS_VIDEO_MI_H_ */

/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * A webcam with an extra composite input, as a kernel module or as a program.
 * It has two devices: a decoder, which puts one of the inputs on the bus, and
 * the USB interface, which captures from it.  No hardware is behind them: the
 * sensor sees a drifting grey ramp, and the composite input a red one.
 */

#include <videobus/module.h>

#define	YUYV		VID_FOURCC('Y', 'U', 'Y', 'V')
#define	MAX_WIDTH	640

enum { SENSOR, COMPOSITE, NO_INPUT };
enum { BRIGHTNESS, CONTRAST, KNOB_COUNT };

/* What would be the hardware's registers. */
struct registers {
	int		input;
	vid_param_val	knobs[KNOB_COUNT];
	uint32_t	frame;
};

static struct webcam {
	struct videobus	*bus;
	struct videobus_mutex *mutex;
	struct registers registers;	/* under the mutex */
	uint8_t		row[2 * MAX_WIDTH];
} webcam = { .registers = { .input = NO_INPUT, .knobs = { 128, 128 } } };

static int
decoder_switch(void *arg, const struct vid_port *port, bool on)
{
	struct webcam *cam = arg;

	videobus_mutex_lock(cam->mutex);
	cam->registers.input = on ? port->vp_id : NO_INPUT;
	videobus_mutex_unlock(cam->mutex);
	return (0);
}

static int
decoder_set(void *arg, const struct vid_param *param, vid_param_val *value,
    int32_t *flags)
{
	struct webcam *cam = arg;

	videobus_mutex_lock(cam->mutex);
	cam->registers.knobs[param->vp_id] = *value;
	videobus_mutex_unlock(cam->mutex);
	*flags = 0;
	return (0);
}

static struct vid_port decoder_ports[] = {
	[SENSOR] = { .vp_name = VID_PORT_CAMERA,
	    .vp_flags = VID_PORT_INPUT | VID_PORT_DEFAULT },
	[COMPOSITE] = { .vp_name = VID_PORT_COMPOSITE,
	    .vp_flags = VID_PORT_INPUT,
	    .vp_standards = VID_STD_NTSC | VID_STD_PAL },
	{ .vp_name = NULL }
};

static struct vid_param decoder_params[] = {
	[BRIGHTNESS] = { .vp_name = VID_PARAM_BRIGHTNESS,
	    .vp_max = 255, .vp_dfl = 128 },
	[CONTRAST] = { .vp_name = VID_PARAM_CONTRAST,
	    .vp_max = 255, .vp_dfl = 128 },
	{ .vp_name = NULL }
};

static struct videobus_device decoder = {
	.vbd_version = VIDEOBUS_DRIVER_VERSION,
	.vbd_name = "decoder",
	.vbd_ports = decoder_ports,
	.vbd_params = decoder_params,
	.vbd_portcb = decoder_switch,
	.vbd_paramcb = decoder_set,
	.vbd_arg = &webcam,
};

static void
paint_row(uint8_t *row, uint32_t width, const struct registers *now)
{
	for (uint32_t x = 0; x < width; x++) {
		int luma = (int)((x + now->frame) % 128) - 64;

		luma = luma * now->knobs[CONTRAST] / 128;
		luma += now->knobs[BRIGHTNESS];
		*row++ = now->input == NO_INPUT ? 16 : MIN(MAX(luma, 16), 235);
		*row++ = now->input == COMPOSITE && x % 2 == 1 ? 192 : 128;
	}
}

/* Real hardware would do this when a transfer completes. */
static void
usb_capture(void *arg, struct videobus_stream *stream,
    const struct vid_format *format)
{
	struct webcam *cam = arg;
	struct vid_buffer buffer;
	struct registers now;

	if (videobus_borrow(stream, &buffer) != 0) {
		videobus_skip(stream);
		return;
	}
	videobus_mutex_lock(cam->mutex);
	cam->registers.frame++;
	now = cam->registers;
	videobus_mutex_unlock(cam->mutex);

	buffer.vb_timestamp = videobus_now();
	paint_row(cam->row, format->vf_width, &now);
	for (uint32_t y = 0; y < format->vf_height; y++)
		memcpy((uint8_t *)buffer.vb_data + y * format->vf_stride,
		    cam->row, format->vf_stride);
	buffer.vb_used = format->vf_size;
	videobus_complete(stream, &buffer);
}

static struct vid_port usb_ports[] = {
	{ .vp_name = VID_PORT_BUFFER, .vp_flags = VID_PORT_OUTPUT },
	{ .vp_name = NULL }
};

static struct videobus_device usb = {
	.vbd_version = VIDEOBUS_DRIVER_VERSION,
	.vbd_name = "usb",
	.vbd_ports = usb_ports,
};

static const struct vid_mode usb_modes[] = {
	{ .vm_fourcc = YUYV, .vm_width = MAX_WIDTH, .vm_height = 480,
	    .vm_intervals = { { 1, 30 }, { 1, 15 } } },
	{ .vm_fourcc = YUYV, .vm_width = 320, .vm_height = 240,
	    .vm_intervals = { { 1, 30 }, { 1, 15 } } },
};

static const struct videobus_stream_info usb_stream = {
	.vs_version = VIDEOBUS_DRIVER_VERSION,
	.vs_flags = VID_STREAM_BORROWS,
	.vs_port = 0,
	.vs_modes = usb_modes,
	.vs_modecnt = sizeof(usb_modes) / sizeof(usb_modes[0]),
	.vs_tickcb = usb_capture,
	.vs_arg = &webcam,
};

static void
webcam_detach(void)
{
	videobus_destroy(webcam.bus);
	videobus_mutex_destroy(webcam.mutex);
}

static int
webcam_attach(void)
{
	/* A real camera has no flags, so that kern.video.record applies. */
	static const struct videobus_info info = {
		.vbi_version = VIDEOBUS_DRIVER_VERSION,
		.vbi_flags = VID_BUS_SYNTHETIC,
		.vbi_name = "Example webcam",
	};
	int error;

	webcam.mutex = videobus_mutex_create("webcam", 0);
	if (webcam.mutex == NULL)
		return (ENOMEM);
	error = videobus_create_with(&info, &webcam.bus);
	if (error == 0)
		error = videobus_register(webcam.bus, &decoder);
	if (error == 0)
		error = videobus_register(webcam.bus, &usb);
	if (error == 0)
		error = videobus_add_stream(webcam.bus, &usb, &usb_stream,
		    NULL);
	if (error != 0)
		webcam_detach();
	return (error);
}

VIDEOBUS_MODULE(webcam, webcam_attach, webcam_detach);

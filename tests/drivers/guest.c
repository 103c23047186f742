/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * A second module on the fixture's bus.  It brings an input, a param and a
 * stream, whose frames start with the input's state and the param's value.
 */

#include <videobus/module.h>

#include "fixture.h"

static bool is_on;

static struct vid_port ports[] = {
	{ .vp_name = "aux", .vp_flags = VID_PORT_INPUT },
	{ .vp_name = VID_PORT_BUFFER, .vp_flags = VID_PORT_OUTPUT },
	{ .vp_name = NULL }
};

/* With no callback, the bus just stores the value. */
static struct vid_param params[] = {
	{ .vp_name = "sharpness", .vp_max = 9, .vp_dfl = 3 },
	{ .vp_name = NULL }
};

static int
guest_switch(void *arg __unused, const struct vid_port *port, bool on)
{
	if (port == &ports[0])
		is_on = on;
	return (0);
}

static void
guest_tick(void *arg __unused, struct videobus_stream *stream,
    const struct vid_format *format __unused)
{
	static uint8_t frame[64 * 48 * 2];

	frame[0] = is_on;
	frame[1] = params[0].vp_val;
	videobus_submit(stream, frame, sizeof(frame), 0, VID_FRAME_END);
}

static struct videobus_device device = {
	.vbd_name = "guest",
	.vbd_ports = ports,
	.vbd_params = params,
	.vbd_portcb = guest_switch,
};

static void
guest_detach(void)
{
	videobus_unregister(videobus_fixture_bus, &device);
}

static int
guest_attach(void)
{
	static const struct vid_mode mode = FIXTURE_MODE(64, 48);
	static const struct videobus_stream_info stream = {
		.vs_port = 1,
		.vs_modes = &mode,
		.vs_modecnt = 1,
		.vs_tickcb = guest_tick,
	};
	int error;

	error = videobus_register(videobus_fixture_bus, &device);
	if (error == 0)
		error = videobus_add_stream(videobus_fixture_bus, &device,
		    &stream, NULL);
	if (error != 0)
		guest_detach();
	return (error);
}

VIDEOBUS_MODULE(guest, guest_attach, guest_detach);
MODULE_DEPEND(guest, fixture, 1, 1, 1);

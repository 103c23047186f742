/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * A driver that uses all of the interface, and misbehaves on request.  Its
 * "interrupt" keeps using the frame path with a mutex held, whether the streams
 * are running, stopping, stopped or unregistered.  It aborts if the bus breaks
 * a promise.  blackbox/drivers/fixture.rs has the same enums.
 */

#include <videobus/module.h>
#ifdef _KERNEL
#include <sys/callout.h>
#else
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>
#endif

#include "fixture.h"

#define	INSIST(condition) do {						\
	if (!(condition))						\
		videobus_panic(__FILE__, sizeof(__FILE__) - 1, __LINE__); \
} while (0)

enum { CAMERA, COMPOSITE, SVIDEO, MONITOR };
enum { BORROWER, SUBMITTER, SHOWER, STREAM_COUNT };
enum { GAIN, MAINS, BEHAVIOUR, REPORT };
enum { BEHAVE, STALL, FORGET, REFUSE, FAIL, SKIP, DAMAGE };
/* Setting the param "report" to one of these gives its value. */
enum { OPENS, RUNNING, STANDARD, WIDTH, SHOWN, FORGOTTEN, LATE, REPORT_COUNT };

struct videobus *videobus_fixture_bus;

static struct videobus_stream *streams[STREAM_COUNT];
static bool is_open;
static struct videobus_mutex *mutex;	/* guards the rest */
static int32_t behaviour, reports[REPORT_COUNT];
static struct vid_buffer forgotten;
static uint32_t number, frame[64 * 48 / 2];
static const size_t frame_size = sizeof(frame);

static void
report(int which, int32_t value, bool add)
{
	videobus_mutex_lock(mutex);
	reports[which] = value + (add ? reports[which] : 0);
	videobus_mutex_unlock(mutex);
}

static void
lend(struct videobus_stream *stream)
{
	struct vid_buffer buffer;
	int error;

	error = videobus_borrow(stream, &buffer);
	if (error != 0) {
		INSIST(error == EAGAIN || error == EPIPE);
		return;
	}
	INSIST((uintptr_t)buffer.vb_data % 4096 == 0);
	if (behaviour == FORGET) {
		forgotten = buffer;
		reports[FORGOTTEN]++;
		return;
	}
	INSIST(videobus_buffer_write(stream, &buffer, buffer.vb_size, frame,
	    1) == EINVAL);
	INSIST(videobus_buffer_write(stream, &buffer, SIZE_MAX, frame,
	    2) == EINVAL);
	memcpy(buffer.vb_data, frame, frame_size);
	buffer.vb_used = frame_size;
	buffer.vb_flags = behaviour == DAMAGE ? VID_FRAME_DAMAGED : 0;
	INSIST(videobus_complete(stream, &buffer) == 0);
	error = videobus_complete(stream, &buffer);
	INSIST(error == EINVAL || error == EPIPE);
}

static void
submit(struct videobus_stream *stream)
{
	const size_t third = frame_size / 3;
	uint32_t flags;
	int error;

	for (int i = 0; i < 3; i++) {
		flags = i == 2 ? VID_FRAME_END :
		    behaviour == DAMAGE ? VID_FRAME_DAMAGED : 0;
		error = videobus_submit(stream, (char *)frame + i * third,
		    third, number, flags);
		INSIST(error == 0 || error == EPIPE);
	}
}

/* The frames are those of numbered() in the test suite. */
static void
interrupt(void)
{
	videobus_mutex_lock(mutex);
	number++;
	for (uint32_t i = 0; i < sizeof(frame) / sizeof(frame[0]); i++)
		frame[i] = number + i * 0x9e3779b1;
	for (int i = BORROWER; i <= SUBMITTER; i++) {
		if (behaviour == FAIL)
			videobus_fail(streams[i]);
		else if (behaviour == SKIP && number % 2 == 0)
			videobus_skip(streams[i]);
		else if (behaviour != STALL)
			(i == BORROWER ? lend : submit)(streams[i]);
	}
	videobus_mutex_unlock(mutex);
}

#ifdef _KERNEL
static struct callout callout;

static void
pulse(void *arg __unused)
{
	interrupt();
	callout_reset_sbt(&callout, 5 * SBT_1MS, 0, pulse, NULL, 0);
}

static void
start_interrupts(void)
{
	callout_init(&callout, 1);
	pulse(NULL);
}

static void
stop_interrupts(void)
{
	callout_drain(&callout);
}
#else
static pthread_t thread;
static atomic_bool stopping;

static void *
pulse(void *arg)
{
	for (; !stopping; usleep(5000))
		interrupt();
	return (arg);
}

static void
start_interrupts(void)
{
	INSIST(pthread_create(&thread, NULL, pulse, NULL) == 0);
}

static void
stop_interrupts(void)
{
	stopping = true;
	pthread_join(thread, NULL);
}
#endif

static int
front_open(void *arg)
{
	INSIST(arg == reports && !is_open);
	is_open = true;
	report(OPENS, 1, true);
	return (0);
}

static void
front_close(void *arg __unused)
{
	INSIST(is_open);
	is_open = false;
}

static int
front_switch(void *arg __unused, const struct vid_port *port,
    bool on __unused)
{
	return (port->vp_id == SVIDEO ? ENXIO : 0);
}

static int
front_standard(void *arg __unused, uint64_t standard)
{
	report(STANDARD, (int32_t)standard, false);
	return (0);
}

static bool
front_signal(void *arg __unused, const struct vid_port *port,
    uint64_t *standards)
{
	*standards &= VID_STD_PAL;
	return (port->vp_id != SVIDEO);
}

static int
front_set(void *arg __unused, const struct vid_param *param,
    vid_param_val *value, int32_t *flags __unused)
{
	INSIST(is_open);
	videobus_mutex_lock(mutex);
	if (param->vp_id == GAIN)
		*value &= ~1;
	else if (param->vp_id == BEHAVIOUR)
		behaviour = *value;
	else if (param->vp_id == REPORT && *value == LATE)
		*value = videobus_complete(streams[BORROWER], &forgotten);
	else if (param->vp_id == REPORT)
		*value = reports[MIN(*value, REPORT_COUNT - 1)];
	videobus_mutex_unlock(mutex);
	return (0);
}

static struct vid_port front_ports[] = {
	{ .vp_name = VID_PORT_CAMERA,
	    .vp_flags = VID_PORT_INPUT | VID_PORT_DEFAULT },
	{ .vp_name = VID_PORT_COMPOSITE, .vp_flags = VID_PORT_INPUT,
	    .vp_standards = VID_STD_NTSC | VID_STD_PAL },
	{ .vp_name = VID_PORT_SVIDEO, .vp_flags = VID_PORT_INPUT },
	{ .vp_name = "monitor",
	    .vp_flags = VID_PORT_OUTPUT | VID_PORT_DEFAULT },
};

static const char * const mains[] = { "Disabled", NULL, "60 Hz" };

static struct vid_param front_params[] = {
	{ .vp_name = "gain", .vp_max = 100, .vp_dfl = 50, .vp_val = 40,
	    .vp_flags = VID_PARAM_AUTO | VID_PARAM_PRESET },
	{ .vp_name = "mains", .vp_max = 2, .vp_dfl = 2, .vp_menu = mains,
	    .vp_control = 0x00980918 },
	{ .vp_name = "behaviour", .vp_max = DAMAGE },
	{ .vp_name = "report", .vp_max = 0xffffff },
	{ .vp_name = NULL }
};

static struct videobus_device front = {
	.vbd_name = "front",
	.vbd_ports = front_ports,
	.vbd_portcnt = 4,
	.vbd_params = front_params,
	.vbd_paramcnt = 5,
	.vbd_arg = reports,
	.vbd_opencb = front_open,
	.vbd_closecb = front_close,
	.vbd_portcb = front_switch,
	.vbd_paramcb = front_set,
	.vbd_standardcb = front_standard,
	.vbd_signalcb = front_signal,
};

static int
back_format(void *arg __unused, const struct vid_format *format)
{
	report(WIDTH, format->vf_width, false);
	return (format->vf_width == 32 ? ERANGE : 0);
}

static int
back_start(void *arg, struct videobus_stream *stream,
    const struct vid_format *format)
{
	int error;

	INSIST(*(struct videobus_stream **)arg == stream);
	INSIST(format->vf_size == frame_size);
	videobus_mutex_lock(mutex);
	error = behaviour == REFUSE ? ENXIO : 0;
	reports[RUNNING] += error == 0;
	videobus_mutex_unlock(mutex);
	return (error);
}

static void
back_stop(void *arg __unused, struct videobus_stream *stream)
{
	INSIST(videobus_skip(stream) == EPIPE);
	report(RUNNING, -1, true);
}

static void
back_show(void *arg __unused, struct videobus_stream *stream)
{
	struct vid_buffer buffer;
	int32_t shown;

	while (videobus_borrow(stream, &buffer) == 0) {
		INSIST(buffer.vb_used == frame_size);
		INSIST(videobus_buffer_read(stream, &buffer, 0, &shown,
		    sizeof(shown)) == 0);
		report(SHOWN, shown, true);
		videobus_complete(stream, &buffer);
	}
}

static struct vid_port back_ports[] = {
	[BORROWER] = { .vp_name = VID_PORT_BUFFER,
	    .vp_flags = VID_PORT_OUTPUT },
	[SUBMITTER] = { .vp_name = VID_PORT_BUFFER,
	    .vp_flags = VID_PORT_OUTPUT },
	[SHOWER] = { .vp_name = VID_PORT_BUFFER, .vp_flags = VID_PORT_INPUT },
	{ .vp_name = NULL }
};

static struct videobus_device back = {
	.vbd_name = "back",
	.vbd_ports = back_ports,
};

static int
fixture_attach(void)
{
	static const struct videobus_info info = {
		.vbi_flags = VID_BUS_PIP | VID_BUS_SHARE_ALL,
		.vbi_name = "Fixture",
		.vbi_location = "platform:fixture",
	};
	static const struct vid_mode modes[] = {
		FIXTURE_MODE(64, 48), FIXTURE_MODE(32, 24)
	};

	INSIST((mutex = videobus_mutex_create("fixture", 0)) != NULL);
	INSIST(videobus_create_with(&info, &videobus_fixture_bus) == 0);
	INSIST(videobus_register(videobus_fixture_bus, &front) == 0);
	INSIST(videobus_register(videobus_fixture_bus, &back) == 0);
	for (int i = 0; i < STREAM_COUNT; i++) {
		const struct videobus_stream_info stream = {
			.vs_flags = i == BORROWER ? VID_STREAM_BORROWS : 0,
			.vs_port = i,
			.vs_modes = modes,
			.vs_modecnt = 2,
			.vs_arg = &streams[i],
			.vs_formatcb = back_format,
			.vs_startcb = back_start,
			.vs_stopcb = back_stop,
			.vs_readycb = i == SHOWER ? back_show : NULL,
		};

		INSIST(videobus_add_stream(videobus_fixture_bus, &back, &stream,
		    &streams[i]) == 0);
		videobus_stream_hold(streams[i]);
	}
	start_interrupts();
	return (0);
}

static void
fixture_detach(void)
{
	videobus_destroy(videobus_fixture_bus);
	INSIST(!is_open && reports[RUNNING] == 0);
	interrupt();
	stop_interrupts();
	for (int i = 0; i < STREAM_COUNT; i++) {
		INSIST(videobus_fail(streams[i]) == EPIPE);
		videobus_stream_release(streams[i]);
	}
	videobus_mutex_destroy(mutex);
}

VIDEOBUS_MODULE(fixture, fixture_attach, fixture_detach);

/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Uses libvideobus as a C program would: client CASE [ARGUMENT].  It waits in
 * a kqueue of its own where there is one, and in poll(2) elsewhere.
 */

#include <sys/types.h>
#ifdef __FreeBSD__
#include <sys/event.h>
#endif
#include <sys/mman.h>

#include <err.h>
#include <errno.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <videobus/control.h>
#include <videobus/driver.h>
#include <videobus/videobus.h>

/* Programs built for libvideobus.so.1 step through arrays of these. */
_Static_assert(sizeof(struct vid_videobus) == 64, "the ABI has changed");

#define	PATIENCE	60
#define	GREY		VID_FOURCC('G', 'R', 'E', 'Y')
#define	YUYV		VID_FOURCC('Y', 'U', 'Y', 'V')

#define	CHECK(condition) do {						\
	if (!(condition))						\
		errx(1, "line %d: %s (last error: %s)", __LINE__,	\
		    #condition, vid_errmsg());				\
} while (0)
#define	FAILS(call, error)	CHECK((call) == -1 && errno == (error))
#define	IS_NULL(call, error)	CHECK((call) == NULL && errno == (error))

static const struct vid_format small = {
	.vf_fourcc = YUYV,
	.vf_width = 64,
	.vf_height = 48,
};

struct outcome {
	bool		ended;
	int		error;
	uint64_t	frames;
	int		watch;
	uint32_t	sequence;
};

static void
turn(void)
{
#ifdef __FreeBSD__
	struct timespec patience = { PATIENCE, 0 };
	struct kevent event;
	int kq;

	CHECK((kq = kqueue()) >= 0);
	EV_SET(&event, vid_getfd(), EVFILT_READ, EV_ADD, 0, 0, NULL);
	CHECK(kevent(kq, &event, 1, &event, 1, &patience) == 1);
	CHECK((event.flags & EV_ERROR) == 0 && close(kq) == 0);
#else
	struct pollfd entry = { vid_getfd(), POLLIN, 0 };

	CHECK(poll(&entry, 1, PATIENCE * 1000) == 1);
#endif
	CHECK(vid_dispatch() == 0);
}

static bool
is_idle(void)
{
	struct pollfd entry = { vid_getfd(), POLLIN, 0 };

	return (poll(&entry, 1, 0) == 0);
}

static void
announce(const char *line)
{
	CHECK(puts(line) >= 0 && fflush(stdout) == 0);
}

static void
print_bus(const char *prefix, const struct vid_videobus *bus)
{
	printf("%s%u [%s] [%s] kind %u%s%s", prefix, bus->vvb_indx,
	    bus->vvb_name, bus->vvb_location, bus->vvb_kind,
	    (bus->vvb_flags & VID_BUS_STABLE) != 0 ? " stable" : "",
	    (bus->vvb_flags & VID_BUS_BLANKED) != 0 ? " blanked" : "");
	announce("");
}

static void
list(const char *config)
{
	struct vid_videobuslist *buses;
	struct vid_vbhndl *bus;

	FAILS(vid_initconfig(config), EBUSY);
	CHECK(vid_fini() == 0);
	FAILS(vid_getvideobuslist(&buses), EINVAL);
	FAILS(vid_initconfig("/nonexistent"), ENOENT);
	CHECK(vid_initconfig(config) == 0 && vid_init() == 0);
	FAILS(vid_getvideobuslist(NULL), EINVAL);
	CHECK(vid_getvideobuslist(&buses) == 0);
	for (int i = 0; i < buses->vhl_cnt; i++) {
		print_bus("", &buses->vhl_videobus[i]);
		bus = vid_openvideobus(buses->vhl_videobus[i].vvb_indx);
		CHECK(bus != NULL && vid_closevideobus(bus) == 0);
		FAILS(vid_closevideobus(bus), EBADF);
	}
	vid_freelist(buses);
	IS_NULL(vid_openvideobus(UINT32_MAX), ENOENT);
}

static void
configure(const char *card)
{
	struct vid_format format = small;
	struct vid_devicelist *devices;
	struct vid_paraminfo *param;
	struct vid_paramlist *params;
	struct vid_portlist *ports;
	struct vid_modelist *modes;
	struct vid_vbhndl *bus;

	CHECK((bus = vid_findvideobus(card)) != NULL);
	CHECK(vid_getdevicelist(bus, &devices) == 0 && devices->vdl_cnt == 5);
	CHECK(strcmp(devices->vdl_device[0].vd_name, "main") == 0);

	CHECK(vid_getportlist(bus, &devices->vdl_device[0], &ports) == 0);
	CHECK(ports->vpl_cnt == 3 && ports->vpl_port[2].vpo_unit == -1);
	CHECK(strcmp(ports->vpl_port[2].vpo_name, VID_PORT_SVIDEO) == 0);
	CHECK(vid_route(bus, &ports->vpl_port[2], VID_ROUTE_SELECT) == 0);
	FAILS(vid_route(bus, &ports->vpl_port[1], VID_ROUTE_ADD), EBUSY);
	FAILS(vid_route(bus, &ports->vpl_port[1], 9), EINVAL);
	FAILS(vid_getformat(bus, &ports->vpl_port[1], &format), EINVAL);
	vid_freelist(ports);

	CHECK(vid_getparamlist(bus, &devices->vdl_device[0], &params) == 0);
	param = &params->val_param[0];
	CHECK(strcmp(param->vpa_name, VID_PARAM_BRIGHTNESS) == 0);
	CHECK(vid_setparam(bus, param, 999, 0) == 0 && param->vpa_val == 255);
	param->vpa_val = 0;
	CHECK(vid_getparam(bus, param) == 0 && param->vpa_val == 255);
	FAILS(vid_setparam(bus, param, 1, VID_PARAM_AUTO), EINVAL);
	param = &params->val_param[4];
	CHECK(param->vpa_menucnt == 2);
	CHECK(strcmp(param->vpa_menu[1], "still") == 0);
	FAILS(vid_setparam(bus, param, 2, 0), ERANGE);
	vid_freelist(params);

	CHECK(vid_getportlist(bus, &devices->vdl_device[3], &ports) == 0);
	CHECK(vid_getmodelist(bus, &ports->vpl_port[0], &modes) == 0);
	CHECK(modes->vml_cnt > 1 && modes->vml_mode[0].vm_fourcc == YUYV);
	CHECK(modes->vml_mode[0].vm_intervals[1].vi_den == 60);
	format.vf_width++;
	CHECK(vid_setformat(bus, NULL, &format) == 0 && format.vf_width == 64);
	CHECK(vid_getformat(bus, &ports->vpl_port[0], &format) == 0);
	CHECK(format.vf_stride == 128 && format.vf_size == 128 * 48);
	vid_freelist(modes);
	vid_freelist(ports);
	vid_freelist(devices);
}

static void
on_frame(void *arg, const struct vid_frame *frame, int error)
{
	struct outcome *o = arg;

	CHECK(!o->ended);
	if (frame == NULL) {
		o->ended = true;
		o->error = error;
		return;
	}
	CHECK(frame->vfr_size == 64 * 48 * 2 && frame->vfr_time > 0);
	CHECK(o->frames == 0 || frame->vfr_sequence > o->sequence);
	CHECK(mprotect((void *)(uintptr_t)frame->vfr_data, frame->vfr_size,
	    PROT_READ | PROT_WRITE) == -1 && errno == EACCES);
	FAILS(vid_fini(), EBUSY);
	o->sequence = frame->vfr_sequence;
	if (++o->frames == 5 && o->watch != 0) {
		CHECK(vid_cancel(o->watch) == 0);
		o->ended = true;
	}
}

/* One reader leaves by itself, and the other stays until the card goes. */
static void
capture(const char *card)
{
	struct outcome leaver = { 0 }, stayer = { 0 };
	struct vid_devicelist *devices;
	struct vid_source *source;
	struct vid_vbhndl *bus;
	uint64_t before;

	CHECK(is_idle() && (bus = vid_findvideobus(card)) != NULL);
	CHECK((source = vid_opencapture(bus, NULL, &small)) != NULL);
	CHECK((leaver.watch = vid_onframe(source, on_frame, &leaver)) > 0);
	FAILS(vid_closesource(source), EBADF);
	CHECK(vid_onframe(vid_opensource(card), on_frame, &stayer) > 0);
	while (!leaver.ended)
		turn();
	FAILS(vid_cancel(leaver.watch), ENOENT);
	/* The ring's buffers are replaced now, and must be mapped anew. */
	for (before = stayer.frames; stayer.frames < before + 20;)
		turn();
	announce("ready");
	while (!stayer.ended)
		turn();
	CHECK(stayer.error == ENODEV && leaver.frames == 5 && is_idle());
	FAILS(vid_getdevicelist(bus, &devices), ENODEV);
	IS_NULL(vid_opencapture(bus, NULL, NULL), ENODEV);
	CHECK(vid_closevideobus(bus) == 0);
}

static void
on_hotplug(void *arg, int what, const struct vid_videobus *bus)
{
	print_bus(what == VID_HOTPLUG_ADDED ? "added " :
	    what == VID_HOTPLUG_REMOVED ? "removed " : "changed ", bus);
	*(bool *)arg = what == VID_HOTPLUG_REMOVED;
}

static void
hotplug(const char *unused)
{
	bool removed = false;

	(void)unused;
	CHECK(vid_onhotplug(on_hotplug, &removed) > 0);
	announce("ready");
	while (!removed)
		turn();
}

static void
on_done(void *arg, uint64_t frames, int error)
{
	*(struct outcome *)arg = (struct outcome){
		.ended = true, .error = error, .frames = frames
	};
}

static uint64_t
copy(const char *from, const char *to, uint64_t frames)
{
	struct outcome o = { 0 };
	struct vid_format format;
	struct vid_source *source;
	struct vid_sink *sink;

	CHECK((source = vid_opensource(from)) != NULL);
	CHECK(vid_sourceformat(source, &format) == 0);
	CHECK((sink = vid_opensink(to, &format)) != NULL);
	CHECK(vid_link(source, sink, frames, on_done, &o) > 0);
	while (!o.ended)
		turn();
	CHECK(o.error == 0 && is_idle());
	return (o.frames);
}

/* From the module through both kinds of file, back to it and to a camera. */
static void
modules(const char *camera)
{
	struct vid_module old = { .vmd_version = VID_MODULE_VERSION + 1 };
	struct vid_source *source;
	struct vid_sink *sink;

	FAILS(vid_loadmodule("nonexistent.so"), ENOENT);
	FAILS(vid_loadmodule("libvideobus.so.1"), ENOEXEC);
	FAILS(vid_registermodule(&old), ENOEXEC);
	IS_NULL(vid_opensink("chain.count", &small), ENOTSUP);
	CHECK(vid_loadmodule("counter.so") == 0);
	FAILS(vid_loadmodule("counter.so"), EEXIST);
	IS_NULL(vid_opensource("count:0"), EDOM);

	CHECK(copy("count:9", "chain.avi", 4) == 4);
	CHECK(copy("chain.avi", "chain.y4m", 0) == 4);
	CHECK(copy("chain.y4m", "count:/dev/stdout", 0) == 4);
	CHECK(copy("chain.avi", camera, 0) == 4);

	CHECK((source = vid_opensource("count:1")) != NULL);
	CHECK((sink = vid_opensink("chain.avi", &small)) != NULL);
	FAILS(vid_link(source, sink, 0, NULL, NULL), EINVAL);
	CHECK(vid_closesource(source) == 0 && vid_closesink(sink) == 0);
	CHECK(unlink("chain.avi") == 0 && unlink("chain.y4m") == 0);
}

/* A frame that is written to a camera comes out of its other side. */
static void
output(const char *camera)
{
	static uint8_t pixels[64 * 48];
	struct vid_frame frame = { .vfr_data = pixels, .vfr_size = 1 }, seen;
	struct vid_format format = small;
	struct vid_source *source;
	struct vid_vbhndl *bus;
	struct vid_sink *sink;

	memset(pixels, 77, sizeof(pixels));
	format.vf_fourcc = GREY;
	CHECK((bus = vid_findvideobus(camera)) != NULL);
	CHECK((sink = vid_openoutput(bus, NULL, &format)) != NULL);
	CHECK((source = vid_opencapture(bus, NULL, NULL)) != NULL);
	FAILS(vid_writeframe(sink, &frame), EINVAL);
	frame.vfr_size = sizeof(pixels);
	for (int tries = 0;; tries++) {
		CHECK(tries < PATIENCE * 100);
		CHECK(vid_writeframe(sink, &frame) == 0);
		if (vid_readframe(source, &seen) != 1)
			CHECK(errno == EAGAIN);
		else if (memcmp(seen.vfr_data, pixels, sizeof(pixels)) == 0)
			break;
		usleep(10000);
	}
	IS_NULL(vid_openoutput(bus, NULL, &format), EBUSY);
	CHECK(vid_closesink(sink) == 0 && vid_closesource(source) == 0);
}

static void
convert(const char *camera)
{
	struct vid_format format = { .vf_width = 320, .vf_height = 240 };
	struct vid_videobuslist *buses;
	struct vid_videobus *last;
	struct vid_source *source;
	struct vid_vbhndl *bus;
	struct vid_frame frame;

	CHECK((bus = vid_findvideobus(camera)) != NULL);
	FAILS(vid_setcolors(bus, 99), EINVAL);
	CHECK(vid_setcolors(bus, VB_COLORS_BT709) == 0);
	CHECK(vid_setconvert(bus, 1) == 0);
	CHECK(vid_getvideobuslist(&buses) == 0);
	last = &buses->vhl_videobus[buses->vhl_cnt - 1];
	CHECK(last->vvb_flags == (VID_BUS_CONVERT | VID_BUS_V4L2LOOPBACK));
	CHECK(last->vvb_colors == VB_COLORS_BT709);
	vid_freelist(buses);

	CHECK((source = vid_opencapture(bus, NULL, &format)) != NULL);
	CHECK(vid_sourceformat(source, &format) == 0 && format.vf_width == 320);
	for (int tries = 0; vid_readframe(source, &frame) != 1; tries++) {
		CHECK(errno == EAGAIN && tries < PATIENCE * 100);
		usleep(10000);
	}
	CHECK(frame.vfr_size == 320 * 240 * 2);
	CHECK(vid_getformat(bus, NULL, &format) == 0 && format.vf_width == 64);
}

int
main(int argc, char **argv)
{
	static const struct {
		const char	*name;
		void		(*run)(const char *);
	} cases[] = {
		{ "list", list }, { "configure", configure },
		{ "capture", capture }, { "hotplug", hotplug },
		{ "modules", modules }, { "output", output },
		{ "convert", convert },
	};

	CHECK(argc >= 2 && vid_init() == 0);
	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		if (strcmp(argv[1], cases[i].name) == 0) {
			cases[i].run(argv[2]);
			return (vid_fini());
		}
	}
	errx(2, "no such case: %s", argv[1]);
}

/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * A camera driver in the manner of NetBSD's video(9).  Only the newbus glue at
 * the end is FreeBSD's own.  A callout stands in for the hardware: it sends
 * rolling stripes, a row to a payload.  Like any camera, it shows black until
 * kern.video.record is 1.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/bus.h>
#include <sys/callout.h>
#include <sys/kernel.h>
#include <sys/lock.h>
#include <sys/module.h>
#include <sys/mutex.h>

#include <videobus/video_if.h>

#define	STRIPES_RATE	25
#define	STRIPES_WIDTH	320

/* The two halves of the tint, which the hardware takes only together. */
#define	STRIPES_TINT	VIDEO_CONTROL_EXTENDED
#define	STRIPES_BLUE	(VIDEO_CONTROL_EXTENDED + 1)
#define	STRIPES_RED	(VIDEO_CONTROL_EXTENDED + 2)

#define	STRIPES_CONTROL(group, id, label) {				\
	.group_id = group, .control_id = id, .name = label,		\
	.flags = VIDEO_CONTROL_FLAG_READ | VIDEO_CONTROL_FLAG_WRITE,	\
	.type = VIDEO_CONTROL_TYPE_INT, .max = 255, .step = 1, .def = 128 }

static const struct video_control_desc stripes_controls[] = {
	STRIPES_CONTROL(VIDEO_CONTROL_BRIGHTNESS, VIDEO_CONTROL_BRIGHTNESS,
	    "Brightness"),
	STRIPES_CONTROL(STRIPES_TINT, STRIPES_BLUE, "Blue Tint"),
	STRIPES_CONTROL(STRIPES_TINT, STRIPES_RED, "Red Tint"),
};

struct stripes_softc {
	device_t	sc_videodev;
	struct mtx	sc_mtx;		/* guards the rest */
	struct callout	sc_callout;
	struct video_format sc_format;
	int32_t		sc_values[nitems(stripes_controls)];
	u_int		sc_frame;
	uint8_t		sc_row[2 * STRIPES_WIDTH];
};

static void
stripes_intr(void *arg)
{
	struct stripes_softc *sc = arg;
	struct video_payload payload = {
		.data = sc->sc_row,
		.size = sc->sc_format.stride,
		.frameno = sc->sc_frame & 1,
	};

	for (u_int y = 0; y < sc->sc_format.height; y++) {
		bool lit = (y + sc->sc_frame) / 8 % 2 != 0;

		for (u_int x = 0; x < sc->sc_format.width; x++) {
			sc->sc_row[2 * x] = lit ? sc->sc_values[0] : 16;
			sc->sc_row[2 * x + 1] = sc->sc_values[1 + x % 2];
		}
		payload.end_of_frame = y + 1 == sc->sc_format.height;
		video_submit_payload(sc->sc_videodev, &payload);
	}
	sc->sc_frame++;
	callout_schedule(&sc->sc_callout, hz / STRIPES_RATE);
}

static const char *
stripes_get_devname(void *opaque __unused)
{
	return ("Example stripes");
}

static int
stripes_enum_format(void *opaque __unused, uint32_t index,
    struct video_format *format)
{
	if (index > 1)
		return (EINVAL);
	format->pixel_format = VIDEO_FORMAT_YUY2;
	format->width = STRIPES_WIDTH >> index;
	format->height = format->width * 3 / 4;
	format->stride = format->width * 2;
	format->sample_size = format->stride * format->height;
	return (0);
}

static int
stripes_get_format(void *opaque, struct video_format *format)
{
	struct stripes_softc *sc = opaque;

	*format = sc->sc_format;
	return (0);
}

static int
stripes_set_format(void *opaque, struct video_format *format)
{
	struct stripes_softc *sc = opaque;

	stripes_enum_format(sc, format->width < STRIPES_WIDTH, format);
	mtx_lock(&sc->sc_mtx);
	sc->sc_format = *format;
	mtx_unlock(&sc->sc_mtx);
	return (0);
}

static int
stripes_get_framerate(void *opaque __unused, struct video_fract *interval)
{
	*interval = (struct video_fract){ 1, STRIPES_RATE };
	return (0);
}

static int
stripes_start_transfer(void *opaque)
{
	struct stripes_softc *sc = opaque;

	mtx_lock(&sc->sc_mtx);
	callout_reset(&sc->sc_callout, 1, stripes_intr, sc);
	mtx_unlock(&sc->sc_mtx);
	return (0);
}

static int
stripes_stop_transfer(void *opaque)
{
	struct stripes_softc *sc = opaque;

	mtx_lock(&sc->sc_mtx);
	callout_stop(&sc->sc_callout);
	mtx_unlock(&sc->sc_mtx);
	return (0);
}

/* The index of a group's first control, or -1. */
static int
stripes_find_group(uint16_t id, uint8_t length)
{
	if (id == VIDEO_CONTROL_BRIGHTNESS && length == 1)
		return (0);
	return (id == STRIPES_TINT && length == 2 ? 1 : -1);
}

static int
stripes_get_control_desc_group(void *opaque __unused,
    struct video_control_desc_group *group)
{
	int first = stripes_find_group(group->group_id, group->length);

	if (first < 0)
		return (EINVAL);
	for (int i = 0; i < group->length; i++)
		group->desc[i] = stripes_controls[first + i];
	return (0);
}

static int
stripes_get_control_group(void *opaque, struct video_control_group *group)
{
	struct stripes_softc *sc = opaque;
	int first = stripes_find_group(group->group_id, group->length);

	if (first < 0)
		return (EINVAL);
	for (int i = 0; i < group->length; i++)
		group->control[i].value = sc->sc_values[first + i];
	return (0);
}

static int
stripes_set_control_group(void *opaque, const struct video_control_group *group)
{
	struct stripes_softc *sc = opaque;
	int first = stripes_find_group(group->group_id, group->length);

	if (first < 0)
		return (EINVAL);
	mtx_lock(&sc->sc_mtx);
	for (int i = 0; i < group->length; i++)
		sc->sc_values[first + i] = group->control[i].value;
	mtx_unlock(&sc->sc_mtx);
	return (0);
}

static const struct video_hw_if stripes_hw_if = {
	.get_devname = stripes_get_devname,
	.enum_format = stripes_enum_format,
	.get_format = stripes_get_format,
	.set_format = stripes_set_format,
	.get_framerate = stripes_get_framerate,
	.start_transfer = stripes_start_transfer,
	.stop_transfer = stripes_stop_transfer,
	.get_control_desc_group = stripes_get_control_desc_group,
	.get_control_group = stripes_get_control_group,
	.set_control_group = stripes_set_control_group,
};

static void
stripes_identify(driver_t *driver, device_t parent)
{
	if (device_find_child(parent, driver->name, 0) == NULL)
		BUS_ADD_CHILD(parent, 0, driver->name, 0);
}

static int
stripes_probe(device_t dev)
{
	device_set_desc(dev, stripes_get_devname(NULL));
	return (BUS_PROBE_NOWILDCARD);
}

static int
stripes_detach(device_t dev)
{
	struct stripes_softc *sc = device_get_softc(dev);

	video_detach_mi(sc->sc_videodev);
	callout_drain(&sc->sc_callout);
	mtx_destroy(&sc->sc_mtx);
	return (0);
}

static int
stripes_attach(device_t dev)
{
	struct stripes_softc *sc = device_get_softc(dev);

	mtx_init(&sc->sc_mtx, "stripes", NULL, MTX_DEF);
	callout_init_mtx(&sc->sc_callout, &sc->sc_mtx, 0);
	stripes_enum_format(sc, 0, &sc->sc_format);
	for (u_int i = 0; i < nitems(stripes_controls); i++)
		sc->sc_values[i] = stripes_controls[i].def;
	sc->sc_videodev = video_attach_mi(&stripes_hw_if, dev);
	if (sc->sc_videodev == NULL) {
		stripes_detach(dev);
		return (ENXIO);
	}
	return (0);
}

static device_method_t stripes_methods[] = {
	DEVMETHOD(device_identify, stripes_identify),
	DEVMETHOD(device_probe, stripes_probe),
	DEVMETHOD(device_attach, stripes_attach),
	DEVMETHOD(device_detach, stripes_detach),
	DEVMETHOD_END
};

static driver_t stripes_driver = {
	.name = "stripes",
	.methods = stripes_methods,
	.size = sizeof(struct stripes_softc),
};

DRIVER_MODULE(stripes, nexus, stripes_driver, NULL, NULL);
VIDEOBUS_DEPEND(stripes);

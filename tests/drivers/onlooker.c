/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * For the tests of Linux programs: a bus that says whether its caller holds
 * Giant, and /dev/video90, which like a node of webcamd's is not videobus's.
 */

#include <videobus/module.h>

#include <sys/conf.h>
#include <sys/ioccom.h>
#include <sys/lock.h>
#include <sys/mutex.h>

#include "fixture.h"

static struct videobus *bus;
static struct cdev *stranger;

static struct vid_port ports[] = {
	{ .vp_name = VID_PORT_BUFFER, .vp_flags = VID_PORT_OUTPUT },
	{ .vp_name = NULL }
};

static struct vid_param params[] = {
	{ .vp_name = "giant", .vp_max = 1,
	  .vp_flags = VID_PARAM_READ_ONLY | VID_PARAM_VOLATILE },
	{ .vp_name = NULL }
};

static int
onlooker_get(void *arg __unused, const struct vid_param *param __unused,
    vid_param_val *value, int32_t *flags __unused)
{
	*value = mtx_owned(&Giant);
	return (0);
}

static int
onlooker_extension(void *arg __unused, const struct vid_extension *extension)
{
	memset(extension->ve_data, mtx_owned(&Giant) ? 'G' : '-',
	    extension->ve_size);
	return (0);
}

static struct videobus_device device = {
	.vbd_version = VIDEOBUS_DRIVER_VERSION,
	.vbd_ports = ports,
	.vbd_params = params,
	.vbd_getcb = onlooker_get,
	.vbd_extensioncb = onlooker_extension,
};

/* Whatever gets here has this error, which neither videobus nor Linux gives. */
static int
stranger_ioctl(struct cdev *dev __unused, u_long command __unused,
    caddr_t data __unused, int flags __unused, struct thread *td __unused)
{
	return (EDOM);
}

static struct cdevsw stranger_cdevsw = {
	.d_version = D_VERSION,
	.d_name = "stranger",
	.d_ioctl = stranger_ioctl,
};

static void
onlooker_detach(void)
{
	destroy_dev(stranger);
	videobus_destroy(bus);
}

static int
onlooker_attach(void)
{
	static const struct vid_mode mode = FIXTURE_MODE(64, 48);
	static const struct videobus_info info = { .vbi_name = "Onlooker" };
	static const struct videobus_stream_info stream = {
		.vs_modes = &mode,
		.vs_modecnt = 1,
	};
	int error;

	stranger = make_dev(&stranger_cdevsw, 0, UID_ROOT, GID_WHEEL, 0600,
	    "video90");
	error = videobus_create_with(&info, &bus);
	if (error == 0)
		error = videobus_register(bus, &device);
	if (error == 0)
		error = videobus_add_stream(bus, &device, &stream, NULL);
	if (error != 0)
		onlooker_detach();
	return (error);
}

VIDEOBUS_MODULE(onlooker, onlooker_attach, onlooker_detach);

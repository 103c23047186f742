/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * /dev/barecopy: a write is one copyin(9) and nothing else.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/conf.h>
#include <sys/kernel.h>
#include <sys/malloc.h>
#include <sys/module.h>
#include <sys/uio.h>

#define	BARECOPY_SIZE	(16 << 20)
/* As many as a reader has, so that the cache treats both alike. */
#define	BARECOPY_FRAMES	4

static struct cdev *barecopy_dev;
static char *barecopy_frames;
static u_int barecopy_turn;

static int
barecopy_write(struct cdev *dev __unused, struct uio *uio, int flags __unused)
{
	char *frame;
	int error;

	if (uio->uio_iovcnt != 1 || uio->uio_resid > BARECOPY_SIZE)
		return (EINVAL);
	frame = barecopy_frames +
	    barecopy_turn++ % BARECOPY_FRAMES * BARECOPY_SIZE;
	error = copyin(uio->uio_iov->iov_base, frame, uio->uio_resid);
	if (error == 0)
		uio->uio_resid = 0;
	return (error);
}

static struct cdevsw barecopy_cdevsw = {
	.d_version = D_VERSION,
	.d_name = "barecopy",
	.d_write = barecopy_write,
};

static int
barecopy_modevent(module_t mod __unused, int event, void *arg __unused)
{
	switch (event) {
	case MOD_LOAD:
		barecopy_frames = malloc(BARECOPY_FRAMES * BARECOPY_SIZE,
		    M_TEMP, M_WAITOK);
		barecopy_dev = make_dev(&barecopy_cdevsw, 0, UID_ROOT,
		    GID_WHEEL, 0200, "barecopy");
		return (0);
	case MOD_UNLOAD:
		destroy_dev(barecopy_dev);
		free(barecopy_frames, M_TEMP);
		return (0);
	default:
		return (EOPNOTSUPP);
	}
}

DEV_MODULE(barecopy, barecopy_modevent, NULL);

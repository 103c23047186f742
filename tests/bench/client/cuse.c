/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * QBUF and DQBUF served by another process, as webcamd serves them.  This one
 * only fetches the argument and returns it, so no real server can be faster.
 */

#include <sys/types.h>

#include <cuse.h>
#include <err.h>
#include <fcntl.h>
#include <unistd.h>

#include "bench.h"

#define	NODE_NAME	"benchcuse"

static int client;

static int
serve_open_or_close(struct cuse_dev *dev __unused, int flags __unused)
{
	return (CUSE_ERR_NONE);
}

static int
serve_ioctl(struct cuse_dev *dev __unused, int flags __unused,
    unsigned long command __unused, void *argument)
{
	struct v4l2_buffer buffer;
	int error;

	error = cuse_copy_in(argument, &buffer, sizeof(buffer));
	if (error != 0)
		return (error);
	buffer.sequence++;
	return (cuse_copy_out(&buffer, argument, sizeof(buffer)));
}

static const struct cuse_methods methods = {
	.cm_open = serve_open_or_close,
	.cm_close = serve_open_or_close,
	.cm_ioctl = serve_ioctl,
};

/* The server lasts until the guest's job ends. */
void
cuse_server_start(void)
{
	int ready[2];
	char byte;

	MUST(pipe(ready));
	if (MUST(fork()) == 0) {
		if (cuse_init() != 0 || cuse_dev_create(&methods, NULL, NULL, 0,
		    0, 0600, NODE_NAME) == NULL)
			errx(1, "cannot make a cuse(3) device");
		close(ready[1]);
		while (cuse_wait_and_process() == 0)
			continue;
		_exit(0);
	}
	close(ready[1]);
	MUST(read(ready[0], &byte, 1));
	close(ready[0]);
	client = MUST(open("/dev/" NODE_NAME, O_RDWR));
}

static int64_t
sample_cuse_pair(void *context __unused)
{
	struct v4l2_buffer buffer = { 0 };
	int64_t start;

	start = ticks();
	CALL(client, VIDIOC_DQBUF, &buffer);
	CALL(client, VIDIOC_QBUF, &buffer);
	return (buffer.sequence == 2 ? since(start) : -1);
}

struct trial
cuse_trial(void)
{
	return ((struct trial){ "cuse_pair", sample_cuse_pair, NULL, NULL });
}

/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * A libvideobus module.  The source "count:N" gives N grey frames, each filled
 * with its number.  The sink "FILE.count" writes a line for each frame, with
 * its size and its first byte.
 */

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <videobus/videobus.h>

#define	WIDTH	64
#define	HEIGHT	48
#define	RATE	50

struct counter {
	uint32_t	next;
	uint32_t	total;
	uint8_t		pixels[WIDTH * HEIGHT];
};

static int
counter_open(const char *path, struct vid_format *format, int *fd,
    void **cookie)
{
	struct counter *c;

	(void)fd;
	if (atoi(path) <= 0)
		return (EDOM);
	if ((c = calloc(1, sizeof(*c))) == NULL)
		return (ENOMEM);
	c->total = atoi(path);
	format->vf_fourcc = VID_FOURCC('G', 'R', 'E', 'Y');
	format->vf_width = WIDTH;
	format->vf_height = HEIGHT;
	format->vf_interval = (struct vid_interval){ 1, RATE };
	*cookie = c;
	return (0);
}

static int
counter_read(void *cookie, struct vid_frame *frame)
{
	struct counter *c = cookie;

	if (c->next == c->total)
		return (0);
	frame->vfr_data = memset(c->pixels, c->next, sizeof(c->pixels));
	frame->vfr_size = sizeof(c->pixels);
	frame->vfr_time = c->next * (UINT64_C(1000000000) / RATE);
	frame->vfr_sequence = c->next++;
	return (0);
}

static int
lines_open(const char *path, const struct vid_format *format, int *fd,
    void **cookie)
{
	(void)format;
	(void)fd;
	*cookie = fopen(path, "w");
	return (*cookie == NULL ? errno : 0);
}

static int
lines_write(void *cookie, const struct vid_frame *frame)
{
	return (fprintf(cookie, "%zu %u\n", frame->vfr_size,
	    *(const uint8_t *)frame->vfr_data) < 0 ? errno : 0);
}

static int
lines_close(void *cookie)
{
	return (fclose(cookie) == 0 ? 0 : errno);
}

const struct vid_module vid_module = {
	.vmd_version = VID_MODULE_VERSION,
	.vmd_name = "count",
	.vmd_opensource = counter_open,
	.vmd_read = counter_read,
	.vmd_closesource = free,
	.vmd_opensink = lines_open,
	.vmd_write = lines_write,
	.vmd_closesink = lines_close,
};

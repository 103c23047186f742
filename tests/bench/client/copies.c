/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * The client's own frames, and what it costs to move one with no video layer.
 */

#include <sys/types.h>
#include <sys/mman.h>

#include <err.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bench.h"

#define	PAGE_BYTES	4096
#define	AREA_BYTES	(32 << 20)

struct sink {
	int		fd;
	ssize_t		size;
};

/*
 * QEMU's TLB is direct-mapped, so a copy between two superpage-aligned frames
 * takes eight times as long.  These start at an odd page.
 */
static uint32_t *
odd_frame(uint8_t **area, size_t page)
{
	if (*area == NULL) {
		if ((*area = aligned_alloc(AREA_BYTES, AREA_BYTES)) == NULL)
			err(1, "aligned_alloc");
		memset(*area, 0x80, AREA_BYTES);
	}
	return ((uint32_t *)(*area + page * PAGE_BYTES));
}

uint32_t *
frame_to_send(void)
{
	static uint8_t *area;

	return (odd_frame(&area, 37));
}

uint32_t *
frame_to_receive(void)
{
	static uint8_t *area;

	return (odd_frame(&area, 101));
}

int
memory_file(void)
{
	int fd;

	fd = MUST(memfd_create("frame", 0));
	MUST(ftruncate(fd, frame_size(SHAPE_1080P)));
	return (fd);
}

static int64_t
sample_write(void *context)
{
	const struct sink *sink = context;
	int64_t start;

	start = ticks();
	if (pwrite(sink->fd, frame_to_send(), sink->size, 0) != sink->size)
		err(1, "pwrite");
	return (since(start));
}

static void
close_sink(void *context)
{
	struct sink *sink = context;

	MUST(close(sink->fd));
	free(sink);
}

struct trial
write_trial(const char *name, int fd, struct shape shape)
{
	struct sink *sink;

	sink = zalloc(sizeof(*sink));
	*sink = (struct sink){ fd, frame_size(shape) };
	return ((struct trial){ name, sample_write, close_sink, sink });
}

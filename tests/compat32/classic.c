/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * The bktr and meteor interface.
 */

#include "client.h"

#include <dev/bktr/ioctl_bt848.h>

#define	SLOTS		4
#define	PITCH		(FRAME_SIZE + sizeof(struct timeval))

static struct meteor_geomet small = {
	.rows = HEIGHT,
	.columns = WIDTH,
	.frames = SLOTS,
	.oformat = METEOR_GEO_YUV_PACKED | METEOR_GEO_UNSIGNED,
};

#define	SET_AND_GET(fd, set, get, wanted) do {				\
	unsigned long value = (wanted);					\
									\
	TRY(fd, set, &value);						\
	value = ULONG_MAX;						\
	TRY(fd, get, &value);						\
	show(#wanted, value);						\
} while (0)

static void
ask_pixel_formats(int fd)
{
	struct meteor_pixfmt format = { 0 };

	for (; TRY(fd, METEORGSUPPIXFMT, &format); format.index++) {
		SHOW(format.index);
		SHOW(format.type);
		SHOW(format.Bpp);
		for (size_t index = 0; index < nitems(format.masks); index++)
			SHOW(format.masks[index]);
		SHOW(format.swap_bytes);
		SHOW(format.swap_shorts);
	}
}

void
ask_classic(int fd)
{
	struct meteor_counts counts = { 1, 2, 3, 4, 0xfffffff5 };
	struct meteor_video video = { 0, 1, 2, 3 };
	struct meteor_geomet geometry;

	SET_AND_GET(fd, METEORSINPUT, METEORGINPUT, METEOR_INPUT_DEV_SVIDEO);
	SET_AND_GET(fd, METEORSFMT, METEORGFMT, METEOR_FMT_PAL);
	SET_AND_GET(fd, BT848SFMT, BT848GFMT, BT848_IFORM_F_NTSCM);
	ask_pixel_formats(fd);

	TRY(fd, METEORSETGEO, &small);
	TRY(fd, METEORGETGEO, memset(&geometry, 0xff, sizeof(geometry)));
	show_bytes("sizes and padding", &geometry, 8);
	SHOW(geometry.oformat);

	TRY(fd, METEORSCOUNT, &counts);
	TRY(fd, METEORGCOUNT, memset(&counts, 0xff, sizeof(counts)));
	SHOW(counts.fifo_errors);
	SHOW(counts.dma_errors);
	SHOW(counts.frames_captured);
	SHOW(counts.even_fields_captured);
	SHOW(counts.odd_fields_captured);

	TRY(fd, METEORSVIDEO, &video);
	video.addr = 0xe0000000;
	TRY(fd, METEORSVIDEO, &video);
	TRY(fd, METEORGVIDEO, &video);
	SHOW(video.addr | video.width | video.banksize | video.ramsize);
	TRY(fd, BT848_I2CWR, &video.addr);
}

static void
ask_for_stamped_frames(int fd)
{
	unsigned char on = 1;

	CHECK(ioctl(fd, METEORSETGEO, &small) == 0);
	CHECK(ioctl(fd, METEORSTS, &on) == 0);
}

static void
emit_stamped(const char *frame)
{
	struct timeval stamp;

	memcpy(&stamp, frame + FRAME_SIZE, sizeof(stamp));
	check_recent(CLOCK_REALTIME, stamp.tv_sec, stamp.tv_usec * 1000);
	emit(frame);
}

void
capture_classic_read(int fd)
{
	char frame[2 * FRAME_SIZE];

	ask_for_stamped_frames(fd);
	for (int count = 0; count < FRAMES; count++) {
		CHECK(read(fd, frame, sizeof(frame)) == PITCH);
		emit_stamped(frame);
	}
}

void
capture_classic_ring(int fd)
{
	struct meteor_capframe start = { METEOR_CAP_N_FRAMES, 1, SLOTS - 1 };
	struct meteor_mem *ring;
	size_t control_page = roundup(SLOTS * PITCH, PAGE_SIZE);
	char *area;
	int slot;

	ask_for_stamped_frames(fd);
	area = map(fd, 0, control_page + PAGE_SIZE, PROT_READ | PROT_WRITE);
	ring = (struct meteor_mem *)(void *)(area + control_page);
	CHECK(ioctl(fd, METEORCAPFRM, &start) == 0);
	CHECK(ring->frame_size == FRAME_SIZE && ring->num_bufs == SLOTS);
	CHECK(ring->hiwat == SLOTS - 1 && ring->buf == NULL);
	for (int count = 0; count < FRAMES; count++) {
		slot = count % SLOTS;
		await(fd, POLLIN);
		CHECK((__atomic_load_n(&ring->active, __ATOMIC_ACQUIRE) &
		    1 << slot) != 0);
		emit_stamped(area + slot * PITCH);
		__sync_fetch_and_and(&ring->active, ~(1 << slot));
		__sync_fetch_and_sub(&ring->num_active_bufs, 1);
	}
}

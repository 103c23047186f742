/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * FreeBSD: videobus's cameras, and the measures that only it can take.
 */

#include <sys/types.h>

#include <err.h>
#include <fcntl.h>
#include <memstat.h>
#include <stdio.h>

#include <videobus/control.h>

#include "bench.h"

#define	BARECOPY_PATH	"/dev/barecopy"
#define	RING_READERS	16
#define	CUSE_SAMPLES	201

static int control;

void
camera_create(struct camera *camera, struct shape shape)
{
	struct vb_create request = {
		.kind = VB_KIND_CAMERA,
		.format.vf_width = shape.width,
		.format.vf_height = shape.height,
	};

	CALL(control, VBIOC_CREATE, &request);
	camera->bus = request.bus;
	snprintf(camera->producer, PATH_SIZE, "/dev/video%u", request.units[0]);
	snprintf(camera->capture, PATH_SIZE, "/dev/video%u", request.units[1]);
}

void
camera_destroy(struct camera *camera)
{
	CALL(control, VBIOC_DESTROY, &camera->bus);
}

/* The module's frames and its malloc(9) type. */
int64_t
kernel_memory(void)
{
	struct memory_type_list *types;
	struct memory_type *type;
	struct vb_status status;
	int64_t bytes;

	CALL(control, VBIOC_STATUS, &status);
	if ((types = memstat_mtl_alloc()) == NULL ||
	    memstat_sysctl_malloc(types, 0) != 0 ||
	    (type = memstat_mtl_find(types, ALLOCATOR_MALLOC,
	    "videobus")) == NULL)
		errx(1, "no statistics for the malloc type videobus");
	bytes = memstat_get_bytes(type) + status.wired_bytes;
	memstat_mtl_free(types);
	return (bytes);
}

void
system_start(void)
{
	cuse_server_start();
	control = MUST(open(VB_CONTROL_PATH, O_RDWR));
}

static struct trial
scale_trial(const char *name, uint32_t height, int cameras, int readers)
{
	const struct scene scene = {
		.shape = { 640, height }, .cameras = cameras, .readers = readers
	};

	return (scene_trial(name, scene));
}

static struct trial
bare_trial(const char *name, struct shape shape)
{
	return (write_trial(name, MUST(open(BARECOPY_PATH, O_WRONLY)), shape));
}

void
system_round(void)
{
	MEASURE(2 * FRAME_SAMPLES, bare_trial("bare_1080p", SHAPE_1080P),
	    send_trial("send_1080p", SHAPE_1080P));
	MEASURE(FRAME_SAMPLES, bare_trial("bare_4k", SHAPE_4K),
	    send_trial("send_4k", SHAPE_4K));
	/* This too finds the caches as a whole frame has left them. */
	MEASURE(2 * FRAME_SAMPLES, bare_trial("bare_before_tiny", SHAPE_1080P),
	    send_trial("send_tiny", SHAPE_TINY));
	MEASURE(CUSE_SAMPLES, cuse_trial());
	MEASURE(CALL_SAMPLES, lending_trial("lent_tiny", SHAPE_TINY),
	    lending_trial("lent_4k", SHAPE_4K));
	count_ring_copies(RING_READERS);
	MEASURE(2 * FRAME_SAMPLES, scale_trial("single", 360, 1, 1),
	    scale_trial("10_readers", 360, 1, 10),
	    scale_trial("10_cameras", 360, 10, 1),
	    scale_trial("10_sizes", 3600, 1, 1));
}

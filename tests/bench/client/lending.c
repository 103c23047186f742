/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * A userland device that completes lent buffers.  It draws nothing, so what is
 * measured is the cost of passing a frame on.
 */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <videobus/userland.h>

#include "bench.h"

#define	RING_FRAMES	100

struct device {
	int		fd;
	uint32_t	unit;
	uint32_t	size;
	pthread_t	clerk;
	char		path[PATH_SIZE];
	struct node	reader;
};

static void *
grant_requests(void *context)
{
	const struct device *device = context;
	struct vb_request request;

	do {
		CALL(device->fd, VBIOC_REQUEST, &request);
		CALL(device->fd, VBIOC_ANSWER, &request);
	} while (request.kind != VB_REQUEST_LAST_CLOSE);
	return (NULL);
}

static void
device_attach(struct device *device, struct shape shape)
{
	struct vb_attach attach = { .version = VB_VERSION, .name = "bench" };
	struct vb_port port = {
		.flags = VID_PORT_OUTPUT, .name = VID_PORT_BUFFER
	};
	struct vb_add_device controller = {
		.ports = (uintptr_t)&port, .port_count = 1, .name = "controller"
	};
	struct vid_mode mode = {
		.vm_fourcc = V4L2_PIX_FMT_YUYV,
		.vm_width = shape.width,
		.vm_height = shape.height,
		.vm_intervals = { { 1, 30 } },
	};
	struct vb_add_stream stream = {
		.modes = (uintptr_t)&mode,
		.mode_count = 1,
		.flags = VID_STREAM_BORROWS,
	};

	device->fd = MUST(open(VB_CONTROL_PATH, O_RDWR));
	CALL(device->fd, VBIOC_ATTACH, &attach);
	CALL(device->fd, VBIOC_ADD_DEVICE, &controller);
	stream.device = controller.device;
	CALL(device->fd, VBIOC_ADD_STREAM, &stream);
	device->unit = stream.unit;
	device->size = frame_size(shape);
	snprintf(device->path, PATH_SIZE, "/dev/video%u", stream.unit);
	errno = pthread_create(&device->clerk, NULL, grant_requests, device);
	if (errno != 0)
		err(1, "pthread_create");
}

/* Its readers have closed. */
static void
device_detach(struct device *device)
{
	pthread_join(device->clerk, NULL);
	MUST(close(device->fd));
}

static void
device_complete_frame(const struct device *device)
{
	struct vb_loan loan = { .unit = device->unit };

	CALL(device->fd, VBIOC_BORROW, &loan);
	loan.used = device->size;
	CALL(device->fd, VBIOC_COMPLETE, &loan);
}

static int64_t
sample_lending(void *context)
{
	struct device *device = context;
	struct v4l2_buffer buffer = { 0 };
	int64_t start;

	start = ticks();
	device_complete_frame(device);
	if (!node_dequeue(&device->reader, &buffer) ||
	    buffer.bytesused != device->size)
		return (-1);
	CALL(device->reader.fd, VIDIOC_QBUF, &buffer);
	return (since(start));
}

static void
finish_lending(void *context)
{
	struct device *device = context;

	node_close(&device->reader);
	device_detach(device);
	free(device);
}

struct trial
lending_trial(const char *name, struct shape shape)
{
	struct device *device;

	device = zalloc(sizeof(*device));
	device_attach(device, shape);
	node_open(&device->reader, device->path, V4L2_BUF_TYPE_VIDEO_CAPTURE,
	    shape);
	node_map(&device->reader, false);
	node_start(&device->reader);
	return ((struct trial){ name, sample_lending, finish_lending, device });
}

/* The copies made in all, when every reader takes every frame. */
void
count_ring_copies(int readers)
{
	struct device device;
	struct vb_node node = { 0 };
	struct vb_ring_frame taken;
	struct vid_format format;
	int frame, i, *members;

	device_attach(&device, (struct shape){ 640, 360 });
	members = zalloc(readers * sizeof(*members));
	for (i = 0; i < readers; i++) {
		members[i] = MUST(open(device.path, O_RDONLY | O_NONBLOCK));
		CALL(members[i], VBIOC_RING_JOIN, &format);
	}
	for (frame = 0; frame < RING_FRAMES; frame++) {
		device_complete_frame(&device);
		for (i = 0; i < readers; i++)
			CALL(members[i], VBIOC_RING_TAKE, &taken);
	}
	node.unit = device.unit;
	CALL(device.fd, VBIOC_NODE, &node);
	report("ring_copies", "",
	    howmany(node.counters.copied_bytes, device.size));
	for (i = 0; i < readers; i++)
		MUST(close(members[i]));
	free(members);
	device_detach(&device);
}

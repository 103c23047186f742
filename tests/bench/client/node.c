/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Plain V4L2.  Descriptors do not block, so one thread plays every part.
 */

#include <sys/types.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "bench.h"

size_t
frame_size(struct shape shape)
{
	return ((size_t)shape.width * shape.height * 2);
}

void
node_open(struct node *node, const char *path, uint32_t type,
    struct shape shape)
{
	struct v4l2_format format = {
		.type = type,
		.fmt.pix.width = shape.width,
		.fmt.pix.height = shape.height,
		.fmt.pix.pixelformat = V4L2_PIX_FMT_YUYV,
		.fmt.pix.field = V4L2_FIELD_NONE,
	};

	*node = (struct node){ .type = type, .size = frame_size(shape) };
	node->fd = must(open(path, O_RDWR | O_NONBLOCK), path);
	CALL(node->fd, VIDIOC_S_FMT, &format);
	if (format.fmt.pix.width != shape.width ||
	    format.fmt.pix.height != shape.height)
		errx(1, "%s will not take %ux%u", path, shape.width,
		    shape.height);
}

static void
node_request(struct node *node)
{
	struct v4l2_requestbuffers request = {
		.count = BUFFERS, .type = node->type, .memory = V4L2_MEMORY_MMAP
	};

	CALL(node->fd, VIDIOC_REQBUFS, &request);
	if (request.count != BUFFERS)
		errx(1, "only %u buffers", request.count);
}

static struct v4l2_buffer
node_buffer(const struct node *node, uint32_t index)
{
	return ((struct v4l2_buffer){
	    .index = index, .type = node->type, .memory = V4L2_MEMORY_MMAP,
	    .bytesused = node->size });
}

/* A process gets buffers once on a node, so a child asks for later readers. */
void
node_map(struct node *node, bool as_another_process)
{
	struct v4l2_buffer buffer;
	int i, status;

	if (!as_another_process)
		node_request(node);
	else if (MUST(fork()) == 0) {
		node_request(node);
		_exit(0);
	} else if (wait(&status) < 0 || status != 0)
		errx(1, "a further reader got no buffers");
	for (i = 0; i < BUFFERS; i++) {
		buffer = node_buffer(node, i);
		CALL(node->fd, VIDIOC_QUERYBUF, &buffer);
		node->maps[i] = mmap(NULL, node->size, PROT_READ | PROT_WRITE,
		    MAP_SHARED, node->fd, buffer.m.offset);
		if (node->maps[i] == MAP_FAILED)
			err(1, "mmap");
	}
}

void
node_start(struct node *node)
{
	struct v4l2_buffer buffer;
	int i;

	for (i = 0; i < BUFFERS; i++) {
		buffer = node_buffer(node, i);
		CALL(node->fd, VIDIOC_QBUF, &buffer);
	}
	CALL(node->fd, VIDIOC_STREAMON, &node->type);
}

bool
node_dequeue(struct node *node, struct v4l2_buffer *buffer)
{
	buffer->type = node->type;
	buffer->memory = V4L2_MEMORY_MMAP;
	if (ioctl(node->fd, VIDIOC_DQBUF, buffer) == 0)
		return (true);
	if (errno != EAGAIN)
		err(1, "VIDIOC_DQBUF");
	return (false);
}

void
node_close(struct node *node)
{
	int i;

	for (i = 0; i < BUFFERS && node->maps[i] != NULL; i++)
		MUST(munmap(node->maps[i], node->size));
	MUST(close(node->fd));
}

/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Every way to move frames through a video node.
 */

#include <sys/types.h>
#include <sys/event.h>
#include <sys/uio.h>

#include "client.h"

#define	BUFFERS		3
/* Where a vector splits a frame. */
#define	SPLIT		1001

/* User pointers are to the stack, which lies above 2 GiB. */
struct queue {
	struct v4l2_buffer buffers[BUFFERS];
	char		*frames[BUFFERS];
	char		own[BUFFERS][FRAME_SIZE];
};

static void
make_queue(int fd, struct queue *queue, uint32_t type, uint32_t memory)
{
	struct v4l2_requestbuffers request = {
		.count = BUFFERS,
		.type = type,
		.memory = memory,
	};
	struct v4l2_buffer *buffer;

	CHECK(ioctl(fd, VIDIOC_REQBUFS, &request) == 0);
	CHECK(request.count == BUFFERS);
	for (uint32_t index = 0; index < BUFFERS; index++) {
		buffer = &queue->buffers[index];
		*buffer = (struct v4l2_buffer){ .index = index, .type = type };
		CHECK(ioctl(fd, VIDIOC_QUERYBUF, buffer) == 0);
		if (memory == V4L2_MEMORY_MMAP) {
			queue->frames[index] = map(fd, buffer->m.offset,
			    buffer->length, PROT_READ | PROT_WRITE);
		} else {
			queue->frames[index] = queue->own[index];
			buffer->m.userptr = (unsigned long)queue->own[index];
			CHECK(buffer->m.userptr > INT32_MAX);
		}
	}
}

static uint32_t
dequeue(int fd, const struct queue *queue)
{
	struct v4l2_buffer done = { .type = queue->buffers[0].type };

	CHECK(ioctl(fd, VIDIOC_DQBUF, &done) == 0 && done.index < BUFFERS);
	CHECK(done.m.userptr == queue->buffers[done.index].m.userptr);
	CHECK(done.bytesused == FRAME_SIZE);
	CHECK((done.flags & V4L2_BUF_FLAG_ERROR) == 0);
	return (done.index);
}

static void
capture(int fd, uint32_t memory)
{
	struct timespec patience = { PATIENCE, 0 };
	struct kevent event;
	struct queue queue;
	uint32_t index, type = V4L2_BUF_TYPE_VIDEO_CAPTURE;
	int kq = kqueue();

	make_queue(fd, &queue, type, memory);
	for (index = 0; index < BUFFERS; index++)
		CHECK(ioctl(fd, VIDIOC_QBUF, &queue.buffers[index]) == 0);
	CHECK(ioctl(fd, VIDIOC_STREAMON, &type) == 0);
	for (int count = 0; count < FRAMES; count++) {
		EV_SET(&event, fd, EVFILT_READ, EV_ADD, 0, 0, NULL);
		CHECK(kevent(kq, &event, 1, &event, 1, &patience) == 1);
		CHECK((event.flags & (EV_ERROR | EV_EOF)) == 0);
		index = dequeue(fd, &queue);
		emit(queue.frames[index]);
		CHECK(ioctl(fd, VIDIOC_QBUF, &queue.buffers[index]) == 0);
	}
}

void
capture_mmap(int fd)
{
	capture(fd, V4L2_MEMORY_MMAP);
}

void
capture_userptr(int fd)
{
	capture(fd, V4L2_MEMORY_USERPTR);
}

void
capture_read(int fd)
{
	char frame[FRAME_SIZE];

	for (int count = 0; count < FRAMES; count++) {
		CHECK(read(fd, frame, FRAME_SIZE) == FRAME_SIZE);
		emit(frame);
	}
}

void
capture_readv(int fd)
{
	char frame[FRAME_SIZE];
	const struct iovec vector[] = {
		{ frame, SPLIT },
		{ frame + SPLIT, FRAME_SIZE - SPLIT },
	};

	for (int count = 0; count < FRAMES; count++) {
		CHECK(readv(fd, vector, nitems(vector)) == FRAME_SIZE);
		emit(frame);
	}
}

void
capture_ring(int fd)
{
	struct vb_ring_frame frame;
	struct vid_format format;

	CHECK(ioctl(fd, VBIOC_RING_JOIN, &format) == 0);
	CHECK(format.vf_size == FRAME_SIZE);
	for (int count = 0; count < FRAMES; count++) {
		CHECK(ioctl(fd, VBIOC_RING_TAKE, &frame) == 0);
		CHECK(frame.used == FRAME_SIZE);
		emit(map(fd, frame.offset, frame.length, PROT_READ));
		CHECK(ioctl(fd, VBIOC_RING_RELEASE) == 0);
	}
}

static void
produce(int fd, uint32_t memory)
{
	struct queue queue;
	uint32_t index, type = V4L2_BUF_TYPE_VIDEO_OUTPUT;

	make_queue(fd, &queue, type, memory);
	for (int count = 0; count < FRAMES; count++) {
		index = count % BUFFERS;
		load(queue.frames[index]);
		queue.buffers[index].bytesused = FRAME_SIZE;
		CHECK(ioctl(fd, VIDIOC_QBUF, &queue.buffers[index]) == 0);
		CHECK(ioctl(fd, VIDIOC_STREAMON, &type) == 0);
		CHECK(dequeue(fd, &queue) == index);
	}
}

void
produce_mmap(int fd)
{
	produce(fd, V4L2_MEMORY_MMAP);
}

void
produce_userptr(int fd)
{
	produce(fd, V4L2_MEMORY_USERPTR);
}

void
produce_write(int fd)
{
	char frame[FRAME_SIZE];

	for (int count = 0; count < FRAMES; count++) {
		load(frame);
		CHECK(write(fd, frame, FRAME_SIZE) == FRAME_SIZE);
	}
}

void
produce_writev(int fd)
{
	char frame[FRAME_SIZE];
	const struct iovec vector[] = {
		{ frame, SPLIT },
		{ frame + SPLIT, FRAME_SIZE - SPLIT },
	};

	for (int count = 0; count < FRAMES; count++) {
		load(frame);
		CHECK(writev(fd, vector, nitems(vector)) == FRAME_SIZE);
	}
}

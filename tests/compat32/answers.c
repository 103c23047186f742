/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Shows, member by member, what a television card answers to each V4L2 ioctl
 * whose argument differs on i386.  What the kernel must overwrite starts as
 * ones.
 */

#include "client.h"

#define	CAPTURE		V4L2_BUF_TYPE_VIDEO_CAPTURE
#define	SOIL(value)	memset(&(value), 0xff, sizeof(value))

static void
ask_inputs(int fd)
{
	struct v4l2_input input;

	for (uint32_t index = 0;; index++) {
		SOIL(input);
		input.index = index;
		if (!TRY(fd, VIDIOC_ENUMINPUT, &input))
			return;
		SHOW(input.index);
		SHOW_BYTES(input.name);
		SHOW(input.type);
		SHOW(input.audioset);
		SHOW(input.tuner);
		SHOW(input.std);
		SHOW(input.status);
		SHOW(input.capabilities);
		SHOW_BYTES(input.reserved);
	}
}

static void
ask_standards(int fd)
{
	struct v4l2_standard standard;

	for (uint32_t index = 0;; index++) {
		SOIL(standard);
		standard.index = index;
		if (!TRY(fd, VIDIOC_ENUMSTD, &standard))
			return;
		SHOW(standard.index);
		SHOW(standard.id);
		SHOW_BYTES(standard.name);
		SHOW_BYTES(standard.frameperiod);
		SHOW(standard.framelines);
		SHOW_BYTES(standard.reserved);
	}
}

static void
show_format(const struct v4l2_format *format)
{
	SHOW(format->type);
	SHOW(format->fmt.pix.sizeimage);
	SHOW_BYTES(format->fmt);
}

static struct v4l2_format
ask_formats(int fd)
{
	struct v4l2_format format;

	SOIL(format);
	TRY(fd, VIDIOC_G_FMT, &format);
	format.type = CAPTURE;
	TRY(fd, VIDIOC_G_FMT, &format);
	show_format(&format);
	format.fmt.pix.width = 4000;
	format.fmt.pix.height = 101;
	TRY(fd, VIDIOC_TRY_FMT, &format);
	show_format(&format);
	format.fmt.pix.width = WIDTH;
	format.fmt.pix.height = HEIGHT;
	TRY(fd, VIDIOC_S_FMT, &format);
	show_format(&format);
	return (format);
}

static void
show_buffer(const struct v4l2_buffer *buffer)
{
	SHOW(buffer->index);
	SHOW(buffer->type);
	SHOW(buffer->bytesused);
	SHOW(buffer->flags);
	SHOW(buffer->field);
	SHOW_BYTES(buffer->timecode);
	SHOW(buffer->sequence);
	SHOW(buffer->memory);
	SHOW(buffer->m.userptr);
	SHOW(buffer->length);
	SHOW(buffer->reserved2);
	SHOW(buffer->request_fd);
}

static struct v4l2_buffer *
name_buffer(struct v4l2_buffer *buffer, uint32_t index)
{
	SOIL(*buffer);
	buffer->index = index;
	buffer->type = CAPTURE;
	buffer->flags = 0;
	buffer->memory = V4L2_MEMORY_MMAP;
	return (buffer);
}

static void
ask_buffers(int fd, struct v4l2_format format)
{
	struct v4l2_create_buffers create;
	struct v4l2_buffer buffer;
	int type = CAPTURE;

	for (int round = 0; round < 2; round++) {
		SOIL(create);
		create.count = 2;
		create.memory = V4L2_MEMORY_MMAP;
		create.format = format;
		create.format.fmt.pix.sizeimage += round * 5000;
		TRY(fd, VIDIOC_CREATE_BUFS, &create);
		SHOW(create.index);
		SHOW(create.count);
		SHOW(create.memory);
		show_format(&create.format);
		SHOW(create.capabilities);
		SHOW_BYTES(create.reserved);
	}
	for (uint32_t index = 0;
	    TRY(fd, VIDIOC_QUERYBUF, name_buffer(&buffer, index)); index++)
		show_buffer(&buffer);
	TRY(fd, VIDIOC_PREPARE_BUF, name_buffer(&buffer, 3));
	show_buffer(&buffer);
	TRY(fd, VIDIOC_QBUF, name_buffer(&buffer, 3));
	show_buffer(&buffer);
	TRY(fd, VIDIOC_QBUF, name_buffer(&buffer, 3));
	TRY(fd, VIDIOC_STREAMON, &type);
	await(fd, POLLIN);
	TRY(fd, VIDIOC_DQBUF, name_buffer(&buffer, 0));
	show_buffer(&buffer);
	check_recent(CLOCK_MONOTONIC, buffer.timestamp.tv_sec,
	    buffer.timestamp.tv_usec * 1000);
	TRY(fd, VIDIOC_DQBUF, name_buffer(&buffer, 0));
}

static void
show_list(const struct v4l2_ext_controls *list, struct v4l2_ext_control *array)
{
	CHECK(list->controls == array);
	SHOW(list->which);
	SHOW(list->count);
	SHOW(list->error_idx);
	SHOW_BYTES(list->reserved);
	show_bytes("controls", array, list->count * sizeof(*array));
}

static void
ask_controls(int fd)
{
	/* On the stack, whose addresses would be negative as 32-bit numbers. */
	struct v4l2_ext_control array[] = {
		{ .id = V4L2_CID_BRIGHTNESS, .value = -7 },
		{ .id = V4L2_CID_CONTRAST, .value = 9999 },
		{ .id = V4L2_CID_HUE, .value = 5 },
	};
	const struct v4l2_ext_controls fresh = {
		.which = V4L2_CTRL_CLASS_USER,
		.count = nitems(array),
		.error_idx = 99,
		.reserved = { 99 },
		.controls = array,
	};
	struct v4l2_ext_controls list;

	for (int round = 0; round < 2; round++) {
		list = fresh;
		TRY(fd, VIDIOC_TRY_EXT_CTRLS, &list);
		show_list(&list, array);
		list = fresh;
		TRY(fd, VIDIOC_S_EXT_CTRLS, &list);
		show_list(&list, array);
		list = fresh;
		array[0].value = 0;
		TRY(fd, VIDIOC_G_EXT_CTRLS, &list);
		show_list(&list, array);
		array[1].id = V4L2_CID_GAMMA;
	}
	list.controls = NULL;
	TRY(fd, VIDIOC_G_EXT_CTRLS, &list);
}

static void
ask_events(int fd)
{
	struct v4l2_event_subscription subscription = {
		.type = V4L2_EVENT_CTRL,
		.id = V4L2_CID_BRIGHTNESS,
		.flags = V4L2_EVENT_SUB_FL_SEND_INITIAL,
	};
	struct v4l2_event event;

	TRY(fd, VIDIOC_SUBSCRIBE_EVENT, &subscription);
	subscription.id = V4L2_CID_HUE;
	TRY(fd, VIDIOC_SUBSCRIBE_EVENT, &subscription);
	await(fd, POLLPRI);
	for (SOIL(event); TRY(fd, VIDIOC_DQEVENT, &event); SOIL(event)) {
		SHOW(event.type);
		SHOW(event.u.ctrl.value);
		SHOW(event.u.ctrl.default_value);
		SHOW_BYTES(event.u);
		SHOW(event.pending);
		SHOW(event.sequence);
		SHOW(event.id);
		SHOW_BYTES(event.reserved);
		check_recent(CLOCK_MONOTONIC, event.timestamp.tv_sec,
		    event.timestamp.tv_nsec);
	}
}

/* These hold 64-bit numbers too, which happen to lie alike. */
static void
ask_untranslated(int fd)
{
	struct v4l2_query_ext_ctrl query = { .id = V4L2_CID_HUE };
	struct v4l2_querymenu item = { .id = V4L2_CID_HUE };
	v4l2_std_id standard = V4L2_STD_PAL;

	TRY(fd, VIDIOC_QUERY_EXT_CTRL, &query);
	SHOW(query.minimum);
	SHOW_BYTES(query);
	TRY(fd, VIDIOC_QUERYMENU, &item);
	TRY(fd, VIDIOC_S_STD, &standard);
	TRY(fd, VIDIOC_G_STD, &standard);
	SHOW(standard);
}

void
ask_v4l2(int fd)
{
	ask_untranslated(fd);
	ask_inputs(fd);
	ask_standards(fd);
	ask_controls(fd);
	ask_events(fd);
	ask_buffers(fd, ask_formats(fd));
}

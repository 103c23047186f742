/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * /dev/vbctl: its lists, a new camera, and userland devices.
 */

#include "client.h"

static void
ask_device(int fd, const struct vb_device *device)
{
	char menu[4][VID_NAME_SIZE];

	for (uint32_t index = 0; index < device->port_count; index++) {
		struct vb_port port = {
			.bus = device->bus,
			.device = device->device,
			.port = index,
		};

		TRY(fd, VBIOC_PORT, &port);
		SHOW(port.standards);
		SHOW_BYTES(port);
	}
	for (uint32_t index = 0; index < device->param_count; index++) {
		struct vb_param param = {
			.bus = device->bus,
			.device = device->device,
			.param = index,
			.menu_count = nitems(menu),
			.menu = (uintptr_t)memset(menu, 0, sizeof(menu)),
		};

		TRY(fd, VBIOC_PARAM, &param);
		param.menu = 0;
		SHOW_BYTES(param);
		SHOW_BYTES(menu);
	}
}

void
ask_control(int fd)
{
	for (struct vb_bus bus = { 0 }; TRY(fd, VBIOC_BUS, &bus); bus.bus++) {
		SHOW_BYTES(bus);
		for (struct vb_device device = { .bus = bus.bus };
		    TRY(fd, VBIOC_DEVICE, &device); device.device++) {
			SHOW_BYTES(device);
			ask_device(fd, &device);
		}
	}
}

/* Its placeholder is the first frame. */
void
create_camera(int fd)
{
	char frame[FRAME_SIZE];
	struct vb_create create = {
		.kind = VB_KIND_CAMERA,
		.format = {
			.vf_fourcc = V4L2_PIX_FMT_YUYV,
			.vf_width = WIDTH,
			.vf_height = HEIGHT,
		},
	};
	struct vb_placeholder placeholder = {
		.fourcc = V4L2_PIX_FMT_YUYV,
		.width = WIDTH,
		.height = HEIGHT,
		.data = (uintptr_t)frame,
		.size = FRAME_SIZE,
	};

	CHECK(ioctl(fd, VBIOC_CREATE, &create) == 0);
	SHOW(create.bus);
	SHOW(create.units[0]);
	SHOW(create.units[1]);
	load(frame);
	placeholder.bus = create.bus;
	CHECK(ioctl(fd, VBIOC_PLACEHOLDER, &placeholder) == 0);
}

static uint32_t
attach(int fd, uint32_t flags)
{
	struct vb_attach bus = { .version = VB_VERSION, .name = "Narrow" };
	struct vb_port port = { .flags = VID_PORT_OUTPUT, .name = "buffer" };
	struct vb_add_device device = {
		.ports = (uintptr_t)&port,
		.port_count = 1,
		.name = "controller",
	};
	struct vid_mode mode = {
		.vm_fourcc = V4L2_PIX_FMT_YUYV,
		.vm_width = WIDTH,
		.vm_height = HEIGHT,
		.vm_intervals = { { 1, 30 } },
	};
	struct vb_add_stream stream = {
		.modes = (uintptr_t)&mode,
		.mode_count = 1,
		.flags = flags,
	};

	CHECK(ioctl(fd, VBIOC_ATTACH, &bus) == 0);
	CHECK(ioctl(fd, VBIOC_ADD_DEVICE, &device) == 0);
	stream.device = device.device;
	CHECK(ioctl(fd, VBIOC_ADD_STREAM, &stream) == 0);
	SHOW(stream.unit);
	return (stream.unit);
}

/* Grants every request, up to one of this kind. */
static void
serve_until(int fd, uint32_t kind)
{
	struct vb_request request;

	do {
		await(fd, POLLIN);
		CHECK(ioctl(fd, VBIOC_REQUEST, &request) == 0);
		CHECK(ioctl(fd, VBIOC_ANSWER, &request) == 0);
	} while (request.kind != kind);
}

void
drive_loans(int fd)
{
	uint32_t unit = attach(fd, VID_STREAM_BORROWS);

	serve_until(fd, VB_REQUEST_START);
	for (int count = 0; count < FRAMES; count++) {
		struct vb_loan loan = { .unit = unit };

		await(fd, POLLOUT);
		CHECK(ioctl(fd, VBIOC_BORROW, &loan) == 0);
		load(map(fd, loan.offset, loan.length, PROT_READ | PROT_WRITE));
		loan.used = FRAME_SIZE;
		CHECK(ioctl(fd, VBIOC_COMPLETE, &loan) == 0);
	}
	serve_until(fd, VB_REQUEST_LAST_CLOSE);
}

void
drive_payloads(int fd)
{
	char frame[FRAME_SIZE];
	struct vb_payload payload = {
		.data = (uintptr_t)frame,
		.size = FRAME_SIZE,
		.unit = attach(fd, 0),
		.flags = VID_FRAME_END,
	};

	serve_until(fd, VB_REQUEST_START);
	for (int count = 0; count < FRAMES; count++) {
		load(frame);
		payload.frame_number = count % 2;
		CHECK(ioctl(fd, VBIOC_SUBMIT, &payload) == 0);
	}
	serve_until(fd, VB_REQUEST_LAST_CLOSE);
}

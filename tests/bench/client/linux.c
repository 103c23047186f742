/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Linux: the one camera that v4l2loopback makes when it is loaded.
 */

#include <err.h>
#include <stdio.h>

#include "bench.h"

void
camera_create(struct camera *camera, struct shape shape)
{
	(void)shape;
	*camera = (struct camera){
		.producer = "/dev/video0", .capture = "/dev/video0"
	};
}

void
camera_destroy(struct camera *camera)
{
	(void)camera;
}

/* The whole system's vmalloc() memory, which is what holds its frames. */
int64_t
kernel_memory(void)
{
	char line[128];
	FILE *info;
	long kib;

	if ((info = fopen("/proc/meminfo", "r")) == NULL)
		err(1, "/proc/meminfo");
	do {
		if (fgets(line, sizeof(line), info) == NULL)
			errx(1, "/proc/meminfo lacks VmallocUsed");
	} while (sscanf(line, "VmallocUsed: %ld", &kib) != 1);
	fclose(info);
	return (kib * 1024);
}

void
system_start(void)
{
}

void
system_round(void)
{
}

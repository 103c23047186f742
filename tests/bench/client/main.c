/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * The measures that both systems take.
 */

#include <err.h>
#include <stdlib.h>

#include "bench.h"

#define	ONE_READER	.shape = SHAPE_1080P, .cameras = 1, .readers = 1

/* One at a time, for v4l2loopback has one camera. */
static void
camera_round(void)
{
	const struct scene crowd = {
		.shape = SHAPE_1080P, .cameras = 1, .readers = 4
	};

	measure_pair();
	count_held_frames();
	MEASURE(FRAME_SAMPLES,
	    write_trial("memory_file", memory_file(), SHAPE_1080P),
	    scene_trial("write", (struct scene){ ONE_READER }));
	MEASURE(FRAME_SAMPLES, scene_trial("write_to_4", crowd));
	MEASURE(FRAME_SAMPLES,
	    scene_trial("read", (struct scene){ ONE_READER, .reads = true }));
	MEASURE(FRAME_SAMPLES,
	    scene_trial("queue", (struct scene){ ONE_READER, .queues = true }));
}

int
main(int argc, char **argv)
{
	int rounds;

	if (argc != 2 || (rounds = atoi(argv[1])) < 1)
		errx(2, "usage: client rounds");
	calibrate();
	system_start();
	while (rounds-- > 0) {
		camera_round();
		system_round();
		report_retries();
	}
	return (0);
}

/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Samples are timed by the TSC, for in a guest the clock can be a system call.
 */

#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "bench.h"

#define	WARM_UP		(2 * BUFFERS)
#define	MOST_TRIES	20

static double nanoseconds_per_tick;
static int64_t overhead;
static int retries;

long
must(long result, const char *what)
{
	if (result < 0)
		err(1, "%s", what);
	return (result);
}

void *
zalloc(size_t size)
{
	void *memory;

	if ((memory = calloc(1, size)) == NULL)
		err(1, "calloc");
	return (memory);
}

int64_t
ticks(void)
{
	return (__builtin_readcyclecounter());
}

int64_t
since(int64_t start)
{
	int64_t elapsed;

	elapsed = ticks() - start - overhead;
	return (MAX(elapsed, 0));
}

static int
compare(const void *a, const void *b)
{
	const int64_t *left = a, *right = b;

	return ((*left > *right) - (*left < *right));
}

static int64_t
median(int64_t *times, int count)
{
	qsort(times, count, sizeof(*times), compare);
	return (times[count / 2]);
}

static double
nanoseconds(void)
{
	struct timespec now;

	MUST(clock_gettime(CLOCK_MONOTONIC, &now));
	return (now.tv_sec * 1e9 + now.tv_nsec);
}

void
calibrate(void)
{
	double began;
	int64_t start, times[CALL_SAMPLES];
	int i;

	for (i = 0; i < CALL_SAMPLES; i++)
		times[i] = since(ticks());
	overhead = median(times, CALL_SAMPLES);
	began = nanoseconds();
	start = ticks();
	usleep(500000);
	nanoseconds_per_tick = (nanoseconds() - began) / since(start);
}

void
report(const char *name, const char *part, double value)
{
	printf("%s%s %.1f\n", name, part, value);
	fflush(stdout);
}

static int64_t
sample(const struct trial *trial)
{
	int64_t taken;
	int tries;

	for (tries = 0; tries < MOST_TRIES; tries++, retries++)
		if ((taken = trial->sample(trial->context)) >= 0)
			return (taken);
	errx(1, "%s: what arrives is not what was sent", trial->name);
}

/* How many samples have failed since the last call, warm-ups aside. */
void
report_retries(void)
{
	report("retries", "", retries);
	retries = 0;
}

/* Reports each trial's median.  The list ends with one that has no name. */
void
measure(int samples, const struct trial *trials)
{
	int64_t *times;
	int count, counted, i, t;

	for (count = 0; trials[count].name != NULL; count++)
		continue;
	times = zalloc(count * samples * sizeof(*times));
	counted = retries;
	for (i = 0; i < WARM_UP * count; i++)
		sample(&trials[i % count]);
	retries = counted;
	for (i = 0; i < samples; i++)
		for (t = 0; t < count; t++)
			times[t * samples + i] = sample(&trials[t]);
	for (t = 0; t < count; t++) {
		report(trials[t].name, "", nanoseconds_per_tick *
		    median(&times[t * samples], samples));
		if (trials[t].finish != NULL)
			trials[t].finish(trials[t].context);
	}
	free(times);
}

/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Frames through virtual cameras.  Each starts with its number, and a sample
 * counts only if every reader saw that: a dropped frame would look fast.
 */

#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "bench.h"

#define	HELD_FRAMES	10

struct feed {
	struct scene	scene;
	struct camera	camera;
	struct node	producer;
	struct node	*readers;
	uint32_t	number;
};

static void
feed_send(struct feed *feed)
{
	struct node *producer = &feed->producer;
	struct v4l2_buffer buffer = { 0 };

	feed->number++;
	if (!feed->scene.queues) {
		*frame_to_send() = feed->number;
		MUST(write(producer->fd, frame_to_send(), producer->size));
		return;
	}
	if (!node_dequeue(producer, &buffer))
		errx(1, "the producer has no free buffer");
	*(uint32_t *)producer->maps[buffer.index] = feed->number;
	buffer.bytesused = producer->size;
	CALL(producer->fd, VIDIOC_QBUF, &buffer);
}

/* Returns the number of the reader's next frame, or -1 if there is none. */
static int64_t
feed_receive(struct feed *feed, struct node *reader)
{
	struct v4l2_buffer buffer = { 0 };
	uint32_t number;

	if (feed->scene.reads) {
		if (read(reader->fd, frame_to_receive(), reader->size) >= 0)
			return (*frame_to_receive());
		if (errno != EAGAIN)
			err(1, "read");
		return (-1);
	}
	if (!node_dequeue(reader, &buffer))
		return (-1);
	number = *(uint32_t *)reader->maps[buffer.index];
	CALL(reader->fd, VIDIOC_QBUF, &buffer);
	return (number);
}

static void
feed_drain(struct feed *feed)
{
	int i;

	for (i = 0; i < feed->scene.readers; i++)
		while (feed_receive(feed, &feed->readers[i]) >= 0)
			continue;
}

static void
feed_open(struct feed *feed)
{
	const struct scene *scene = &feed->scene;
	struct node *reader;
	int i;

	camera_create(&feed->camera, scene->shape);
	node_open(&feed->producer, feed->camera.producer,
	    V4L2_BUF_TYPE_VIDEO_OUTPUT, scene->shape);
	if (scene->queues) {
		node_map(&feed->producer, false);
		node_start(&feed->producer);
	}
	feed_send(feed);
	feed->readers = zalloc(scene->readers * sizeof(*reader));
	for (i = 0; i < scene->readers; i++) {
		reader = &feed->readers[i];
		node_open(reader, feed->camera.capture,
		    V4L2_BUF_TYPE_VIDEO_CAPTURE, scene->shape);
		if (!scene->reads) {
			node_map(reader, scene->readers > 1);
			node_start(reader);
		}
	}
	feed_drain(feed);
}

static struct feed *
scene_open(struct scene scene)
{
	struct feed *feeds;
	int i;

	feeds = zalloc(scene.cameras * sizeof(*feeds));
	for (i = 0; i < scene.cameras; i++) {
		feeds[i].scene = scene;
		feed_open(&feeds[i]);
	}
	return (feeds);
}

static void
scene_close(void *context)
{
	struct feed *feed, *feeds = context;
	int i;

	for (feed = feeds; feed < feeds + feeds->scene.cameras; feed++) {
		for (i = 0; i < feed->scene.readers; i++)
			node_close(&feed->readers[i]);
		free(feed->readers);
		node_close(&feed->producer);
		camera_destroy(&feed->camera);
	}
	free(feeds);
}

/* One frame from each producer to all its readers. */
static int64_t
sample_frames(void *context)
{
	struct feed *feed, *feeds = context;
	const struct feed *end = feeds + feeds->scene.cameras;
	int64_t elapsed, start;
	bool arrived;
	int i;

	arrived = true;
	start = ticks();
	for (feed = feeds; feed < end; feed++) {
		feed_send(feed);
		for (i = 0; i < feed->scene.readers; i++)
			arrived &= feed_receive(feed, &feed->readers[i]) ==
			    feed->number;
	}
	elapsed = since(start);
	for (feed = feeds; !arrived && feed < end; feed++)
		feed_drain(feed);
	return (arrived ? elapsed : -1);
}

struct trial
scene_trial(const char *name, struct scene scene)
{
	struct feed *feeds;
	int64_t before;

	before = kernel_memory();
	feeds = scene_open(scene);
	report(name, ".memory", kernel_memory() - before);
	return ((struct trial){ name, sample_frames, scene_close, feeds });
}

static struct feed *
open_feed(struct shape shape)
{
	return (scene_open((struct scene){
	    .shape = shape, .cameras = 1, .readers = 1 }));
}

static int64_t
sample_send(void *context)
{
	struct feed *feed = context;
	int64_t elapsed, start;

	feed_drain(feed);
	start = ticks();
	feed_send(feed);
	elapsed = since(start);
	return (feed_receive(feed, feed->readers) == feed->number ? elapsed :
	    -1);
}

/* Times the producer's write alone. */
struct trial
send_trial(const char *name, struct shape shape)
{
	return ((struct trial){ name, sample_send, scene_close,
	    open_feed(shape) });
}

static int64_t
sample_pair(void *context)
{
	struct feed *feed = context;
	struct v4l2_buffer buffer = { 0 };
	int64_t start;

	feed_send(feed);
	start = ticks();
	if (!node_dequeue(feed->readers, &buffer))
		return (-1);
	CALL(feed->readers->fd, VIDIOC_QBUF, &buffer);
	return (since(start));
}

/* FIONBIO only sets a flag that is set already. */
static int64_t
sample_empty_pair(void *context)
{
	struct feed *feed = context;
	int64_t elapsed, start;
	int on = 1;

	feed_send(feed);
	start = ticks();
	CALL(feed->readers->fd, FIONBIO, &on);
	CALL(feed->readers->fd, FIONBIO, &on);
	elapsed = since(start);
	feed_drain(feed);
	return (elapsed);
}

void
measure_pair(void)
{
	struct feed *feed;

	feed = open_feed(SHAPE_TINY);
	MEASURE(CALL_SAMPLES, { "empty_pair", sample_empty_pair, NULL, feed },
	    { "pair", sample_pair, scene_close, feed });
}

/*
 * A reader holds a frame while the producer sends one for each buffer.  Either
 * the held frame changes, or one of those has nowhere to go.
 */
void
count_held_frames(void)
{
	struct v4l2_buffer buffer = { 0 };
	struct feed *feed;
	volatile uint32_t *held;
	uint32_t number;
	int altered, frame, i, lost;

	feed = open_feed(SHAPE_TINY);
	for (altered = lost = frame = 0; frame < HELD_FRAMES; frame++) {
		feed_send(feed);
		if (!node_dequeue(feed->readers, &buffer))
			errx(1, "no frame to hold");
		held = feed->readers->maps[buffer.index];
		number = *held;
		for (i = 0; i < BUFFERS; i++)
			feed_send(feed);
		altered += *held != number;
		CALL(feed->readers->fd, VIDIOC_QBUF, &buffer);
		for (lost += BUFFERS; feed_receive(feed, feed->readers) >= 0;)
			lost--;
	}
	report("altered_percent", "", 100.0 * altered / HELD_FRAMES);
	report("lost_percent", "", 100.0 * lost / HELD_FRAMES / BUFFERS);
	scene_close(feed);
}

/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * The benchmark client, for FreeBSD and Linux.  In each round it prints a line
 * for every measure: a name, and nanoseconds or a count.  Any error ends it.
 */

#ifndef _BENCH_H_
#define	_BENCH_H_

#include <sys/param.h>
#include <sys/ioctl.h>
#include <sys/time.h>

#include <linux/videodev2.h>

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define	BUFFERS		4
#define	PATH_SIZE	32
#define	CALL_SAMPLES	1001
#define	FRAME_SAMPLES	15

#define	MUST(call)	must((call), #call)
#define	CALL(fd, command, argument)					\
	must(ioctl((fd), (command), (argument)), #command)

/* Every frame is YUYV. */
struct shape {
	uint32_t	width;
	uint32_t	height;
};

#define	SHAPE_TINY	((struct shape){ 64, 48 })
#define	SHAPE_1080P	((struct shape){ 1920, 1080 })
#define	SHAPE_4K	((struct shape){ 3840, 2160 })

/* An open video node, with its buffers mapped if it has any. */
struct node {
	int		fd;
	uint32_t	type;
	size_t		size;
	void		*maps[BUFFERS];
};

struct camera {
	uint32_t	bus;
	char		producer[PATH_SIZE];
	char		capture[PATH_SIZE];
};

/* Cameras, each with a producer and readers. */
struct scene {
	struct shape	shape;
	int		cameras;
	int		readers;
	bool		queues;		/* else the producer writes */
	bool		reads;		/* else the readers map */
};

/* Something to measure, ready to run. */
struct trial {
	const char	*name;
	/* Returns ticks; or fails with -1, to be called again. */
	int64_t		(*sample)(void *);
	void		(*finish)(void *);
	void		*context;
};

/* The trials take turns, so that whatever slows the machine slows them all. */
#define	MEASURE(samples, ...)						\
	measure((samples), (const struct trial[]){ __VA_ARGS__, { 0 } })

/* timing.c */
long	must(long result, const char *what);
void	*zalloc(size_t size);
void	calibrate(void);
int64_t	ticks(void);
int64_t	since(int64_t start);
void	report(const char *name, const char *part, double value);
void	report_retries(void);
void	measure(int samples, const struct trial *);

/* node.c */
size_t	frame_size(struct shape);
void	node_open(struct node *, const char *path, uint32_t type, struct shape);
void	node_map(struct node *, bool as_another_process);
void	node_start(struct node *);
bool	node_dequeue(struct node *, struct v4l2_buffer *);
void	node_close(struct node *);

/* scene.c */
struct trial scene_trial(const char *name, struct scene);
struct trial send_trial(const char *name, struct shape);
void	measure_pair(void);
void	count_held_frames(void);

/* copies.c */
uint32_t *frame_to_send(void);
uint32_t *frame_to_receive(void);
int	memory_file(void);
struct trial write_trial(const char *name, int fd, struct shape);

/* freebsd.c, or linux.c */
void	camera_create(struct camera *, struct shape);
void	camera_destroy(struct camera *);
int64_t	kernel_memory(void);
void	system_start(void);
void	system_round(void);

/* lending.c, on FreeBSD */
struct trial lending_trial(const char *name, struct shape);
void	count_ring_copies(int readers);

/* cuse.c, on FreeBSD */
void	cuse_server_start(void);
struct trial cuse_trial(void);

#endif /* !_BENCH_H_ */

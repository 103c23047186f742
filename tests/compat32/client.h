/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * A program that is built for both i386 and amd64: client CASE PATH.
 */

#ifndef _CLIENT_H_
#define	_CLIENT_H_

#include <sys/param.h>
#include <sys/mman.h>

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include <linux/videodev2.h>
#include <videobus/userland.h>

#define	PATIENCE	60
#define	FRAMES		6
#define	WIDTH		64
#define	HEIGHT		48
#define	FRAME_SIZE	(WIDTH * HEIGHT * 2)

#define	CHECK(condition) ((condition) ? (void)0 :			\
	fail(__func__, #condition))
#define	SHOW(value)	show(#value, (value))
#define	SHOW_BYTES(value) show_bytes(#value, &(value), sizeof(value))
/* Shows the errno or 0, and is true on success. */
#define	TRY(fd, command, argument)					\
	try(#command, fd, command, argument)

/* main.c */
_Noreturn void fail(const char *function, const char *condition);
void	show(const char *name, uint64_t value);
void	show_bytes(const char *name, const void *bytes, size_t size);
bool	try(const char *name, int fd, unsigned long command, void *argument);
void	emit(const void *frame);
void	load(void *frame);
void	*map(int fd, off_t offset, size_t size, int protection);
void	await(int fd, short events);
void	check_recent(clockid_t, time_t seconds, long nanoseconds);

/* The cases.  Each gets a descriptor of PATH. */
void	ask_classic(int), ask_control(int), ask_v4l2(int);
void	capture_classic_read(int), capture_classic_ring(int);
void	capture_mmap(int), capture_read(int), capture_readv(int);
void	capture_ring(int), capture_userptr(int);
void	create_camera(int), drive_loans(int), drive_payloads(int);
void	produce_mmap(int), produce_userptr(int), produce_write(int);
void	produce_writev(int);

#endif /* !_CLIENT_H_ */

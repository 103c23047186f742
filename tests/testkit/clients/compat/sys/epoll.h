/* SPDX-License-Identifier: BSD-2-Clause */
#pragma once

/*
 * Level-triggered epoll over poll(2), since kqueue has nothing like EPOLLPRI.
 * An instance watches one descriptor, and belongs to the source file and
 * thread that made it, which is all that v4l-utils asks.
 */

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdint.h>

enum { EPOLL_CTL_ADD = 1, EPOLL_CTL_DEL, EPOLL_CTL_MOD };
enum {
	EPOLLIN = POLLIN,
	EPOLLPRI = POLLPRI,
	EPOLLOUT = POLLOUT,
	EPOLLERR = POLLERR,
	EPOLLHUP = POLLHUP
};

struct epoll_event {
	uint32_t events;
	union {
		void *ptr;
		int fd;
		uint64_t u64;
	} data;
};

static __thread struct {
	int instance;
	int watched;
	struct epoll_event interest;
} epoll_state;

static inline int
epoll_create1(int flags __unused)
{
	epoll_state.watched = -1;
	return (epoll_state.instance = open("/dev/null", O_RDONLY | O_CLOEXEC));
}

static inline int
epoll_ctl(int instance, int operation, int fd, struct epoll_event *event)
{
	int expected = operation == EPOLL_CTL_ADD ? -1 : fd;

	if (instance != epoll_state.instance || epoll_state.watched != expected) {
		errno = EINVAL;
		return (-1);
	}
	epoll_state.watched = operation == EPOLL_CTL_DEL ? -1 : fd;
	if (operation != EPOLL_CTL_DEL)
		epoll_state.interest = *event;
	return (0);
}

static inline int
epoll_wait(int instance, struct epoll_event *events, int capacity, int timeout)
{
	struct pollfd request = { epoll_state.watched,
		(short)epoll_state.interest.events, 0 };
	int ready;

	if (instance != epoll_state.instance || capacity < 1) {
		errno = EINVAL;
		return (-1);
	}
	if ((ready = poll(&request, 1, timeout)) == 1) {
		events->events = request.revents;
		events->data = epoll_state.interest.data;
	}
	return (ready);
}

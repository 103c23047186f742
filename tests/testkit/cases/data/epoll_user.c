/* SPDX-License-Identifier: BSD-2-Clause */

/* Uses the epoll stand-in the way v4l2-compliance does. */

#include <sys/epoll.h>

#include <assert.h>
#include <unistd.h>

int
main(void)
{
	struct epoll_event event = { 0 };
	int ends[2], instance = epoll_create1(0);

	assert(pipe(ends) == 0);
	assert(epoll_ctl(instance, EPOLL_CTL_ADD, ends[0], &event) == 0);
	event = (struct epoll_event){ EPOLLIN, { .u64 = 7 } };
	assert(epoll_ctl(instance, EPOLL_CTL_MOD, ends[0], &event) == 0);
	event = (struct epoll_event){ 0 };
	assert(epoll_wait(instance, &event, 1, 10) == 0);
	assert(write(ends[1], "", 1) == 1);
	assert(epoll_wait(instance, &event, 1, 10) == 1);
	assert(event.events == EPOLLIN && event.data.u64 == 7);
	return (0);
}

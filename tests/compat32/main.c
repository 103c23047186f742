/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Chooses the case.  Answers and captured frames go to standard output, and
 * frames to send come from the file "frames".
 */

#include "client.h"

#define	CASE(name, flags)	{ #name, name, flags }
#define	JUNK			0xa5

static const struct {
	const char	*name;
	void		(*run)(int);
	int		flags;
} cases[] = {
	CASE(ask_classic, O_RDONLY),
	CASE(ask_control, O_RDONLY),
	CASE(ask_v4l2, O_RDWR | O_NONBLOCK),
	CASE(capture_classic_read, O_RDONLY),
	CASE(capture_classic_ring, O_RDWR),
	CASE(capture_mmap, O_RDWR),
	CASE(capture_read, O_RDONLY),
	CASE(capture_readv, O_RDONLY),
	CASE(capture_ring, O_RDONLY),
	CASE(capture_userptr, O_RDWR),
	CASE(create_camera, O_RDWR),
	CASE(drive_loans, O_RDWR | O_NONBLOCK),
	CASE(drive_payloads, O_RDWR | O_NONBLOCK),
	CASE(produce_mmap, O_RDWR),
	CASE(produce_userptr, O_RDWR),
	CASE(produce_write, O_WRONLY),
	CASE(produce_writev, O_WRONLY),
};

static struct timespec started[2];

static void
print(const char *text)
{
	(void)write(STDOUT_FILENO, text, strlen(text));
}

static void
print_hex(uint64_t value, int least_digits)
{
	char digits[17] = "", *first = &digits[16];

	for (; value != 0 || least_digits > 0; value >>= 4, least_digits--)
		*--first = "0123456789abcdef"[value & 0xf];
	print(first);
}

void
fail(const char *function, const char *condition)
{
	print(function);
	print(": ");
	print(condition);
	show(" is false; errno", errno);
	_exit(1);
}

void
show(const char *name, uint64_t value)
{
	print(name);
	print(" 0x");
	print_hex(value, 1);
	print("\n");
}

void
show_bytes(const char *name, const void *bytes, size_t size)
{
	uint32_t word;

	print(name);
	for (size_t at = 0; at < size; at += sizeof(word)) {
		word = 0;
		memcpy(&word, (const char *)bytes + at,
		    MIN(sizeof(word), size - at));
		print(" ");
		print_hex(word, 1);
	}
	print("\n");
}

/* The call works on a copy, to show that nothing is written past its end. */
bool
try(const char *name, int fd, unsigned long command, void *argument)
{
	unsigned char copy[512];
	size_t size = IOCPARM_LEN(command);
	int error;

	memcpy(memset(copy, JUNK, sizeof(copy)), argument, size);
	error = ioctl(fd, command, copy) == 0 ? 0 : errno;
	for (size_t at = size; at < sizeof(copy); at++)
		CHECK(copy[at] == JUNK);
	memcpy(argument, copy, size);
	show(name, error);
	return (error == 0);
}

void
emit(const void *frame)
{
	CHECK(write(STDOUT_FILENO, frame, FRAME_SIZE) == FRAME_SIZE);
}

void
load(void *frame)
{
	static int fd = -1;

	if (fd == -1)
		fd = open("frames", O_RDONLY);
	CHECK(read(fd, frame, FRAME_SIZE) == FRAME_SIZE);
}

void *
map(int fd, off_t offset, size_t size, int protection)
{
	void *memory = mmap(NULL, size, protection, MAP_SHARED, fd, offset);

	CHECK(memory != MAP_FAILED);
	return (memory);
}

void
await(int fd, short events)
{
	struct pollfd entry = { fd, events, 0 };

	CHECK(poll(&entry, 1, PATIENCE * 1000) == 1);
	CHECK((entry.revents & ~events) == 0);
}

static int64_t
in_nanoseconds(struct timespec time)
{
	return (time.tv_sec * INT64_C(1000000000) + time.tv_nsec);
}

/* Between the start of the program and now, give or take a second. */
void
check_recent(clockid_t clock, time_t seconds, long nanoseconds)
{
	struct timespec now, time = { seconds, nanoseconds };
	struct timespec start = started[clock == CLOCK_MONOTONIC];

	CHECK(clock_gettime(clock, &now) == 0);
	start.tv_sec--;
	now.tv_sec++;
	CHECK(nanoseconds >= 0 && nanoseconds < 1000000000);
	CHECK(in_nanoseconds(start) <= in_nanoseconds(time));
	CHECK(in_nanoseconds(time) <= in_nanoseconds(now));
}

int
main(int argc, char **argv)
{
	int fd;

	CHECK(argc == 3);
	CHECK(clock_gettime(CLOCK_REALTIME, &started[0]) == 0);
	CHECK(clock_gettime(CLOCK_MONOTONIC, &started[1]) == 0);
	for (size_t index = 0; index < nitems(cases); index++) {
		if (strcmp(cases[index].name, argv[1]) == 0) {
			CHECK((fd = open(argv[2], cases[index].flags)) != -1);
			cases[index].run(fd);
			return (0);
		}
	}
	fail(argv[1], "being a case");
}

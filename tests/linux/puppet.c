/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * A 64-bit Linux program that makes the system calls that it is sent on its
 * standard input, a socket.  tests/blackbox/linux/puppet.rs is the other end.
 * It needs no libc and no headers, so FreeBSD's own compiler can build it.
 */

#ifdef __aarch64__
enum { READ = 63, WRITE = 64, EXIT = 94 };
#else
enum { READ = 0, WRITE = 1, EXIT = 231 };
#endif

/* "size" bytes for "address" follow, and are sent back after the reply. */
struct request {
	long	number;
	long	arguments[6];
	long	address;
	long	size;
};

struct reply {
	long	result;
	long	signals;
};

/* By this the kernel knows a program for Linux, here 3.2.0. */
__asm__(".pushsection .note.ABI-tag, \"a\", %note\n"
    ".balign 4\n .long 4, 16, 1\n .asciz \"GNU\"\n .long 0, 3, 2, 0\n"
    ".popsection");

static long memory[8192];
static volatile long signals;

static long
call(long number, const long a[6])
{
#ifdef __aarch64__
	register long x8 __asm__("x8") = number, x0 __asm__("x0") = a[0],
	    x1 __asm__("x1") = a[1], x2 __asm__("x2") = a[2],
	    x3 __asm__("x3") = a[3], x4 __asm__("x4") = a[4],
	    x5 __asm__("x5") = a[5];

	__asm__ volatile("svc 0" : "+r" (x0) : "r" (x8), "r" (x1), "r" (x2),
	    "r" (x3), "r" (x4), "r" (x5) : "memory");
	return (x0);
#else
	register long r10 __asm__("r10") = a[3], r8 __asm__("r8") = a[4],
	    r9 __asm__("r9") = a[5];

	__asm__ volatile("syscall" : "+a" (number) : "D" (a[0]), "S" (a[1]),
	    "d" (a[2]), "r" (r10), "r" (r8), "r" (r9) : "rcx", "r11", "memory");
	return (number);
#endif
}

/* Ends the program when the test has gone. */
static void
transfer(long number, long address, long size)
{
	long done;

	for (; size > 0; address += done, size -= done) {
		done = call(number, (long[6]){ 0, address, size, 0, 0, 0 });
		if (done <= 0)
			call(EXIT, memory);
	}
}

static void
count_signal(int number __attribute__((__unused__)))
{
	signals++;
}

void
_start(void)
{
	static struct request request;
	static struct reply reply;
	static long greeting[2];

	greeting[0] = (long)memory;
	greeting[1] = (long)count_signal;
	transfer(WRITE, (long)greeting, sizeof(greeting));
	for (;;) {
		transfer(READ, (long)&request, sizeof(request));
		transfer(READ, request.address, request.size);
		reply.result = call(request.number, request.arguments);
		reply.signals = signals;
		transfer(WRITE, (long)&reply, sizeof(reply));
		transfer(WRITE, request.address, request.size);
	}
}

/* SPDX-License-Identifier: BSD-2-Clause */

/*
 * Sends a command's output, its exit status and files to the host, as records
 * appended to a raw disk. Unlike a serial line that is fast and 8-bit clean,
 * and what was written survives a panic. vm/records.py reads them.
 *
 *	relay DISK run COMMAND...	exits with the command's status
 *	relay DISK file PATH
 */

#include <sys/param.h>
#include <sys/event.h>
#include <sys/filio.h>
#include <sys/ioctl.h>
#include <sys/procctl.h>
#include <sys/wait.h>

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>

#define SECTOR		512
#define RELAY_FAILED	125

enum kind { END, STDOUT, STDERR, STATUS, FILE_DATA, FILE_END };

struct header {
	uint32_t kind;
	uint32_t length;
	/* Tells the host a whole record from one still being written. */
	uint32_t adler32;
};

static _Alignas(PAGE_SIZE) struct {
	struct header header;
	unsigned char data[128 * 1024 - sizeof(struct header)];
} record;

static int disk;
static off_t disk_end;

static size_t
record_size(void)
{
	return (roundup(sizeof(record.header) + record.header.length, SECTOR));
}

static void
find_disk_end(void)
{
	for (;; disk_end += record_size()) {
		if (pread(disk, &record, SECTOR, disk_end) != SECTOR)
			err(RELAY_FAILED, "reading the output disk");
		if (record.header.kind == END)
			return;
	}
}

static void
send_record(enum kind kind, size_t length)
{
	uint64_t low = 1, high = 0;

	for (size_t i = 0; i < length; i++) {
		low += record.data[i];
		high += low;
	}
	record.header = (struct header){ kind, length,
		high % 65521 << 16 | low % 65521 };
	if (pwrite(disk, &record, record_size(), disk_end) !=
	    (ssize_t)record_size())
		err(RELAY_FAILED, "writing the output disk");
	disk_end += record_size();
}

/* Returns the number of bytes sent, which is 0 at end of file. */
static size_t
forward(int source, enum kind kind)
{
	ssize_t length = read(source, record.data, sizeof(record.data));

	if (length < 0)
		err(RELAY_FAILED, "read");
	if (length > 0)
		send_record(kind, length);
	return (length);
}

static void
send_file(const char *path)
{
	int file = open(path, O_RDONLY);

	if (file < 0)
		err(1, "%s", path);
	while (forward(file, FILE_DATA) > 0)
		continue;
	send_record(FILE_END, strlcpy((char *)record.data, path, MAXPATHLEN));
}

static pid_t
spawn(char **command, int output, int errors)
{
	pid_t child = fork();

	if (child < 0)
		err(RELAY_FAILED, "fork");
	if (child > 0)
		return (child);
	/* What init(8) ignores must not stay ignored in the command. */
	for (int number = 1; number < NSIG; number++)
		signal(number, SIG_DFL);
	setsid();
	dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
	dup2(output, STDOUT_FILENO);
	dup2(errors, STDERR_FILENO);
	execvp(command[0], command);
	errc(errno == ENOENT ? 127 : 126, errno, "%s", command[0]);
}

/* Returns the command's wait status. Orphans are reaped as they die. */
static int
forward_until_exit(pid_t child, int output, int errors)
{
	struct kevent event, watched[3];
	int status, queue = kqueue();

	EV_SET(&watched[0], output, EVFILT_READ, EV_ADD, 0, 0, NULL);
	EV_SET(&watched[1], errors, EVFILT_READ, EV_ADD, 0, 0, NULL);
	EV_SET(&watched[2], SIGCHLD, EVFILT_SIGNAL, EV_ADD, 0, 0, NULL);
	if (kevent(queue, watched, nitems(watched), NULL, 0, NULL) < 0)
		err(RELAY_FAILED, "kevent");
	for (;;) {
		for (pid_t dead; (dead = waitpid(-1, &status, WNOHANG)) > 0;)
			if (dead == child)
				return (status);
		if (kevent(queue, NULL, 0, &event, 1, NULL) == 1 &&
		    event.filter == EVFILT_READ)
			forward(event.ident,
			    (int)event.ident == output ? STDOUT : STDERR);
	}
}

/* Whatever the command left running would keep the module busy. */
static void
kill_descendants(void)
{
	struct procctl_reaper_kill request = { .rk_sig = SIGKILL };

	do
		procctl(P_PID, getpid(), PROC_REAP_KILL, &request);
	while (wait(NULL) > 0);
}

static void
drain(int source, enum kind kind)
{
	int pending;

	while (ioctl(source, FIONREAD, &pending) == 0 && pending > 0)
		forward(source, kind);
}

static int
run(char **command)
{
	int output[2], errors[2], status;
	pid_t child;

	if (procctl(P_PID, getpid(), PROC_REAP_ACQUIRE, NULL) != 0 ||
	    pipe2(output, O_CLOEXEC) != 0 || pipe2(errors, O_CLOEXEC) != 0)
		err(RELAY_FAILED, "preparing to run %s", command[0]);
	child = spawn(command, output[1], errors[1]);
	status = forward_until_exit(child, output[0], errors[0]);
	kill_descendants();
	drain(output[0], STDOUT);
	drain(errors[0], STDERR);
	status = WIFSIGNALED(status) ? 128 + WTERMSIG(status) :
	    WEXITSTATUS(status);
	record.data[0] = status;
	send_record(STATUS, 1);
	return (status);
}

int
main(int argc, char **argv)
{
	if (argc < 4)
		errx(RELAY_FAILED, "usage: relay DISK run|file ARGUMENT...");
	if ((disk = open(argv[1], O_RDWR | O_CLOEXEC)) < 0)
		err(RELAY_FAILED, "%s", argv[1]);
	find_disk_end();
	if (strcmp(argv[2], "run") == 0)
		return (run(argv + 3));
	send_file(argv[3]);
	return (0);
}

/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * The ioctls of 64-bit Linux programs.  Their arguments have the native
 * layouts, so no table of commands is needed.  What differs is the encoding of
 * a command, and the numbers of errors and signals.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/capsicum.h>
#include <sys/file.h>
#include <sys/ioccom.h>
#include <sys/lock.h>
#include <sys/mutex.h>
#include <sys/proc.h>
#include <sys/syscallsubr.h>
#include <sys/sysent.h>

#include <machine/../linux/linux.h>
#include <machine/../linux/linux_proto.h>

#include <compat/linux/linux.h>
#include <compat/linux/linux_ioctl.h>

#include <dev/bktr/ioctl_meteor.h>
#include <videobus/userland.h>

#include "videobus_linux.h"

#define	VBL_IOC_SIZE(command)	(((command) >> 16) & 0x3fff)
#define	VBL_IOC_NUMBER(command)	((command) & 0xffff)

/* Whatever comes with each frame fits, and so needs no allocation. */
union vbl_argument {
	uint64_t	words[32];
	u_int		signal;
	struct vb_request request;
};

/* Returns 0 for one that no native command is like. */
static uint32_t
vbl_native_command(uint32_t command)
{
	uint32_t direction, size;

	direction = ((command & LINUX_IOC_IN) != 0 ? IOC_IN : 0) |
	    ((command & LINUX_IOC_OUT) != 0 ? IOC_OUT : 0);
	size = VBL_IOC_SIZE(command);
	if (size > IOCPARM_MASK || (direction == 0) != (size == 0))
		return (0);
	return ((direction == 0 ? IOC_VOID : direction) | size << 16 |
	    VBL_IOC_NUMBER(command));
}

static int
vbl_native_error(int error)
{
	int native;

	for (native = 0; native <= ELAST; native++) {
		if (-bsd_to_linux_errno(native) == error)
			return (native);
	}
	return (EIO);
}

/* What is no signal on either system is left for videobus to judge. */
static u_int
vbl_native_signal(u_int signal)
{
	if (signal == 0 || signal > _SIG_MAXSIG)
		return (signal);
	return (signal <= LINUX_SIGRTMAX ? linux_to_bsd_signal(signal) :
	    _SIG_MAXSIG + 1);
}

static int
vbl_call(struct thread *td, int fd, uint32_t command, union vbl_argument *data)
{
	int error;

	if (command == VBIOC_ANSWER)
		data->request.error = vbl_native_error(data->request.error);
	else if (command == METEORSSIGNAL)
		data->signal = vbl_native_signal(data->signal);
	/* This checks the descriptor's rights, as for a native program. */
	error = kern_ioctl(td, fd, command, (caddr_t)data);
	if (error == 0 && command == METEORGSIGNAL && _SIG_VALID(data->signal))
		data->signal = bsd_to_linux_signal(data->signal);
	return (error);
}

/* As sys_ioctl(), which however never copies out after an error. */
static int
vbl_copy_and_call(struct thread *td, int fd, uint32_t command, void *user)
{
	union vbl_argument small, *data;
	size_t size;
	int error;

	size = IOCPARM_LEN(command);
	bzero(&small, sizeof(small));
	data = size <= sizeof(small) ? &small :
	    malloc(size, M_VIDEOBUS_LINUX, M_WAITOK | M_ZERO);
	error = (command & IOC_IN) != 0 ? copyin(user, data, size) : 0;
	if (error == 0) {
		error = vbl_call(td, fd, command, data);
		if (error == 0 && (command & IOC_OUT) != 0)
			error = copyout(data, user, size);
		else if (error > 0 && videobus_copies_out_on_error(command))
			(void)copyout(data, user, size);
	}
	if (data != &small)
		free(data, M_VIDEOBUS_LINUX);
	return (error);
}

static bool
vbl_is_ours(struct thread *td, int fd)
{
	struct file *fp;
	bool ours;

	if (fget(td, fd, &cap_no_rights, &fp) != 0)
		return (false);
	ours = videobus_owns_file(fp);
	fdrop(fp, td);
	return (ours);
}

static int
vbl_ioctl(struct thread *td, struct linux_ioctl_args *args)
{
	uint32_t command;
	int error;

	/* 32-bit programs come here too, after their own handlers. */
	if (SV_PROC_FLAG(td->td_proc, SV_LP64) == 0 ||
	    !vbl_is_ours(td, args->fd) || !vbl_enter())
		return (ENOIOCTL);
	command = vbl_native_command(args->cmd);
	/* The Linuxulator takes Giant for every handler. */
	DROP_GIANT();
	error = command == 0 ? ENOTTY :
	    vbl_copy_and_call(td, args->fd, command, (void *)args->arg);
	PICKUP_GIANT();
	vbl_leave();
	return (error);
}

/* The Linuxulator keeps one range for each function. */
static int
vbl_ioctl_low(struct thread *td, struct linux_ioctl_args *args)
{
	return (vbl_ioctl(td, args));
}

static int
vbl_ioctl_high(struct thread *td, struct linux_ioctl_args *args)
{
	return (vbl_ioctl(td, args));
}

/*
 * Narrower ranges run first.  So two halves get ahead of the Linuxulator's own
 * V4L2 handler, and the third range gets whatever no handler has wanted.
 */
#define	VBL_MIDDLE	((LINUX_IOCTL_VIDEO2_MIN + LINUX_IOCTL_VIDEO2_MAX) / 2)

static struct linux_ioctl_handler vbl_handlers[] = {
	{ vbl_ioctl_low, LINUX_IOCTL_VIDEO2_MIN, VBL_MIDDLE },
	{ vbl_ioctl_high, VBL_MIDDLE + 1, LINUX_IOCTL_VIDEO2_MAX },
	{ vbl_ioctl, 0, 0xffff },
};

void
vbl_ioctls_init(void)
{
	size_t i;

	for (i = 0; i < nitems(vbl_handlers); i++)
		linux_ioctl_register_handler(&vbl_handlers[i]);
}

/* This waits until no thread is in a handler. */
void
vbl_ioctls_fini(void)
{
	size_t i;

	for (i = 0; i < nitems(vbl_handlers); i++)
		linux_ioctl_unregister_handler(&vbl_handlers[i]);
}

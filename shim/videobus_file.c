/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * The operations on an open file.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/conf.h>
#include <sys/fcntl.h>
#include <sys/file.h>
#include <sys/filio.h>
#include <sys/lock.h>
#include <sys/mman.h>
#include <sys/proc.h>
#include <sys/syscall.h>
#include <sys/sysent.h>
#include <sys/uio.h>
#include <sys/vnode.h>

#include <vm/vm.h>
#include <vm/vm_extern.h>
#include <vm/vm_object.h>

#include "videobus_file.h"
#include "videobus_shim.h"

/* The kernel's own definition depends on an option that modules do not see. */
struct vbk_fiodgname32 {
	int		len;
	uint32_t	buf;
};
#define	VBK_FIODGNAME_32	_IOC_NEWTYPE(FIODGNAME, struct vbk_fiodgname32)

static bool
vbk_is_nonblocking(struct file *fp)
{
	return ((fp->f_flag & FNONBLOCK) != 0);
}

static int
vbk_transfer(struct file *fp, struct uio *uio, struct ucred *cred __unused,
    int flags __unused, struct thread *td __unused)
{
	size_t done;
	int error;

	if (uio->uio_segflg != UIO_USERSPACE)
		return (EOPNOTSUPP);
	error = vbr_transfer(vbk_core(fp), vbk_is_nonblocking(fp),
	    uio->uio_rw == UIO_WRITE, uio->uio_iov, uio->uio_iovcnt, &done);
	if (error == 0)
		uio->uio_resid -= done;
	return (error);
}

/*
 * sys_ioctl() copies out only on success, but V4L2 says through the argument
 * which control was at fault.  The user's address is known only when this
 * command is the very system call that the thread is in.  That call has the
 * same number and arguments for a 32-bit program.
 */
static void
vbk_copyout_after_error(struct thread *td, u_long command, void *data)
{
	const struct syscall_args *sa = &td->td_sa;

	if (SV_PROC_ABI(td->td_proc) == SV_ABI_FREEBSD &&
	    sa->code == SYS_ioctl && (uint32_t)sa->args[1] == command)
		(void)copyout(data, (void *)sa->args[2], IOCPARM_LEN(command));
}

/* devfs would keep the node from being removed while this copies. */
static int
vbk_copyout_name(const struct vbk_file *f, void *to, int room)
{
	int size;

	size = strlen(f->name) + 1;
	return (size > room ? EINVAL : copyout(f->name, to, size));
}

static int
vbk_ioctl(struct file *fp, u_long command, void *data,
    struct ucred *cred __unused, struct thread *td)
{
	const struct fiodgname_arg *name = data;
	const struct vbk_fiodgname32 *name32 = data;
	int error;

	switch (command) {
	case FIODTYPE:
		/* Not a disk, a tape, a terminal or memory. */
		*(int *)data = 0;
		return (0);
	case FIODGNAME:
		return (vbk_copyout_name(fp->f_data, name->buf, name->len));
	case VBK_FIODGNAME_32:
		return (vbk_copyout_name(fp->f_data,
		    (void *)(uintptr_t)name32->buf, name32->len));
	case FIONBIO:
		return (0);
	case FIOASYNC:
	case FIOGETOWN:
	case FIOSETOWN:
		return (vbk_signal_ioctl(fp, command, data));
	}
	error = vbr_ioctl(vbk_core(fp), vbk_is_nonblocking(fp), command, data,
	    (command & IOC_VOID) != 0 ? 0 : IOCPARM_LEN(command));
	vbk_jail_check(td);
	if (error > 0 && vbr_copies_out_on_error(command))
		vbk_copyout_after_error(td, command, data);
	return (error);
}

static int
vbk_mmap(struct file *fp, vm_map_t map, vm_offset_t *addr, vm_size_t size,
    vm_prot_t prot, vm_prot_t maxprot, int flags, vm_ooffset_t offset,
    struct thread *td)
{
	vm_object_t object;
	int error;

	maxprot &= ((fp->f_flag & FREAD) != 0 ? VM_PROT_READ : 0) |
	    ((fp->f_flag & FWRITE) != 0 ? VM_PROT_WRITE : 0);
	if ((flags & MAP_PRIVATE) != 0)
		return (EINVAL);
	/* Old programs pass neither flag, which devfs takes as shared. */
	flags |= MAP_SHARED;
	if ((prot & ~maxprot) != 0)
		return (EACCES);
	error = vbr_map(vbk_core(fp), offset, size, &object);
	if (error != 0)
		return (error);
	error = vm_mmap_object(map, addr, size, prot, maxprot, flags, object, 0,
	    FALSE, td);
	if (error != 0)
		vm_object_deallocate(object);
	return (error);
}

static int
vbk_stat(struct file *fp, struct stat *sb, struct ucred *cred)
{
	const struct vbk_file *f = fp->f_data;
	int error;

	error = vnops.fo_stat(fp, sb, cred);
	/* The Linuxulator would go on to a dead vnode's null mount. */
	if ((error != EBADF && error != ENOENT) || vbk_is_linux())
		return (error);
	*sb = f->stat;
	sb->st_nlink = 0;
	return (0);
}

/* The offset means nothing, but dd(1) and stdio like to move it. */
static int
vbk_seek(struct file *fp __unused, off_t offset __unused, int whence __unused,
    struct thread *td)
{
	td->td_uretoff.tdu_off = 0;
	return (0);
}

static int
vbk_truncate(struct file *fp, off_t length, struct ucred *cred,
    struct thread *td)
{
	return (vnops.fo_truncate(fp, length, cred, td));
}

struct fileops vbk_fileops = {
	.fo_read = vbk_transfer,
	.fo_write = vbk_transfer,
	.fo_truncate = vbk_truncate,
	.fo_ioctl = vbk_ioctl,
	.fo_poll = vbk_poll,
	.fo_kqfilter = vbk_kqfilter,
	.fo_stat = vbk_stat,
	.fo_close = vbk_close,
	.fo_chmod = vn_chmod,
	.fo_chown = vn_chown,
	.fo_sendfile = invfo_sendfile,
	.fo_seek = vbk_seek,
	.fo_fill_kinfo = vn_fill_kinfo,
	.fo_mmap = vbk_mmap,
#if __FreeBSD_version >= 1401000
	.fo_cmp = file_kcmp_generic,
#endif
	.fo_flags = DFLAG_PASSABLE | DFLAG_SEEKABLE,
};

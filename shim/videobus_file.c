/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * Device nodes and open files.
 *
 * An open file leaves devfs for file operations of our own.  A node can then
 * vanish at once when its device goes, while its files answer ENODEV, as V4L2
 * programs expect, until they are closed.
 */

#include <sys/param.h>
#include <sys/systm.h>
#include <sys/conf.h>
#include <sys/devctl.h>
#include <sys/fcntl.h>
#include <sys/file.h>
#include <sys/filedesc.h>
#include <sys/filio.h>
#include <sys/kernel.h>
#include <sys/lock.h>
#include <sys/malloc.h>
#include <sys/mman.h>
#include <sys/proc.h>
#include <sys/sx.h>
#include <sys/syscall.h>
#include <sys/sysent.h>
#include <sys/uio.h>
#include <sys/user.h>

#include <vm/vm.h>
#include <vm/vm_extern.h>
#include <vm/vm_object.h>

#include "videobus_shim.h"

/* <sys/vnode.h> needs generated headers that only a kernel tree can make. */
void	vref(struct vnode *);
void	vrele(struct vnode *);

/* Files whose close has not finished. */
static u_int vbk_files;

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
	error = vbr_transfer(fp->f_data, vbk_is_nonblocking(fp),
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

static int
vbk_ioctl(struct file *fp, u_long command, void *data,
    struct ucred *cred __unused, struct thread *td)
{
	int error;

	switch (command) {
	case FIONBIO:
		return (0);
	case FIOASYNC:
	case FIOGETOWN:
	case FIOSETOWN:
		return (vbk_signal_ioctl(fp, command, data));
	}
	error = vbr_ioctl(fp->f_data, vbk_is_nonblocking(fp), command, data,
	    (command & IOC_VOID) != 0 ? 0 : IOCPARM_LEN(command));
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
	error = vbr_map(fp->f_data, offset, size, &object);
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
	return (vnops.fo_stat(fp, sb, cred));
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
vbk_fill_kinfo(struct file *fp, struct kinfo_file *kif, struct filedesc *fdp)
{
	return (vn_fill_kinfo(fp, kif, fdp));
}

static int
vbk_close(struct file *fp, struct thread *td __unused)
{
	vbr_close(fp->f_data);
	vrele(fp->f_vnode);
	fp->f_ops = &badfileops;
	atomic_subtract_rel_int(&vbk_files, 1);
	return (0);
}

static struct fileops vbk_fileops = {
	.fo_read = vbk_transfer,
	.fo_write = vbk_transfer,
	.fo_truncate = invfo_truncate,
	.fo_ioctl = vbk_ioctl,
	.fo_poll = vbk_poll,
	.fo_kqfilter = vbk_kqfilter,
	.fo_stat = vbk_stat,
	.fo_close = vbk_close,
	.fo_chmod = invfo_chmod,
	.fo_chown = invfo_chown,
	.fo_sendfile = invfo_sendfile,
	.fo_seek = vbk_seek,
	.fo_fill_kinfo = vbk_fill_kinfo,
	.fo_mmap = vbk_mmap,
#if __FreeBSD_version >= 1401000
	.fo_cmp = file_kcmp_generic,
#endif
	.fo_flags = DFLAG_PASSABLE | DFLAG_SEEKABLE,
};

static int
vbk_fdopen(struct cdev *dev, int flags, struct thread *td __unused,
    struct file *fp)
{
	struct vbr_file *file;
	int error;

	error = vbr_open(dev2unit(dev), (flags & FWRITE) != 0, &file);
	if (error != 0)
		return (error);
	atomic_add_int(&vbk_files, 1);
	vref(fp->f_vnode);
	finit(fp, fp->f_flag, DTYPE_DEV, file, &vbk_fileops);
	/* With f_ops set, this tells openat(2) that the file is ours now. */
	return (ENXIO);
}

static struct cdevsw vbk_cdevsw = {
	.d_version = D_VERSION,
	.d_name = "videobus",
	.d_fdopen = vbk_fdopen,
};

static void
vbk_node_announce(struct cdev *dev, const char *type)
{
	char data[sizeof("cdev=meteor999")];

	if ((uint32_t)dev2unit(dev) == VBK_CONTROL)
		return;
	snprintf(data, sizeof(data), "cdev=%s", devtoname(dev));
	devctl_notify("VIDEOBUS", "NODE", type, data);
}

int
vbk_node_create(uint32_t unit, const char *name, struct cdev **devp)
{
	struct make_dev_args args;
	int error;

	make_dev_args_init(&args);
	args.mda_flags = MAKEDEV_WAITOK | MAKEDEV_CHECKNAME;
	args.mda_devsw = &vbk_cdevsw;
	args.mda_uid = UID_ROOT;
	args.mda_gid = GID_VIDEO;
	args.mda_mode = 0660;
	args.mda_unit = unit;
	error = make_dev_s(&args, devp, "%s", name);
	if (error == 0)
		vbk_node_announce(*devp, "ATTACH");
	return (error);
}

void
vbk_node_destroy(struct cdev *dev)
{
	vbk_node_announce(dev, "DETACH");
	destroy_dev(dev);
}

/*
 * The core has let go of every file, but a closing thread may still be on its
 * way out of this module.  The last pause lets it run vbk_close()'s epilogue.
 */
void
vbk_files_drain(void)
{
	u_int files;

	do {
		files = atomic_load_acq_int(&vbk_files);
		pause_sbt("vbdrn", 10 * SBT_1MS, 0, 0);
	} while (files != 0);
}

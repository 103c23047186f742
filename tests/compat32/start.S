/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * The entry point and the system calls of an i386 program.  A guest has no
 * 32-bit libc.
 */

#include <sys/syscall.h>

	.globl	_start
_start:
	movl	(%esp), %eax
	leal	4(%esp), %ecx
	andl	$-16, %esp
	subl	$8, %esp
	pushl	%ecx
	pushl	%eax
	call	main
	pushl	%eax
	call	_exit

/* The kernel takes the arguments from the stack, and sets carry on failure. */
.macro	syscall name, number
	.globl	\name
\name:
	movl	$\number, %eax
	int	$0x80
	jc	failed
	ret
.endm

	/* SYS_exit until FreeBSD 15, and SYS__exit since. */
	syscall	_exit, 1
	syscall	clock_gettime, SYS_clock_gettime
	syscall	ioctl, SYS_ioctl
	syscall	kevent, SYS_kevent
	syscall	kqueue, SYS_kqueue
	syscall	mmap, SYS_mmap
	syscall	open, SYS_open
	syscall	poll, SYS_poll
	syscall	read, SYS_read
	syscall	readv, SYS_readv
	syscall	write, SYS_write
	syscall	writev, SYS_writev

failed:
	movl	%eax, error
	movl	$-1, %eax
	ret

	.globl	__error
__error:
	movl	$error, %eax
	ret

	.lcomm	error, 4
	.section .note.GNU-stack, "", @progbits

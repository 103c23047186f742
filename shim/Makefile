# SPDX-License-Identifier: BSD-2-Clause

KMOD=		videobus
RUST_PACKAGE=	videobus-shim

.include "../mk/init.mk"

SRCS=		${:!cd ${.CURDIR} && echo *.c!} vnode_if.h
# As a list, for bsd.kmod.mk would look for the file in the object directory.
EXPORT_SYMS!=	cat ${.CURDIR}/videobus.syms

videobus.ko: videobus.syms

.include "../mk/kmod.mk"

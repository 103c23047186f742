# SPDX-License-Identifier: BSD-2-Clause
# The native build. `make kmod` runs it on FreeBSD, and then checks the result.

KMOD=		videobus
C_SOURCES!=	cd ${.CURDIR} && echo *.c
SRCS=		${C_SOURCES} vnode_if.h
OBJS=		rust.o
# As a list: bsd.kmod.mk looks for a file in the object directory.
EXPORT_SYMS!=	grep -v '^\#' ${.CURDIR}/videobus.syms

CFLAGS+=	-I${.CURDIR} -I${.CURDIR}/../include -fstack-size-section

# Only cargo knows whether the Rust is stale.
rust.o: ${C_SOURCES:.c=.o} .PHONY
	${.CURDIR}/../tools/task rust-object --package videobus-shim \
	    --exports ${.CURDIR}/videobus.syms --output ${.TARGET} ${.ALLSRC:M*.o}

.include <bsd.kmod.mk>

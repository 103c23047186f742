# SPDX-License-Identifier: BSD-2-Clause
# The native build. `make kmod` runs it on FreeBSD, and then checks the result.

KMOD=		videobus
C_SOURCES!=	cd ${.CURDIR} && echo *.c
SRCS=		${C_SOURCES}
OBJS=		rust.o
EXPORT_SYMS=	videobus.syms

CFLAGS+=	-I${.CURDIR} -I${.CURDIR}/../include -fstack-size-section

# Only cargo knows whether the Rust is stale.
rust.o: ${C_SOURCES:.c=.o} .PHONY
	${.CURDIR}/../tools/task rust-object --package videobus-shim \
	    --exports ${.CURDIR}/videobus.syms --output ${.TARGET} ${.ALLSRC:M*.o}

.include <bsd.kmod.mk>

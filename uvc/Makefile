# SPDX-License-Identifier: BSD-2-Clause
# The native build. `make kmod` runs it on FreeBSD, and then checks the result.

KMOD=		uvc
C_SOURCES=	uvc.c uvc_pipe.c
SRCS=		${C_SOURCES} bus_if.h device_if.h opt_usb.h
OBJS=		rust.o

CFLAGS+=	-I${.CURDIR} -I${.CURDIR}/../include -fstack-size-section

# Only cargo knows whether the Rust is stale.
rust.o: ${C_SOURCES:.c=.o} .PHONY
	${.CURDIR}/../tools/task rust-object --package videobus-uvc \
	    --exports /dev/null --output ${.TARGET} ${.ALLSRC:M*.o}

.include <bsd.kmod.mk>

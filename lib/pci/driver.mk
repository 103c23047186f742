# SPDX-License-Identifier: BSD-2-Clause
# The native build of a PCI driver. `make kmod` runs it on FreeBSD, and then checks the result.

TOP=		${.CURDIR}/..
.PATH:		${TOP}/lib/pci

C_SOURCES=	${KMOD}_pci.c videobus_pci.c
SRCS=		${C_SOURCES} bus_if.h device_if.h pci_if.h
OBJS=		rust.o

CFLAGS+=	-I${TOP}/lib/pci -I${TOP}/include -fstack-size-section

# Only cargo knows whether the Rust is stale.
rust.o: ${C_SOURCES:.c=.o} .PHONY
	${TOP}/tools/task rust-object --package videobus-${KMOD} \
	    --exports /dev/null --output ${.TARGET} ${.ALLSRC:M*.o}

.include <bsd.kmod.mk>

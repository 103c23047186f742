# SPDX-License-Identifier: BSD-2-Clause

LOCALBASE?=	/usr/local

KMOD=		stripes
SRCS=		stripes.c bus_if.h device_if.h
CFLAGS+=	-I${LOCALBASE}/include

.include <bsd.kmod.mk>

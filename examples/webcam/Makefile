# SPDX-License-Identifier: BSD-2-Clause
# The example as a kernel module. userland/ makes a program of the same source.

LOCALBASE?=	/usr/local

KMOD=		webcam
SRCS=		webcam.c
CFLAGS+=	-I${LOCALBASE}/include

.include <bsd.kmod.mk>

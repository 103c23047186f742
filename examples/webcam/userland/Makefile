# SPDX-License-Identifier: BSD-2-Clause
# The example as a program.

LOCALBASE?=	/usr/local

.PATH:		${.CURDIR}/..

PROG=		webcam
MAN=
CFLAGS+=	-I${LOCALBASE}/include
LDADD+=		-L${LOCALBASE}/lib -Wl,-rpath,${LOCALBASE}/lib -lvideobus

.include <bsd.prog.mk>

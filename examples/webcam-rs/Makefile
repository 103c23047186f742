# SPDX-License-Identifier: BSD-2-Clause
# The example as a kernel module. `cargo build -p webcam-rs` makes a program of it.

VIDEOBUS?=	${.CURDIR}/../..

KMOD=		webcam_rs
SRCS=		module.c
OBJS=		rust.o
RUST_PACKAGE=	webcam-rs
CFLAGS+=	-I${VIDEOBUS}/include

.MAIN: all

.include "${VIDEOBUS}/mk/rust.mk"
.include <bsd.kmod.mk>

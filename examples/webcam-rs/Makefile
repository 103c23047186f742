# SPDX-License-Identifier: BSD-2-Clause
# The example as a kernel module. `cargo build -p webcam-rs` makes a program of it.

VIDEOBUS?=	${.CURDIR}/../..

KMOD=		webcam_rs
SRCS=		module.c
OBJS=		rust.o
CFLAGS+=	-I${VIDEOBUS}/include

# Only cargo knows whether the Rust is stale.
rust.o: module.o .PHONY
	${VIDEOBUS}/tools/task rust-object --package webcam-rs --exports /dev/null \
	    --output ${.TARGET} module.o

.include <bsd.kmod.mk>

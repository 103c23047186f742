# SPDX-License-Identifier: BSD-2-Clause

KMOD=		videobus
RUST_PACKAGE=	videobus-shim

.include "../mk/init.mk"

SRCS=		${:!cd ${.CURDIR} && echo *.c!} vnode_if.h
# As a list, for bsd.kmod.mk would look for the file in the object directory.
EXPORT_SYMS!=	cat ${.CURDIR}/videobus.syms

videobus.ko: videobus.syms

.if ${MACHINE_ARCH} == amd64
# The one file with vector instructions.  Their header is the compiler's own.
VECTOR=		${TOP}/lib/vector/videobus_ssse3
OBJS+=		videobus_ssse3.o
videobus_ssse3.o: ${VECTOR}.c ${VECTOR}.h
	${CC} -c ${CFLAGS:N-nostdinc:N-msoft-float} ${WERROR} -mmmx -mssse3 \
	    ${VECTOR}.c
	${CTFCONVERT_CMD}
.else
SRCS:=		${SRCS:Nvideobus_fpu.c}
.endif

.include "../mk/kmod.mk"

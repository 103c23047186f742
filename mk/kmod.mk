# SPDX-License-Identifier: BSD-2-Clause
# Ends a module's makefile, and leaves the module in ${BUILD}.

.MAIN: all

CFLAGS+=	-I${TOP}/include -fstack-size-section
CWARNEXTRA=	${MODULE_WARNINGS}

.if defined(RUST_PACKAGE)
OBJS+=		rust.o
.include "rust.mk"
.endif

# ddb(4) would name functions after the symbols that mark code and data.
.if ${MACHINE_ARCH} == aarch64
${KMOD}.ko: strip-marks
strip-marks: .USE
	${OBJCOPY} --wildcard --strip-symbol='$$[dx]*' ${.TARGET}
.endif

all: ${BUILD}/${KMOD}.ko
${BUILD}/${KMOD}.ko: ${KMOD}.ko
	cp ${.ALLSRC} ${.TARGET}.partial
	mv ${.TARGET}.partial ${.TARGET}

beforeinstall:
	${INSTALL} -d ${DESTDIR}${KMODDIR}

.include <bsd.kmod.mk>

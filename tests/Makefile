# SPDX-License-Identifier: BSD-2-Clause
# What the black-box suite finds in its working directory.  But for its modules,
# it needs nothing of FreeBSD's, and so serves the hosted suite too.

.include "../mk/init.mk"

.PATH:		${TOP}/examples/webcam ${.CURDIR}/drivers ${.CURDIR}/library

# The caller names a libvideobus.so in LIBRARY.
SONAME=		libvideobus.so.1
PROGRAMS=	client fixture misuse webcam
EXAMPLES=	webcam webcam webcam-rs webcam_rs netbsd stripes

HEADERS!=	find ${TOP}/include ${.CURDIR}/compat32 ${.CURDIR}/drivers \
		    -name '*.h'
COMPILE=	${CC} -O2 -Wall -Wextra -Werror -I${TOP}/include \
		-o ${.TARGET} ${.ALLSRC:M*.[cS]}

.PHONY: all programs compat32 linux modules
all: programs linux modules ${MACHINE_ARCH:Mamd64:S/amd64/compat32/}

programs: ${PROGRAMS} counter.so

${SONAME}: ${LIBRARY}
	cp ${.ALLSRC} ${.TARGET}

.for program in ${PROGRAMS}
${program}: ${program}.c ${HEADERS} ${SONAME}
	${COMPILE} ./${SONAME} -pthread '-Wl,-rpath,$$ORIGIN'
.endfor

counter.so: counter.c ${HEADERS}
	${COMPILE} -shared -fPIC

compat32: client32 client64

# These stand in for the 32-bit libc, which is not part of base.txz.
RUNTIME32=	${.CURDIR}/compat32/start.S ${.CURDIR}/compat32/string.c
CLIENT=		${:!echo ${.CURDIR}/compat32/*.c!:N*/string.c}
# A guest tree has no linux/videodev2.h, so that may be Linux's own.
V4L2=		-O1 -isystem${.CURDIR}/testkit/clients/compat \
		-idirafter${LOCALBASE}/include -idirafter/usr/include

client32: ${RUNTIME32} ${CLIENT} ${HEADERS}
	${COMPILE} ${V4L2} -m32 -ffreestanding -nostdlib -static

client64: ${CLIENT} ${HEADERS}
	${COMPILE} ${V4L2}

linux: puppet .MAKE
	(cd ${.CURDIR}/drivers && ${MAKE} all KMOD=onlooker BUILD=${.OBJDIR})

puppet: ${.CURDIR}/linux/puppet.c
	${COMPILE} --target=${MACHINE_ARCH:S/amd64/x86_64/}-linux-gnu \
	    -ffreestanding -fno-stack-protector -mgeneral-regs-only -nostdlib -static

modules: .MAKE
.for module in fixture guest misuse
	(cd ${.CURDIR}/drivers && ${MAKE} all KMOD=${module} BUILD=${.OBJDIR})
.endfor
.for directory module in ${EXAMPLES}
	mkdir -p obj/${module}
	(cd ${TOP}/examples/${directory} && MAKEOBJDIR=${.OBJDIR}/obj/${module} \
	    ${MAKE} all LOCALBASE=${TOP} \
	    CWARNEXTRA='${MODULE_WARNINGS} -fstack-size-section')
	cp obj/${module}/${module}.ko .
.endfor

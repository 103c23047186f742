# SPDX-License-Identifier: BSD-2-Clause
# For FreeBSD's make; see docs/building.md.  GNU make reads GNUmakefile.

.MAIN: all
.PHONY: kmod demo test check

SUBDIR=		shim shim/linux uvc
.if ${MACHINE_ARCH} == amd64
SUBDIR+=	bktr meteor
.endif
.if !defined(MODULES_ONLY)
SUBDIR+=	packaging
.endif

.include "mk/paths.mk"
.include "mk/tasks.mk"

.if make(clean)
NO_SUBDIR=
.endif

.if !defined(NO_PREREQUISITES) && \
    (make(all) || make(kmod) || make(test) || make(check))
.BEGIN:
	@SYSDIR=${SYSDIR:Q} LOCALBASE=${LOCALBASE:Q} ${TOP}/mk/prerequisites.sh
.endif

kmod: .MAKE
	@cd ${TOP} && ${MAKE} all -DMODULES_ONLY -DNO_PREREQUISITES

# Root need not have the compiler with which a user has built.
beforeinstall: .MAKE
	@cd ${TOP} && ${MAKE} all \
	    ${exists(${BUILD}/obj/packaging/videobusctl):?-DNO_PREREQUISITES:}

demo:
	@MAKE=${MAKE:Q} ${TOP}/tools/demo/freebsd.sh ${CLIP:Q}

test: kmod
	@MAKE=${MAKE:Q} ${TOP}/tests/freebsd.sh ${FILTER}

check: kmod
	@MAKE=${MAKE:Q} ${TOP}/tests/freebsd.sh -u ${FILTER}

.include <bsd.subdir.mk>

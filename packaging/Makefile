# SPDX-License-Identifier: BSD-2-Clause
# Builds and installs all that is not a kernel module.

.include "../mk/init.mk"
.include "../mk/cargo.mk"

.PATH:		${TOP}/docs ${TOP}/lib/videobus

RUST_DIRS=	${TOP}/tools/videobusctl
VERSION!=	sed -n 's/^version = "\(.*\)"/\1/p' ${TOP}/Cargo.toml
SONAME=		libvideobus.so.1

MAN!=		cd ${TOP}/docs && echo *.[1-9]
MANDIR=		${PREFIX}/share/man/man

FILESGROUPS=	TOOL LIBRARY PC SERVICE SAMPLE DEVD PAGES RULES

TOOL=		videobusctl
TOOLDIR=	${PREFIX}/bin
TOOLMODE=	${BINMODE}

LIBRARY=	${SONAME}
LIBRARYDIR=	${PREFIX}/lib
SYMLINKS=	${SONAME} ${LIBRARYDIR}/${SONAME:R}

PC=		videobus.pc
PCDIR=		${PREFIX}/libdata/pkgconfig

SERVICE=	videobus
SERVICEDIR=	${PREFIX}/etc/rc.d
SERVICEMODE=	${BINMODE}

SAMPLE=		videobus.conf.sample
SAMPLEDIR=	${PREFIX}/etc
# A copy of it is there to be edited.
SAMPLEMODE=	644

DEVD=		${TOP}/uvc/uvc.conf
DEVDDIR=	${PREFIX}/etc/devd

PAGES!=		echo ${TOP}/LICENSE ${TOP}/docs/*.md
PAGESDIR=	${PREFIX}/share/doc/videobus

RULES=		devfs.rules
RULESDIR=	${PREFIX}/share/examples/videobus

# A group for each directory of headers or examples.  Not what building an
# example in place leaves behind.
SOURCES!=	cd ${TOP} && find include examples -name Makefile -o \
		    -name Cargo.toml -o -name '*.[ch]' -o -name '*.rs'
.for dir in ${SOURCES:H:O:u}
.for group in ${dir:C,[/-],_,g}
FILESGROUPS+=	${group}
${group}=	${SOURCES:M${dir}/*:N${dir}/*/*:S,^,${TOP}/,}
${group}DIR=	${PREFIX}/${dir:S,^examples,share/examples/videobus,}
.endfor
.endfor

# This file's name changes with the settings that are compiled in.
SETTINGS=	settings${PREFIX:S,/,-,g}-${CARGO_PROFILE}
${SETTINGS}:
	rm -f settings-* && touch ${.TARGET}

videobusctl: ${SONAME}
	cp ${CARGO_OUTPUT}/videobusctl ${.TARGET}

${SONAME}: ${NEWEST_SOURCE} ${SETTINGS}
	(cd ${TOP} && PREFIX=${PREFIX} ${CARGO} build ${CARGO_ARGS} \
	    --package=libvideobus-c --package=videobusctl)
	cp ${CARGO_OUTPUT}/${SONAME:R} ${.TARGET}

.for file in ${PC} ${SERVICE}
${file}: ${file}.in ${SETTINGS} ${TOP}/Cargo.toml
	sed -e 's,@PREFIX@,${PREFIX},g' -e 's,@VERSION@,${VERSION},g' \
	    ${.ALLSRC:M*.in} >${.TARGET}
.endfor

beforeinstall:
	${INSTALL} -d ${MAN:E:O:u:S,^,${DESTDIR}${MANDIR},}

.include <bsd.prog.mk>

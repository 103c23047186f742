# SPDX-License-Identifier: BSD-2-Clause
# A skeleton for multimedia/videobus.  It has never been built in a ports tree;
# docs/installing.md lists what is left to do.

PORTNAME=	videobus
DISTVERSION=	0.1.0
CATEGORIES=	multimedia

MAINTAINER=	ports@FreeBSD.org
COMMENT=	Kernel video layer with V4L2 capture and virtual cameras

LICENSE=	BSD2CLAUSE
LICENSE_FILE=	${WRKSRC}/LICENSE

ONLY_FOR_ARCHS=		amd64
ONLY_FOR_ARCHS_REASON=	the modules are built for x86_64-unknown-none

BUILD_DEPENDS=	v4l_compat>0:multimedia/v4l_compat

USES=		cargo kmod llvm:build python:build
USE_LDCONFIG=	yes

# The project's Makefile runs cargo.
CARGO_BUILD=	no
CARGO_INSTALL=	no
CARGO_TEST=	no
MAKE_ENV=	${CARGO_ENV} LIBCLANG_PATH=${LLVM_PREFIX}/lib
BINARY_ALIAS=	python3=${PYTHON_CMD} \
		llvm-objcopy=${LLVM_PREFIX}/bin/llvm-objcopy \
		llvm-objdump=${LLVM_PREFIX}/bin/llvm-objdump

PLIST_FILES=	"@sample etc/videobus.conf.sample"

# The packing list is whatever was staged.
post-install:
	cd ${STAGEDIR} && ${FIND} -s . ! -type d ! -name videobus.conf.sample | \
	    ${SED} -e 's|^\.||' -e 's|^${PREFIX}/||' >> ${TMPPLIST}

.include <bsd.port.mk>

# SPDX-License-Identifier: BSD-2-Clause

PORTNAME=	videobus
DISTVERSION=	0.1.0
CATEGORIES=	multimedia
MASTER_SITES=	# where the archive of `make dist` is published
DISTFILES=	${DISTNAME}${EXTRACT_SUFX}

MAINTAINER=	ports@FreeBSD.org
COMMENT=	Kernel video layer with V4L2 capture and virtual cameras

LICENSE=	BSD2CLAUSE
LICENSE_FILE=	${WRKSRC}/LICENSE

ONLY_FOR_ARCHS=		aarch64 amd64
ONLY_FOR_ARCHS_REASON=	mk/rust.mk has the kernel's flags for no other

BUILD_DEPENDS=	v4l_compat>0:multimedia/v4l_compat

USES=		cargo kmod llvm:build,noexport tar:xz uidfix
USE_LDCONFIG=	yes

# The project's makefiles run cargo.
CARGO_BUILD=	no
CARGO_INSTALL=	no
CARGO_TEST=	no
MAKE_ENV=	${CARGO_ENV} LIBCLANG_PATH=${LLVM_PREFIX}/lib

.include <bsd.port.options.mk>

.if ${OSVERSION} < 1402000 || ${OSVERSION} >= 1600000
IGNORE=		is known to fit only FreeBSD 14.2 to 15
.endif

.if ${ARCH} == amd64
PLIST_SUB+=	AMD64=""
.else
PLIST_SUB+=	AMD64="@comment "
.endif

# The crates are those of Makefile.crates.
post-extract:
	@${RM} -r ${WRKSRC}/.cargo ${WRKSRC}/vendor

post-install:
	${STRIP_CMD} ${STAGEDIR}${PREFIX}/bin/videobusctl \
	    ${STAGEDIR}${PREFIX}/lib/libvideobus.so.1

.include <bsd.port.mk>

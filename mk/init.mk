# SPDX-License-Identifier: BSD-2-Clause
# Every directory of the build starts with this.  Objects go under ${BUILD}.

.include "paths.mk"

MAKEOBJDIR=	${BUILD}/obj/${KMOD:U${.CURDIR:T}}
_MADE!=		mkdir -p ${MAKEOBJDIR} && echo
.OBJDIR:	${MAKEOBJDIR}

.DELETE_ON_ERROR:

# FreeBSD's own headers are not written for -Wextra.
SYSTEM_HEADERS=	sys/ vm/ dev/pci/ dev/usb/ machine/
MODULE_WARNINGS= -Wextra -Wno-missing-field-initializers \
		${SYSTEM_HEADERS:S/^/--system-header-prefix=/}

# Anyone may fill a DESTDIR.
.if make(install) && ${:!id -u!} != 0
INSTALL+=	-U
.endif

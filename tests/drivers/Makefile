# SPDX-License-Identifier: BSD-2-Clause
# One of these files as a module.  The caller names it in KMOD.

SRCS=		${KMOD}.c
.if ${KMOD} == fixture
EXPORT_SYMS=	videobus_fixture_bus
.endif

.include "../../mk/init.mk"
.include "../../mk/kmod.mk"

# SPDX-License-Identifier: BSD-2-Clause

KMOD=		bktr
RUST_PACKAGE=	videobus-bktr

.include "../lib/pci/driver.mk"

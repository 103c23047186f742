# SPDX-License-Identifier: BSD-2-Clause

KMOD=		meteor
RUST_PACKAGE=	videobus-meteor

.include "../lib/pci/driver.mk"

# SPDX-License-Identifier: BSD-2-Clause

KMOD=		meteor

.include "${.CURDIR}/../lib/pci/driver.mk"

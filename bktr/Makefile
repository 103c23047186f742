# SPDX-License-Identifier: BSD-2-Clause

KMOD=		bktr

.include "${.CURDIR}/../lib/pci/driver.mk"

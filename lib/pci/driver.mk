# SPDX-License-Identifier: BSD-2-Clause
# What the makefiles of the PCI drivers share.

.include "../../mk/init.mk"

.PATH:		${TOP}/lib/pci

SRCS=		${KMOD}_pci.c videobus_pci.c bus_if.h device_if.h pci_if.h
CFLAGS+=	-I${TOP}/lib/pci

.include "../../mk/kmod.mk"

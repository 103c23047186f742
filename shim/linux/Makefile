# SPDX-License-Identifier: BSD-2-Clause

KMOD=		videobus_linux
SRCS=		videobus_linux.c videobus_linux_ioctl.c videobus_linux_node.c \
		videobus_linux_sysfs.c bus_if.h device_if.h vnode_if.h

.include "../../mk/init.mk"

SYSTEM_HEADERS+= compat/ fs/

.include "../../mk/kmod.mk"

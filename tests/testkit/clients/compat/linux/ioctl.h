/* SPDX-License-Identifier: BSD-2-Clause */
#pragma once

/* FreeBSD's encoding, whose direction bits are the reverse of Linux's. */
#include <sys/ioccom.h>

#define _IOC_NONE		IOC_VOID
#define _IOC_READ		IOC_OUT
#define _IOC_WRITE		IOC_IN
#define _IOC_NR(command)	((command) & 0xff)
#define _IOC_SIZE(command)	IOCPARM_LEN(command)

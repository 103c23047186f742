#!/bin/sh
# SPDX-License-Identifier: BSD-2-Clause
#
# usage: start.sh MODULES COMMAND...
# Runs a command in the guest, with Linux's programs first on its PATH.

root=/compat/linux

must() {
	"$@" && return
	echo "--linux: failed in the guest: $*" >&2
	exit 125
}

linux_disk() {
	for disk in $(sysctl -n kern.disks); do
		[ "$(diskinfo -s "$disk")" != linux ] || echo "/dev/$disk"
	done
}

must mkdir -p $root
must mount -t ufs -o ro "$(linux_disk)" $root
# shellcheck disable=SC2086 # It is a list.
must kldload -n $1
shift

# The rest is what /etc/rc.d/linux does.
must sysctl kern.elf64.fallback_brand=3 >/dev/null
must mount -t linprocfs linprocfs $root/proc
must mount -t linsysfs linsysfs $root/sys
must mount -t devfs devfs $root/dev
must mount -t fdescfs -o linrdlnk fdescfs $root/dev/fd
must mount -t tmpfs -o mode=1777 tmpfs $root/dev/shm

PATH=$root/opt/commands:$PATH
exec "$@"

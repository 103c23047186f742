#!/bin/sh
# SPDX-License-Identifier: BSD-2-Clause
#
# What init(8) runs in the guest. vm/console.py follows its "runner:" lines.

export HOME=/root PATH=/sbin:/bin:/usr/sbin:/usr/bin:/usr/local/sbin:/usr/local/bin
job_disk=/dev/vtbd1
output_disk=/dev/vtbd2

# The host ends the machine; returning would let init carry on booting.
stop() {
	echo "runner: $*"
	while :; do sleep 60; done
}

must() {
	"$@" || stop "failed: $*"
}

# The host saves the machine at the prompt, and resumes it with each new job.
# The root is still read-only there, so the saved disk is the pristine one.
receive_job() {
	must ldconfig -f /tmp/ld-elf.so.hints /lib /usr/lib
	echo "runner: ready"
	read -r _
	echo "runner: started"
	must mount -u -o rw,noatime /
	must cp /tmp/ld-elf.so.hints /var/run/
	must mount -t ufs -o ro "$job_disk" /mnt
	must cp -RPp /mnt/ /
}

restart() {
	echo "$1" >/runner/boot-number
	[ -z "$booted_through_rc" ] || sh /etc/rc.shutdown reboot
	must reboot -lq
}

# FreeBSD's own modules are not under test, and some of them never unload.
is_under_test() {
	case $(kldstat -v -n "$1" 2>/dev/null) in
	"") return 1 ;;
	*"(/boot/kernel/"*) test -e "/boot/modules/$1" ;;
	esac
}

# Modules loaded after videobus may depend on it, so they go first. One that the
# kernel loaded for another is listed after that one, and only goes with it.
unload_modules() {
	modules=
	refused=
	while read -r _ _ _ _ name; do
		[ "$name" != videobus.ko ] && [ -z "$modules" ] || modules="$name $modules"
	done <<-END
		$(kldstat)
	END
	for name in $modules; do
		! is_under_test "$name" || kldunload "$name" || refused="$refused $name"
	done
	for name in $refused; do
		! kldstat -q -n "$name" || stop "failed: kldunload $name"
	done
}

if [ -e /runner/boot-number ]; then
	read -r boot_number </runner/boot-number
else
	boot_number=0
	must mount -t tmpfs tmpfs /tmp
	receive_job
fi

# Sets use_rc, boots and now, and defines run_command and send_files.
# shellcheck source=/dev/null
. /runner/job.sh
: "${use_rc?}" "${boots:?}" "${now:?}"

booted_through_rc=
if [ "$boot_number" -eq 0 ]; then
	[ -z "$use_rc" ] || restart 1
	boot_number=1
	date -f %s "$now" >/dev/null
	if [ "$boots" -eq 1 ]; then
		must mount -t tmpfs tmpfs /work
	fi
elif [ -n "$use_rc" ]; then
	must sh /etc/rc autoboot
	booted_through_rc=yes
else
	must mount -u -o rw,noatime /
fi

if [ -z "$use_rc" ]; then
	kenv hw.videobus.testcards=1 >/dev/null
	kenv hw.videobus.cameras=1 >/dev/null
	must kldload videobus
fi

if [ "$boot_number" -eq 1 ]; then
	must cp -Rp /runner/put/ /work
fi
must cd /work
export VIDEOBUS_BOOT="$boot_number"
if run_command "$output_disk" && [ "$boot_number" -lt "$boots" ]; then
	unload_modules
	restart $((boot_number + 1))
fi
send_files "$output_disk"
unload_modules
stop finished

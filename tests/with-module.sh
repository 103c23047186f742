#!/bin/sh
# SPDX-License-Identifier: BSD-2-Clause
#
# usage: with-module.sh MODULES FILES COMMAND...
#
# Gives this FreeBSD host the nodes that `tools/run` offers, and runs the command
# in a copy of the directory FILES.  Afterwards the module is gone again.
set -eu

modules=$1 files=$2
shift 2
PATH=$PATH:/sbin:/usr/sbin:/usr/local/bin

if [ -e /dev/vbctl ] || [ "$(echo /dev/video*)" != '/dev/video*' ]; then
	echo "the suite needs /dev/video0 and up: kldunload videobus, and stop webcamd" >&2
	exit 1
fi

restore() {
	set +e
	# A test that was cut short leaves its driver loaded.
	for module in "$work"/*.ko; do
		module=${module##*/}
		[ "$module" = videobus.ko ] || ! kldstat -q -n "$module" || kldunload "$module"
	done
	! kldstat -q -m videobus || kldunload videobus
	kenv -qu hw.videobus.testcards
	kenv -qu hw.videobus.cameras
	echo "$settings" | while read -r setting; do
		sysctl "$setting" >/dev/null
	done
	# One test loads the default rulesets over the host's.
	service devfs start
	rm -rf "$work"
}

visibility=$(sysctl -N security.bsd | grep '\.see_')
module_path=$(sysctl -n kern.module_path)
# shellcheck disable=SC2086 # A word for each name.
settings=$(sysctl -e kern.module_path $visibility)
work=$(mktemp -d)
trap restore EXIT
trap 'exit 1' HUP INT TERM

# Some tests become other users.
chmod 755 "$work"
find "$files" -maxdepth 1 -type f -exec cp {} "$work" \;
cp "$modules/videobus.ko" "$modules/videobus_linux.ko" "$work"
cd "$work"
! command -v ffmpeg >/dev/null ||
	ffmpeg -nostdin -v error -f lavfi -i testsrc2=size=1280x720:rate=20 \
	    -frames:v 280 -c:v mjpeg footage.mp4

sysctl kern.module_path="$work;$module_path" >/dev/null
for name in $visibility; do
	sysctl "$name=1" >/dev/null
done
kenv hw.videobus.testcards=1 >/dev/null
kenv hw.videobus.cameras=1 >/dev/null
kldload videobus
PATH=$work:$PATH "$@"

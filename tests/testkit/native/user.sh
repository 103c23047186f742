#!/bin/sh
# SPDX-License-Identifier: BSD-2-Clause
#
# usage: user.sh HOME UID ARCHIVE FILTER
#
# Follows the README in a guest.  Each step that passes prints its name.

set -eu
exec 3>&1 1>&2
home=$1 uid=$2 archive=$3 filter=$4
sources=$home/${archive%.tar.xz}

step() {
	echo "--- $1, at $(date +%T)"
	"$1"
	echo "$1" >&3
}

refuse() {
	if "$@"; then
		echo "this should have failed: $*"
		exit 1
	fi
}

as_user() {
	su -l builder -c "cd $sources && $*"
}

the_guest_has_no_python_and_no_network() {
	refuse command -v python3
	test "$(ifconfig -l)" = lo0
}

a_user_unpacks_the_archive() {
	# p9fs(4) exports nothing, and relies on FreeBSD's default.
	sysctl -i debug.link_elf_leak_locals=1 debug.link_elf_obj_leak_locals=1
	kldload virtio_p9fs
	sysctl -i debug.link_elf_leak_locals=0 debug.link_elf_obj_leak_locals=0
	mkdir -p "$home"
	mount -t p9fs home "$home"
	echo "$home" >/etc/relay-home
	pw useradd builder -u "$uid" -d "$home" -G wheel
	# A tree that was unpacked without root has no set-id programs.
	chmod u+s /usr/bin/su
	# As in a jail for building packages.
	chmod 700 /boot/kernel
	su -l builder -c "LANG=C tar -xf $archive --exclude '${sources##*/}/vendor'"
}

each_missing_thing_gets_a_line() {
	refuse as_user make 2>errors
	cat errors
	for command in 'pkg install rust' 'pkg install llvm' 'pkg install v4l_compat' 'src.txz'; do
		test "$(grep -c "^videobus needs .*$command" errors)" = 1
	done
	cp -R /packages/ /
	mkdir -p /usr/src
	mount -r /dev/vtbd4 /usr/src
}

the_user_builds() {
	# No -j: two first lookups of one file at once make p9fs(4) panic.
	as_user make
}

the_user_stages() {
	as_user make -s install DESTDIR=/tmp/stage
	test -x /tmp/stage/usr/local/bin/videobusctl
}

the_demo_loads_the_module_for_a_while() {
	as_user make -s demo
	test -s "$sources/build/demo/picture.png"
	refuse test -e /dev/vbctl
}

root_installs_without_rust() {
	chmod a-x /usr/local/bin/cargo /usr/local/bin/rustc
	as_user "su root -c 'make -s install && kldload videobus'"
	chmod a+x /usr/local/bin/cargo /usr/local/bin/rustc
	service ldconfig start
}

the_drivers_load() {
	set -- uvc
	[ "$(uname -m)" != amd64 ] || set -- uvc bktr meteor
	kldload "$@"
	kldunload "$@"
}

a_frame_is_captured() {
	videobusctl create --testcard Card
	videobusctl snapshot Card frame.png
	ffprobe -v error -of csv=p=0 -show_entries stream=width,height frame.png | grep -x 640,480
	ffmpeg -v error -i frame.png -vf crop=640:2:0:200 -pix_fmt gray -f rawvideo row
	bars=$(hexdump -ve '1/1 "%u\n"' row | sort -u | wc -l)
	test "$bars" -eq 8
	kldunload videobus
}

the_tests_pass() {
	[ "$filter" != all ] || filter=
	as_user make -s test "FILTER='$filter'"
}

step the_guest_has_no_python_and_no_network
step a_user_unpacks_the_archive
step each_missing_thing_gets_a_line
step the_user_builds
step the_user_stages
step the_demo_loads_the_module_for_a_while
step root_installs_without_rust
step the_drivers_load
step a_frame_is_captured
[ -z "$filter" ] || step the_tests_pass

#!/bin/sh
# SPDX-License-Identifier: BSD-2-Clause
#
# Follows docs/installing.md in a guest that has nothing of videobus, on its
# first boot and then after a reboot.  Each step that passes prints its name.

set -eu
exec 3>&1 1>&2

step() {
	echo "--- $1"
	"$1"
	echo "$1" >&3
}

eventually() {
	for _ in $(seq 600); do
		"$@" >/dev/null 2>&1 && return
		sleep 0.2
	done
	"$@"
}

refuse() {
	if "$@"; then
		echo "this should have failed: $*"
		exit 1
	fi
}

# The node that captures from the bus of this name.
capture_node() {
	videobusctl list "$1" | sed -n 's|^ *\(/dev/video[0-9]*\): capture.*|\1|p' | grep .
}

# Records ten frames from a device, and prints what ffprobe finds.
record() {
	rm -f clip.avi
	videobusctl record "$1" clip.avi --frames 10 >&2
	ffprobe -v error -count_frames -of csv=p=0 \
	    -show_entries stream=width,height,nb_read_frames clip.avi
}

check_webcam() {
	eventually capture_node "$webcam"
	v4l2-compliance -d "$(capture_node "$webcam")" -s >report || { cat report; exit 1; }
	# Warnings are shown, not judged: frames that a busy host loses can cause some.
	grep -o 'warn: .*' report || true
	grep 'Failed: 0,' report
	grep -q 'test MMAP.*: OK$' report
	record "$webcam" | grep -x '[1-9][0-9]*,[1-9][0-9]*,10'
}

nothing_is_installed() {
	refuse command -v videobusctl
	refuse kldload videobus
}

tar_installs_the_package() {
	tar -xpf videobus-*.pkg -C / --exclude '+*'
	kldxref /boot/modules
	videobusctl --version
	refuse test -e /+MANIFEST
}

the_service_loads_the_module() {
	service videobus start
	refuse kldstat -q -m videobus
	echo 'videobus_enable="YES"' >>/etc/rc.conf
	service videobus start
	test -c /dev/vbctl
	refuse test -e /dev/video0
	refuse kldstat -q -m videobus_linux
}

a_bad_configuration_is_named() {
	printf '[camera]\nname = Bad\nsize = large\n' >'/tmp/bad one.conf'
	echo 'videobus_config="/tmp/bad one.conf"' >/etc/rc.conf.local
	for command in configtest start; do
		refuse service videobus "$command" 2>errors
		grep 'bad one.conf: line 3' errors
	done
	rm /etc/rc.conf.local
}

the_service_makes_each_camera_once() {
	cp /usr/local/etc/videobus.conf.sample /usr/local/etc/videobus.conf
	printf '[camera]\nname = Studio\nsize = 320x240\n' >>/usr/local/etc/videobus.conf
	for command in configtest reload restart; do
		service videobus "$command"
	done
	service videobus status | grep Studio
	test "$(echo /dev/video*)" = '/dev/video0 /dev/video1'
}

boot_is_configured() {
	echo 'videobus_load="YES"' >>/boot/loader.conf
	echo 'linux_enable="YES"' >>/etc/rc.conf
	echo kern.video.record=1 >>/etc/sysctl.conf
	mkdir -p /usr/local/etc/devd
	cat >/usr/local/etc/devd/notices.conf <<-'END'
		notify 10 {
			match "system" "VIDEOBUS";
			match "subsystem" "NODE";
			action "echo $type $cdev >>/tmp/notices";
		};
	END
}

the_loader_loaded_the_module() {
	# This lists what the loader handed to the kernel.
	sysctl -n debug.dump_modinfo | grep 'videobus\.ko'
	test "$(sysctl -n kern.video.record)" = 1
}

the_camera_is_back() {
	test "$(record Studio)" = 320,240,10
}

linux_programs_can_find_it() {
	test "$(cat /compat/linux/sys/class/video4linux/video1/name)" = Studio
	kldunload videobus_linux
	sed -i '' /linux_enable/d /etc/rc.conf
	# A Linuxulator that is loaded counts too.
	service videobus reload
	kldstat -q -m videobus_linux
}

only_the_group_video_gets_in() {
	pw useradd newcomer
	refuse su newcomer -c '/usr/local/bin/videobusctl list' 2>errors
	grep 'group.*video' errors
	pw groupmod video -m newcomer
	su newcomer -c '/usr/local/bin/videobusctl list' | grep Studio
}

devd_hears_of_nodes() {
	eventually grep -x 'ATTACH video1' /tmp/notices
	videobusctl create --testcard Passing
	videobusctl destroy Passing
	eventually grep -x 'DETACH video2' /tmp/notices
	printf '%s\n' 'ATTACH video0' 'ATTACH video1' 'ATTACH video2' 'DETACH video2' |
	    diff - /tmp/notices
}

the_example_works_as_a_module() {
	kldload ./webcam.ko
	check_webcam
	kldunload webcam
	refuse videobusctl list "$webcam"
}

the_example_works_as_a_program() {
	ldd ./webcam | grep '=> /usr/local/lib/libvideobus.so.1'
	./webcam &
	check_webcam
	kill $!
	wait $!
}

webcam="Example webcam"
if [ "$VIDEOBUS_BOOT" = 1 ]; then
	step nothing_is_installed
	step tar_installs_the_package
	step the_service_loads_the_module
	step a_bad_configuration_is_named
	step the_service_makes_each_camera_once
	step boot_is_configured
else
	step the_loader_loaded_the_module
	step the_camera_is_back
	step linux_programs_can_find_it
	step only_the_group_video_gets_in
	step devd_hears_of_nodes
	step the_example_works_as_a_module
	step the_example_works_as_a_program
fi

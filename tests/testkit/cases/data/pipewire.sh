#!/bin/sh
# SPDX-License-Identifier: BSD-2-Clause
#
# Follows docs/desktops.md with a PipeWire of its own, in the working directory.
# Leaves what it lists in "objects", five frames in "frames", and one that came
# without it in "direct".
set -eu

export XDG_RUNTIME_DIR="$PWD" XDG_CONFIG_HOME="$PWD" PIPEWIRE_RUNTIME_DIR="$PWD"
mkdir -p pipewire/pipewire.conf.d
echo 'context.properties = { support.dbus = false }' >pipewire/pipewire.conf.d/alone.conf

videobusctl create 'Say "{cheese}", #1 \ é' --size 64x48 >/dev/null
videobusctl create Unplugged >/dev/null
videobusctl list --pipewire >pipewire/pipewire.conf.d/videobus.conf
videobusctl destroy Unplugged

eventually() {
	for _ in $(seq 600); do
		"$@" >/dev/null 2>&1 && return
		sleep 0.1
	done
	"$@"
}

pipewire &
server=$!
trap 'kill $server' EXIT
eventually pw-cli info 0
pw-dump >objects

# With no session manager, the link is ours to make.
eventually pw-link videobus.video0 reader &
gst-launch-1.0 -q pipewiresrc client-name=reader num-buffers=5 always-copy=true \
    ! video/x-raw,format=YUY2,width=64,height=48 ! filesink location=frames
head -c 6144 /dev/video0 >direct

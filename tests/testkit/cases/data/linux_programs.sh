#!/bin/sh
# SPDX-License-Identifier: BSD-2-Clause
#
# usage: linux_programs.sh SCENE...
# Plays each scene in the guest, and packs what it left into scenes.tar: its log,
# its status, what the kernel printed meanwhile, and the data that it captured.

# shellcheck disable=SC2317 # The scenes are called by name.

native_ffmpeg=/usr/local/bin/ffmpeg
quiet="-nostdin -v error"
# 160x120 YUYV, and fewer than a reader has buffers, so that a slow one loses none.
frames=/work/frames.yuv

card() {
	videobusctl create --testcard "$scene" --node 20
}

# Its producer's side is /dev/video20, and its capture side /dev/video21.
camera() {
	videobusctl create "$scene" --node 20 --size 160x120 --rate "$1"
}

# Waits for a line of data, while the reader lives.
await() {
	until grep -qs "$1" data; do
		kill -0 "$reader"
		sleep 0.2
	done
}

# usage: relay READER PRODUCER...
relay() {
	camera 2
	# shellcheck disable=SC2086
	timeout 300 "$1" $quiet -probesize 32 -f v4l2 -i /dev/video21 \
	    -c:v copy -flush_packets 1 -f framemd5 data &
	reader=$!
	shift
	await '^0,'
	"$@"
	await "$(tail -c $((160 * 120 * 2)) $frames | md5)"
	kill "$reader"
	wait "$reader" || :
}

play() {
	# shellcheck disable=SC2086
	"$1" $quiet -f rawvideo -pixel_format yuyv422 -video_size 160x120 -i $frames \
	    -c:v copy -f v4l2 /dev/video20
}

compliance_of_the_card() {
	card
	v4l2-ctl -d /dev/video20 --set-fmt-video width=160,height=120 --set-parm 60
	v4l2-compliance -d /dev/video20 --streaming
}

compliance_of_the_producer_side() {
	camera 120
	v4l2-compliance -d /dev/video20 --streaming
}

compliance_of_the_capture_side() {
	camera 120
	v4l2-compliance -d /dev/video21 --streaming
}

listing() {
	v4l2-ctl --list-devices >data
}

ffmpeg_feeds() {
	relay $native_ffmpeg play ffmpeg
}

ffmpeg_reads() {
	relay ffmpeg play $native_ffmpeg
}

# v4l2sink refuses caps that have no colorimetry.
gstreamer_feeds() {
	relay $native_ffmpeg gst-launch-1.0 filesrc location=$frames ! \
	    rawvideoparse format=yuy2 width=160 height=120 framerate=30/1 ! \
	    capssetter caps=video/x-raw,colorimetry=2:4:7:1 ! \
	    v4l2sink device=/dev/video20 sync=false show-preroll-frame=false
}

gstreamer_captures() {
	card
	gst-launch-1.0 v4l2src device=/dev/video20 num-buffers=10 ! \
	    video/x-raw,format=RGB,width=320,height=240 ! filesink location=data
}

opencv_captures() {
	card
	/compat/linux/usr/bin/python3 - >data <<-END
		import cv2, sys
		card = cv2.VideoCapture(20, cv2.CAP_V4L2)
		assert card.set(cv2.CAP_PROP_FRAME_WIDTH, 320)
		assert card.set(cv2.CAP_PROP_FRAME_HEIGHT, 240)
		for _ in range(10): sys.stdout.buffer.write(card.read()[1][:, :, ::-1].tobytes())
	END
}

chromium_captures() {
	card
	# Under emulation its own time limits are too short, and its toolbars take minutes.
	patience="--ipc-connection-timeout=600 --disable-hang-monitor --js-flags=--jitless"
	unused=InitialWebUI,WebUIReloadButton,WebUIOmniboxPopup,WebUIOmniboxAimPopup
	unused=$unused,WebUIOmniboxFullPopup,PreloadTopChromeWebUI,SpareRendererForSitePerProcess
	# shellcheck disable=SC2086
	HOME=/tmp timeout -k 20 1200 chromium --headless --no-sandbox --disable-gpu \
	    --no-first-run --disable-background-networking --disable-component-update \
	    --window-size=400,300 --enable-logging=stderr --use-fake-ui-for-media-stream \
	    $patience --disable-features=$unused "file:///work/camera.html#$scene" 2>data &
	reader=$!
	await 'page: brightness\|page: end'
	videobusctl set /dev/video20 brightness=100
	await 'page: end'
	kill "$reader"
	wait "$reader" || :
}

own_program() {
	stranger >data
}

mkdir scenes
for scene; do
	mkdir "scenes/$scene"
	dmesg -c >/dev/null
	(
		set -e
		cd "scenes/$scene"
		"$scene"
	) >"scenes/$scene/log" 2>&1
	echo $? >"scenes/$scene/status"
	[ ! -e /dev/video20 ] || videobusctl destroy /dev/video20
	dmesg >"scenes/$scene/console"
done
tar -cf scenes.tar scenes

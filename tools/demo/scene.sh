#!/bin/sh
# SPDX-License-Identifier: BSD-2-Clause
# Sends a clip through a new virtual camera to two readers at once. It needs
# videobus, hosted or loaded, and videobusctl and ffmpeg on the PATH.
set -eu

if [ $# -lt 1 ] || [ $# -gt 2 ]; then
	echo "usage: $0 DIRECTORY [CLIP]" >&2
	exit 2
fi
directory=$1
clip=${2:-}
ffmpeg="ffmpeg -nostdin -v error -y"
recorded_frames=300
frames_before_picture=280
patience_seconds=120
running=

fail() {
	echo "demo: $*" >&2
	exit 1
}

clean_up() {
	for pid in $running; do
		kill -KILL "$pid" 2>/dev/null || true
	done
	wait
	videobusctl destroy "$capture"
}

# Waits until the camera lists process $1, which is called $2, among its users.
# Fails if the process ends first.
await() {
	deadline=$(($(date +%s) + patience_seconds))
	until listing=$(videobusctl list "$capture") &&
	    echo "$listing" | grep -q "(pid $1,"; do
		kill -0 "$1" 2>/dev/null || return 1
		[ "$(date +%s)" -lt $deadline ] || fail "$2 did not start"
		sleep 0.1
	done
}

if [ -n "$clip" ]; then
	[ -r "$clip" ] || fail "cannot read $clip"
	set -- -stream_loop -1 -i "file:$clip"
else
	set -- -f lavfi -i testsrc2=size=640x360:rate=30
fi
if ffmpeg -v error -encoders | grep -q libx264; then
	recording=$directory/recording.mp4
	codec="-c:v libx264 -preset ultrafast -pix_fmt yuv420p"
else
	recording=$directory/recording.avi
	codec="-c:v mjpeg -q:v 4 -pix_fmt yuvj422p"
fi
picture=$directory/picture.png
mkdir -p "$directory"

created=$(videobusctl create "Demo $$")
output=$(expr "$created" : '.*output \(/dev/video[0-9]*\)')
capture=$(expr "$created" : '.*capture \(/dev/video[0-9]*\)')
trap clean_up EXIT
trap 'exit 1' HUP INT TERM

echo "ffmpeg plays ${clip:-a test pattern} into $output."
$ffmpeg -re "$@" -vf fps=30,scale=640:-2 -pix_fmt yuyv422 -f v4l2 "$output" &
running=$!
producer=$!
await $producer "the producer" || fail "the producer ended early"

echo "A second ffmpeg records from $capture, while videobusctl takes a picture from it."
# shellcheck disable=SC2086 # $codec is several words.
$ffmpeg -f v4l2 -i "$capture" -frames:v $recorded_frames $codec "file:$recording" &
recorder=$!
running="$producer $recorder"
await $recorder "the recorder" || fail "the recorder ended early"
videobusctl snapshot --skip $frames_before_picture "$capture" "$picture" &
photographer=$!
running="$producer $recorder $photographer"
if await $photographer "the snapshot"; then
	printf '\n%s\n\n' "$listing"
fi

wait $photographer || fail "the snapshot failed"
running="$producer $recorder"
wait $recorder || fail "the recording failed"
running=$producer
kill -0 $producer 2>/dev/null || fail "the producer ended early"
echo "Picture:   $picture"
echo "Recording: $recording"

#!/bin/sh
# SPDX-License-Identifier: BSD-2-Clause
# `make demo` on FreeBSD. A module that was loaded already is used, and left loaded.
set -eu

top=$(cd "$(dirname "$0")/../.." && pwd)
build=$top/build
as_root=$top/tools/as-root
clip=${1:-}

if [ -n "$clip" ] && [ ! -f "$clip" ]; then
	echo "CLIP=$clip: no such file" >&2
	exit 1
fi

missing=$("$top/mk/prerequisites.sh" -p; command -v ffmpeg >/dev/null || echo ffmpeg)
# shellcheck disable=SC2086 # A word for each package.
[ -z "$missing" ] || "$as_root" env ASSUME_ALWAYS_YES=yes pkg install $missing
"${MAKE:-make}" -C "$top" all

if [ ! -e /dev/vbctl ]; then
	"$as_root" /sbin/kldload "$build/videobus.ko"
	trap '"$as_root" /sbin/kldunload videobus' EXIT
	trap 'exit 1' HUP INT TERM
fi
mkdir -p "$build/demo"
set -- env PATH="$build/obj/packaging:$PATH" "$top/tools/demo/scene.sh" "$build/demo" "$clip"
# Members of the group video need no more than that.
[ -w /dev/vbctl ] || set -- "$as_root" "$@"
"$@"

#!/bin/sh
# SPDX-License-Identifier: BSD-2-Clause
# `make demo`. Python installs the rest, but a fresh machine may lack Python.
set -eu

if ! command -v python3 >/dev/null; then
	echo "installing python3" >&2
	as_root=
	[ "$(id -u)" = 0 ] || as_root=$(command -v doas || echo sudo)
	if [ "$(uname)" = FreeBSD ]; then
		$as_root pkg install --yes python3
	elif command -v apt-get >/dev/null; then
		$as_root apt-get -qq update
		$as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq install python3
	else
		echo "install Python 3.11 or later, and try again" >&2
		exit 1
	fi
fi
exec "$(dirname "$0")/../task" demo --clip="${CLIP:-}"

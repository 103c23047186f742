#!/bin/sh
# SPDX-License-Identifier: BSD-2-Clause
# `make demo` on Linux. Python installs the rest, but a fresh machine may lack Python.
set -eu
tools=$(dirname "$0")/..

if ! command -v python3 >/dev/null; then
	if ! command -v apt-get >/dev/null; then
		echo "install Python 3.11 or later, and try again" >&2
		exit 1
	fi
	echo "installing python3" >&2
	"$tools/as-root" apt-get -qq update
	"$tools/as-root" env DEBIAN_FRONTEND=noninteractive apt-get -qq install python3
fi
exec "$tools/task" demo --clip="${CLIP:-}"

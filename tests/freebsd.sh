#!/bin/sh
# SPDX-License-Identifier: BSD-2-Clause
#
# usage: freebsd.sh [-u] [FILTER]...
#
# `make test` on FreeBSD: the unit tests and then, but for -u, the black-box
# suite against the module in build/.  Only that suite runs as root.
set -eu

top=$(cd "$(dirname "$0")/.." && pwd)
build=$top/build
work=$build/obj/tests
log=$build/tests.log
triple=$(uname -p | sed s/amd64/x86_64/)-unknown-freebsd
products=$top/target/$triple/debug

cargo() {
	subcommand=$1
	shift
	command "${CARGO:-cargo}" "$subcommand" --locked --target="$triple" \
	    --target-dir="$top/target" "$@"
}

# Prints the package's directory and the path of each test program.
build_tests() {
	cargo test --no-run --message-format=json-render-diagnostics "$@" >"$build/tests.json"
	sed -n '/"profile":{[^}]*"test":true/{
	    s|.*"manifest_path":"\([^"]*\)/Cargo.toml".*"executable":"\([^"]*\)".*|\1 \2|p
	}' "$build/tests.json"
}

# A program that ends without a verdict must not pass unnoticed.
logged() {
	{ "$@" || echo "exit status $? from $*"; } | tee -a "$log"
}

unit_tests() {
	excluded=$(sed '/^#/d; s/^/--exclude=/' "$top/tests/linux-only-packages")
	# shellcheck disable=SC2086 # Each line is an option.
	programs=$(build_tests --workspace $excluded)
	echo "$programs" | while read -r directory program; do
		cd "$directory"
		logged "$program" "$@" </dev/null
	done
}

black_box_suite() {
	program=$(build_tests --package=videobus-tests --test=blackbox | cut -d' ' -f2)
	cargo build --package=videobusctl --package=libvideobus-c --package=webcam-rs
	"${MAKE:-make}" -C "$top/tests" all LIBRARY="$products/libvideobus.so"
	cp "$products/webcam-rs" "$products/videobusctl" "$work"
	cp "$program" "$work/blackbox"
	logged "$top/tools/as-root" env VIDEOBUS_STRICT="${VIDEOBUS_STRICT:-}" \
	    "$top/tests/with-module.sh" "$build" "$work" ./blackbox --test-threads=1 "$@"
}

cd "$top"
: >"$log"
if [ "${1:-}" = -u ]; then
	shift
	unit_tests "$@"
else
	unit_tests "$@"
	black_box_suite "$@"
fi
awk -f "$top/tests/count.awk" "$log"

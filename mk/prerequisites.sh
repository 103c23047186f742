#!/bin/sh
# SPDX-License-Identifier: BSD-2-Clause
#
# Names each thing that the build lacks on FreeBSD, with the command that
# installs it.  With -p, prints only the names of the missing packages.
set -eu

rustc=${RUSTC:-rustc}
localbase=${LOCALBASE:-/usr/local}
sysdir=${SYSDIR:-/usr/src/sys}
top=$(cd "$(dirname "$0")/.." && pwd)
oldest=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' "$top/Cargo.toml")
mode=${1:-}
status=0

# usage: lacks WHAT COMMAND [PACKAGE]
lacks() {
	if [ "$mode" != -p ]; then
		echo "videobus needs $1: $2" >&2
		status=1
	elif [ $# -eq 3 ]; then
		echo "$3"
	fi
}

any_exists() {
	for file; do
		[ ! -e "$file" ] || return 0
	done
	return 1
}

case $top in
*[!A-Za-z0-9_.+/@~-]*)
	lacks "a path that make can spell" "mv '$top' /tmp/videobus"
	;;
esac

if ! version=$("$rustc" -V 2>/dev/null) || ! command -v "${CARGO:-cargo}" >/dev/null; then
	lacks Rust "pkg install rust" rust
elif [ "$(echo "$version" | cut -d. -f2)" -lt "${oldest#1.}" ]; then
	lacks "Rust $oldest or later" "pkg upgrade rust" rust
elif ! [ -e "$("$rustc" --print=sysroot)/lib/rustlib/src/rust/library/core/Cargo.toml" ]; then
	command="pkg install -f rust"
	! command -v rustup >/dev/null || command="rustup component add rust-src"
	lacks "the sources of Rust's library" "$command"
fi

any_exists "${LIBCLANG_PATH:-/nonexistent}" "$localbase"/llvm*/lib/libclang.so* ||
	lacks libclang "pkg install llvm" llvm

any_exists "$localbase/include/linux/videodev2.h" ||
	lacks linux/videodev2.h "pkg install v4l_compat" v4l_compat

if ! any_exists "$sysdir/conf/kmod.mk"; then
	release=$(uname -r | sed 's/-p[0-9]*$//')
	case $release in
	*-RELEASE)
		site=https://download.freebsd.org/releases/$(uname -m)/$(uname -p)
		command="fetch -o - $site/$release/src.txz | tar -xf - -C / usr/src/sys"
		;;
	*)
		command="git clone https://git.freebsd.org/src.git /usr/src, at your kernel's commit"
		;;
	esac
	lacks "the kernel's sources" "$command"
fi

exit $status
